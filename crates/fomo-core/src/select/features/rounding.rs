//! The error of coarse rounding, which is far from white where the steps are smaller than the resolution q.
//!
//! Two samples whose true values differ by a normal amount of variance V have errors with the correlation
//! ρ = 6/π²·Σ exp(−2π²·n²·V/q²)/n². Their rounded values then differ by V + (1 − ρ)·q²/6 in mean square.

use std::f64::consts::PI;

use crate::stats::sample::bisect;

/// The correlation is followed until it is below this, or up to so many lags.
const NEGLIGIBLE: f64 = 1e-3;
const MOST_LAGS: usize = 200;
/// The sum over n has converged by here for any V above (q/200)².
const TERMS: u32 = 100;

/// Of the errors of these rounded `values`, from lag 1 on. NaN is a missing sample.
pub fn error_correlations(values: &[f64], resolution: f64) -> Vec<f64> {
    let correlation = |variance: f64| {
        let term = |n: u32| (-2.0 * (PI * f64::from(n)).powi(2) * variance).exp() / f64::from(n * n);
        6.0 / (PI * PI) * (1..=TERMS).map(term).sum::<f64>()
    };
    let at_lag = |lag: usize| {
        let changes = values.iter().zip(&values[lag..]).map(|(from, to)| (to - from) / resolution);
        let (sum, count) = changes
            .filter(|own| !own.is_nan())
            .fold((0.0, 0.0), |sums, own| (sums.0 + own * own, sums.1 + 1.0));
        let seen: f64 = sum / count;
        correlation(bisect(0.0, seen, |variance| variance + (1.0 - correlation(variance)) / 6.0 < seen))
    };
    (1..=MOST_LAGS.min(values.len() / 4)).map(at_lag).take_while(|&own| own > NEGLIGIBLE).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::normals;

    #[test]
    fn the_correlation_is_that_of_the_true_errors() {
        let mut walk = normals(1, 400_000);
        (1..walk.len()).for_each(|t| walk[t] = walk[t - 1] + 0.15 * walk[t]);
        let rounded: Vec<f64> = walk.iter().map(|x| x.round()).collect();
        let errors: Vec<f64> = rounded.iter().zip(&walk).map(|(rounded, x)| rounded - x).collect();
        for (lag, found) in (1..=3).zip(error_correlations(&rounded, 1.0)) {
            let truth =
                12.0 * crate::simd::dot(&errors[lag..], &errors[..errors.len() - lag]) / errors.len() as f64;
            // Errors stay alike for some five steps, so there are 80,000 independent products of unit variance.
            let agrees = |own: f64| (own - truth).abs() < 4.0 / 80_000_f64.sqrt();
            assert!(agrees(found), "{found} for {truth} at lag {lag}");
            assert!(!agrees(0.0), "the control, white errors, must miss");
        }
    }
}
