//! A model's parameters as one vector: θ of an [`Expansion`], and then the fitted keys.
//!
//! A key is its position in its range, from 0 to 1, so all keys have the same bounds and about the same scale.

use nalgebra::DVector;

use super::expansion::Expansion;
use crate::data::SeriesScales;
use crate::failure::Failure;
use crate::model::noise::{Convention, Noise};
use crate::model::{Model, ParameterKey, lag_factor};
use crate::stats::sample::bisect;

#[derive(Clone)]
pub struct Parameters<'a> {
    pub expansion: &'a Expansion,
    pub keys: &'a [ParameterKey],
    /// The values of all other keys.
    pub given: Noise,
    pub convention: Convention,
    pub substeps: usize,
    pub is_continuous: bool,
    /// Of the whole series, so that a vector means the same on a subsample.
    pub scales: SeriesScales,
}

impl Parameters<'_> {
    pub fn theta(&self, vector: &DVector<f64>) -> DVector<f64> {
        vector.rows(0, self.expansion.size()).into_owned()
    }

    pub fn positions<'v>(&self, vector: &'v DVector<f64>) -> &'v [f64] {
        &vector.as_slice()[self.expansion.size()..]
    }

    pub fn vector(&self, theta: &DVector<f64>, positions: &[f64]) -> DVector<f64> {
        DVector::from_vec([theta.as_slice(), positions].concat())
    }

    pub fn noise(&self, positions: &[f64]) -> Noise {
        let mut noise = self.given.clone();
        // Last key first, since a key's range may depend on later ones.
        for (&key, &position) in self.keys.iter().zip(positions).rev() {
            noise.set(key, (key.value_at)(position, &self.scales, &noise.values));
        }
        noise
    }

    /// The positions whose noise comes nearest to this one.
    pub fn positions_of(&self, noise: &Noise) -> Vec<f64> {
        // Each range increases.
        let position = |key: &ParameterKey| {
            bisect(0.0, 1.0, |position| {
                (key.value_at)(position, &self.scales, &noise.values) < noise.get(key)
            })
        };
        self.keys.iter().map(position).collect()
    }

    /// θ alone, with the keys at these positions.
    #[must_use]
    pub fn fixing_keys(&self, positions: &[f64]) -> Self {
        Self { keys: &[], given: self.noise(positions), ..self.clone() }
    }

    /// The standard deviation of a step for g = 1.
    pub fn step_scale(&self, noise: &Noise) -> f64 {
        self.convention.step_scale(self.scales.dt, noise.hurst())
    }

    pub fn model(&self, vector: &DVector<f64>) -> Result<Model, Failure> {
        let lags = self.expansion.lag_weights(vector);
        if lag_factor(lags) <= 0.0 {
            let message = "the lag weights add up to 1 or more, so the steps themselves wander and f and g have no meaning";
            return Err(Failure::singular(message));
        }
        let mut noise = self.noise(self.positions(vector));
        noise.set_lag_weights(lags);
        let dt = self.scales.dt;
        let weights = self.expansion.weights(&self.theta(vector), dt, self.step_scale(&noise));
        let (drift, diffusion) = self.expansion.curves(weights.as_slice());
        Ok(Model {
            drift,
            diffusion,
            noise,
            convention: self.convention,
            dt,
            substeps: self.substeps,
            is_continuous: self.is_continuous,
        })
    }
}
