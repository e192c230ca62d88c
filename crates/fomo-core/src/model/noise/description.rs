//! A noise as fGn, the modifiers that are applied to it, and a second noise beside it.

use std::sync::Arc;

use super::continuous::{CONTINUOUS_KEYS, ContinuousModes};
use super::fractional::{HURST, fractional_autocovariance};
use super::modes::{Modes, Resolution};
use super::modifier::Modifier;
use super::moving_average::MovingAverage;
use super::second::{EXTRA_HURST, EXTRA_SIGMA};
use super::tempering::Tempering;
use crate::expression::Expression;
use crate::model::lags::LAG_KEYS;
use crate::model::observation::INSTRUMENT_KEYS;
use crate::model::parameter::{ParameterKey, ParameterValues};
use crate::simd::flush_tiny;

/// In the order in which they apply. Filters over past values go last.
const MODIFIERS: &[&dyn Modifier] = &[&Tempering, &MovingAverage];

/// Every parameter of the driving noise, in the order of a table's columns and rows.
pub fn keys() -> impl Iterator<Item = ParameterKey> + Clone {
    let of_modifiers = MODIFIERS.iter().flat_map(|modifier| modifier.keys()).copied();
    [HURST].into_iter().chain(of_modifiers).chain([EXTRA_SIGMA, EXTRA_HURST])
}

/// Every key that a fit may estimate.
pub fn all_keys() -> impl Iterator<Item = ParameterKey> {
    keys().chain(INSTRUMENT_KEYS).chain(LAG_KEYS).chain(CONTINUOUS_KEYS)
}

pub fn key_named(name: &str) -> Option<ParameterKey> {
    all_keys().find(|key| key.name == name)
}

/// A step's noise is g(x)·Δt^H·u[n] + σ·Δt^H₂·ζ[n], where u is fGn after its modifiers.
/// As in the tables, the lag weights and the keys of the instrument count as noise too.
#[derive(Debug, Clone, Default)]
pub struct Noise {
    pub values: ParameterValues,
    /// Replaces the γ of fGn.
    pub correlation: Option<Correlation>,
}

#[derive(Debug, Clone)]
pub enum Correlation {
    Formula(Expression),
    /// From lag 0 on, and zero past its end.
    Table(Arc<[f64]>),
}

/// How much noise a given g makes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Convention {
    /// A step has the variance g²·Δt^2H.
    #[default]
    Standard,
    /// A step has the variance 2·g²·Δt^2H, as in Kassel, Walter and Kantz.
    Paper,
}

impl Convention {
    /// The standard deviation of a step for g = 1.
    pub fn step_scale(self, dt: f64, hurst: f64) -> f64 {
        dt.powf(hurst) * if self == Self::Paper { std::f64::consts::SQRT_2 } else { 1.0 }
    }
}

impl Noise {
    pub fn fractional(hurst: f64) -> Self {
        Self::default().with(HURST, hurst)
    }

    #[must_use]
    pub fn with(mut self, key: ParameterKey, value: f64) -> Self {
        self.set(key, value);
        self
    }

    pub fn get(&self, key: ParameterKey) -> f64 {
        self.values.get(key)
    }

    pub fn set(&mut self, key: ParameterKey, value: f64) {
        self.values.set(key, value);
    }

    /// Whether the key has a value that does something.
    pub fn has(&self, key: ParameterKey) -> bool {
        self.values.is_active(key)
    }

    pub fn hurst(&self) -> f64 {
        self.get(HURST)
    }

    /// Without the lags and the instrument.
    pub fn driving(&self) -> Self {
        INSTRUMENT_KEYS
            .into_iter()
            .chain(LAG_KEYS)
            .fold(self.clone(), |noise, key| noise.with(key, key.neutral))
    }

    /// ρ, up to the last that is not 0.
    pub fn lag_weights(&self) -> Vec<f64> {
        let count = LAG_KEYS.iter().rposition(|key| self.has(key)).map_or(0, |last| last + 1);
        LAG_KEYS[..count].iter().map(|key| self.get(key)).collect()
    }

    pub fn set_lag_weights(&mut self, weights: &[f64]) {
        for (lag, key) in LAG_KEYS.into_iter().enumerate() {
            self.set(key, weights.get(lag).copied().unwrap_or(0.0));
        }
    }

    /// ζ, if there is a second noise.
    pub fn second(&self) -> Option<Self> {
        self.has(EXTRA_SIGMA).then(|| Self::fractional(self.get(EXTRA_HURST)))
    }

    /// The standard deviation of the second noise in one step.
    pub fn extra_step(&self, dt: f64) -> f64 {
        self.get(EXTRA_SIGMA) * dt.powf(self.get(EXTRA_HURST))
    }

    fn modifiers(&self) -> impl Iterator<Item = &'static dyn Modifier> {
        MODIFIERS.iter().copied().filter(|modifier| modifier.keys().iter().any(|key| self.has(key)))
    }

    /// The modifiers that are applied to drawn values.
    pub(crate) fn filters(&self) -> impl Iterator<Item = &'static dyn Modifier> {
        self.modifiers().filter(|modifier| modifier.lookback() > 0)
    }

    /// How many more values than it returns a draw takes.
    pub(crate) fn lookback(&self) -> usize {
        self.filters().map(|filter| filter.lookback()).sum()
    }

    /// The autocovariance at the first `lags` lags, before any filter over past values.
    pub fn unmixed_autocovariance(&self, dt: f64, lags: usize) -> Vec<f64> {
        let mut gamma = match &self.correlation {
            None if CONTINUOUS_KEYS.iter().any(|key| self.has(key)) => {
                ContinuousModes::new(&self.values, dt, [0.1, lags as f64], Resolution::STANDARD)
                    .on_steps()
                    .autocovariances(lags)
            }
            None => fractional_autocovariance(self.hurst(), lags),
            Some(Correlation::Formula(formula)) => {
                (0..lags).map(|k| k as f64).map(formula.evaluator()).collect()
            }
            Some(Correlation::Table(table)) => {
                (0..lags).map(|k| table.get(k).copied().unwrap_or(0.0)).collect()
            }
        };
        for modifier in self.modifiers().filter(|modifier| modifier.lookback() == 0) {
            modifier.modify_autocovariance(&self.values, dt, &mut gamma);
        }
        flush_tiny(&mut gamma);
        gamma
    }

    /// The autocovariance of u at the first `lags` lags.
    pub fn autocovariance(&self, dt: f64, lags: usize) -> Vec<f64> {
        let mut gamma = self.unmixed_autocovariance(dt, lags + self.lookback());
        self.filters().for_each(|filter| filter.modify_autocovariance(&self.values, dt, &mut gamma));
        gamma.truncate(lags);
        gamma
    }

    /// Whether it has long memory in modes, so that fewer of them make a pass cheaper.
    pub fn has_modes(&self) -> bool {
        let has_memory = self.hurst() != 0.5 || self.second().is_some_and(|second| second.hurst() != 0.5);
        self.correlation.is_none() && has_memory
    }

    /// The modes of u, valid for segments of up to `steps` steps. A `correlation` has none, and is ignored.
    pub fn modes(&self, dt: f64, steps: usize, resolution: Resolution) -> Modes {
        let mut modes = Modes::fractional(self.hurst(), steps.max(2) + 1, resolution);
        let mut gamma = fractional_autocovariance(self.hurst(), 2 + self.lookback());
        for modifier in self.modifiers() {
            modifier.modify_autocovariance(&self.values, dt, &mut gamma);
            modifier.modify_modes(&self.values, dt, [gamma[0], gamma[1]], &mut modes);
        }
        modes
    }
}
