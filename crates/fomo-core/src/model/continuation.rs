//! f and g outside the range that the data visited, where a fitted polynomial says nothing.
//!
//! g keeps its value at the nearer end of the range. f is extrapolated linearly from its value there, with
//! the slope of its chord over the bulk of the data, or flat if that chord rises. A linear f that pulls back, a
//! constant f and a constant g are so continued as themselves.

use crate::data::Spread;

/// The bulk lies within this many standard deviations of the mean.
const BULK_DEVIATIONS: f64 = 2.0;
/// A step that takes back twice the distance, or more, would throw the path ever further out.
const STEEPEST: f64 = -1.9;

#[derive(Debug, Clone, Copy)]
pub struct Continuation {
    low: f64,
    high: f64,
    /// The ends of the chord.
    pub bulk: [f64; 2],
}

impl Continuation {
    pub fn new(spread: Spread) -> Self {
        let reach = BULK_DEVIATIONS * spread.deviation;
        let bulk = [spread.min.max(spread.mean - reach), spread.max.min(spread.mean + reach)];
        Self { low: spread.min, high: spread.max, bulk }
    }

    /// The point of the range that is nearest to `x`. Both curves are evaluated there.
    #[inline(always)]
    pub fn nearest(&self, x: f64) -> f64 {
        let x = if x < self.low { self.low } else { x };
        if x > self.high { self.high } else { x }
    }

    /// What the other equations of a system take for `x`. Further out than half the range, their terms could run away.
    #[inline(always)]
    pub fn as_input(&self, x: f64) -> f64 {
        let margin = (self.high - self.low) / 2.0;
        x.clamp(self.low - margin, self.high + margin)
    }

    /// What a step gains for each unit that it starts past the range, from the mean steps at the ends of the bulk.
    #[inline(always)]
    pub fn slope(&self, [at_low, at_high]: [f64; 2]) -> f64 {
        let chord = (at_high - at_low) / (self.bulk[1] - self.bulk[0]);
        if chord < 0.0 { chord.max(STEEPEST) } else { 0.0 }
    }
}
