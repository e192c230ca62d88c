//! C⁻¹·y for any stationary noise, by the Gohberg–Semencul formula.
//!
//! With the prediction error filter a = (1, −φ₁, …, −φₙ₋₁) of variance R and b = (0, aₙ₋₁, …, a₁),
//! C⁻¹ = (L(a)·L(a)ᵀ − L(b)·L(b)ᵀ) / R, where L(v) is the lower triangular Toeplitz matrix whose
//! first column is v. Each product with an L is a convolution, done by FFT.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use realfft::num_complex::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::fft::fast_length;
use crate::model::noise::levinson::{self, NotPositiveDefinite, Predictor};

/// The inverses for the segment lengths of one case. It is set up once and shared by the members.
pub struct Toeplitz {
    inverses: BTreeMap<usize, ToeplitzInverse>,
}

struct ToeplitzInverse {
    /// The spectra of a and b.
    filters: [Vec<Complex<f64>>; 2],
    variance: f64,
    log_det: f64,
    forward: Arc<dyn RealToComplex<f64>>,
    backward: Arc<dyn ComplexToReal<f64>>,
}

impl Toeplitz {
    /// `gamma` reaches the longest of `lengths`. `progress` is told the share that is done.
    pub fn new(
        gamma: &[f64],
        lengths: impl Iterator<Item = usize>,
        progress: &dyn Fn(f64),
    ) -> Result<Self, NotPositiveDefinite> {
        let lengths: BTreeSet<usize> = lengths.collect();
        let mut planner = RealFftPlanner::new();
        let mut inverses = BTreeMap::new();
        let mut log_det = 0.0;
        levinson::recurse(gamma, |predictor| {
            let len = predictor.weights.len() + 1;
            log_det += predictor.variance.ln();
            if lengths.contains(&len) {
                inverses.insert(len, ToeplitzInverse::new(&predictor, log_det, &mut planner));
            }
            if len % 4096 == 0 {
                progress((len as f64 / gamma.len() as f64).powi(2));
            }
        })?;
        progress(1.0);
        Ok(Self { inverses })
    }

    pub fn log_det(&self, len: usize) -> f64 {
        self.inverses[&len].log_det
    }

    /// Replaces one segment's `y` by C⁻¹·y.
    pub fn solve(&self, y: &mut [f64]) {
        let inverse = &self.inverses[&y.len()];
        let size = inverse.forward.len() as f64;
        let spectrum = inverse.transform(y.iter().copied());
        let mut total = vec![Complex::default(); spectrum.len()];
        for (filter, sign) in inverse.filters.iter().zip([1.0, -1.0]) {
            let half =
                inverse.restore(spectrum.iter().zip(filter).map(|(y, filter)| y * filter.conj()).collect());
            let half = inverse.transform(half.into_iter().take(y.len()));
            for ((total, half), filter) in total.iter_mut().zip(half).zip(filter) {
                *total += half * filter * sign;
            }
        }
        for (y, value) in y.iter_mut().zip(inverse.restore(total)) {
            *y = value / (size * size * inverse.variance);
        }
    }
}

impl ToeplitzInverse {
    fn new(predictor: &Predictor<'_>, log_det: f64, planner: &mut RealFftPlanner<f64>) -> Self {
        let size = 2 * fast_length(predictor.weights.len() + 1);
        let (forward, backward) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let unfiltered =
            Self { filters: Default::default(), variance: predictor.variance, log_det, forward, backward };
        let negated = predictor.weights.iter().map(|weight| -weight);
        let a = unfiltered.transform([1.0].into_iter().chain(negated.clone().rev()));
        let b = unfiltered.transform([0.0].into_iter().chain(negated));
        Self { filters: [a, b], ..unfiltered }
    }

    fn transform(&self, values: impl Iterator<Item = f64>) -> Vec<Complex<f64>> {
        let mut padded = self.forward.make_input_vec();
        let mut spectrum = self.forward.make_output_vec();
        padded.iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
        self.forward.process(&mut padded, &mut spectrum).expect("the buffers fit the plan");
        spectrum
    }

    fn restore(&self, mut spectrum: Vec<Complex<f64>>) -> Vec<f64> {
        let mut values = self.backward.make_output_vec();
        let last = spectrum.len() - 1;
        (spectrum[0].im, spectrum[last].im) = (0.0, 0.0);
        self.backward.process(&mut spectrum, &mut values).expect("the buffers fit the plan");
        values
    }
}
