//! An input's values after the last that was known at an origin, drawn from how it went on in the training part.
//!
//! Each path follows the input from a point s of that part, shifted toward the last known value u:
//! k steps on it has u[s + k] + r[k]·(u − u[s]), where r is the input's autocorrelation. That has the mean of the
//! linear forecast from u, and the spread of its errors.

use rand::{Rng, RngExt};

use crate::simd::{BLOCK, Column, dot};
use crate::stats::sample::Moments;

/// Only the last so many training points are used, which bounds the time.
const MOST_POINTS: usize = 100_000;

pub struct UnknownInput {
    /// Less their mean.
    past: Vec<f64>,
    mean: f64,
    /// Draws stay within the range of the past, where the formulas are known to have values.
    range: [f64; 2],
    correlations: Vec<f64>,
}

/// For each path, a share of the way through the past. All inputs use the same, which keeps them correlated.
pub fn draw_start_shares(rng: &mut impl Rng) -> Vec<f64> {
    (0..BLOCK).map(|_| rng.random()).collect()
}

impl UnknownInput {
    /// For up to `longest` steps.
    pub fn new(training: &[f64], longest: usize) -> Self {
        let values = &training[training.len().saturating_sub(MOST_POINTS)..];
        let mean = values.iter().copied().collect::<Moments>().mean();
        let past: Vec<f64> = values.iter().map(|value| value - mean).collect();
        let total = dot(&past, &past).max(f64::MIN_POSITIVE);
        let correlation = |lag: usize| dot(&past, &past[lag.min(past.len())..]) / total;
        let range = [f64::min, f64::max].map(|pick| values.iter().copied().fold(mean, pick));
        Self { correlations: (0..=longest).map(correlation).collect(), past, mean, range }
    }

    /// Each path's value, `steps` after the `last` one that is known.
    pub fn ahead(&self, last: f64, steps: usize, start_shares: &[f64]) -> Column {
        let count = self.past.len();
        let starts = count.saturating_sub(self.correlations.len()).max(count / 2);
        let value = |share: &f64| {
            let from = (share * starts as f64) as usize;
            let shift = self.correlations[steps] * (last - self.mean - self.past[from]);
            (self.mean + self.past[(from + steps) % count] + shift)
                .clamp(self.range[0].min(last), self.range[1].max(last))
        };
        Column::padded(&start_shares.iter().map(value).collect::<Vec<_>>())
    }
}
