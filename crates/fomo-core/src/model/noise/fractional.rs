//! Fractional Gaussian noise (fGn) of unit variance, which every other noise starts from.

use crate::model::parameter::{Parameter, ParameterKey};
use crate::polynomial;
use crate::simd::vectorised;

pub const HURST: ParameterKey = &Parameter {
    name: "hurst",
    about: "The Hurst exponent H, between 0 and 1.",
    example: "0.65",
    neutral: 0.5,
    is_allowed: |hurst| hurst > 0.0 && hurst < 1.0,
    help: "choose 0 < hurst < 1; 0.5 gives ordinary Brownian motion",
    value_at: |position, _, _| 0.01 + 0.98 * position,
    grid_position: |position| position,
};

/// From this lag on, four terms of the series below are exact to rounding.
const FAR_LAG: usize = 1000;

/// γ(k) = (|k+1|^α − 2|k|^α + |k−1|^α) / 2 with α = 2H, for k < `lags`.
///
/// That difference cancels at long lags, so from k = 8 on this sums k^α·Σ binom(α, 2j)·k^(−2j).
/// Keep its rounding as it is: a chaotic system turns a change in the last bit into another path for the same seed.
pub fn fractional_autocovariance(hurst: f64, lags: usize) -> Vec<f64> {
    let alpha = 2.0 * hurst;
    let (mut series, mut binomial) = ([0.0; 12], 1.0);
    for (j, coefficient) in series.iter_mut().enumerate().skip(1) {
        let n = 2.0 * j as f64;
        binomial *= (alpha - (n - 2.0)) * (alpha - (n - 1.0)) / ((n - 1.0) * n);
        *coefficient = binomial;
    }
    let mut gamma: Vec<f64> = (0..lags).map(|k| (k as f64).powf(alpha)).collect();
    let (near, far) = gamma.split_at_mut(lags.min(FAR_LAG));
    for (k, power) in near.iter_mut().enumerate() {
        let k = k as f64;
        *power = match k < 8.0 {
            true => ((k + 1.0).powf(alpha) - 2.0 * *power + (k - 1.0).abs().powf(alpha)) / 2.0,
            false => *power * polynomial::value(&series, 1.0 / (k * k)),
        };
    }
    vectorised!(for (index, power) in far.iter_mut().enumerate() {
        let k = (FAR_LAG + index) as f64;
        *power *= polynomial::value(&series[..4], 1.0 / (k * k));
    });
    gamma
}
