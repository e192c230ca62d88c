//! Whether several fits agree on one H.

use crate::fit::{Fit, MemoryRange};
use crate::model::noise::HURST;
pub use crate::stats::sample::Interval;
use crate::stats::sample::{Z95, bisect};
use crate::stats::significance::chi_squared;

/// The slope of the summed deviance is taken over this distance in H.
const DIFFERENCE_STEP: f64 = 1e-7;
/// The mean deviance of n steps at the true H can exceed 1 by O(1/n), which thousands of tracks would detect.
/// So the statistic of profiles is divided by this.
const MOST_MEAN_DEVIANCE: f64 = 1.05;

/// What one fit says about H.
#[derive(Debug, Clone)]
pub struct Evidence {
    pub interval: Interval,
    /// Each H of a grid, and twice the log-likelihood below its best there. Only free particles have it. Their
    /// medians lean toward ½, the more the shorter the track, so their intervals alone would seem to disagree.
    profile: Vec<(f64, f64)>,
}

#[derive(Debug, Clone, Copy)]
pub struct Agreement {
    pub count: usize,
    /// The sum of their deviances at the H that suits them all best. For normal estimates this is Cochran's Q.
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

    /// `is_free` is for free particles. The ends are NaN where H was given, or where no H suits the series.
    pub fn of_hurst(fit: &Fit, is_free: bool) -> Self {
        match &fit.memory {
            Some(range) if !is_free && (range.is_ill_conditioned || range.is_at_boundary()) => {
                Self::around(range.estimate, f64::NAN)
            }
            Some(range) => Self::of_range(range),
            None => {
                let std_error = fit.noise_estimate(HURST).and_then(|found| found.std_error);
                Self::around(fit.model.noise.hurst(), std_error.unwrap_or(f64::NAN))
            }
        }
    }

    /// 1 over the squared standard error on the side of `value`.
    fn weight(&self, value: f64) -> f64 {
        let end = if value < self.estimate { self.lower } else { self.upper };
        (Z95 / (end - self.estimate)).powi(2)
    }
}

impl Evidence {
    pub fn of(fit: &Fit, is_free: bool) -> Self {
        let profile = fit.memory.as_ref().filter(|_| is_free).map(|range| range.envelope.clone());
        Self { interval: Interval::of_hurst(fit, is_free), profile: profile.unwrap_or_default() }
    }

    fn counts(&self) -> bool {
        self.interval.lower < self.interval.estimate && self.interval.estimate < self.interval.upper
    }

    /// Twice the log-likelihood below its best: on the parabola through three points of the profile, or beyond
    /// those as for a normal estimate.
    fn deviance(&self, hurst: f64) -> f64 {
        let as_normal = self.interval.weight(hurst) * (self.interval.estimate - hurst).powi(2);
        let Some(last_start) = self.profile.len().checked_sub(3) else { return as_normal };
        let start = self.profile.partition_point(|point| point.0 < hurst).saturating_sub(1).min(last_start);
        let [(a, at_a), (b, at_b), (c, at_c)] = [0, 1, 2].map(|k| self.profile[start + k]);
        if hurst < a - (b - a) || hurst > c + (c - b) {
            return as_normal.max(if hurst < a { at_a } else { at_c });
        }
        let first_slope = (at_b - at_a) / (b - a);
        let second_slope = (at_c - at_b) / (c - b);
        at_a + (hurst - a) * (first_slope + (hurst - b) * (second_slope - first_slope) / (c - a))
    }
}

/// None unless two of them have an estimate inside its interval.
pub fn agreement(fits: &[Evidence]) -> Option<Agreement> {
    let counting: Vec<&Evidence> = fits.iter().filter(|own| own.counts()).collect();
    let degrees = counting.len().checked_sub(1).filter(|&degrees| degrees > 0)?;
    let intervals = || counting.iter().map(|own| own.interval);
    let deviance = |hurst: f64| counting.iter().map(|own| own.deviance(hurst)).sum::<f64>();
    let lowest = intervals().map(|own| own.lower).reduce(f64::min)?;
    let highest = intervals().map(|own| own.upper).reduce(f64::max)?;
    let common = bisect(lowest, highest, |hurst| deviance(hurst + DIFFERENCE_STEP) < deviance(hurst));
    let statistic = deviance(common).max(0.0);
    let overdispersion = if counting[0].profile.is_empty() { 1.0 } else { MOST_MEAN_DEVIANCE };
    let weights = || intervals().map(|own| own.weight(common));
    let total: f64 = weights().sum();
    let per_variance = total - weights().map(|weight| weight * weight).sum::<f64>() / total;
    Some(Agreement {
        count: counting.len(),
        chi_squared: statistic,
        p_value: chi_squared(statistic / overdispersion, degrees),
        spread: ((statistic - degrees as f64).max(0.0) / per_variance).sqrt(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, normals};

    fn normal(estimate: f64, std_error: f64) -> Evidence {
        Evidence { interval: Interval::around(estimate, std_error), profile: Vec::new() }
    }

    #[test]
    fn a_normal_profile_gives_what_its_interval_does() {
        let plain = normal(0.4, 0.1);
        let profile = (0..8).map(|k| 0.13 + 0.07 * f64::from(k)).map(|hurst| (hurst, plain.deviance(hurst)));
        let profiled = Evidence { profile: profile.collect(), ..plain.clone() };
        for hurst in [0.0, 0.1, 0.4, 0.55, 0.65, 0.9] {
            assert_close(profiled.deviance(hurst), plain.deviance(hurst), 1e-9, "the deviance");
        }
    }

    #[test]
    fn two_estimates_give_the_test_of_their_difference() {
        let found = agreement(&[normal(1.0, 0.3), normal(2.0, 0.4)]).unwrap();
        assert_close(found.chi_squared, 4.0, 1e-9, "Q");
        assert!(agreement(&[normal(1.0, 0.3), normal(2.0, f64::NAN)]).is_none());
    }

    #[test]
    fn the_spread_of_the_truths_is_told_from_that_of_the_errors() {
        const COUNT: usize = 2000;
        let with_spread = |spread: f64| {
            let draws = normals(1, COUNT).into_iter().zip(normals(2, COUNT));
            agreement(&draws.map(|(truth, error)| normal(spread * truth + error, 1.0)).collect::<Vec<_>>())
                .unwrap()
        };
        assert!(with_spread(0.0).p_value > 0.001 && with_spread(1.0).p_value < 1e-6);
        // The variance 2 of the estimates is known to √(2/n) of itself.
        assert_close(with_spread(1.0).spread.powi(2), 1.0, 8.0 * (2.0 / COUNT as f64).sqrt(), "the variance");
    }
}
