//! A model as the filter takes it.

use super::stationary_start::StationaryState;
use crate::data::Observations;
use crate::model::basis::Curve;
use crate::model::noise::{Modes, Noise, Resolution};
use crate::model::slopes::mean_rate;
use crate::model::{MEASUREMENT_SIGMA, Model, SegmentStart, exposure_window, lag_factor};

/// A stationary start takes the modes to be valid for this many steps before a segment. Each tenfold costs three modes.
const STATIONARY_PAST: usize = 5000;

/// A model in the units of one substep.
pub struct FilterModel {
    pub drift: Curve,
    pub diffusion: Curve,
    /// These turn f into the mean of a substep, and g into the scale s of its noise.
    pub drift_factor: f64,
    pub diffusion_factor: f64,
    /// Of the noise that g scales, and of the second noise.
    pub modes: [Modes; 2],
    /// The scale σ of the second noise, or 0.
    pub second_scale: f64,
    /// See [`exposure_window`].
    pub window: Vec<f64>,
    pub measurement_variance: f64,
    /// Only for one substep and no exposure.
    pub lag_weights: Vec<f64>,
    /// None for a diffuse start.
    pub stationary: Option<StationaryState>,
}

impl FilterModel {
    /// Its modes are valid for the segments of `series`, and for `ahead` steps past their ends.
    pub fn new(
        model: &Model,
        start: SegmentStart,
        series: &Observations,
        ahead: usize,
        resolution: Resolution,
    ) -> Self {
        let Model { drift, diffusion, noise, convention, substeps, .. } = model;
        let substep = model.substep();
        let is_stationary = start == SegmentStart::Stationary;
        let past = if is_stationary { STATIONARY_PAST } else { 0 };
        let reach = (past + series.longest() + 1 + ahead) * substeps;
        let of_noise = |noise: &Noise| noise.modes(substep, reach, resolution.for_steps(reach));
        let modes = [noise, &noise.second().unwrap_or_default()].map(of_noise);
        let lag_weights = noise.lag_weights();
        let factor = lag_factor(&lag_weights);
        let stationary =
            || StationaryState::new(factor * mean_rate(drift, series) * substep, &lag_weights, &modes);
        Self {
            drift: drift.simplified(),
            diffusion: diffusion.simplified(),
            drift_factor: factor * substep,
            diffusion_factor: factor * convention.step_scale(substep, noise.hurst()),
            stationary: is_stationary.then(stationary).flatten(),
            modes,
            second_scale: factor * noise.extra_step(substep),
            window: exposure_window(&noise.values, *substeps),
            measurement_variance: noise.get(MEASUREMENT_SIGMA).powi(2),
            lag_weights,
        }
    }

    pub fn substeps(&self) -> usize {
        self.window.len() - 1
    }

    pub fn has_exposure(&self) -> bool {
        self.window[self.substeps()] != 1.0
    }
}
