//! P-values, and deciding many tests at once.

use statrs::distribution::{ChiSquared, ContinuousCDF, StudentsT};

use super::sample::Moments;

/// The p-value of a χ² statistic. 1 where there is nothing to test.
pub fn chi_squared(statistic: f64, degrees: usize) -> f64 {
    match ChiSquared::new(degrees as f64) {
        Ok(law) if !statistic.is_nan() => law.sf(statistic.min(1e12)),
        _ => 1.0,
    }
}

/// A mean, or a difference of means, with its standard error.
#[derive(Debug, Clone, Copy)]
pub struct Mean {
    pub value: f64,
    pub error: f64,
    /// The degrees of freedom of the error.
    pub degrees: f64,
}

impl Mean {
    pub fn of(moments: Moments) -> Self {
        Self { value: moments.mean(), error: moments.error(), degrees: moments.count as f64 - 1.0 }
    }

    /// For independent samples, with Welch's degrees of freedom.
    pub fn minus(self, other: Self) -> Self {
        let error = self.error.hypot(other.error);
        let spread = self.error.powi(4) / self.degrees + other.error.powi(4) / other.degrees;
        let degrees = if error > 0.0 { error.powi(4) / spread } else { self.degrees.min(other.degrees) };
        Self { value: self.value - other.value, error, degrees }
    }

    /// The two-sided chance of a value this far from 0. None with too few members to tell.
    pub fn p_value(self) -> Option<f64> {
        let t = if self.value == 0.0 { 0.0 } else { (self.value / self.error).abs() };
        let law =
            StudentsT::new(0.0, 1.0, self.degrees).ok().filter(|_| !t.is_nan() && !self.error.is_nan())?;
        Some(2.0 * law.sf(t.min(1e12)))
    }
}

/// Holm's method: which p-values are significant if the chance of any false alarm is to be `level`.
pub fn holm(p_values: &[f64], level: f64) -> Vec<bool> {
    let mut sorted = p_values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let rejected =
        sorted.iter().enumerate().take_while(|&(rank, &p)| p <= level / (sorted.len() - rank) as f64);
    let largest = rejected.last().map_or(-1.0, |(_, &p)| p);
    p_values.iter().map(|&p| p <= largest).collect()
}
