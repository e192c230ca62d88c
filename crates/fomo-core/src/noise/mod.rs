//! The driving noise: what describes it, its autocovariance, and exact draws of it.

mod normals;
mod sampler;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use normals::fill_with_normals;
pub use sampler::{Sampler, Scratch, fast_length};
use serde::{Deserialize, Serialize};

use super::expression::Expression;

/// A step's noise is g(x)·Δt^H·u[n] + σ·Δt^H₂·ζ[n], with u[n] = (ξ[n] + θ·ξ[n−1]) / (1 + θ).
/// ξ has the autocovariance γ(k)·exp(−k·Δt/τ), and ζ is independent fGn of unit variance.
#[derive(Debug, Clone, Serialize)]
pub struct Noise {
    /// H, between 0 and 1.
    pub hurst: f64,
    /// τ, in the unit of Δt. Infinite for no tempering.
    pub cutoff: f64,
    /// θ, between −1 and 1.
    pub ma1: f64,
    /// σ, 0 for no second noise.
    pub extra_sigma: f64,
    /// H₂.
    pub extra_hurst: f64,
    /// Replaces the γ of fGn.
    pub correlation: Option<Correlation>,
}

#[derive(Debug, Clone, Serialize)]
pub enum Correlation {
    Formula(Expression),
    /// From lag 0 on, and zero past its end.
    Table(#[serde(serialize_with = "as_slice")] Arc<[f64]>),
}

fn as_slice<S: serde::Serializer>(table: &Arc<[f64]>, serializer: S) -> Result<S::Ok, S::Error> {
    table[..].serialize(serializer)
}

/// The numbers of a [`Noise`], which a spec can sweep and a fit can estimate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum NoiseKey {
    Hurst,
    Cutoff,
    Ma1,
    ExtraSigma,
    ExtraHurst,
}

impl NoiseKey {
    pub const ALL: [Self; 5] = [Self::Hurst, Self::Cutoff, Self::Ma1, Self::ExtraSigma, Self::ExtraHurst];

    pub fn name(self) -> &'static str {
        ["hurst", "cutoff", "ma1", "extra_sigma", "extra_hurst"][self as usize]
    }
}

/// How much noise a given g makes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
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
        Self { hurst, cutoff: f64::INFINITY, ma1: 0.0, extra_sigma: 0.0, extra_hurst: 0.5, correlation: None }
    }

    pub fn get(&self, key: NoiseKey) -> f64 {
        [self.hurst, self.cutoff, self.ma1, self.extra_sigma, self.extra_hurst][key as usize]
    }

    pub fn set(&mut self, key: NoiseKey, value: f64) {
        *match key {
            NoiseKey::Hurst => &mut self.hurst,
            NoiseKey::Cutoff => &mut self.cutoff,
            NoiseKey::Ma1 => &mut self.ma1,
            NoiseKey::ExtraSigma => &mut self.extra_sigma,
            NoiseKey::ExtraHurst => &mut self.extra_hurst,
        } = value;
    }

    /// The standard deviation of the second noise in one step.
    pub fn extra_step(&self, dt: f64) -> f64 {
        self.extra_sigma * dt.powf(self.extra_hurst)
    }

    /// The autocovariance of ξ at the first `lags` lags.
    pub fn unmixed_autocovariance(&self, dt: f64, lags: usize) -> Vec<f64> {
        let mut gamma = match &self.correlation {
            None => fractional_autocovariance(self.hurst, lags),
            Some(Correlation::Formula(formula)) => {
                (0..lags).map(|k| k as f64).map(formula.evaluator()).collect()
            }
            Some(Correlation::Table(table)) => {
                (0..lags).map(|k| table.get(k).copied().unwrap_or(0.0)).collect()
            }
        };
        for (k, value) in gamma.iter_mut().enumerate().skip(1) {
            if self.cutoff.is_finite() {
                *value *= (-(k as f64) * dt / self.cutoff).exp();
            }
            // Subnormal numbers would slow every later loop.
            if value.abs() < 1e-100 {
                *value = 0.0;
            }
        }
        gamma
    }

    /// The autocovariance of u at the first `lags` lags.
    pub fn autocovariance(&self, dt: f64, lags: usize) -> Vec<f64> {
        let (gamma, theta) = (self.unmixed_autocovariance(dt, lags + 1), self.ma1);
        let mixed =
            |k: usize| (1.0 + theta * theta) * gamma[k] + theta * (gamma[k.abs_diff(1)] + gamma[k + 1]);
        (0..lags).map(|k| mixed(k) / (1.0 + theta).powi(2)).collect()
    }
}

/// γ(k) = (|k+1|^α − 2|k|^α + |k−1|^α) / 2 with α = 2H, for k < `lags`.
///
/// That difference cancels at long lags, so from k = 8 on this sums k^α·Σ binom(α, 2j)·k^(−2j).
pub fn fractional_autocovariance(hurst: f64, lags: usize) -> Vec<f64> {
    let alpha = 2.0 * hurst;
    let (mut series, mut binomial) = ([0.0; 12], 1.0);
    for (j, coefficient) in series.iter_mut().enumerate().skip(1) {
        let n = 2.0 * j as f64;
        binomial *= (alpha - (n - 2.0)) * (alpha - (n - 1.0)) / ((n - 1.0) * n);
        *coefficient = binomial;
    }
    let at = |k: f64| {
        if k < 8.0 {
            return ((k + 1.0).powf(alpha) - 2.0 * k.powf(alpha) + (k - 1.0).abs().powf(alpha)) / 2.0;
        }
        let terms = if k < 1000.0 { &series[..] } else { &series[..4] };
        k.powf(alpha) * super::polynomial::value(terms, 1.0 / (k * k))
    };
    (0..lags).map(|k| at(k as f64)).collect()
}
