//! What goes into the filter, and what comes out.

use std::f64::consts::TAU;

use crate::data::Observations;
use crate::model::basis::Curve;
use crate::model::noise::{Modes, Resolution};
use crate::model::slopes::mean_rate;
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA, Model, SegmentStart, exposure_window, lag_factor};
use crate::simd::sum_ln;

/// A stationary start takes the modes to be valid for this many steps before a segment.
const STATIONARY_PAST: usize = 5000;
/// A linear process is stationary only while its relaxation per substep is below 2.
const FASTEST_RELAXATION: f64 = 1.9;

/// A model in the units of one substep.
pub struct FilterModel {
    pub drift: Curve,
    pub diffusion: Curve,
    /// These turn f into the mean of a substep, and g into the scale s of its noise.
    pub drift_factor: f64,
    pub diffusion_factor: f64,
    pub modes: Modes,
    /// See [`exposure_window`].
    pub window: Vec<f64>,
    pub measurement_variance: f64,
    /// Only for one substep and no exposure.
    pub lag_weights: Vec<f64>,
    /// The relaxation per substep that a stationary start assumes. 0 for a free start.
    pub relaxation: f64,
}

impl FilterModel {
    /// Its modes are valid for the segments of `series`, and for `ahead` steps past their ends.
    pub fn new(
        model: Model,
        start: SegmentStart,
        series: &Observations,
        ahead: usize,
        resolution: Resolution,
    ) -> Self {
        let substep = model.substep();
        let Model { drift, diffusion, noise, convention, substeps, .. } = model;
        let (past, relaxation) = match start {
            SegmentStart::Diffuse => (0, 0.0),
            SegmentStart::Stationary => (STATIONARY_PAST, mean_rate(&drift, series) * substep),
        };
        let lag_weights = noise.lag_weights();
        let factor = lag_factor(&lag_weights);
        Self {
            drift: drift.simplified(),
            diffusion: diffusion.simplified(),
            drift_factor: factor * substep,
            diffusion_factor: factor * convention.step_scale(substep, noise.hurst()),
            modes: noise.modes(substep, (past + series.longest() + 1 + ahead) * substeps, resolution),
            window: exposure_window(noise.get(EXPOSURE), substeps),
            measurement_variance: noise.get(MEASUREMENT_SIGMA).powi(2),
            lag_weights,
            relaxation: relaxation.clamp(0.0, FASTEST_RELAXATION),
        }
    }

    pub fn substeps(&self) -> usize {
        self.window.len() - 1
    }

    pub fn has_exposure(&self) -> bool {
        self.window[self.substeps()] != 1.0
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Sample {
    /// NaN if it is missing.
    pub value: f64,
    /// Its number in the series.
    pub point: usize,
    pub starts_segment: bool,
}

/// For each sample that is scored: its distance from its prediction, and the variance of that.
#[derive(Debug, Clone, Default)]
pub struct Innovations {
    pub errors: Vec<f64>,
    pub variances: Vec<f64>,
}

impl Innovations {
    /// Not finite if the filter has broken down.
    pub fn nll(&self) -> f64 {
        if self.errors.is_empty() {
            return 0.0;
        }
        if !self.variances.iter().all(|&variance| variance > 0.0) {
            return f64::NAN;
        }
        let squares: f64 =
            self.errors.iter().zip(&self.variances).map(|(error, variance)| error * error / variance).sum();
        let log_det: f64 = self.variances.chunks(crate::simd::BLOCK).map(sum_ln).sum();
        (squares + log_det + self.errors.len() as f64 * TAU.ln()) / 2.0
    }

    /// Independent standard normals, if the model is right.
    pub fn standardised(&self) -> impl Iterator<Item = f64> {
        self.errors.iter().zip(&self.variances).map(|(error, variance)| error / variance.sqrt())
    }
}
