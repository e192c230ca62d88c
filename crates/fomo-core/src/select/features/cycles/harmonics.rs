//! One cycle: its exact period, and the harmonics that give it its shape.

use std::f64::consts::{PI, TAU};

use nalgebra::Complex;

use super::lines::Tapered;
use crate::model::features::{Harmonic, Wave};
use crate::stats::search::maximum;

/// Enough for a sharp edge once a year in daily samples.
const MOST_HARMONICS: usize = 200;
/// A harmonic's *height* is its power over the background's, so noise averages 1. From this height on it is worth its
/// two parameters.
const WORTH_KEEPING: f64 = 2.5;
/// No height counts for more than this, or a line of another cycle would bring in all the harmonics below it.
const GREATEST_HEIGHT: f64 = 12.0;
/// The search ends once the harmonics since the last good one have lost this much.
const PATIENCE: f64 = 15.0;
/// Two lines closer than this many cycles over the record cannot be told apart.
const RESOLUTION: f64 = 1.5;
/// The variance of a line's frequency under Hann's taper, times its height.
const FREQUENCY_VARIANCE: f64 = 0.25;
/// The period is estimated from this many harmonics, the most informative.
const LINES_FOR_PERIOD: usize = 8;
/// A whole number of steps, or a year in days, may lose this much of their heights: about 2.5 standard errors.
const ROUND_WITHIN: f64 = 4.0;
const DAYS_IN_YEAR: f64 = 365.2425;

#[derive(Clone, Copy)]
pub enum Period {
    /// In steps.
    Given(f64),
    /// Near so many cycles over the record, whose steps have the length `dt`.
    Near { cycles: f64, dt: f64 },
}

/// `values` have no gaps, and start at `first_step`.
pub fn fit(values: &[f64], first_step: i64, period: Period) -> Wave {
    let mut steps = Tapered::of(values);
    let samples = steps.samples();
    let first_guess = match period {
        Period::Given(period) => samples / period,
        Period::Near { cycles, .. } => steps.peak_near(cycles).min(samples / 2.0),
    };
    let period = match period {
        Period::Given(period) => period,
        Period::Near { dt, .. } => Waveform::of(steps.clone(), first_guess, true).period(&steps, dt),
    };
    let shape = Waveform::of(steps.clone(), samples / period, false);
    let harmonic = |&SpectralLine { number, .. }: &SpectralLine| {
        let cycles = number as f64 * samples / period;
        let found = steps.sinusoid(cycles);
        steps.subtract(cycles, found);
        // Shifts the phase from the first sample to t = 0.
        let turn = Complex::from_polar(1.0, TAU * number as f64 * (first_step as f64 / period).fract());
        let weights = Complex::new(found.cosine, found.sine) * turn;
        Harmonic { number, cosine: weights.re, sine: weights.im }
    };
    let harmonics = shape.lines.iter().map(harmonic).collect();
    // A sinusoid of amplitude A has the power (A·N·sin(ω/2)/2)², and half of the noise is in phase with it.
    let std_error = (shape.lines[0].background / 2.0).sqrt() / (samples * (PI / period).sin() / 2.0);
    Wave { period, harmonics, std_error }
}

struct Waveform {
    lines: Vec<SpectralLine>,
    /// The fundamental frequency, in cycles over the record.
    cycles: f64,
}

#[derive(Clone, Copy)]
struct SpectralLine {
    number: usize,
    background: f64,
    height: f64,
}

impl Waveform {
    /// With `refines_frequency`, each clear harmonic sharpens the frequency for those above it.
    fn of(mut steps: Tapered, mut cycles: f64, refines_frequency: bool) -> Self {
        let samples = steps.samples();
        let first = steps.sinusoid(cycles);
        steps.subtract(cycles, first);
        let periodogram = steps.periodogram();
        let background = periodogram.background(cycles);
        let mut precision = first.power / background;
        let mut taken = vec![0.0, cycles];
        let (mut lines, mut kept) = (vec![SpectralLine { number: 1, background, height: precision }], 1);
        let (mut score, mut best) = (0.0, 0.0);
        for number in 2..=MOST_HARMONICS {
            let own = number as f64 * cycles;
            let alias = (own - samples * (own / samples).round()).abs();
            if taken.iter().any(|other| (other - alias).abs() < RESOLUTION) {
                continue;
            }
            taken.push(alias);
            let background = periodogram.background(alias);
            let height = periodogram.power(alias) / background;
            let weight = height * (number * number) as f64;
            let is_sharper = height > GREATEST_HEIGHT && weight > precision / 2.0;
            if refines_frequency && is_sharper {
                let miss = steps.peak_near(own) / number as f64 - cycles;
                // A line that is further off than the two errors allow belongs to another cycle.
                if miss * miss < 16.0 * FREQUENCY_VARIANCE * (1.0 / precision + 1.0 / weight) {
                    precision += weight;
                    cycles += miss * weight / precision;
                }
            }
            lines.extend((height > 1.0).then_some(SpectralLine { number, background, height }));
            score += height.min(GREATEST_HEIGHT) - WORTH_KEEPING;
            if score > best {
                (best, kept) = (score, lines.len());
            } else if score < best - PATIENCE {
                break;
            }
        }
        lines.truncate(kept);
        Self { lines, cycles }
    }

    /// In steps, from the most informative lines. A round period is taken if it does about as well, since it keeps its
    /// phase in a forecast where a fitted one slowly slips.
    fn period(mut self, steps: &Tapered, dt: f64) -> f64 {
        let information = |line: &SpectralLine| line.height * (line.number * line.number) as f64;
        self.lines.sort_by(|a, b| information(b).total_cmp(&information(a)));
        self.lines.truncate(LINES_FOR_PERIOD);
        let height = |line: &SpectralLine, cycles: f64| {
            steps.sinusoid(line.number as f64 * cycles).power / line.background
        };
        let total = |cycles: f64| self.lines.iter().map(|line| height(line, cycles)).sum::<f64>();
        let reach = 0.6 / self.lines.iter().map(|line| line.number).max().unwrap_or(1) as f64;
        let cycles =
            self.cycles + reach * maximum(-1.0, 1.0, 1e-7, |share| total(self.cycles + reach * share));
        let (period, best) = ((steps.samples() / cycles).max(2.0), total(cycles));
        let is_as_good = |round: &f64| {
            let own = steps.samples() / round;
            (own - cycles).abs() < reach && total(own) > best - ROUND_WITHIN
        };
        [DAYS_IN_YEAR / dt, period.round()].into_iter().find(is_as_good).unwrap_or(period)
    }
}
