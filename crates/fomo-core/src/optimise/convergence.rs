//! How fast a fit converges, as seen from its last step. It says when a further pass would change nothing.

use nalgebra::{DMatrix, DVector};

use crate::likelihood::score::Score;

/// The share of the error that a step is taken to leave when nothing is known.
const SLOWEST_RATE: f64 = 0.95;
/// Under the right model, the information differs from the Hessian by sampling noise alone. The relative difference
/// lies between these two numbers divided by √N.
const LEAST_SAMPLING_MISMATCH: f64 = 4.0;
const MOST_SAMPLING_MISMATCH: f64 = 6.0;
/// Divided by √N, this is the least relative change of the Hessian over one standard error.
const LEAST_HESSIAN_CHANGE: f64 = 1.5;

/// This moves a standard error by half a percent.
const NEGLIGIBLE_MISMATCH: f64 = 0.01;
/// Sampling noise alone seldom lets the excess explain this many times what it leaves.
const CLEARLY_MORE: f64 = 3.0;

/// It carries over to a fit that starts nearby: on more of the series, or under nearly the same noise.
#[derive(Debug, Clone, Copy)]
pub struct ConvergenceRate {
    /// How much of [`Score::excess`] to add to the information: 0 is Fisher scoring, 1 Newton's method.
    pub trust: f64,
    /// How far that sum is from the Hessian, as a share.
    mismatch: f64,
    /// Whether the trusted excess explained [`CLEARLY_MORE`] of the gradient's change than was left unexplained.
    is_trust_earned: bool,
    source: Source,
}

/// Where a rate was measured.
#[derive(Debug, Clone, Copy)]
enum Source {
    /// From steps on this series, or none at all.
    ThisSeries,
    /// From a subsample, which may have missed the rare excursions that slow a fit.
    Subsample,
    /// The same, and a step of this many standard errors has been taken on it. The next pass shows what that left.
    SubsampleAndStep(f64),
}

impl ConvergenceRate {
    pub const UNKNOWN: Self =
        Self { trust: 0.0, mismatch: SLOWEST_RATE, is_trust_earned: false, source: Source::ThisSeries };

    /// From how the gradient changed over a step. `metric` is the inverse of the information.
    pub fn seen(from: &Score, to: &Score, moved: &DVector<f64>, metric: &DMatrix<f64>) -> Self {
        let product = |a: &DVector<f64>, b: &DVector<f64>| a.dot(&(metric * b));
        let change = &from.descent - &to.descent;
        let unexplained = &change - (&from.information + &to.information) * moved / 2.0;
        let offered = (&from.excess + &to.excess) * moved / 2.0;
        let best = product(&offered, &unexplained) / product(&offered, &offered);
        let trust = if best.is_nan() { 0.0 } else { best.clamp(0.0, 1.0) };
        let explained = offered * trust;
        let rest = unexplained - &explained;
        Self {
            trust,
            mismatch: (product(&rest, &rest) / product(&change, &change)).sqrt().min(SLOWEST_RATE),
            is_trust_earned: product(&explained, &explained) > CLEARLY_MORE.powi(2) * product(&rest, &rest),
            source: Source::ThisSeries,
        }
    }

    /// The rate to expect on `whole` steps from that on `subsample` of them. The share of the mismatch that is
    /// sampling noise falls as 1/√N, and the rest stays.
    pub fn extended(self, subsample: usize, whole: usize) -> Self {
        let sampling_noise = self.mismatch.min(MOST_SAMPLING_MISMATCH / (subsample as f64).sqrt());
        Self {
            mismatch: self.mismatch - sampling_noise * (1.0 - (subsample as f64 / whole as f64).sqrt()),
            // An excess too small to judge on the subsample can be large on the whole, where the memory is longer.
            trust: if self.is_trust_earned { self.trust } else { 0.0 },
            source: Source::Subsample,
            ..self
        }
    }

    /// Whether the information matched the Hessian along the last step, closely enough for standard errors.
    pub fn bears_out_information(&self) -> bool {
        self.mismatch < NEGLIGIBLE_MISMATCH
    }

    /// After a fit's last step, of `size` standard errors.
    pub fn after_last_step(self, size: f64) -> Self {
        match self.source {
            Source::Subsample => Self { source: Source::SubsampleAndStep(size), ..self },
            _ => self,
        }
    }

    /// Once a pass has found that a step of `size` standard errors is still to go.
    pub fn checked(self, size: f64) -> Self {
        let Source::SubsampleAndStep(before) = self.source else { return self };
        let mismatch = self.mismatch.max(size / before).min(SLOWEST_RATE);
        Self { mismatch, source: Source::ThisSeries, ..self }
    }

    /// The error that a step of `size` standard errors leaves, as a share of it.
    ///
    /// One term is the mismatch. The other comes from the third derivative and grows with the step: it is
    /// of the order 1/√N for each standard error, or more if the last step left more.
    pub fn share_left(&self, size: f64, last_size: Option<f64>, steps: f64) -> f64 {
        let hessian_change =
            last_size.map_or(0.0, |last| size / (last * last)).max(LEAST_HESSIAN_CHANGE / steps.sqrt());
        let rate = (self.mismatch.max(LEAST_SAMPLING_MISMATCH / steps.sqrt()) + hessian_change * size)
            .min(SLOWEST_RATE);
        rate / (1.0 - rate)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn only_an_excess_that_a_part_bore_out_clearly_is_trusted_on_the_whole() {
        let unit = DMatrix::identity(2, 2);
        let at = |descent: [f64; 2]| Score {
            nll: 0.0,
            descent: DVector::from_row_slice(&descent),
            information: unit.clone(),
            excess: &unit * 0.1,
            quadratic: 0.0,
        };
        // The step along the first axis bears out half of the excess, and leaves something along the second.
        for (unexplained, trusted) in [(0.001, 0.5), (0.04, 0.0)] {
            let moved = DVector::from_row_slice(&[1.0, 0.0]);
            let on_subsample = ConvergenceRate::seen(&at([1.05, unexplained]), &at([0.0; 2]), &moved, &unit);
            assert_close(on_subsample.trust, 0.5, 1e-12, "on the part");
            assert_close(on_subsample.extended(1000, 8000).trust, trusted, 1e-12, "on the whole");
        }
    }
}
