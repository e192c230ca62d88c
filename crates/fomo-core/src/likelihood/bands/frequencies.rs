//! Frequencies in vectors of eight, and the spectrum of fGn at them.

use std::f64::consts::TAU;

use crate::simd::{Octet, TILE, vectorised};

/// The aliases on either side that are summed one by one. An integral gives the rest to 10⁻⁴.
const ALIASES: usize = 3;
/// The sum of all aliases is a series in the squared frequency. At π, these terms give it to 10⁻⁵.
const ALIAS_TERMS: usize = 12;

/// A complex number for each of eight frequencies.
#[derive(Clone, Copy)]
pub(super) struct Phasor {
    pub re: Octet,
    pub im: Octet,
}

/// What a spectrum needs to know of eight frequencies ω, from 0 to π.
#[derive(Clone, Copy)]
pub(super) struct Frequencies {
    /// Of ω/2.
    pub sine: Octet,
    pub cosine: Octet,
    /// The spectrum of the instrument's noise. 1 if that is white.
    pub colour: Octet,
    /// ω/2π, and its logarithm.
    cycles: Octet,
    log_cycles: Octet,
}

impl Phasor {
    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self { re: self.re * other.re - self.im * other.im, im: self.re * other.im + self.im * other.re }
    }

    /// The real part of its conjugate times the other.
    #[inline(always)]
    pub fn dot(self, other: Self) -> Octet {
        self.re * other.re + self.im * other.im
    }
}

impl Frequencies {
    /// The last vector is padded with the last frequency.
    pub fn all(frequencies: &[f64], colour: impl Fn(f64) -> f64) -> Vec<Self> {
        let of_eight = |own: &[f64]| {
            let frequency = Octet(std::array::from_fn(|k| own[k.min(own.len() - 1)]));
            Self {
                sine: frequency.map(|own| (own / 2.0).sin()),
                cosine: frequency.map(|own| (own / 2.0).cos()),
                colour: frequency.map(&colour),
                cycles: frequency / TAU,
                log_cycles: frequency.map(|own| (own / TAU).ln()),
            }
        };
        frequencies.chunks(TILE).map(of_eight).collect()
    }

    /// z = exp(−iω).
    #[inline(always)]
    pub fn delay(&self) -> Phasor {
        Phasor { re: self.sine * self.sine * -2.0 + 1.0, im: self.sine * self.cosine * -2.0 }
    }

    /// 1 − z, without cancellation at low frequencies.
    #[inline(always)]
    pub fn difference(&self) -> Phasor {
        Phasor { re: self.sine * self.sine * 2.0, im: self.sine * self.cosine * 2.0 }
    }
}

/// The spectrum of fGn over that at π. With s = ω/2π and p = −2H − 1, it is sin²(ω/2)·Σ |k + s|^p over all whole k.
pub(super) fn fractional_spectrum(hurst: f64, frequencies: &[Frequencies]) -> Vec<Octet> {
    let power = -2.0 * hurst - 1.0;
    let series = alias_series(power);
    let at_last = 0.5_f64.powf(power) + crate::polynomial::value(&series, 0.25);
    let mut values: Vec<Octet> =
        frequencies.iter().map(|at| at.log_cycles.map(|log| (power * log).exp())).collect();
    vectorised!(for (value, at) in values.iter_mut().zip(frequencies) {
        let mut aliases = Octet::ZERO;
        for &coefficient in series.iter().rev() {
            aliases = aliases * (at.cycles * at.cycles) + coefficient;
        }
        *value = at.sine * at.sine * (*value + aliases) * at_last.recip();
    });
    values
}

/// Σ (k + s)^p + (k − s)^p over k ≥ 1 has the coefficient 2·binom(p, 2j)·ζ(2j − p) for s^(2j).
fn alias_series(power: f64) -> [f64; ALIAS_TERMS] {
    let rest = (ALIASES + 1) as f64;
    let mut terms: [f64; ALIASES + 1] = std::array::from_fn(|k| ((k + 1) as f64).powf(power));
    let mut binomial = 1.0;
    std::array::from_fn(|j| {
        let exponent = 2.0 * j as f64 - power;
        // Euler and Maclaurin's formula.
        let tail = terms[ALIASES] * (rest / (exponent - 1.0) + 0.5 + exponent / (12.0 * rest));
        let coefficient = 2.0 * binomial * (terms[..ALIASES].iter().sum::<f64>() + tail);
        binomial *= exponent * (exponent + 1.0) / ((2 * j + 1) * (2 * j + 2)) as f64;
        (1..).zip(&mut terms).for_each(|(k, term)| *term /= f64::from(k * k));
        coefficient
    })
}
