//! Exact draws of stationary Gaussian noise, by the method of Davies and Harte.

use std::sync::Arc;

use pulp::bytemuck;
use rand::Rng;
use realfft::num_complex::Complex;
use realfft::{ComplexToReal, RealFftPlanner};

use super::normals::fill_with_normals;
use crate::error::{Error, Result};
use crate::fft::fast_length;
use crate::model::noise::Noise;
use crate::model::noise::levinson::{self, NotPositiveDefinite};
use crate::simd::{prefetch, vectorised};
use crate::stats::fourier::transform;
use crate::stats::student::Student;

/// The longest path that is drawn in O(N²) time, when no circulant holds its correlation.
pub const MAX_SEQUENTIAL: usize = 200_000;
/// A correlation that has a circulant embedding for this many values is assumed to have one for more.
const FIRST_CHECKED: usize = 1 << 18;
/// Checking the embedding for more values would take more memory than planning a study should.
const LONGEST_CHECKED: usize = 1 << 24;

/// The frequencies that are drawn in one call, which is part of what a seed's path is.
const FREQUENCIES_AT_A_TIME: usize = 512;

/// Built once for a case and shared by its members.
pub struct Sampler {
    method: Method,
    noise: Noise,
}

enum Method {
    White,
    Circulant {
        amplitudes: Vec<f64>,
        fft: Arc<dyn ComplexToReal<f64>>,
    },
    /// Each value given all before it: exact for any positive definite autocovariance.
    Sequential {
        gamma: Vec<f64>,
    },
}

/// A thread's working memory, reused from member to member.
#[derive(Default)]
pub struct FftScratch {
    spectrum: Vec<Complex<f64>>,
    fft: Vec<Complex<f64>>,
    /// Planning takes longer than a draw, and each path from a fit has a sampler of its own.
    last_plan: Option<Arc<dyn ComplexToReal<f64>>>,
}

impl Sampler {
    /// For up to `len` values of u. The second noise is not included.
    pub fn new(noise: &Noise, dt: f64, len: usize, scratch: &mut FftScratch) -> Result<Self> {
        let len = len + noise.lookback();
        let is_white = noise.correlation.is_none() && noise.unmixed_autocovariance(dt, 3) == [1.0, 0.0, 0.0];
        let method = if is_white && noise.hurst() == 0.5 {
            Method::White
        } else {
            match any_circulant(noise, dt, len, scratch) {
                Some(method) => method,
                None => sequential(noise, dt, len)?,
            }
        };
        Ok(Self { method, noise: noise.clone() })
    }

    /// Predicts, at less cost than building it, that the sampler would need the O(N²) method.
    /// True is certain. False is certain for up to `MAX_SEQUENTIAL` values.
    pub fn is_sequential(noise: &Noise, dt: f64, len: usize) -> bool {
        let len = len + noise.lookback();
        let fits = |len: usize| any_circulant(noise, dt, len, &mut FftScratch::default()).is_some();
        noise.correlation.is_some()
            && len <= LONGEST_CHECKED
            && !fits(len.min(FIRST_CHECKED))
            && (len <= FIRST_CHECKED || !fits(len))
    }

    /// Predicts that the sampler would be refused for its length.
    pub fn is_too_long(noise: &Noise, dt: f64, len: usize) -> bool {
        len + noise.lookback() > MAX_SEQUENTIAL && Self::is_sequential(noise, dt, len)
    }

    /// Why such a sampler is refused past `MAX_SEQUENTIAL` values, and what to do.
    pub fn too_long() -> Error {
        let message = format!(
            "the correlation has a negative spectrum when wrapped on a circle, \
             so it can be simulated for at most {MAX_SEQUENTIAL} steps"
        );
        Error::input(message).help("shorten the path, or add a cutoff well below its length")
    }

    /// Draws `len` values. They live in `out`, which may be left longer so that it need not be cleared.
    pub fn draw<'a>(
        &self,
        len: usize,
        rng: &mut impl Rng,
        scratch: &mut FftScratch,
        out: &'a mut Vec<f64>,
    ) -> &'a mut [f64] {
        self.draw_with_tails(len, None, rng, scratch, out)
    }

    /// With `tails`, the white noise that is coloured follows that law, so the covariance keeps its shape.
    pub fn draw_with_tails<'a>(
        &self,
        len: usize,
        tails: Option<Student>,
        rng: &mut impl Rng,
        scratch: &mut FftScratch,
        out: &'a mut Vec<f64>,
    ) -> &'a mut [f64] {
        let drawn = len + self.noise.lookback();
        match &self.method {
            Method::White => {
                out.resize(drawn, 0.0);
                fill_white(out, tails, rng);
            }
            Method::Circulant { amplitudes, fft } if tails.is_some() => {
                out.resize(fft.len(), 0.0);
                fill_white(out, tails, rng);
                let factor = (2.0 / fft.len() as f64).sqrt();
                scratch.spectrum = transform(out.iter().copied(), fft.len());
                scratch.spectrum.iter_mut().zip(amplitudes).for_each(|(value, own)| *value *= own * factor);
                scratch.transform(fft.as_ref(), out);
            }
            Method::Circulant { amplitudes, fft } => {
                scratch.spectrum.resize(amplitudes.len(), Complex::default());
                for (spectrum, amplitudes) in scratch
                    .spectrum
                    .chunks_mut(FREQUENCIES_AT_A_TIME)
                    .zip(amplitudes.chunks(FREQUENCIES_AT_A_TIME))
                {
                    prefetch(amplitudes);
                    fill_with_normals(bytemuck::cast_slice_mut(spectrum), rng);
                    vectorised!(
                        spectrum
                            .iter_mut()
                            .zip(amplitudes)
                            .for_each(|(value, amplitude)| *value *= amplitude)
                    );
                }
                for end in [0, amplitudes.len() - 1] {
                    scratch.spectrum[end] = (scratch.spectrum[end].re * std::f64::consts::SQRT_2).into();
                }
                scratch.transform(fft.as_ref(), out);
            }
            Method::Sequential { gamma } => {
                out.resize(drawn, 0.0);
                fill_white(out, tails, rng);
                let outcome = levinson::recurse(&gamma[..drawn], |predictor| {
                    let n = predictor.weights.len();
                    out[n] = predictor.predict(out) + predictor.variance.sqrt() * out[n];
                });
                outcome.expect("the autocovariance was checked when the sampler was built");
            }
        }
        self.noise.filters().for_each(|filter| filter.filter(&self.noise.values, &mut out[..drawn]));
        &mut out[..len]
    }
}

/// Turns innovations into a noise that depends on those up to its own step alone. It is the minimum-phase filter
/// with the amplitudes of the circulant. Correlated innovations then tell nothing of another noise's future.
pub(super) struct CausalFilter {
    response: Vec<Complex<f64>>,
    noise: Noise,
}

impl CausalFilter {
    /// All that have one `len` take as many innovations.
    pub fn new(noise: &Noise, dt: f64, len: usize, scratch: &mut FftScratch) -> Result<Self> {
        let half = fast_length(len + 1);
        let Some(Method::Circulant { amplitudes, fft }) = circulant(noise, dt, half, scratch) else {
            return Err(Error::input("a noise of the system has a negative spectrum on a circle")
                .help("use plain fGn"));
        };
        let size = 2.0 * half as f64;
        let least = amplitudes.iter().copied().fold(0.0, f64::max) * f64::EPSILON;
        scratch.spectrum = amplitudes
            .iter()
            .map(|own| ((own.max(least) * (2.0 / size).sqrt()).ln() / size).into())
            .collect();
        // The cepstrum, with its part before time 0 folded onto the part after.
        let mut cepstrum = Vec::new();
        scratch.transform(fft.as_ref(), &mut cepstrum);
        cepstrum[1..half].iter_mut().for_each(|own| *own *= 2.0);
        let response =
            transform(cepstrum[..=half].iter().copied(), 2 * half).iter().map(|own| own.exp()).collect();
        Ok(Self { response, noise: noise.clone() })
    }

    /// How many innovations it takes.
    pub fn len(&self) -> usize {
        2 * (self.response.len() - 1)
    }

    /// The first `len` values of the noise.
    pub fn apply(
        &self,
        innovations: impl Iterator<Item = f64>,
        len: usize,
        scratch: &mut FftScratch,
    ) -> Vec<f64> {
        scratch.spectrum = transform(innovations, self.len());
        scratch.spectrum.iter_mut().zip(&self.response).for_each(|(value, own)| *value *= own);
        [0, self.response.len() - 1].into_iter().for_each(|end| scratch.spectrum[end].im = 0.0);
        let (fft, mut values) = (scratch.plan(self.len()), Vec::new());
        scratch.transform(fft.as_ref(), &mut values);
        // A filter over past values moves them earlier, so each noise starts as far before its first step as it looks back.
        values.rotate_right(self.noise.lookback());
        self.noise.filters().for_each(|filter| filter.filter(&self.noise.values, &mut values));
        values.truncate(len);
        values
    }
}

fn fill_white(out: &mut [f64], tails: Option<Student>, rng: &mut impl Rng) {
    fill_with_normals(out, rng);
    if let Some(law) = tails {
        out.iter_mut().for_each(|value| *value *= law.draw_factor(rng));
    }
}

impl FftScratch {
    fn plan(&mut self, len: usize) -> Arc<dyn ComplexToReal<f64>> {
        self.last_plan.take_if(|plan| plan.len() != len);
        self.last_plan.get_or_insert_with(|| RealFftPlanner::new().plan_fft_inverse(len)).clone()
    }

    fn transform(&mut self, fft: &dyn ComplexToReal<f64>, out: &mut Vec<f64>) {
        self.fft.resize(fft.get_scratch_len(), Complex::default());
        out.resize(fft.len(), 0.0);
        fft.process_with_scratch(&mut self.spectrum, out, &mut self.fft).expect("the buffers fit the plan");
    }
}

/// A correlation that decays slowly for the path's length may fit in a larger circulant.
fn any_circulant(noise: &Noise, dt: f64, len: usize, scratch: &mut FftScratch) -> Option<Method> {
    let mut halves = [len, (4 * len).max(1024)].into_iter().filter(|&half| half == len || half < 1 << 21);
    halves.find_map(|half| circulant(noise, dt, fast_length(half), scratch))
}

/// Embeds γ(0..=half) in a circulant of size 2·half. `None` if that has a negative eigenvalue.
fn circulant(noise: &Noise, dt: f64, half: usize, scratch: &mut FftScratch) -> Option<Method> {
    let mut buffer = noise.unmixed_autocovariance(dt, half + 1);
    // An eigenvalue this close to 0 has no sign that the FFT could tell. It takes H within 10⁻⁹ of 0 or 1.
    let rounding = 16.0 * f64::EPSILON * buffer.iter().map(|gamma| gamma.abs()).sum::<f64>();
    if !rounding.is_finite() {
        return None;
    }
    let fft = scratch.plan(2 * half);
    scratch.spectrum.clear();
    scratch.spectrum.extend(buffer.iter().map(Complex::from));
    scratch.transform(fft.as_ref(), &mut buffer);
    buffer.truncate(half + 1);
    buffer.shrink_to_fit();
    let is_negative = vectorised!({
        let is_negative = buffer.iter().fold(false, |any, eigenvalue| any | (*eigenvalue < -rounding));
        buffer
            .iter_mut()
            .for_each(|eigenvalue| *eigenvalue = (eigenvalue.max(0.0) / (4 * half) as f64).sqrt());
        is_negative
    });
    (!is_negative).then_some(Method::Circulant { amplitudes: buffer, fft })
}

fn sequential(noise: &Noise, dt: f64, len: usize) -> Result<Method> {
    if len > MAX_SEQUENTIAL {
        return Err(Sampler::too_long());
    }
    let gamma = noise.unmixed_autocovariance(dt, len);
    levinson::recurse(&gamma, |_| ()).map_err(NotPositiveDefinite::refusal)?;
    Ok(Method::Sequential { gamma })
}
