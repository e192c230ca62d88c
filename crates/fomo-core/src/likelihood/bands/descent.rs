//! The best spectrum of one shape, by Fisher scoring with Levenberg's damping, and its initial guesses.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};

use super::frequencies::{Phasor, fractional_spectrum};
use super::slopes::{Coordinate, FASTEST_LEVEL, Held};
use super::spectrum::{Level, LevelPoles, Shape, Spectrum};
use super::sums::{BandScore, Bands};
use crate::model::features::LevelFilter;
use crate::simd::{Octet, TILE, vectorised};

const MOST_ROUNDS: usize = 60;
/// A round that gains less deviance than this is the last.
const TOLERANCE: f64 = 0.01;
/// No coordinate moves further in one round. Most are logarithms.
const LONGEST_MOVE: f64 = 2.0;
/// The step of the finite difference of fGn's spectrum in H.
const NUDGE: f64 = 1e-6;
/// A level gets this many initial guesses, whose corner frequencies are evenly spread in the logarithm.
const LEVEL_STARTS: usize = 3;

#[derive(Debug, Clone)]
pub struct BandFit {
    pub shape: Shape,
    pub spectrum: Spectrum,
    /// The record's steps have `spectrum` times this.
    pub factor: f64,
    pub deviance: f64,
    /// Of the variance of the samples, less any level: the share that is not white noise.
    pub process_share: f64,
}

/// A spectrum that the search has scored.
struct Iterate {
    spectrum: Spectrum,
    /// The spectrum of fGn at its H, kept since it is the costly part.
    noise: Vec<Octet>,
    score: BandScore,
}

/// The sums of weight·a·b over the bands, for each pair of some columns.
struct WeightedGram {
    size: usize,
    /// The lower triangle, by rows.
    sums: Vec<Octet>,
}

impl WeightedGram {
    fn new(size: usize) -> Self {
        Self { size, sums: vec![Octet::ZERO; size * (size + 1) / 2] }
    }

    #[inline(always)]
    fn add(&mut self, weights: Octet, columns: &[Octet]) {
        for (i, &own) in columns.iter().enumerate() {
            let weighted = own * weights;
            for (sum, &other) in self.sums[i * (i + 1) / 2..][..=i].iter_mut().zip(columns) {
                *sum = *sum + weighted * other;
            }
        }
    }

    fn finish(&self) -> DMatrix<f64> {
        let entry = |i: usize, j: usize| self.sums[i * (i + 1) / 2 + j].sum();
        DMatrix::from_fn(self.size, self.size, |i, j| entry(i.max(j), i.min(j)))
    }
}

impl Bands {
    fn iterate_at(&self, spectrum: Spectrum, last: Option<&Iterate>) -> Iterate {
        let noise = match last.filter(|last| last.spectrum.hurst == spectrum.hurst) {
            Some(last) => last.noise.clone(),
            None => fractional_spectrum(spectrum.hurst, &self.frequencies),
        };
        Iterate { score: self.score(&spectrum.given_noise(&self.frequencies, &noise)), spectrum, noise }
    }

    /// The information on the `coordinates` and minus the gradient, with the overall factor profiled out.
    fn quadratic(&self, coordinates: &[Coordinate], here: &mut Iterate) -> (DMatrix<f64>, DVector<f64>) {
        let Iterate { spectrum, noise, score } = here;
        let size = coordinates.len();
        let nudged = coordinates
            .contains(&Coordinate::Hurst)
            .then(|| fractional_spectrum(spectrum.hurst + NUDGE, &self.frequencies));
        let level = spectrum.level.map(Level::new);
        // The last entry is the derivative by the logarithm of the factor, which is 1.
        let mut slopes = vec![Octet::ZERO + 1.0; size + 1];
        let mut descent = vec![Octet::ZERO; size + 1];
        let mut gram = WeightedGram::new(size + 1);
        vectorised!(for (k, at) in self.frequencies.iter().enumerate() {
            let by_hurst =
                nudged.as_ref().map_or(Octet::ZERO, |own| (own[k] / noise[k] - 1.0) * NUDGE.recip());
            spectrum.write_slopes(coordinates, at, [noise[k], by_hurst], level.as_ref(), &mut slopes);
            gram.add(self.counts[k], &slopes);
            for (sum, &slope) in descent.iter_mut().zip(&slopes) {
                *sum = *sum + slope * (score.ratios[k] - self.counts[k]);
            }
        });
        let all = gram.finish();
        let mean = |i: usize| all[(size, i)] / all[(size, size)];
        let mut information = DMatrix::from_fn(size, size, |i, j| all[(i, j)] - mean(i) * all[(size, j)]);
        let mut descent = DVector::from_fn(size, |i, _| descent[i].sum() - mean(i) * descent[size].sum());
        for (i, coordinate) in coordinates.iter().enumerate() {
            if coordinate.is_blocked(spectrum, descent[i]) {
                information.row_mut(i).fill(0.0);
                information.column_mut(i).fill(0.0);
                descent[i] = 0.0;
            }
        }
        (information, descent)
    }

    /// Raises the `damping` until a move lowers the deviance. None once the predicted gain is negligible.
    fn step(&self, coordinates: &[Coordinate], here: &mut Iterate, damping: &mut f64) -> Option<Iterate> {
        let (information, descent) = self.quadratic(coordinates, here);
        loop {
            let mut damped = information.clone();
            (0..descent.len()).for_each(|k| damped[(k, k)] += *damping);
            let mut change = damped.cholesky()?.solve(&descent);
            change /= (change.amax() / LONGEST_MOVE).max(1.0);
            let predicted_gain = change.dot(&descent);
            if predicted_gain.is_nan() || predicted_gain < TOLERANCE / 10.0 {
                return None;
            }
            let mut spectrum = here.spectrum.clone();
            coordinates.iter().zip(&change).for_each(|(own, &by)| own.shift(&mut spectrum, by));
            let trial = self.iterate_at(spectrum, Some(here));
            if trial.score.deviance < here.score.deviance {
                *damping /= 5.0;
                return Some(trial);
            }
            *damping *= 10.0;
        }
    }

    /// The local minimum that is reached from `start`.
    pub fn descend(&self, shape: Shape, start: &Spectrum, held: Held) -> BandFit {
        let coordinates = Coordinate::all(shape, held);
        let mut here = self.iterate_at(start.clone(), None);
        let mut damping = 0.01;
        for _ in 0..MOST_ROUNDS {
            let Some(lower) = self.step(&coordinates, &mut here, &mut damping) else { break };
            let gain = here.score.deviance - lower.score.deviance;
            here = lower;
            if gain < TOLERANCE {
                break;
            }
        }
        let Iterate { spectrum, noise, score } = here;
        let [mut process, mut white] = [0.0; 2];
        vectorised!(for ((at, &noise), &count) in self.frequencies.iter().zip(&noise).zip(&self.counts) {
            process += (count * spectrum.process_spectrum(at, spectrum.poles(at), noise)).sum();
            white += (count * at.colour).sum() * spectrum.white;
        });
        let process_share = process / (process + white);
        BandFit { shape, spectrum, factor: score.factor, deviance: score.deviance, process_share }
    }

    /// The frequency at which the record has most power that this spectrum lacks.
    pub fn peak(&self, spectrum: &Spectrum) -> f64 {
        let ratios = self.iterate_at(spectrum.clone(), None).score.ratios;
        let excess_deviance = |band: usize| {
            let count = self.counts[band / TILE].0[band % TILE];
            let ratio = (ratios[band / TILE].0[band % TILE] / count).max(1.0);
            count * (ratio - 1.0 - ratio.ln())
        };
        let band = (0..self.centres.len()).max_by(|&a, &b| excess_deviance(a).total_cmp(&excess_deviance(b)));
        self.centres[band.unwrap_or(0)]
    }

    /// Initial guesses at this H. A pair of poles gets one more, at the frequency `peak`.
    pub fn starts(&self, shape: Shape, hurst: f64, peak: f64) -> Vec<Spectrum> {
        let Some(poles) = shape.level else { return vec![self.first_guess(shape, hurst, 0.0)] };
        let lowest = self.centres[0];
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
        let oscillating =
            LevelFilter { rate, frequency: Some(peak), gain: 40.0 * (rate * peak.sin()).powi(2) };
        let oscillating = || Spectrum { level: Some(oscillating), ..self.first_guess(shape, hurst, 0.0) };
        (1..=LEVEL_STARTS).map(up_to).chain((poles == LevelPoles::Pair).then(oscillating)).collect()
    }

    /// The rate and the lag weights by Yule–Walker least squares on the bands above a frequency.
    fn first_guess(&self, shape: Shape, hurst: f64, above: f64) -> Spectrum {
        let size = 1 + shape.lags;
        let noise = fractional_spectrum(hurst, &self.frequencies);
        let least_sine = (above.min(PI) / 2.0).sin();
        // The columns of the rate and of each lag, and then the steps that they are to explain.
        let mut gram = WeightedGram::new(size + 1);
        let (mut real, mut imaginary) = (vec![Octet::ZERO; size + 1], vec![Octet::ZERO; size + 1]);
        vectorised!(for ((at, &power), &noise) in self.frequencies.iter().zip(&self.powers).zip(&noise) {
            let (delay, mut lagged): (Phasor, Phasor) = (at.delay(), at.difference());
            let weights =
                at.sine.map(|sine| f64::from(sine > least_sine)) * power / (lagged.dot(lagged) * noise);
            (real[0], imaginary[0]) = (delay.re * -1.0, delay.im * -1.0);
            (real[size], imaginary[size]) = (lagged.re, lagged.im);
            for lag in 1..size {
                lagged = lagged.times(delay);
                (real[lag], imaginary[lag]) = (lagged.re, lagged.im);
            }
            gram.add(weights, &real);
            gram.add(weights, &imaginary);
        });
        let all = gram.finish();
        let (normal, sums) = (all.view((0, 0), (size, size)), all.column(size).rows(0, size).into_owned());
        let weights: DVector<f64> =
            normal.cholesky().map_or(DVector::zeros(size), |factor| factor.solve(&sums));
        Spectrum {
            hurst,
            rate: weights[0].max(0.1 * self.centres[0]),
            lag_weights: weights.as_slice()[1..].to_vec(),
            ma1: 0.0,
            white: if shape.white { 0.2 } else { 0.0 },
            level: None,
        }
    }
}
