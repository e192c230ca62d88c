//! Values that are too coarse for their steps, or that span too much for one g.

use super::measured::Measured;
use crate::number::{exact, rounded};
use crate::stats::sample::quantile;

/// Enough for a share or a median, and quick to sort.
const SAMPLED_STEPS: usize = 50_000;
/// Fewer could look coarse, or seem to grow with x, by chance.
const FEWEST_STEPS: usize = 20;
/// Rounding to q adds q²/6 to the variance of a step. With steps of 2q that is 4%, and lowers H by 0.015.
const COARSE_STEP: f64 = 2.0;
/// Normal steps of 2q round to 0 twice as often as this. A walk on a lattice, which always moves, is not rounded.
const FEWEST_UNCHANGED: f64 = 0.1;
/// On a lattice this share of the steps lies within `OFF_LATTICE` of a multiple of the resolution.
const ON_LATTICE: f64 = 0.9;
const OFF_LATTICE: f64 = 0.21;
/// Values span decades if their 99th percentile exceeds the first by this factor.
const WIDE_RATIO: f64 = 20.0;
/// Steps grow with x if the median one from the highest fifth of the values exceeds that from the lowest
/// fifth by this factor.
const STEP_RATIO: f64 = 5.0;
/// With fewer steps than this, chance alone can give such growth, and it must be twice as strong.
const FEWEST_FOR_STEP_RATIO: usize = 200;

#[derive(Debug, Clone, PartialEq)]
pub struct Rounding {
    pub resolution: f64,
    /// The share of the steps that are 0.
    pub unchanged: f64,
}

pub fn rounding(measured: Measured<'_>) -> Option<Rounding> {
    let mut sizes: Vec<f64> = measured.sampled_windows(SAMPLED_STEPS).map(|[a, b]| (b - a).abs()).collect();
    let count = sizes.len() as f64;
    sizes.retain(|&size| size > 0.0);
    let unchanged = 1.0 - sizes.len() as f64 / count;
    let resolution = quantile(&mut sizes, 0.1);
    let units = || sizes.iter().map(|size| size / resolution);
    let on_lattice = units().filter(|units| (units - units.round()).abs() < OFF_LATTICE).count();
    let is_coarse = count >= FEWEST_STEPS as f64
        && unchanged >= FEWEST_UNCHANGED
        && on_lattice as f64 > ON_LATTICE * sizes.len() as f64
        && units().map(|units| units * units).sum::<f64>() < COARSE_STEP.powi(2) * count;
    is_coarse.then_some(Rounding { resolution, unchanged })
}

impl Rounding {
    pub fn message(&self) -> String {
        format!(
            "the values are rounded to {}, near the size of a step, and {:.0}% of the steps are 0, which lowers H; \
             fit fewer samples (--every 10), or allow for the rounding as noise (--measurement-sigma fit)",
            exact(rounded(self.resolution, 3)),
            100.0 * self.unchanged
        )
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Decades {
    /// The first and the 99th percentile of the positive values.
    pub low: f64,
    pub high: f64,
    pub has_zeros: bool,
}

/// Positive values over many decades, whose steps grow with them.
pub fn decades(measured: Measured<'_>) -> Option<Decades> {
    if measured.values.iter().any(|&value| value < 0.0) {
        return None;
    }
    let mut pairs: Vec<[f64; 2]> =
        measured.sampled_windows(SAMPLED_STEPS).filter(|pair| pair[0] > 0.0).collect();
    pairs.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let count = Some(pairs.len()).filter(|&count| count >= FEWEST_STEPS)?;
    let median_step =
        |pairs: &[[f64; 2]]| quantile(&mut pairs.iter().map(|[a, b]| (b - a).abs()).collect::<Vec<_>>(), 0.5);
    let low = pairs[count / 100][0];
    let high = pairs[count - 1 - count / 100][0];
    let ratio = if count < FEWEST_FOR_STEP_RATIO { 2.0 * STEP_RATIO } else { STEP_RATIO };
    let grows = median_step(&pairs[count - count / 5..]) > ratio * median_step(&pairs[..count / 5]);
    (high > WIDE_RATIO * low && grows).then(|| Decades {
        low,
        high,
        has_zeros: measured.values.contains(&0.0),
    })
}

impl Decades {
    pub fn message(&self) -> String {
        let [low, high] = [self.low, self.high].map(|value| exact(rounded(value, 2)));
        let formula = if self.has_zeros { format!("ln(x + {low})") } else { "ln(x)".into() };
        format!(
            "the values span {:.1} decades, from about {low} to {high}, and their steps grow with them; \
             to fit the logarithm, set transform = \"{formula}\" (--transform '{formula}')",
            (self.high / self.low).log10()
        )
    }
}
