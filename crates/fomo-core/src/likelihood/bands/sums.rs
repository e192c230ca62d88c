//! The periodogram of a record's steps, summed over bands.
//!
//! A Fourier transform takes the record for a circle, closed by one more step. That step is not known, and is
//! integrated out. A linear trend then leaves no trace, where it would otherwise leak into every band.

use std::f64::consts::TAU;

use nalgebra::Complex;

use super::frequencies::Frequencies;
use crate::simd::{Octet, vectorised};
use crate::stats::fourier::transform;

/// A band's width as a share of its frequency, over which a power law is nearly flat. It has one ordinate at least.
const RELATIVE_WIDTH: f64 = 0.06;
/// A band holds at most one in this many ordinates, since short memory curves the spectrum at high frequencies.
const FEWEST_BANDS: usize = 60;
/// A floor for the instrument's spectrum, which truncated correlations can take below 0.
const LEAST_NOISE: f64 = 0.01;

/// The lists of octets have a number for each band, and are padded with zeros.
pub struct Bands {
    pub samples: usize,
    /// The mean frequency of each band, in radians a step.
    pub(super) centres: Vec<f64>,
    pub(super) frequencies: Vec<Frequencies>,
    /// The number of ordinates in each band, and their sum.
    pub(super) counts: Vec<Octet>,
    pub(super) powers: Vec<Octet>,
    /// The cross term with the closing step.
    closings: Vec<Octet>,
}

impl Bands {
    /// The transform of the steps into each sample. That into the first closes the circle, and stands at the mean
    /// step, so that a steep trend costs no digits.
    pub fn step_transform(values: &[f64]) -> Vec<Complex<f64>> {
        let mean = (values[values.len() - 1] - values[0]) / (values.len() - 1) as f64;
        let steps = values.windows(2).map(|pair| pair[1] - pair[0] - mean);
        transform([0.0].into_iter().chain(steps), values.len())
    }

    /// None of the values is missing. The instrument's noise has these `correlations` from lag 1 on.
    pub fn of(values: &[f64], correlations: &[f64]) -> Self {
        let noise = |frequency: f64| {
            let terms = (1..).zip(correlations).map(|(lag, own)| own * (f64::from(lag) * frequency).cos());
            (1.0 + 2.0 * terms.sum::<f64>()).max(LEAST_NOISE)
        };
        let samples = values.len();
        let ordinates = &Self::step_transform(values)[1..=(samples - 1) / 2];
        let [mut centres, mut counts, mut powers, mut closings] = [const { Vec::new() }; 4];
        let mut first = 0;
        while first < ordinates.len() {
            let width = ((RELATIVE_WIDTH * first as f64) as usize).min(ordinates.len() / FEWEST_BANDS).max(1);
            let end = ordinates.len().min(first + width);
            let own = &ordinates[first..end];
            centres.push(TAU * (first + 1 + end) as f64 / 2.0 / samples as f64);
            counts.push(own.len() as f64);
            powers.push(own.iter().map(Complex::norm_sqr).sum::<f64>() / samples as f64);
            closings.push(own.iter().map(|value| value.re).sum::<f64>() / (samples as f64).sqrt());
            first = end;
        }
        let frequencies = Frequencies::all(&centres, |frequency| noise(frequency) / noise(0.0));
        let [counts, powers, closings] = [counts, powers, closings].map(|own| Octet::split(&own));
        Self { samples, centres, frequencies, counts, powers, closings }
    }

    /// −2·ln L but for a constant, for these expected ordinates times the best factor.
    pub(super) fn score(&self, expected: &[Octet]) -> BandScore {
        let Self { counts, powers, closings, .. } = self;
        let of_band = |(count, own): (&Octet, &Octet)| (*count * own.map(f64::ln)).sum();
        let logs: f64 = counts.iter().zip(expected).map(of_band).sum();
        // Each ordinate has two degrees of freedom, and the closing step takes one.
        let freedom = (2 * ((self.samples - 1) / 2) - 1) as f64;
        let mut ratios = expected.to_vec();
        let (weight, factor) = vectorised!({
            let [mut weights, mut crosses, mut residual_powers] = [Octet::ZERO; 3];
            for (k, inverse) in ratios.iter_mut().enumerate() {
                *inverse = inverse.map(f64::recip);
                weights = weights + counts[k] * *inverse;
                crosses = crosses + closings[k] * *inverse;
            }
            let (weight, closing) = (weights.sum(), crosses.sum() / weights.sum());
            let residual_power =
                |k: usize| powers[k] - closings[k] * (2.0 * closing) + counts[k] * (closing * closing);
            for (k, inverse) in ratios.iter().enumerate() {
                residual_powers = residual_powers + residual_power(k) * *inverse;
            }
            let factor = 2.0 * residual_powers.sum() / freedom;
            for (k, inverse) in ratios.iter_mut().enumerate() {
                // The closing step's own variance falls as its weight rises.
                *inverse = *inverse * (residual_power(k) * factor.recip() + counts[k] * (0.5 / weight));
            }
            (weight, factor)
        });
        BandScore { deviance: 2.0 * logs + freedom * factor.ln() + weight.ln(), factor, ratios }
    }
}

pub(super) struct BandScore {
    pub deviance: f64,
    pub factor: f64,
    /// Each band's power over that of one ordinate. Under the model it averages the band's count.
    pub ratios: Vec<Octet>,
}
