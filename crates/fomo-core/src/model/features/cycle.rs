//! A cycle of any shape, as a sum of harmonics.

use std::f64::consts::TAU;

/// The extremes of a cycle are looked for at this many phases.
const PHASES: usize = 720;

#[derive(Debug, Clone, PartialEq)]
pub struct Wave {
    /// In steps.
    pub period: f64,
    pub harmonics: Vec<Harmonic>,
    /// Of the amplitude of the first harmonic.
    pub std_error: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Harmonic {
    /// It has this many periods in one of the cycle.
    pub number: usize,
    pub cosine: f64,
    pub sine: f64,
}

impl Wave {
    pub fn parameters(&self) -> usize {
        1 + 2 * self.harmonics.len()
    }

    pub fn value(&self, step: f64) -> f64 {
        let phase = (step / self.period).fract();
        let of_harmonic = |own: &Harmonic| {
            let (sine, cosine) = (TAU * own.number as f64 * phase).sin_cos();
            own.cosine * cosine + own.sine * sine
        };
        self.harmonics.iter().map(of_harmonic).sum()
    }

    /// Half its peak-to-peak range, at the samples.
    pub fn amplitude(&self) -> f64 {
        let stride = (self.period / PHASES as f64).ceil() as i64;
        let values: Vec<f64> = (0..PHASES as i64).map(|place| self.value((place * stride) as f64)).collect();
        let [low, high] = [f64::min, f64::max].map(|pick| values.iter().copied().fold(values[0], pick));
        (high - low) / 2.0
    }
}
