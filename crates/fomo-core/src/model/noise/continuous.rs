//! The noise in continuous time, for samples that lie on no grid.
//!
//! With α = 2H, the variance of the noise over a time t is t^α = ∫ (e^(−st) − 1)·s^(−1−α) ds / Γ(−α), where a term
//! s·t joins the bracket if α > 1. The trapezoid rule in ln s turns that into modes, as it does in `modes.rs`.
//!
//! Lags and a wandering level are defined on whole steps, so here two changes to the noise take their place.

use super::fractional::HURST;
use super::modes::{Modes, Resolution};
use crate::model::{Parameter, ParameterKey, ParameterValues};

/// τ, in the unit of Δt. The spectrum is divided by 1 + (ωτ)².
pub const RESPONSE_TIME: ParameterKey = &Parameter {
    name: "response_time",
    about: "The time over which the noise is smoothed, as by inertia or a slow sensor.",
    example: "0.5",
    neutral: 0.0,
    is_allowed: |time| time >= 0.0 && time.is_finite(),
    help: "choose a time of 0 or more",
    // From 0.003 steps to 30, evenly in the logarithm.
    value_at: |position, scales, _| 0.003 * scales.dt * 1e4_f64.powf(position),
    grid_position: |position| position,
};

/// c. The spectrum gains c·τ^(α−1) / (1 + (ωτ)²), which is about c times itself where ω = 1/τ.
pub const WANDER_GAIN: ParameterKey = &Parameter {
    name: "wander_gain",
    about: "The strength of a slow, random push, which makes the level wander.",
    example: "10",
    help: "choose 0 or more",
    value_at: |position, _, _| 1e5_f64.powf(position) - 1.0,
    ..*RESPONSE_TIME
};

/// The τ of [`WANDER_GAIN`]. A push that forgets within ten steps would be short memory.
pub const WANDER_TIME: ParameterKey = &Parameter {
    name: "wander_time",
    about: "The time over which that push forgets.",
    example: "100",
    value_at: |position, scales, _| 10.0 * scales.dt * (scales.longest / 10.0).max(2.0).powf(position),
    ..*RESPONSE_TIME
};

pub const CONTINUOUS_KEYS: [ParameterKey; 3] = [RESPONSE_TIME, WANDER_GAIN, WANDER_TIME];

/// The fastest mode decays this many times within the shortest time, and the slowest this often within the longest.
/// The modes beyond are merged into those two, which changes a variance by about 10⁻⁴.
const FASTEST: f64 = 8.0;
const SLOWEST: f64 = 0.005;
/// No two times differ by less than this share of their span. It bounds the number of modes.
const FINEST_SHARE: f64 = 1e-15;

/// The variance over a time t is slope·t + Σ weights[j]·(e^(−s·t) − 1), for s = rates[j].
///
/// A mode that [`is_slow`] has + s·t in its bracket, or the sum would lose its digits.
#[derive(Debug, Clone)]
pub struct ContinuousModes {
    pub slope: f64,
    pub weights: Vec<f64>,
    pub rates: Vec<f64>,
}

/// Whether the mode outlasts the unit of time.
pub fn is_slow(rate: f64) -> bool {
    rate < 1.0
}

impl ContinuousModes {
    /// Time counts in units of `dt`, and the modes are valid between the two `times`.
    pub fn new(values: &ParameterValues, dt: f64, times: [f64; 2], resolution: Resolution) -> Self {
        let rate_of = |key: ParameterKey| values.is_active(key).then(|| dt / values.get(key));
        let (hurst, response) = (values.get(HURST), rate_of(RESPONSE_TIME));
        let mut modes =
            Self::fractional(hurst, times, resolution.continuous_spacing(), response.unwrap_or(1.0));
        if let Some(rate) = response {
            modes.smooth(rate);
        }
        if let Some(rate) = rate_of(WANDER_TIME) {
            let weight = values.get(WANDER_GAIN) * rate.powf(-2.0 * hurst);
            modes.slope += if is_slow(rate) { 0.0 } else { weight * rate };
            modes.insert(weight, rate);
        }
        modes
    }

    /// The rate `avoided` lies midway between two nodes, so that [`Self::smooth`] can put a pole there.
    fn fractional(hurst: f64, [shortest, longest]: [f64; 2], spacing: f64, avoided: f64) -> Self {
        if hurst == 0.5 {
            return Self { slope: 1.0, weights: Vec::new(), rates: Vec::new() };
        }
        let alpha = 2.0 * hurst;
        let node_above = |rate: f64| ((rate / avoided).ln() / spacing - 0.5).ceil() as i32;
        let rate = |node: i32| avoided * ((f64::from(node) + 0.5) * spacing).exp();
        let factor = spacing * alpha * (alpha - 1.0) / libm::tgamma(2.0 - alpha);
        let weight = |rate: f64| factor * rate.powf(-alpha);
        let fastest = (FASTEST / shortest.max(FINEST_SHARE * longest)).max(2.0);
        let nodes = node_above(SLOWEST / longest.max(1.0)) - 1..=node_above(fastest);
        let rates: Vec<f64> = nodes.rev().map(rate).collect();
        let mut weights: Vec<f64> = rates.iter().copied().map(weight).collect();
        // The nodes beyond both ends form geometric series, and so do the terms s·t of those that are not slow.
        weights[0] /= -(-spacing * alpha).exp_m1();
        weights[rates.len() - 1] /= -(-spacing * (2.0 - alpha)).exp_m1();
        let first_fast = rates[rates.partition_point(|&rate| !is_slow(rate)) - 1];
        let slope = weight(first_fast) * first_fast / -(spacing * (1.0 - alpha)).exp_m1();
        Self { slope, weights, rates }
    }

    /// In front, so that it has the same index among the modes of any H.
    fn insert(&mut self, weight: f64, rate: f64) {
        self.weights.insert(0, weight);
        self.rates.insert(0, rate);
    }

    fn pairs(&self) -> impl Iterator<Item = (f64, f64)> {
        self.weights.iter().copied().zip(self.rates.iter().copied())
    }

    /// Multiplies the spectrum by r²/(r² + ω²), in partial fractions.
    fn smooth(&mut self, pole: f64) {
        let square = pole * pole;
        let at_pole = |(weight, rate): (f64, f64)| {
            weight * rate * if is_slow(rate) { rate * rate } else { square } / (rate * rate - square)
        };
        let of_pole = (self.slope + self.pairs().map(at_pole).sum::<f64>()) / pole;
        for (weight, rate) in self.weights.iter_mut().zip(&self.rates) {
            *weight *= square / (square - rate * rate);
        }
        self.insert(of_pole, pole);
        // Nothing is left at the highest frequencies.
        self.slope = self.pairs().filter(|own| !is_slow(own.1)).map(|(weight, rate)| weight * rate).sum();
    }

    pub fn variance(&self, time: f64) -> f64 {
        let of_mode = |(weight, rate): (f64, f64)| {
            let decay = rate * time;
            weight
                * match is_slow(rate) {
                    true if decay < 1e-4 => decay * decay * (0.5 - decay / 6.0),
                    true => (-decay).exp_m1() + decay,
                    false => (-decay).exp_m1(),
                }
        };
        self.slope * time + self.pairs().map(of_mode).sum::<f64>()
    }

    /// Of the noise in whole units of time.
    pub fn on_steps(&self) -> Modes {
        let (weights, decays) = self
            .pairs()
            .map(|(weight, rate)| (weight * (-rate).exp_m1().powi(2) / 2.0, (-rate).exp()))
            .unzip();
        Modes { variance: self.variance(1.0), weights, decays }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::noise::Noise;
    use crate::testing::assert_close;

    const TIMES: [f64; 2] = [1e-3, 1e5];

    #[test]
    fn the_variance_is_a_power_of_the_time() {
        for hurst in [0.02, 0.3, 0.499_999, 0.5, 0.500_001, 0.7, 0.98] {
            let modes =
                ContinuousModes::new(&Noise::fractional(hurst).values, 1.0, TIMES, Resolution::STANDARD);
            for time in [1e-3_f64, 0.037, 1.0, 61.0, 1e4] {
                assert_close(
                    modes.variance(time) / time.powf(2.0 * hurst),
                    1.0,
                    2e-4,
                    &format!("H = {hurst}"),
                );
            }
        }
    }

    #[test]
    fn a_response_time_smooths_the_noise_as_a_convolution_does() {
        for (hurst, response) in [(0.3, 0.4), (0.5, 3.0), (0.8, 20.0)] {
            let noise = Noise::fractional(hurst).with(RESPONSE_TIME, response);
            let modes = ContinuousModes::new(&noise.values, 1.0, TIMES, Resolution::STANDARD);
            for time in [0.5_f64, 7.0, 300.0] {
                // Two exponential delays differ by a Laplace variable u.
                let power = |lag: f64| lag.abs().powf(2.0 * hurst);
                let at = |u: f64| (power(time + u) + power(time - u)) / 2.0 - power(u);
                let nodes = (0..400_000).map(|node| (f64::from(node) + 0.5) * 1e-4);
                let twin: f64 = nodes.map(|u| 1e-4 * (-u).exp() * at(response * u)).sum();
                assert_close(modes.variance(time) / twin, 1.0, 1e-3, &format!("H = {hurst}, t = {time}"));
            }
        }
    }
}
