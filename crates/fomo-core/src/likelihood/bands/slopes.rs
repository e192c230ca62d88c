//! The free parameters of a spectrum, and the derivatives of its logarithm by them.

use super::frequencies::{Frequencies, Phasor};
use super::spectrum::{Level, LevelPoles, Shape, Spectrum};
use crate::model::features::LevelFilter;
use crate::simd::Octet;

/// A level that forgets faster than this per step is short memory, which lags describe.
pub(super) const FASTEST_LEVEL: f64 = 0.05;
/// Rates, frequencies and the white noise stay above this, which no record can tell from 0.
const SLOWEST: f64 = 1e-12;
/// Below this, ma1 is long memory under another name.
const LEAST_MA1: f64 = -0.9;

/// The parameters that are fixed at their initial values.
#[derive(Debug, Clone, Copy, Default)]
pub struct Held {
    pub hurst: bool,
    /// The level's rate, or without a level that of the process.
    pub slowest_rate: bool,
}

/// One free parameter of a spectrum. A positive one is searched in its logarithm.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Coordinate {
    Hurst,
    Rate,
    Lag(usize),
    Ma1,
    White,
    LevelRate,
    LevelFrequency,
    LevelGain,
}

impl Coordinate {
    /// The lags come last, in their order.
    pub fn all(shape: Shape, held: Held) -> Vec<Self> {
        let has_level = shape.level.is_some();
        let others = [
            (Self::Hurst, !held.hurst),
            (Self::Rate, has_level || !held.slowest_rate),
            (Self::Ma1, shape.ma1),
            (Self::White, shape.white),
            (Self::LevelRate, has_level && !held.slowest_rate && shape.level != Some(LevelPoles::Walk)),
            (Self::LevelFrequency, shape.level == Some(LevelPoles::Pair)),
            (Self::LevelGain, has_level),
        ];
        let others = others.into_iter().filter(|(_, is_searched)| *is_searched).map(|(own, _)| own);
        others.chain((0..shape.lags).map(Self::Lag)).collect()
    }

    /// Its value in the spectrum, and its bounds.
    fn value(self, spectrum: &mut Spectrum) -> (&mut f64, [f64; 2]) {
        match (self, &mut spectrum.level) {
            (Self::Hurst, _) => (&mut spectrum.hurst, [0.01, 0.99]),
            (Self::Rate, _) => (&mut spectrum.rate, [SLOWEST, f64::MAX]),
            (Self::Lag(lag), _) => (&mut spectrum.lag_weights[lag], [f64::MIN, f64::MAX]),
            (Self::Ma1, _) => (&mut spectrum.ma1, [LEAST_MA1, 0.99]),
            (Self::White, _) => (&mut spectrum.white, [SLOWEST, f64::MAX]),
            (Self::LevelRate, Some(level)) => (&mut level.rate, [SLOWEST, FASTEST_LEVEL]),
            (Self::LevelGain, Some(level)) => (&mut level.gain, [0.0, 1.0]),
            (Self::LevelFrequency, Some(LevelFilter { frequency: Some(own), .. })) => (own, [SLOWEST, 3.1]),
            _ => unreachable!("a spectrum has the coordinates of its shape"),
        }
    }

    /// Moves it, but not past its bounds.
    pub fn shift(self, spectrum: &mut Spectrum, by: f64) {
        let (value, [low, high]) = self.value(spectrum);
        let is_logarithmic = !matches!(self, Self::Hurst | Self::Lag(_) | Self::Ma1);
        *value = if is_logarithmic { *value * by.exp() } else { *value + by }.clamp(low, high);
    }

    /// Whether a bound is in the way of a move with this sign.
    pub fn is_blocked(self, spectrum: &mut Spectrum, direction: f64) -> bool {
        let (value, [low, high]) = self.value(spectrum);
        if direction < 0.0 { *value <= low } else { *value >= high }
    }
}

impl Spectrum {
    /// The derivatives of ln S by the `coordinates`. `noise` is the spectrum of fGn, and `by_hurst` its ∂ ln/∂H.
    #[inline(always)]
    pub(super) fn write_slopes(
        &self,
        coordinates: &[Coordinate],
        at: &Frequencies,
        [noise, by_hurst]: [Octet; 2],
        level: Option<&Level>,
        slopes: &mut [Octet],
    ) {
        let (delay, poles) = (at.delay(), self.poles(at));
        let process = self.process_spectrum(at, poles, noise);
        let share = process / (process + at.colour * self.white);
        let by_poles = share * 2.0 / poles.dot(poles);
        let [by_gain, by_rate, by_frequency] = match level {
            Some(level) => level.slopes(at),
            None => [Octet::ZERO; 3],
        };
        let mut lagged: Phasor = at.difference();
        for (coordinate, slope) in coordinates.iter().zip(slopes) {
            *slope = match coordinate {
                Coordinate::Hurst => share * by_hurst,
                Coordinate::Rate => by_poles * poles.dot(delay) * -self.rate,
                Coordinate::Lag(_) => {
                    lagged = lagged.times(delay);
                    by_poles * poles.dot(lagged)
                }
                Coordinate::Ma1 => share * (delay.re + self.ma1) * 2.0 / self.ma1_factor(at),
                Coordinate::White => share * -1.0 + 1.0,
                Coordinate::LevelRate => by_rate,
                Coordinate::LevelFrequency => by_frequency,
                Coordinate::LevelGain => by_gain,
            };
        }
    }
}

impl Level {
    /// The derivatives of ln S by the logarithms of its gain, its rate and its frequency.
    #[inline(always)]
    fn slopes(&self, at: &Frequencies) -> [Octet; 3] {
        let added = self.added(at);
        let share = added / (added + 1.0);
        let kept = 1.0 - self.lost;
        let (mut by_rate, mut by_frequency) = (Octet::ZERO, Octet::ZERO);
        for &side in self.sides() {
            let half = self.half_distance(at, side);
            let weight = share / self.pole_factor(half);
            by_rate =
                by_rate + weight * (half.im * half.im * 4.0 - 2.0 * self.lost) * (kept * self.filter.rate);
            by_frequency = by_frequency
                - weight * half.im * half.re * (4.0 * kept * side * self.filter.frequency.unwrap_or(0.0));
        }
        [share, by_rate, by_frequency]
    }
}
