//! A moving average of order one: u[n] = (ξ[n] + θ·ξ[n−1]) / (1 + θ).
//! The divisor keeps the long-time variance, and so the meaning of g.

use super::modes::Modes;
use super::modifier::Modifier;
use crate::model::parameter::{Parameter, ParameterKey, ParameterValues};

/// θ.
pub const MA1: ParameterKey = &Parameter {
    name: "ma1",
    about: "Mixes each noise value with this much of the one before.",
    example: "0.2",
    neutral: 0.0,
    is_allowed: |theta| theta.abs() < 1.0,
    help: "choose -1 < ma1 < 1",
    value_at: |position, _, _| 0.99 * (2.0 * position - 1.0),
    grid_position: |position| position,
};

/// A mode that decays faster than this reaches lag 1 alone.
const NO_DECAY: f64 = 1e-100;
/// Within this of θ = 1, the trough of the spectrum is no longer far above the modes' error.
const NEAR_ONE: f64 = 0.01;

pub struct MovingAverage;

/// The autocovariance of u at a lag, from that of ξ one lag below, at that lag and one above.
fn mixed(theta: f64, [below, at, above]: [f64; 3]) -> f64 {
    ((1.0 + theta * theta) * at + theta * (below + above)) / (1.0 + theta).powi(2)
}

impl Modifier for MovingAverage {
    fn keys(&self) -> &'static [ParameterKey] {
        &[MA1]
    }

    fn modify_autocovariance(&self, values: &ParameterValues, _dt: f64, gamma: &mut [f64]) {
        let theta = values.get(MA1);
        let mut below = gamma[1];
        for lag in 0..gamma.len() - 1 {
            let at = gamma[lag];
            gamma[lag] = mixed(theta, [below, at, gamma[lag + 1]]);
            below = at;
        }
    }

    /// From lag 2 on, mixing multiplies each mode by a constant. A new mode of decay 0 corrects lag 1.
    fn modify_modes(&self, values: &ParameterValues, _dt: f64, exact: [f64; 2], modes: &mut Modes) {
        let theta = values.get(MA1);
        // Correcting lags 0 and 1 also takes the modes' own small error out of them, and not out of the rest. A
        // negative θ would magnify that mismatch by 1/(1 + θ)², so only as much of it is kept as at θ = 0. Near
        // θ = 1 the spectrum falls to (1 − θ)², which the mismatch would take below 0, so there it fades faster.
        let own = [0, 1, 2].map(|lag| modes.autocovariance(lag));
        let mixed_own = [mixed(theta, [own[1], own[0], own[1]]), mixed(theta, own)];
        let dropped = 1.0 - (1.0 + theta.min(0.0)).powi(2) * ((1.0 - theta) / NEAR_ONE).min(1.0).powi(4);
        let [variance, first] = [0, 1].map(|lag| exact[lag] + dropped * (mixed_own[lag] - exact[lag]));
        for (weight, &decay) in modes.weights.iter_mut().zip(&modes.decays) {
            *weight *= if decay > NO_DECAY { mixed(theta, [1.0 / decay, 1.0, decay]) } else { 0.0 };
        }
        modes.weights.push(first - modes.autocovariance(1));
        modes.decays.push(0.0);
        modes.variance = variance;
    }

    fn lookback(&self) -> usize {
        1
    }

    fn filter(&self, values: &ParameterValues, noise: &mut [f64]) {
        let theta = values.get(MA1);
        for n in 0..noise.len() - 1 {
            noise[n] = (noise[n + 1] + theta * noise[n]) / (1.0 + theta);
        }
    }
}
