//! The best spectrum of one shape, by Fisher scoring with Levenberg's damping, and where that sets out from.

use nalgebra::{DMatrix, DVector};

use super::spectrum::{Frequency, LevelPoles, Shape, Spectrum, fractional_spectrum};
use super::sums::{Band, Bands};
use crate::model::features::LevelFilter;

/// A level that forgets faster than this per step is short memory, which lags describe.
const FASTEST_LEVEL: f64 = 0.05;
/// Rates stay above this, which no record can tell from 0.
const SLOWEST: f64 = 1e-12;
/// Below this, ma1 is long memory under another name.
const LEAST_MA1: f64 = -0.9;
const MOST_ROUNDS: usize = 60;
/// A round that gains less deviance than this is the last.
const SETTLED: f64 = 0.01;
/// No coordinate moves further in one round. Most are logarithms.
const LONGEST_MOVE: f64 = 2.0;
const NUDGE: f64 = 1e-6;
/// A level's first guesses reach up to so many frequencies, evenly spread in the logarithm.
const LEVEL_STARTS: usize = 3;

#[derive(Debug, Clone)]
pub struct BandFit {
    pub shape: Shape,
    pub spectrum: Spectrum,
    /// The spectrum of the record's steps is this times that one.
    pub factor: f64,
    pub deviance: f64,
    /// Of the variance of the samples, less any level: the share that is not white noise.
    pub process_share: f64,
    /// The frequency at which the record has most power that the model lacks.
    pub peak: f64,
}

/// What keeps the value that it starts with.
#[derive(Debug, Clone, Copy, Default)]
pub struct Held {
    pub hurst: bool,
    /// The level's rate, or without a level that of the process.
    pub slowest_rate: bool,
}

/// One number of a spectrum that is searched.
#[derive(Clone, Copy, PartialEq)]
enum Coordinate {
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
    fn all(shape: Shape, held: Held) -> Vec<Self> {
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

    /// Within its bounds. What is positive moves in its logarithm. Returns whether it moved at all.
    fn shift(self, spectrum: &mut Spectrum, by: f64) -> bool {
        let (value, is_logarithmic, low, high) = match (self, &mut spectrum.level) {
            (Self::Hurst, _) => (&mut spectrum.hurst, false, 0.01, 0.99),
            (Self::Rate, _) => (&mut spectrum.rate, true, SLOWEST, f64::MAX),
            (Self::Lag(lag), _) => (&mut spectrum.lag_weights[lag], false, f64::MIN, f64::MAX),
            (Self::Ma1, _) => (&mut spectrum.ma1, false, LEAST_MA1, 0.99),
            (Self::White, _) => (&mut spectrum.white, true, SLOWEST, f64::MAX),
            (Self::LevelRate, Some(level)) => (&mut level.rate, true, SLOWEST, FASTEST_LEVEL),
            (Self::LevelGain, Some(level)) => (&mut level.gain, true, 0.0, 1.0),
            (Self::LevelFrequency, Some(LevelFilter { frequency: Some(own), .. })) => {
                (own, true, SLOWEST, 3.1)
            }
            _ => return false,
        };
        let before = *value;
        *value = if is_logarithmic { before * by.exp() } else { before + by }.clamp(low, high);
        *value != before
    }
}

impl Bands {
    fn frequencies(&self) -> Vec<Frequency> {
        self.bands
            .iter()
            .map(|band| Frequency { colour: band.colour, ..Frequency::new(band.frequency) })
            .collect()
    }

    fn noise(&self, hurst: f64) -> Vec<f64> {
        fractional_spectrum(hurst, self.bands.iter().map(|band| band.frequency))
    }

    /// The minimum that is nearest to `start`.
    pub fn descend(&self, shape: Shape, start: &Spectrum, held: Held) -> BandFit {
        let frequencies = self.frequencies();
        let coordinates = Coordinate::all(shape, held);
        let counts = DVector::from_iterator(self.bands.len(), self.bands.iter().map(Band::count));
        let mut spectrum = start.clone();
        let mut noise = self.noise(spectrum.hurst);
        let mut expected = spectrum.given_noise(&frequencies, &noise);
        let mut score = self.score(&expected);
        let mut damping = 0.01;
        'rounds: for _ in 0..MOST_ROUNDS {
            let excess = DVector::from_column_slice(&score.ratios) - &counts;
            // Of ln S, less their mean, which the factor takes up. They are 0 where a bound is in the way.
            let mut slopes = DMatrix::zeros(counts.len(), coordinates.len());
            for (coordinate, mut column) in coordinates.iter().zip(slopes.column_iter_mut()) {
                let mut nudged = spectrum.clone();
                let is_free = [NUDGE, -NUDGE].map(|by| coordinate.shift(&mut spectrum.clone(), by));
                let by = if is_free[0] { NUDGE } else { -NUDGE };
                coordinate.shift(&mut nudged, by);
                let own_noise = (nudged.hurst != spectrum.hurst).then(|| self.noise(nudged.hurst));
                let values = nudged.given_noise(&frequencies, own_noise.as_ref().unwrap_or(&noise));
                (0..values.len()).for_each(|band| column[band] = (values[band] / expected[band] - 1.0) / by);
                column.add_scalar_mut(-column.dot(&counts) / counts.sum());
                if !is_free[usize::from(column.dot(&excess) < 0.0)] {
                    column.fill(0.0);
                }
            }
            let mut weighted = slopes.clone();
            weighted.column_iter_mut().for_each(|mut column| column.component_mul_assign(&counts));
            let (information, descent) = (slopes.tr_mul(&weighted), slopes.tr_mul(&excess));
            // More damping until the move gains. It is bounded, since the move shrinks to nothing.
            loop {
                let damped = &information + DMatrix::identity(descent.len(), descent.len()) * damping;
                let Some(change) = damped.cholesky().map(|factor| factor.solve(&descent)) else {
                    break 'rounds;
                };
                let change = &change / (change.amax() / LONGEST_MOVE).max(1.0);
                let promised = change.dot(&descent);
                if promised.is_nan() || promised < SETTLED / 10.0 {
                    break 'rounds;
                }
                let mut trial = spectrum.clone();
                coordinates.iter().zip(&change).for_each(|(own, &by)| _ = own.shift(&mut trial, by));
                let own_noise = (!held.hurst).then(|| self.noise(trial.hurst));
                let values = trial.given_noise(&frequencies, own_noise.as_ref().unwrap_or(&noise));
                let new = self.score(&values);
                let gain = score.deviance - new.deviance;
                if gain > 0.0 {
                    (spectrum, expected, score) = (trial, values, new);
                    noise = own_noise.unwrap_or(noise);
                    damping /= 5.0;
                    if gain < SETTLED {
                        break 'rounds;
                    }
                    break;
                }
                damping *= 10.0;
            }
        }
        let of_band = |band: usize| counts[band] * spectrum.of_process(frequencies[band], noise[band]);
        let process: f64 = (0..counts.len()).map(of_band).sum();
        let surprise = |band: usize| {
            let ratio = (score.ratios[band] / counts[band]).max(1.0);
            counts[band] * (ratio - 1.0 - ratio.ln())
        };
        let peak = (0..counts.len()).max_by(|&a, &b| surprise(a).total_cmp(&surprise(b))).unwrap_or(0);
        BandFit {
            shape,
            process_share: process
                / (process
                    + spectrum.white * self.bands.iter().map(|band| band.count() * band.colour).sum::<f64>()),
            spectrum,
            factor: score.factor,
            deviance: score.deviance,
            peak: self.bands[peak].frequency,
        }
    }

    /// First guesses at this H. A pair of poles also sets out from the frequency `peak`.
    pub fn starts(&self, shape: Shape, hurst: f64, peak: f64) -> Vec<Spectrum> {
        let Some(poles) = shape.level else { return vec![self.first_guess(shape, hurst, 0.0)] };
        let lowest = self.bands[0].frequency;
        let ratio = (FASTEST_LEVEL / lowest).max(2.0).powf(1.0 / LEVEL_STARTS as f64);
        let up_to = |start: usize| {
            let corner = lowest * ratio.powi(start as i32);
            let rate = (corner / 5.0).min(FASTEST_LEVEL);
            let level = match poles {
                LevelPoles::Walk => LevelFilter { rate: 0.0, frequency: None, gain: corner.powi(2) },
                LevelPoles::One => LevelFilter { rate, frequency: None, gain: corner.powi(2) },
                LevelPoles::Pair => LevelFilter { rate, frequency: Some(rate), gain: corner.powi(4) },
            };
            Spectrum { level: Some(level), ..self.first_guess(shape, hurst, corner) }
        };
        let rate = (0.05 * peak).max(lowest / 2.0).min(FASTEST_LEVEL);
        let swinging = LevelFilter { rate, frequency: Some(peak), gain: 40.0 * (rate * peak.sin()).powi(2) };
        let swinging = || Spectrum { level: Some(swinging), ..self.first_guess(shape, hurst, 0.0) };
        (1..=LEVEL_STARTS).map(up_to).chain((poles == LevelPoles::Pair).then(swinging)).collect()
    }

    /// The rate and the lag weights by least squares on the bands above a frequency, as Yule and Walker have them.
    fn first_guess(&self, shape: Shape, hurst: f64, above: f64) -> Spectrum {
        let size = 1 + shape.lags;
        let (mut normal, mut sums) = (DMatrix::zeros(size, size), DVector::zeros(size));
        for ((band, at), noise) in self.bands.iter().zip(self.frequencies()).zip(self.noise(hurst)) {
            let weight = f64::from(band.frequency > above) * band.power / at.difference.norm_sqr() / noise;
            let column = |k: usize| if k == 0 { -at.delay } else { at.difference * at.delay.powu(k as u32) };
            let columns: Vec<_> = (0..size).map(column).collect();
            for i in 0..size {
                sums[i] += weight * (columns[i].conj() * at.difference).re;
                (0..size).for_each(|j| normal[(i, j)] += weight * (columns[i].conj() * columns[j]).re);
            }
        }
        let weights: DVector<f64> =
            normal.cholesky().map_or(DVector::zeros(size), |factor| factor.solve(&sums));
        Spectrum {
            hurst,
            rate: weights[0].max(0.1 * self.bands[0].frequency),
            lag_weights: weights.as_slice()[1..].to_vec(),
            ma1: 0.0,
            white: if shape.white { 0.2 } else { 0.0 },
            level: None,
        }
    }
}
