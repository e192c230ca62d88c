//! Innovations with heavy tails, or with volatility clustering.

use crate::model::features::{Features, Volatility};
use crate::stats::student::Student;

/// By default they are normal, and all of one size.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct InnovationLaw {
    pub tails: Option<Student>,
    pub volatility: Option<Volatility>,
}

impl InnovationLaw {
    pub fn of(features: &Features) -> Self {
        Self { tails: features.tails.map(|tails| tails.law), volatility: features.volatility }
    }

    /// Multiplies the noise of each step's `substeps` by that step's v.
    pub(super) fn apply_volatility(self, noise: &mut [f64], substeps: usize) {
        let Some(volatility) = self.volatility else { return };
        let square = |step: &[f64]| step.iter().sum::<f64>().powi(2);
        let unit = noise.chunks(substeps).map(square).sum::<f64>() * substeps as f64 / noise.len() as f64;
        let mut running_mean = Volatility::START;
        for step in noise.chunks_mut(substeps) {
            let factor = volatility.factor(running_mean);
            step.iter_mut().for_each(|value| *value *= factor);
            running_mean = volatility.updated(running_mean, square(step) / unit);
        }
    }
}
