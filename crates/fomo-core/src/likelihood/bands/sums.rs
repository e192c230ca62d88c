//! The periodogram of a record's steps, summed over bands.
//!
//! A Fourier transform takes the record for a circle, closed by one more step. That step is not known, and is
//! integrated out. A straight trend then leaves no trace, where it would otherwise leak into every band.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::Complex;

use crate::stats::fourier::transform;

/// A band is this wide for its frequency, within which a power law is as good as level, or a single ordinate.
const RELATIVE_WIDTH: f64 = 0.06;
/// It holds at most one in this many ordinates, since short memory bends the spectrum at high frequencies.
const FEWEST_BANDS: usize = 60;
/// Correlations that were cut short can make a spectrum that falls below 0.
const LEAST_NOISE: f64 = 0.01;

pub struct Bands {
    pub bands: Vec<Band>,
    pub samples: usize,
}

pub struct Band {
    /// Counted from the first above 0.
    pub ordinates: Range<usize>,
    /// Their mean, in radians a step.
    pub frequency: f64,
    pub power: f64,
    /// The cross term with the closing step.
    pub closing: f64,
    /// The spectrum of the instrument's noise, over that at 0.
    pub colour: f64,
}

impl Band {
    pub fn count(&self) -> f64 {
        self.ordinates.len() as f64
    }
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
        let mut bands = Vec::new();
        let mut first = 0;
        while first < ordinates.len() {
            let width = ((RELATIVE_WIDTH * first as f64) as usize).min(ordinates.len() / FEWEST_BANDS).max(1);
            let end = ordinates.len().min(first + width);
            let own = &ordinates[first..end];
            let frequency = TAU * (first + 1 + end) as f64 / 2.0 / samples as f64;
            bands.push(Band {
                ordinates: first..end,
                frequency,
                colour: noise(frequency) / noise(0.0),
                power: own.iter().map(Complex::norm_sqr).sum::<f64>() / samples as f64,
                closing: own.iter().map(|value| value.re).sum::<f64>() / (samples as f64).sqrt(),
            });
            first = end;
        }
        Self { bands, samples }
    }

    /// −2·ln L but for a constant, for these expected ordinates times the best factor.
    pub fn score(&self, expected: &[f64]) -> BandScore {
        let sum =
            |of: fn(&Band) -> f64| self.bands.iter().zip(expected).map(|(band, own)| of(band) / own).sum();
        let (weight, cross): (f64, f64) = (sum(Band::count), sum(|band| band.closing));
        let closing = cross / weight;
        let left = |band: &Band| band.power - 2.0 * closing * band.closing + closing * closing * band.count();
        let mut ratios: Vec<f64> =
            self.bands.iter().zip(expected).map(|(band, own)| left(band) / own).collect();
        // Each ordinate is two numbers, and the closing step has taken one.
        let numbers = (2 * ((self.samples - 1) / 2) - 1) as f64;
        let factor = 2.0 * ratios.iter().sum::<f64>() / numbers;
        ratios.iter_mut().for_each(|ratio| *ratio /= factor);
        let logs: f64 = self.bands.iter().zip(expected).map(|(band, own)| band.count() * own.ln()).sum();
        // The closing step's own variance falls as its weight rises.
        let shares = self.bands.iter().zip(expected).map(|(band, own)| band.count() / own / weight / 2.0);
        ratios.iter_mut().zip(shares).for_each(|(ratio, share)| *ratio += share);
        BandScore { deviance: 2.0 * logs + numbers * factor.ln() + weight.ln(), factor, ratios }
    }
}

pub struct BandScore {
    pub deviance: f64,
    pub factor: f64,
    /// Each band's power over that of one ordinate. Under the model it averages the band's count.
    pub ratios: Vec<f64>,
}
