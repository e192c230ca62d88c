//! Motion blur: the steps of fractional Brownian motion, as a camera with an exposure sees them. α is 2H.

use nalgebra::{DMatrix, DVector};

use crate::model::noise::{Modes, Noise, Resolution, summed_lags};

/// An exposure changes the fastest modes in a way that their merged nodes do not follow. This many of them are
/// weighted anew, so that as many lags are exact.
const REWEIGHTED: usize = 5;
/// From this many exposures apart, [`blurred_power`] takes a series, since its formula cancels.
const FAR_APART: f64 = 100.0;
/// From this many on, that series is good to 10⁻³, which will do for a predictor.
const ROUGHLY_APART: f64 = 2.0;
/// Below α = 1, the blur has an infinite slope at an exposure of 0. Up to this exposure it is taken to be linear,
/// so that the search can follow it.
const SHORT_EXPOSURE: f64 = 0.03;

pub struct StepModes {
    /// Of the correlation of the steps. The first decay is 0, which is where measurement noise goes.
    pub modes: Modes,
    /// Of a step, as a share of that without an exposure or a trap.
    pub variance: f64,
}

impl StepModes {
    /// Valid for tracks of up to `steps` steps.
    pub fn new(hurst: f64, exposure: f64, steps: usize) -> Self {
        let mut modes = Noise::fractional(hurst).modes(1.0, steps, Resolution::STANDARD);
        modes.decays.insert(0, 0.0);
        modes.weights.insert(0, 0.0);
        if exposure == 0.0 {
            return Self { modes, variance: 1.0 };
        }
        blur(&mut modes, hurst, exposure, steps);
        let variance = autocovariance(hurst, exposure, 0);
        modes.weights.iter_mut().for_each(|weight| *weight /= variance);
        Self { modes, variance }
    }

    /// Of a particle that is also pulled back at this rate for each step. That filters the steps by (1 − z)/(1 − φ·z),
    /// which weights each mode anew and adds one with the decay φ.
    #[must_use]
    pub fn in_trap(self, rate: f64) -> Self {
        let Self { mut modes, variance } = self;
        let kept = (-rate).exp();
        // A mode at φ itself would be a double pole.
        let is_on_mode = modes.decays.iter().any(|decay| (decay - kept).abs() < 1e-6 * rate);
        let kept = if is_on_mode { kept - 2e-6 * rate } else { kept };
        let sum = |term: &dyn Fn(f64) -> f64| {
            modes.weights.iter().zip(&modes.decays).map(|(weight, &decay)| weight * term(decay)).sum::<f64>()
        };
        let (ahead, back) =
            (sum(&|decay| (1.0 - kept * decay).recip()), sum(&|decay| (kept - decay).recip()));
        let first_lag = (kept - 1.0) / (1.0 + kept);
        let own_variance = 2.0 / (1.0 + kept) + 2.0 * first_lag * ahead;
        for (weight, decay) in modes.weights.iter_mut().zip(&modes.decays) {
            *weight *= (1.0 - decay).powi(2) / ((1.0 - kept * decay) * (kept - decay) * own_variance);
        }
        modes.weights.push(first_lag * (1.0 + kept * ahead + back) / own_variance);
        modes.decays.push(kept);
        // The pull acts within a step too, and takes this share of its noise.
        Self { modes, variance: variance * own_variance * -(-2.0 * rate).exp_m1() / (2.0 * rate) }
    }
}

/// The mean of |lag + a − b|^α over a and b that are uniform within the exposure.
fn blurred_power(alpha: f64, exposure: f64, lag: f64) -> f64 {
    if lag > FAR_APART * exposure {
        return far_power(alpha, exposure, lag);
    }
    let power = |exposures: f64| exposures.abs().powf(alpha + 2.0);
    let apart = lag / exposure;
    let difference = power(apart + 1.0) - 2.0 * power(apart) + power(apart - 1.0);
    exposure.powf(alpha) * difference / ((alpha + 1.0) * (alpha + 2.0))
}

fn far_power(alpha: f64, exposure: f64, lag: f64) -> f64 {
    lag.powf(alpha) * (1.0 + alpha * (alpha - 1.0) / 12.0 * (exposure / lag).powi(2))
}

/// Between two exposures, as a function of their lag from 1 on, where that is lag^α without an exposure.
pub fn mean_square_displacement(alpha: f64, exposure: f64) -> impl Fn(f64) -> f64 {
    let within =
        blurred_power(alpha, exposure.max(SHORT_EXPOSURE), 0.0) * (exposure / SHORT_EXPOSURE).min(1.0);
    move |lag| match lag > ROUGHLY_APART * exposure {
        true => far_power(alpha, exposure, lag) - within,
        false => blurred_power(alpha, exposure, lag) - within,
    }
}

/// Of the steps between exposures, for an exposure above 0 and a short lag.
pub fn autocovariance(hurst: f64, exposure: f64, lag: usize) -> f64 {
    let at = |lag: f64| blurred_power(2.0 * hurst, exposure, lag.abs());
    let lag = lag as f64;
    (at(lag + 1.0) - 2.0 * at(lag) + at(lag - 1.0)) / 2.0
}

/// From lag 2 on, an exposure e multiplies the mode with the decay e^−s by (sinh(s·e/2) / (s·e/2))².
fn blur(modes: &mut Modes, hurst: f64, exposure: f64, steps: usize) {
    for (weight, decay) in modes.weights.iter_mut().zip(&modes.decays).skip(1) {
        let half = (-decay.ln() * exposure / 2.0).max(f64::MIN_POSITIVE);
        *weight *= (half.sinh() / half).powi(2);
    }
    let count = REWEIGHTED.min(modes.decays.len());
    let powers = DMatrix::from_fn(count, count, |lag, mode| modes.decays[mode].powi(lag as i32));
    let miss = |lag: usize| autocovariance(hurst, exposure, lag) - modes.autocovariance(lag);
    let changes =
        powers.lu().solve(&DVector::from_fn(count, |row, _| miss(row + 1))).expect("distinct decays");
    modes.weights.iter_mut().zip(&changes).for_each(|(weight, change)| *weight += change);
    if hurst < 0.5 {
        // The lags nearly cancel, so what must be exact is the variance of the sum of n steps.
        let n = steps.max(2) as f64;
        let sum: f64 = modes
            .weights
            .iter()
            .zip(&modes.decays)
            .map(|(weight, &decay)| weight * summed_lags(decay, n))
            .sum();
        let exact = blurred_power(2.0 * hurst, exposure, n) - blurred_power(2.0 * hurst, exposure, 0.0);
        modes.weights[0] +=
            ((exact - n * autocovariance(hurst, exposure, 0)) / 2.0 - sum) / summed_lags(0.0, n);
    }
}
