//! What every kernel comes down to: how far each sample is from its prediction.

use std::f64::consts::TAU;

use pulp::Simd;

use super::lanes::Lanes;
use crate::simd::{BLOCK, sum_ln};

/// For each sample that is scored: its distance from its prediction, and the variance of that.
#[derive(Debug, Clone, Default)]
pub struct Innovations {
    pub errors: Vec<f64>,
    pub variances: Vec<f64>,
}

impl Innovations {
    /// Gives each of several models its lane of one sample.
    #[inline(always)]
    pub(super) fn push_lanes<S: Simd>(models: &mut [Self], errors: Lanes<S>, variances: Lanes<S>) {
        for (lane, own) in models.iter_mut().enumerate() {
            own.errors.push(errors.get(lane));
            own.variances.push(variances.get(lane));
        }
    }

    /// Not finite if the filter has broken down.
    pub fn nll(&self) -> f64 {
        if self.errors.is_empty() {
            return 0.0;
        }
        if !self.variances.iter().all(|&variance| variance > 0.0) {
            return f64::NAN;
        }
        let log_det: f64 = self.variances.chunks(BLOCK).map(sum_ln).sum();
        (self.squares() + log_det + self.errors.len() as f64 * TAU.ln()) / 2.0
    }

    pub fn squares(&self) -> f64 {
        self.errors.iter().zip(&self.variances).map(|(error, variance)| error * error / variance).sum()
    }

    /// Independent standard normals, if the model is right.
    pub fn standardised(&self) -> impl Iterator<Item = f64> {
        self.errors.iter().zip(&self.variances).map(|(error, variance)| error / variance.sqrt())
    }
}
