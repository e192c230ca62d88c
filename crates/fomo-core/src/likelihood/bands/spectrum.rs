//! The spectrum of the steps of a linear model, with z = exp(−iω):
//!
//! ```text
//! S = |1 − z|² · (fGn · |1 + θ·z|² / |(1 − z)·(1 − Σ ρ[j]·z^j) + a·z|² + white) · (1 + r/|A|²)
//! ```
//!
//! The last factor is that of a [`LevelFilter`].

use super::frequencies::{Frequencies, Phasor, fractional_spectrum};
use crate::model::features::LevelFilter;
use crate::simd::{Octet, vectorised};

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

/// A model's parameters, but for an overall factor. Rates are per step.
#[derive(Debug, Clone, PartialEq)]
pub struct Spectrum {
    pub hurst: f64,
    pub rate: f64,
    pub lag_weights: Vec<f64>,
    pub ma1: f64,
    pub white: f64,
    pub level: Option<LevelFilter>,
}

/// A level's filter, with what all frequencies share.
pub(super) struct Level {
    pub filter: LevelFilter,
    /// The share of itself that it loses in a step.
    pub lost: f64,
    /// Of half its frequency.
    sine: f64,
    cosine: f64,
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

impl Spectrum {
    /// S at these frequencies, from 0 to π.
    pub fn at(&self, frequencies: &[f64]) -> Vec<f64> {
        let points = Frequencies::all(frequencies, |_| 1.0);
        let values = self.given_noise(&points, &fractional_spectrum(self.hurst, &points));
        values.iter().flat_map(|eight| eight.0).take(frequencies.len()).collect()
    }

    /// (1 − z)·(1 − Σ ρ[j]·z^j) + a·z.
    #[inline(always)]
    pub(super) fn poles(&self, at: &Frequencies) -> Phasor {
        let delay = at.delay();
        let mut lagged = Phasor { re: Octet::ZERO, im: Octet::ZERO };
        for &weight in self.lag_weights.iter().rev() {
            lagged = Phasor { re: lagged.re - weight, ..lagged }.times(delay);
        }
        let steps = at.difference().times(Phasor { re: lagged.re + 1.0, ..lagged });
        Phasor { re: steps.re + delay.re * self.rate, im: steps.im + delay.im * self.rate }
    }

    /// |1 + θ·z|².
    #[inline(always)]
    pub(super) fn ma1_factor(&self, at: &Frequencies) -> Octet {
        at.delay().re * (2.0 * self.ma1) + (1.0 + self.ma1 * self.ma1)
    }

    /// The spectrum of x itself, without the white noise.
    #[inline(always)]
    pub(super) fn process_spectrum(&self, at: &Frequencies, poles: Phasor, noise: Octet) -> Octet {
        noise * self.ma1_factor(at) / poles.dot(poles)
    }

    /// `noise` is the [`fractional_spectrum`] at those frequencies.
    pub(super) fn given_noise(&self, frequencies: &[Frequencies], noise: &[Octet]) -> Vec<Octet> {
        let level = self.level.map(Level::new);
        let mut values = noise.to_vec();
        vectorised!(for (value, at) in values.iter_mut().zip(frequencies) {
            let seen = self.process_spectrum(at, self.poles(at), *value) + at.colour * self.white;
            *value = at.sine * at.sine * 4.0 * seen;
            if let Some(level) = &level {
                *value = *value * (level.added(at) + 1.0);
            }
        });
        values
    }
}

impl Level {
    pub fn new(filter: LevelFilter) -> Self {
        let (sine, cosine) = (filter.frequency.unwrap_or(0.0) / 2.0).sin_cos();
        Self { filter, lost: -(-filter.rate).exp_m1(), sine, cosine }
    }

    /// Its poles lie at its frequency times minus these.
    #[inline(always)]
    pub fn sides(&self) -> &'static [f64] {
        if self.filter.frequency.is_some() { &[-1.0, 1.0] } else { &[1.0] }
    }

    /// The cosine and sine of half the angle from a pole to each frequency.
    #[inline(always)]
    pub fn half_distance(&self, at: &Frequencies, side: f64) -> Phasor {
        let sine = side * self.sine;
        Phasor { re: at.cosine * self.cosine - at.sine * sine, im: at.sine * self.cosine + at.cosine * sine }
    }

    /// That pole's factor of |A|².
    #[inline(always)]
    pub fn pole_factor(&self, half_distance: Phasor) -> Octet {
        half_distance.im * half_distance.im * (4.0 * (1.0 - self.lost)) + self.lost * self.lost
    }

    /// r/|A|².
    #[inline(always)]
    pub fn added(&self, at: &Frequencies) -> Octet {
        let mut poles = Octet::ZERO + 1.0;
        for &side in self.sides() {
            poles = poles * self.pole_factor(self.half_distance(at, side));
        }
        (Octet::ZERO + self.filter.gain) / poles
    }
}
