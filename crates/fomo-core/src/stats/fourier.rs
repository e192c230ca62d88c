//! The Fourier transform of real values.

use nalgebra::Complex;
use realfft::RealFftPlanner;

/// The discrete Fourier transform of these values, padded with zeros to `len`.
pub fn transform(values: impl Iterator<Item = f64>, len: usize) -> Vec<Complex<f64>> {
    let plan = RealFftPlanner::new().plan_fft_forward(len);
    let mut padded: Vec<f64> = values.chain(std::iter::repeat(0.0)).take(len).collect();
    let mut output = plan.make_output_vec();
    plan.process(&mut padded, &mut output).expect("the buffers fit the plan");
    output
}
