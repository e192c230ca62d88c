//! A model as the filter takes it.

use super::stationary_start::StationaryState;
use crate::data::Observations;
use crate::model::basis::{Basis, Curve};
use crate::model::noise::{ContinuousModes, Modes, Noise, Resolution};
use crate::model::slopes::mean_rate;
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA, Model, SegmentStart, exposure_window, lag_factor};

/// A stationary start takes the modes to be valid for this many steps before a segment. Each tenfold costs three modes.
const STATIONARY_PAST: usize = 5000;
/// Modes in continuous time reach down to this share of a step at least, which the drift and an exposure need.
const SHORTEST_SHARE: f64 = 0.03;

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
    /// For samples at irregular times. `modes` are then its noises, taken over whole substeps.
    pub continuous: Option<ContinuousModel>,
}

pub struct ContinuousModel {
    pub noises: [ContinuousModes; 2],
    pub hurst: f64,
    pub exposure: f64,
    /// g does not depend on x, whatever the weights are.
    pub is_additive: bool,
    /// Besides, f is linear in x.
    pub is_linear: bool,
    /// Per substep. None for a diffuse start.
    pub relaxation: Option<f64>,
    /// It only screens models, and may take longer pieces.
    pub is_rough: bool,
}

/// Whether the curve is a polynomial in x of this degree at most, with any weights.
fn has_degree_up_to(curve: &Curve, most: usize) -> bool {
    let has_x_in_formulas = curve.basis.formulas().iter().any(|formula| formula.uses_variable());
    match *curve.basis.base() {
        Basis::Polynomial { degree, .. } => degree <= most && !has_x_in_formulas,
        Basis::Fixed(_) => {
            !has_x_in_formulas || curve.plain_polynomial().is_some_and(|own| own.len() <= most + 1)
        }
        _ => false,
    }
}

impl ContinuousModel {
    /// Its modes hold for so many steps beyond those of `series`.
    fn new(
        model: &Model,
        start: SegmentStart,
        series: &Observations,
        beyond: usize,
        resolution: Resolution,
    ) -> Self {
        let substeps = model.substeps as f64;
        let shortest = series.step_lengths().fold(SHORTEST_SHARE, f64::min);
        let times = [shortest, series.scales().longest + beyond as f64].map(|steps| steps * substeps);
        let of_noise =
            |noise: &Noise| ContinuousModes::new(&noise.values, model.substep(), times, resolution);
        let is_additive = has_degree_up_to(&model.diffusion, 0);
        let rate = (start == SegmentStart::Stationary).then(|| mean_rate(&model.drift, series) * model.dt);
        Self {
            noises: [&model.noise, &model.noise.second().unwrap_or_default()].map(of_noise),
            hurst: model.noise.hurst(),
            exposure: model.noise.get(EXPOSURE),
            is_additive,
            is_rough: resolution != Resolution::STANDARD,
            is_linear: is_additive && has_degree_up_to(&model.drift, 1),
            relaxation: rate.filter(|rate| rate * STATIONARY_PAST as f64 > 1.0).map(|rate| rate / substeps),
        }
    }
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
        let continuous = series
            .is_irregular()
            .then(|| ContinuousModel::new(model, start, series, past + ahead, resolution));
        let modes = match &continuous {
            Some(own) => own.noises.each_ref().map(ContinuousModes::on_steps),
            None => [noise, &noise.second().unwrap_or_default()].map(of_noise),
        };
        let lag_weights = noise.lag_weights();
        let factor = lag_factor(&lag_weights);
        let stationary =
            || StationaryState::new(factor * mean_rate(drift, series) * substep, &lag_weights, &modes);
        Self {
            drift: drift.simplified(),
            diffusion: diffusion.simplified(),
            drift_factor: factor * substep,
            diffusion_factor: factor * convention.step_scale(substep, noise.hurst()),
            stationary: (is_stationary && continuous.is_none()).then(stationary).flatten(),
            continuous,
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
