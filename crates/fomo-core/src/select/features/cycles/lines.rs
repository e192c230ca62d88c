//! The steps of a record under Hann's taper: their periodogram, its lines, and the sinusoid at one frequency.
//!
//! Steps have a nearly flat spectrum whether the values relax or wander, and the taper keeps a strong line or a
//! nonlinear trend from leaking. Frequencies count in cycles over the whole record.

use std::array::from_fn;
use std::f64::consts::{LN_2, TAU};

use nalgebra::{Complex, Matrix3, Vector3};

use crate::simd::{Octet, TILE, dot, vectorised};
use crate::stats::fourier::transform;
use crate::stats::sample::quantile;
use crate::stats::search::maximum;

/// The periodogram has this many ordinates for each cycle over the record.
const PADDING: f64 = 2.0;
/// A line covers this many ordinates on either side, and one more than that count as one independent value.
const LINE_WIDTH: usize = 4;
/// A line's background is estimated from this many ordinates on either side: widely for precision, and narrowly since
/// the top of a resonance also stands out from a wide background.
const REACHES: [usize; 2] = [200, 40];
/// A neighbour above this many times the usual is a line itself.
const OTHER_LINE: f64 = 6.0;
/// The false alarms per record, for each of the `REACHES`. The narrow background is noisier, and is allowed more.
const FALSE_ALARMS: [f64; 2] = [0.01, 1.0];
/// So many of the highest peaks are tested.
const TESTED_PEAKS: usize = 20;

#[derive(Clone)]
pub struct Tapered {
    steps: Vec<f64>,
    weights: Vec<f64>,
}

/// cosine·cos(ω·n) + sine·sin(ω·n) in the value of index n.
#[derive(Clone, Copy)]
pub struct Sinusoid {
    pub cosine: f64,
    pub sine: f64,
    /// What it would add to the periodogram.
    pub power: f64,
}

pub struct Periodogram(Vec<f64>);

impl Tapered {
    pub fn of(values: &[f64]) -> Self {
        let weight = |index: usize| 0.5 - 0.5 * (TAU * index as f64 / values.len() as f64).cos();
        let steps = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        Self { steps, weights: (1..values.len()).map(weight).collect() }
    }

    pub fn samples(&self) -> f64 {
        (self.steps.len() + 1) as f64
    }

    /// exp(iω·n) − exp(iω·(n − 1)) for each step.
    fn waves(&self, cycles: f64) -> impl Iterator<Item = Complex<f64>> + use<> {
        let turn = Complex::from_polar(1.0, TAU * cycles / self.samples());
        std::iter::successors(Some(turn - 1.0), move |wave| Some(wave * turn))
    }

    /// For a constant and the two parts of the [`Self::waves`], which go on eight steps at a time.
    fn normal_equations(&self, cycles: f64) -> (Matrix3<f64>, Vector3<f64>) {
        let first: Vec<Complex<f64>> = self.waves(cycles).take(TILE).collect();
        let turn = Complex::from_polar(1.0, TAU * TILE as f64 * cycles / self.samples());
        let padded = |values: &[f64]| Octet(from_fn(|k| values.get(k).copied().unwrap_or(0.0)));
        let ((steps, last_steps), (weights, last_weights)) =
            (self.steps.as_chunks(), self.weights.as_chunks());
        let totals = vectorised!({
            let (mut re, mut im) = (Octet(from_fn(|k| first[k].re)), Octet(from_fn(|k| first[k].im)));
            let mut totals = [Octet::ZERO; 9];
            for eight in 0..=steps.len() {
                let (step, weight) = match steps.get(eight).zip(weights.get(eight)) {
                    Some((&step, &weight)) => (Octet(step), Octet(weight)),
                    None => (padded(last_steps), padded(last_weights)),
                };
                let (a, b) = (weight * re, weight * im);
                let terms = [weight, a, b, a * re, a * im, b * im, weight * step, a * step, b * step];
                for (total, term) in totals.iter_mut().zip(terms) {
                    *total = *total + term;
                }
                (re, im) = (re * turn.re - im * turn.im, re * turn.im + im * turn.re);
            }
            totals
        });
        let [one, a, b, aa, ab, bb, of_one, of_a, of_b] = totals.map(Octet::sum);
        (Matrix3::new(one, a, b, a, aa, ab, b, ab, bb), Vector3::new(of_one, of_a, of_b))
    }

    /// By weighted least squares, beside a mean step.
    pub fn sinusoid(&self, cycles: f64) -> Sinusoid {
        let (normal, sums) = self.normal_equations(cycles);
        // At half the sampling rate the sine is 0 at every sample.
        let ridge = 1e-10 * (normal[(1, 1)] + normal[(2, 2)]);
        let regular: Matrix3<f64> = normal + Matrix3::from_diagonal(&Vector3::new(0.0, ridge, ridge));
        let found = regular.cholesky().map_or(Vector3::zeros(), |factor| factor.solve(&sums));
        let explained = found.dot(&sums) - sums[0] * sums[0] / normal[(0, 0)];
        Sinusoid { cosine: found[1], sine: found[2], power: explained * normal[(0, 0)] / 2.0 }
    }

    /// The frequency of the line that lies within about half a cycle of this one.
    pub fn peak_near(&self, near: f64) -> f64 {
        near + maximum(-0.6, 0.6, 1e-7, |offset| self.sinusoid(near + offset).power)
    }

    pub fn subtract(&mut self, cycles: f64, own: Sinusoid) {
        let waves = self.waves(cycles);
        self.steps
            .iter_mut()
            .zip(waves)
            .for_each(|(step, wave)| *step -= own.cosine * wave.re + own.sine * wave.im);
    }

    pub fn periodogram(&self) -> Periodogram {
        let mean = dot(&self.steps, &self.weights) / self.weights.iter().sum::<f64>();
        let tapered = self.steps.iter().zip(&self.weights).map(|(step, weight)| (step - mean) * weight);
        Periodogram(
            transform(tapered, (PADDING * self.samples()) as usize).iter().map(Complex::norm_sqr).collect(),
        )
    }
}

impl Periodogram {
    fn index(&self, cycles: f64) -> usize {
        ((PADDING * cycles).round() as usize).min(self.0.len() - 1)
    }

    pub fn power(&self, cycles: f64) -> f64 {
        self.0[self.index(cycles)]
    }

    pub fn background(&self, cycles: f64) -> f64 {
        self.around(self.index(cycles), REACHES[0]).0
    }

    /// The mean of the neighbours that are no lines, and how many independent ones they are worth. As many are
    /// taken on each side, so that a slope cancels.
    fn around(&self, index: usize, reach: usize) -> (f64, f64) {
        let reach = reach.min(index.saturating_sub(2)).max(3 * LINE_WIDTH);
        let indices = index.saturating_sub(reach).max(2)..self.0.len().min(index + reach + 1);
        let mut near: Vec<f64> =
            indices.filter(|other| other.abs_diff(index) > LINE_WIDTH).map(|other| self.0[other]).collect();
        let usual = quantile(&mut near, 0.5) / LN_2;
        near.retain(|&power| power <= OTHER_LINE * usual);
        (near.iter().sum::<f64>() / near.len() as f64, near.len() as f64 / (LINE_WIDTH + 1) as f64)
    }

    /// The frequencies above `slowest` at which the power is more than on either side.
    pub fn peaks(&self, slowest: f64) -> impl Iterator<Item = f64> {
        let power = &self.0;
        let is_peak = |&at: &usize| {
            power[at] > power[at - 1] && power.get(at + 1).is_none_or(|next| power[at] >= *next)
        };
        (self.index(slowest)..power.len()).filter(is_peak).map(|at| at as f64 / PADDING)
    }

    /// The peaks that their neighbours cannot explain, by an F test. Its level falls as 1/frequency, so that each
    /// octave has the same chance of a false alarm.
    pub fn lines(&self, slowest: f64) -> Vec<f64> {
        let stride = REACHES[1];
        let rough: Vec<f64> =
            (0..self.0.len()).step_by(stride).map(|at| self.around(at + stride / 2, 100).0).collect();
        let height = |cycles: f64| self.power(cycles) / rough[self.index(cycles) / stride];
        let mut peaks: Vec<f64> =
            self.peaks(slowest).filter(|&cycles| height(cycles) > OTHER_LINE / 2.0).collect();
        peaks.sort_by(|a, b| height(*b).total_cmp(&height(*a)));
        peaks.truncate(TESTED_PEAKS);
        peaks.retain(|&cycles| {
            let index = self.index(cycles);
            REACHES.into_iter().zip(FALSE_ALARMS).all(|(reach, false_alarms)| {
                let (mean, count) = self.around(index, reach);
                let chance = (1.0 + self.0[index] / mean / count).powf(-count);
                chance * index as f64 * (self.0.len() as f64).ln() < false_alarms
            })
        });
        peaks
    }
}
