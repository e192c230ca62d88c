//! The spectrum of the steps of a linear model, with z = exp(−iω):
//!
//! ```text
//! S = |1 − z|² · (fGn · |1 + θ·z|² / |(1 − z)·(1 − Σ ρ[j]·z^j) + a·z|² + white) · (1 + r/|A|²)
//! ```
//!
//! The last factor is that of a [`LevelFilter`].

use std::f64::consts::{PI, TAU};

use nalgebra::Complex;

use crate::model::features::LevelFilter;

/// The aliases of fGn's spectrum that are summed one by one. An integral gives the rest to 10⁻⁴.
const ALIASES: usize = 3;

/// Which terms a model has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Shape {
    pub lags: usize,
    pub ma1: bool,
    pub white: bool,
    pub level: Option<LevelPoles>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LevelPoles {
    /// One that never decays, as for a sensor that drifts.
    Walk,
    One,
    Pair,
}

/// A model's numbers, up to a factor. Rates are per step.
#[derive(Debug, Clone, PartialEq)]
pub struct Spectrum {
    pub hurst: f64,
    pub rate: f64,
    pub lag_weights: Vec<f64>,
    pub ma1: f64,
    pub white: f64,
    pub level: Option<LevelFilter>,
}

/// What a spectrum needs to know of a frequency.
#[derive(Clone, Copy)]
pub(super) struct Frequency {
    /// exp(−iω/2).
    pub half: Complex<f64>,
    pub delay: Complex<f64>,
    /// 1 − z, with all its digits.
    pub difference: Complex<f64>,
    /// The spectrum of the instrument's noise there. 1 if that is white.
    pub colour: f64,
}

impl Frequency {
    pub fn new(frequency: f64) -> Self {
        let half = Complex::from_polar(1.0, -frequency / 2.0);
        Self { half, delay: half * half, difference: half * Complex::new(0.0, -2.0 * half.im), colour: 1.0 }
    }
}

impl LevelPoles {
    /// The frequency of a pair counts twice, since it is searched for all along the spectrum.
    pub fn parameters(self) -> usize {
        match self {
            Self::Walk => 1,
            Self::One => 2,
            Self::Pair => 4,
        }
    }
}

impl Shape {
    /// Those that a criterion penalises: all but H, the rate and the factor.
    pub fn parameters(self) -> usize {
        let of_level = self.level.map_or(0, LevelPoles::parameters);
        self.lags + usize::from(self.ma1) + usize::from(self.white) + of_level
    }
}

/// The spectrum of fGn at these frequencies, from 0 to π, over that at π.
pub(super) fn fractional_spectrum(hurst: f64, frequencies: impl Iterator<Item = f64>) -> Vec<f64> {
    let power = -2.0 * hurst - 1.0;
    let aliases = |share: f64| {
        let rest = ALIASES as f64 + share;
        let tail = rest.powf(power) * (rest / (2.0 * hurst) + 0.5 - power / (12.0 * rest));
        (0..ALIASES).map(|k| (k as f64 + share).powf(power)).sum::<f64>() + tail
    };
    let at = |frequency: f64| {
        (frequency / 2.0).sin().powi(2) * (aliases(frequency / TAU) + aliases(1.0 - frequency / TAU))
    };
    let last = at(PI);
    frequencies.map(|frequency| at(frequency) / last).collect()
}

impl Spectrum {
    /// S at these frequencies, from 0 to π.
    pub fn at(&self, frequencies: &[f64]) -> Vec<f64> {
        let points: Vec<Frequency> = frequencies.iter().copied().map(Frequency::new).collect();
        self.given_noise(&points, &fractional_spectrum(self.hurst, frequencies.iter().copied()))
    }

    /// The spectrum of x itself, without the white noise.
    pub(super) fn of_process(&self, at: Frequency, noise: f64) -> f64 {
        let lagged =
            self.lag_weights.iter().rev().fold(Complex::ZERO, |sum, weight| (sum + weight) * at.delay);
        let poles: Complex<f64> = at.difference * (1.0 - lagged) + self.rate * at.delay;
        noise * (1.0 + self.ma1 * at.delay).norm_sqr() / poles.norm_sqr()
    }

    /// `noise` is the [`fractional_spectrum`] at those frequencies.
    pub(super) fn given_noise(&self, frequencies: &[Frequency], noise: &[f64]) -> Vec<f64> {
        let own = |(&at, &noise): (&Frequency, &f64)| {
            at.difference.norm_sqr() * (self.of_process(at, noise) + self.white * at.colour)
        };
        let mut values: Vec<f64> = frequencies.iter().zip(noise).map(own).collect();
        if let Some(LevelFilter { rate, frequency, gain }) = self.level {
            let lost = -(-rate).exp_m1();
            let turn = Complex::from_polar(1.0, frequency.unwrap_or(0.0) / 2.0);
            let of_pole = |half: Complex<f64>| lost * lost + 4.0 * (1.0 - lost) * half.im * half.im;
            for (value, at) in values.iter_mut().zip(frequencies) {
                let other = if frequency.is_some() { of_pole(at.half * turn.conj()) } else { 1.0 };
                *value *= 1.0 + gain / (of_pole(at.half * turn) * other);
            }
        }
        values
    }
}
