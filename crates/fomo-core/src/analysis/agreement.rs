//! Whether several estimates agree on one value, within their intervals.

use super::sample::{Z95, bisect};
use super::significance::chi_squared;
use crate::fit::{Fit, MemoryRange};
use crate::noise::HURST;

/// An estimate within its 95% interval, which need not be symmetric.
#[derive(Debug, Clone, Copy)]
pub struct Interval {
    pub estimate: f64,
    pub lower: f64,
    pub upper: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Agreement {
    pub count: usize,
    /// Cochran's Q: the sum of their squared distances from the value that suits them all best, in standard errors.
    pub chi_squared: f64,
    pub p_value: f64,
    /// The standard deviation of the true values, beyond what the errors explain (DerSimonian and Laird).
    pub spread: f64,
}

impl Interval {
    pub fn around(estimate: f64, std_error: f64) -> Self {
        Self { estimate, lower: estimate - Z95 * std_error, upper: estimate + Z95 * std_error }
    }

    pub fn of_range(range: &MemoryRange) -> Self {
        Self { estimate: range.estimate, lower: range.lower(), upper: range.upper() }
    }

    /// The ends are NaN where H was given, or where no H suits the series.
    pub fn of_hurst(fit: &Fit, is_free: bool) -> Self {
        match &fit.memory {
            Some(range) if !is_free && (range.is_strained || range.is_at_boundary()) => {
                Self::around(range.estimate, f64::NAN)
            }
            Some(range) => Self::of_range(range),
            None => {
                let std_error = fit.noise_estimate(HURST).and_then(|found| found.std_error);
                Self::around(fit.noise.hurst(), std_error.unwrap_or(f64::NAN))
            }
        }
    }

    /// 1 over the squared standard error on the side of `value`.
    fn weight(&self, value: f64) -> f64 {
        let end = if value < self.estimate { self.lower } else { self.upper };
        (Z95 / (end - self.estimate)).powi(2)
    }
}

/// None for fewer than two. An estimate that is not inside its interval does not count.
pub fn agreement(intervals: &[Interval]) -> Option<Agreement> {
    let counting: Vec<&Interval> =
        intervals.iter().filter(|own| own.lower < own.estimate && own.estimate < own.upper).collect();
    let degrees = counting.len().checked_sub(1).filter(|&degrees| degrees > 0)?;
    let estimates = || counting.iter().map(|own| own.estimate);
    let pull =
        |value: f64| counting.iter().map(|own| own.weight(value) * (own.estimate - value)).sum::<f64>();
    let common =
        bisect(estimates().reduce(f64::min)?, estimates().reduce(f64::max)?, |value| pull(value) > 0.0);
    let weights = || counting.iter().map(|own| own.weight(common));
    let statistic: f64 =
        weights().zip(estimates()).map(|(weight, own)| weight * (own - common).powi(2)).sum();
    let total: f64 = weights().sum();
    let per_variance = total - weights().map(|weight| weight * weight).sum::<f64>() / total;
    Some(Agreement {
        count: counting.len(),
        chi_squared: statistic,
        p_value: chi_squared(statistic, degrees),
        spread: ((statistic - degrees as f64).max(0.0) / per_variance).sqrt(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, normals};

    #[test]
    fn two_estimates_give_the_test_of_their_difference() {
        let found = agreement(&[Interval::around(1.0, 0.3), Interval::around(2.0, 0.4)]).unwrap();
        assert_close(found.chi_squared, 4.0, 1e-12, "Q");
        assert!(agreement(&[Interval::around(1.0, 0.3), Interval::around(2.0, f64::NAN)]).is_none());
    }

    #[test]
    fn the_spread_of_the_truths_is_told_from_that_of_the_errors() {
        const COUNT: usize = 2000;
        let with_spread = |spread: f64| {
            let draws = normals(1, COUNT).into_iter().zip(normals(2, COUNT));
            agreement(
                &draws
                    .map(|(truth, error)| Interval::around(spread * truth + error, 1.0))
                    .collect::<Vec<_>>(),
            )
            .unwrap()
        };
        assert!(with_spread(0.0).p_value > 0.001 && with_spread(1.0).p_value < 1e-6);
        // The variance 2 of the estimates is known to √(2/n) of itself.
        assert_close(with_spread(1.0).spread.powi(2), 1.0, 8.0 * (2.0 / COUNT as f64).sqrt(), "the variance");
    }
}
