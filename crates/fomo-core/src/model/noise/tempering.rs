//! Tempered noise: γ(k)·exp(−k·Δt/τ), so that the memory ends after a time τ.

use super::modes::Modes;
use super::modifier::Modifier;
use crate::model::parameter::{Parameter, ParameterKey, ParameterValues};

/// τ, in the unit of Δt.
pub const CUTOFF: ParameterKey = &Parameter {
    name: "cutoff",
    about: "Tempers the noise's correlation by exp(−t/cutoff), so that the memory ends.",
    example: "2.0",
    neutral: f64::INFINITY,
    is_allowed: |time| time > 0.0,
    help: "choose a time above 0, or inf for no tempering",
    // From 0.3 steps to 9 times the longest segment, evenly in the logarithm.
    value_at: |position, scales, _| 0.3 * scales.dt * (30.0 * scales.longest).powf(position),
    grid_position: |position| position,
};

pub struct Tempering;

impl Modifier for Tempering {
    fn keys(&self) -> &'static [ParameterKey] {
        &[CUTOFF]
    }

    fn modify_autocovariance(&self, values: &ParameterValues, dt: f64, gamma: &mut [f64]) {
        let cutoff = values.get(CUTOFF);
        for (lag, value) in gamma.iter_mut().enumerate().skip(1) {
            *value *= (-(lag as f64) * dt / cutoff).exp();
        }
    }

    fn modify_modes(&self, values: &ParameterValues, dt: f64, _exact: [f64; 2], modes: &mut Modes) {
        let damping = (-dt / values.get(CUTOFF)).exp();
        modes.weights.iter_mut().chain(&mut modes.decays).for_each(|value| *value *= damping);
    }
}
