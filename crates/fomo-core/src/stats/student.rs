//! Student's t about 0, for values with heavy tails.

use std::f64::consts::PI;

use rand::{Rng, RngExt};
use rand_distr::ChiSquared;

use super::search::maximum;
use crate::simd::{Octet, TILE, long_sum_ln, vectorised};

/// At 2 degrees of freedom the variance is infinite, and at the upper end the law is as good as normal.
pub const FEWEST_DEGREES: f64 = 2.1;
const MOST_DEGREES: f64 = 500.0;
/// The accelerated EM step for the scale gains about a digit in two rounds.
const SCALE_ROUNDS: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Student {
    pub degrees: f64,
    pub scale: f64,
}

impl Student {
    pub fn of_unit_variance(degrees: f64) -> Self {
        Self { degrees, scale: (1.0 - 2.0 / degrees).sqrt() }
    }

    /// By maximum likelihood.
    pub fn fit(values: &[f64]) -> Self {
        let at = |log_degrees: f64| Self::with_degrees(log_degrees.exp(), values);
        at(maximum(FEWEST_DEGREES.ln(), MOST_DEGREES.ln(), 0.01, |own| -at(own).deviance(values)))
    }

    /// With the most likely scale.
    pub fn with_degrees(degrees: f64, values: &[f64]) -> Self {
        let mut squares = Octet::split(values);
        let mean_size = squares.iter().map(|own| own.map(f64::abs).sum()).sum::<f64>() / values.len() as f64;
        squares.iter_mut().for_each(|own| *own = *own * *own);
        let padding = (TILE * squares.len() - values.len()) as f64;
        let mut square = mean_size * mean_size;
        for _ in 0..SCALE_ROUNDS {
            let (sum, total) = vectorised!({
                let [mut sums, mut totals] = [Octet::ZERO; 2];
                for &own in &squares {
                    let weights = (own + degrees * square).map(f64::recip);
                    (sums, totals) = (sums + weights * own, totals + weights);
                }
                (sums.sum(), totals.sum())
            });
            square = sum / (total - padding / (degrees * square));
        }
        Self { degrees, scale: square.sqrt() }
    }

    pub fn variance(self) -> f64 {
        self.scale * self.scale / (1.0 - 2.0 / self.degrees)
    }

    /// −2·ln of the density at `value`, above that at 0.
    pub fn cost(self, value: f64) -> f64 {
        (self.degrees + 1.0) * ((value / self.scale).powi(2) / self.degrees).ln_1p()
    }

    /// −2·ln L.
    pub fn deviance(self, values: &[f64]) -> f64 {
        let gammas = libm::lgamma(self.degrees / 2.0) - libm::lgamma((self.degrees + 1.0) / 2.0);
        let at_zero = 2.0 * gammas + (PI * self.degrees * self.scale * self.scale).ln();
        let unit = 1.0 / (self.degrees * self.scale * self.scale);
        let factors: Vec<f64> = values.iter().map(|value| 1.0 + value * value * unit).collect();
        values.len() as f64 * at_zero + (self.degrees + 1.0) * long_sum_ln(&factors)
    }

    /// The standard error of fitted degrees of freedom, from the curvature of their profile.
    pub fn degrees_error(self, values: &[f64]) -> f64 {
        let by = 0.05 * self.degrees;
        let at = |change: f64| Self::with_degrees(self.degrees + change, values).deviance(values);
        by * (2.0 / (at(by) + at(-by) - 2.0 * at(0.0))).sqrt()
    }

    /// A standard normal times this factor follows the law.
    pub fn draw_factor(self, rng: &mut impl Rng) -> f64 {
        let law = ChiSquared::new(self.degrees).expect("the degrees of freedom are above 2");
        self.scale * (self.degrees / rng.sample(law)).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{normals, rng};

    #[test]
    fn the_degrees_of_freedom_come_back() {
        let (truth, mut rng) = (Student::of_unit_variance(4.0), rng(1));
        let normal = normals(2, 20_000);
        let values: Vec<f64> = normal.iter().map(|z| z * truth.draw_factor(&mut rng)).collect();
        let found = Student::fit(&values);
        // Fisher's information gives an error of 0.12 for 4 degrees and this many values.
        let agrees = |degrees: f64| (degrees - 4.0).abs() < 4.0 * 0.12;
        assert!(agrees(found.degrees), "{found:?}");
        assert!((found.degrees_error(&values) / 0.12 - 1.0).abs() < 0.3);
        assert!(!agrees(Student::fit(&normal).degrees), "the control, normal values, must miss");
    }
}
