//! A finished fit, in the user's units.

use nalgebra::{DMatrix, DVector};

use super::warning::Warning;
use super::{MemoryRange, ShortMemory};
use crate::data::inputs::TIME;
use crate::model::basis::Curve;
use crate::model::features::Features;
use crate::model::noise::HURST;
use crate::model::{LAG_KEYS, Model, ParameterKey, SegmentStart};

#[derive(Debug, Clone)]
pub struct Fit {
    /// With the fitted values in place.
    pub model: Model,
    /// Of the drift's weights, the diffusion's, and then the `noise_estimates`. Zero for those without an error.
    pub covariance: DMatrix<f64>,
    pub noise_estimates: Vec<NoiseEstimate>,
    pub start: SegmentStart,
    pub nll: f64,
    pub steps: usize,
    pub warnings: Vec<Warning>,
    /// Under `short_memory`, with a fitted H.
    pub memory: Option<MemoryRange>,
    /// The model describes the samples less these features. [`Self::process`] gives that series.
    pub features: Features,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NoiseEstimate {
    pub key: ParameterKey,
    pub estimate: f64,
    /// None at a boundary, or where the series does not settle the value.
    pub std_error: Option<f64>,
}

impl Fit {
    /// The slope of a trend too weak to be subtracted, in x per unit of time, and its standard error.
    pub fn weak_trend(&self) -> Option<[f64; 2]> {
        self.features.weak_trend.map(|own| [own.slope, own.std_error].map(|value| value / self.model.dt))
    }

    pub fn noise_estimate(&self, key: ParameterKey) -> Option<NoiseEstimate> {
        self.noise_estimates.iter().copied().find(|found| found.key == key)
    }

    /// The standard error of H. None if H was given, or has no error.
    pub(crate) fn hurst_error(&self) -> Option<f64> {
        self.noise_estimate(HURST)?.std_error
    }

    /// Counts a fixed key as a parameter, since its value came from the same series by other means.
    pub fn count_as_estimated(&mut self, key: ParameterKey) {
        let position = self.weight_count();
        self.noise_estimates
            .insert(0, NoiseEstimate { key, estimate: self.model.noise.get(key), std_error: None });
        self.covariance = self.covariance.clone().insert_row(position, 0.0).insert_column(position, 0.0);
    }

    /// Counts a fixed H as a parameter with this error. The data settle g·Δt^H, so g shares in it.
    pub(crate) fn count_hurst_with_error(&mut self, std_error: f64) {
        self.count_as_estimated(HURST);
        self.noise_estimates[0].std_error = Some(std_error);
        let Model { drift, diffusion, dt, .. } = &self.model;
        let log_slope = if diffusion.inverse { dt.ln() } else { -dt.ln() };
        let mut slopes = DVector::zeros(self.parameters());
        for (index, weight) in diffusion.weights.iter().enumerate() {
            slopes[drift.weights.len() + index] = weight * log_slope;
        }
        slopes[self.weight_count()] = 1.0;
        self.covariance += &slopes * slopes.transpose() * std_error.powi(2);
    }

    /// Whether f or g depends on an input other than the time.
    pub fn reads_measured_inputs(&self) -> bool {
        [&self.model.drift, &self.model.diffusion]
            .iter()
            .any(|curve| curve.used_inputs().iter().any(|&input| input != TIME))
    }

    pub fn lags(&self) -> usize {
        self.noise_estimates.iter().filter(|found| LAG_KEYS.contains(&found.key)).count()
    }

    /// Of the drift and of the diffusion. They mean something only for polynomials.
    pub fn degrees(&self) -> [usize; 2] {
        [&self.model.drift, &self.model.diffusion].map(|curve| curve.basis.base().size().saturating_sub(1))
    }

    /// The short memory that was fitted, whether it was chosen or asked for.
    pub fn short_memory(&self) -> ShortMemory {
        ShortMemory::new(self.lags(), self.noise_estimates.iter().map(|found| found.key))
    }

    /// Of the drift and the diffusion together.
    pub fn weight_count(&self) -> usize {
        self.model.drift.weights.len() + self.model.diffusion.weights.len()
    }

    pub fn parameters(&self) -> usize {
        self.covariance.nrows()
    }

    pub fn aic(&self) -> f64 {
        2.0 * self.nll + 2.0 * (self.parameters() + self.features.parameters()) as f64
    }

    pub fn bic(&self) -> f64 {
        2.0 * self.nll + (self.steps as f64).ln() * (self.parameters() + self.features.parameters()) as f64
    }

    /// The drift and the diffusion, each with the covariance of its weights.
    pub fn terms(&self) -> [(&Curve, DMatrix<f64>); 2] {
        [(&self.model.drift, 0), (&self.model.diffusion, self.model.drift.weights.len())].map(
            |(curve, first)| {
                let size = curve.weights.len();
                (curve, self.covariance.view((first, first), (size, size)).into_owned())
            },
        )
    }

    /// The covariance of the drift's [`Curve::coefficients`], the diffusion's, and then the `noise_estimates`.
    pub fn named_covariance(&self) -> DMatrix<f64> {
        let mut named = DMatrix::identity(self.parameters(), self.parameters());
        for (curve, first) in
            [(&self.model.drift, 0), (&self.model.diffusion, self.model.drift.weights.len())]
        {
            let size = curve.weights.len();
            named.view_mut((first, first), (size, size)).copy_from(&curve.basis.to_named());
        }
        &named * &self.covariance * named.transpose()
    }

    /// Of the [`Curve::coefficients`] of the drift and of the diffusion.
    pub fn std_errors(&self) -> [Vec<f64>; 2] {
        self.terms().map(|(curve, covariance)| {
            let named = curve.basis.to_named();
            (&named * covariance * named.transpose())
                .diagonal()
                .iter()
                .map(|variance| variance.sqrt())
                .collect()
        })
    }
}
