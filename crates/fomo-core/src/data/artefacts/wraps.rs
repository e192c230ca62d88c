//! An angle, or a position in a periodic box, that leaves its range at one end and comes back at the other.

use std::f64::consts::{PI, TAU};

use super::measured::Measured;
use crate::number::{counted, exact, rounded};

const USUAL_PERIODS: [f64; 6] = [TAU, 360.0, PI, 180.0, 1.0, 24.0];
/// A step of more than this share of the range is a jump.
const JUMP: f64 = 0.75;
/// Steps between these shares of the range are rare for an angle, and common for noise that fills its range.
const HALFWAY: std::ops::Range<f64> = 0.375..0.625;
/// A wrapped step is one period less an ordinary step, which is about 1.25 times their root mean square. Jumps
/// between two noisy states fall short of the range by 4 times that or more, since noise sets the extremes.
const MOST_SHORTFALL: f64 = 2.5;
/// The outer quarters of the range must each hold this many values, which a few spikes do not.
const FEWEST_AT_EDGE: usize = 5;
/// Printed values may overshoot their period by this share of it.
const OVERSHOOT: f64 = 2e-3;

#[derive(Debug, Clone, PartialEq)]
pub struct Wraps {
    pub period: f64,
    /// Whether the period is a usual one, such as 2π. If not, it is only the range of the values.
    pub is_usual: bool,
    pub jumps: usize,
}

pub fn find(measured: Measured<'_>) -> Option<Wraps> {
    let low = measured.values.iter().copied().fold(f64::INFINITY, f64::min);
    let high = measured.values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let range = high - low;
    let mut jumps = 0;
    let mut shortfall = 0.0;
    let mut halfway = 0;
    let mut ordinary = 0.0;
    let mut squares = 0.0;
    for pair in measured.by_run().flat_map(|run| run.windows(2)) {
        let share = (pair[1] - pair[0]).abs() / range;
        halfway += usize::from(HALFWAY.contains(&share));
        if share > JUMP {
            jumps += 1;
            shortfall += 1.0 - share;
        } else if share < 0.5 {
            ordinary += 1.0;
            squares += share * share;
        }
    }
    let step = f64::sqrt(squares / ordinary);
    let is_visited = |edge: f64| {
        measured.values.iter().filter(|value| (*value - edge).abs() < range / 4.0).count() >= FEWEST_AT_EDGE
    };
    let is_wrapped = jumps > 2 * halfway
        && shortfall < MOST_SHORTFALL * step * jumps as f64
        && is_visited(low)
        && is_visited(high);
    let fits = |period: &f64| {
        let spans = |from: f64| {
            let inside = -OVERSHOOT * period..MOST_SHORTFALL * step * range;
            inside.contains(&(low - from)) && inside.contains(&(from + period - high))
        };
        spans(0.0) || spans(-period / 2.0)
    };
    let usual = USUAL_PERIODS.into_iter().find(fits);
    is_wrapped.then(|| Wraps { period: usual.unwrap_or(range), is_usual: usual.is_some(), jumps })
}

/// Adds whole periods, so that no value is more than half a period from the last one that is not missing.
pub fn unwrap(values: &mut [f64], period: f64) {
    let mut turns = 0.0;
    let mut last = None;
    for value in values.iter_mut().filter(|value| !value.is_nan()) {
        if let Some(before) = last.replace(*value) {
            turns -= ((*value - before) / period).round_ties_even();
        }
        *value += turns * period;
    }
}

impl Wraps {
    pub fn message(&self) -> String {
        let period = exact(rounded(self.period, if self.is_usual { 10 } else { 4 }));
        let caveat = if self.is_usual { "" } else { ", or to the exact period" };
        format!(
            "the values jump by their whole range {}, as an angle or a position in a periodic box does; \
             to undo that, set unwrap = {period} (--unwrap {period}){caveat}",
            counted(self.jumps, "time")
        )
    }
}
