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

/// From this lag on, one power serves a run of so many lags.
const FAR: usize = 8192;
const RUN: usize = 32;

/// γ(k) = (|k+1|^α − 2|k|^α + |k−1|^α) / 2 with α = 2H, for k < `lags`.
///
/// That difference cancels at long lags, so from k = 8 on this sums k^α·Σ binom(α, 2j)·k^(−2j).
pub fn fractional_autocovariance(hurst: f64, lags: usize) -> Vec<f64> {
    let alpha = 2.0 * hurst;
    let (mut series, mut binomial) = ([0.0; 12], 1.0);
    for (j, coefficient) in series.iter_mut().enumerate().skip(1) {
        let n = 2.0 * j as f64;
        binomial *= (alpha - (n - 2.0)) * (alpha - (n - 1.0)) / ((n - 1.0) * n);
        *coefficient = binomial;
    }
    let at = |k: f64| {
        if k < 8.0 {
            return ((k + 1.0).powf(alpha) - 2.0 * k.powf(alpha) + (k - 1.0).abs().powf(alpha)) / 2.0;
        }
        let terms = if k < 1000.0 { &series[..] } else { &series[..4] };
        k.powf(alpha) * polynomial::value(terms, 1.0 / (k * k))
    };
    let mut gamma: Vec<f64> = (0..lags.min(FAR)).map(|k| at(k as f64)).collect();
    gamma.resize(lags, 0.0);
    // (1 + δ)^α, to rounding for the δ within a run.
    let mut growth = [1.0; 7];
    (1..growth.len()).for_each(|n| growth[n] = growth[n - 1] * (alpha - (n - 1) as f64) / n as f64);
    for (first, run) in (FAR..).step_by(RUN).zip(gamma[lags.min(FAR)..].chunks_mut(RUN)) {
        let (first, power) = (first as f64, (first as f64).powf(alpha));
        vectorised!(for (later, value) in (0..).map(|own: i32| f64::from(own)).zip(run) {
            let square = 1.0 / (first + later).powi(2);
            *value =
                power * polynomial::value(&growth, later / first) * polynomial::value(&series[..4], square);
        });
    }
    gamma
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_of_far_lags_have_each_lags_own_power() {
        for hurst in [0.05, 0.3, 0.7, 0.95] {
            let (alpha, gamma) = (2.0 * hurst, fractional_autocovariance(hurst, 3 * FAR + 5));
            for (lag, found) in gamma.iter().enumerate().skip(FAR - RUN) {
                let k = lag as f64;
                let second = (alpha - 2.0) * (alpha - 3.0) / 12.0 / (k * k);
                let expected = alpha * (alpha - 1.0) / 2.0 * k.powf(alpha - 2.0) * (1.0 + second);
                assert!((found / expected - 1.0).abs() < 1e-14, "H = {hurst}, lag {lag}");
            }
        }
    }
}
