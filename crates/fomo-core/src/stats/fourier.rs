//! The Fourier transform of real values.

use std::cell::RefCell;

use nalgebra::Complex;
use realfft::RealFftPlanner;

/// A planner keeps its plans, which take longer to make than to use. It is replaced once it has this many lengths,
/// which bounds its memory. A record needs two.
const MOST_LENGTHS: usize = 3;

fn planned<T>(len: usize, plan: impl FnOnce(&mut RealFftPlanner<f64>) -> T) -> T {
    thread_local!(static PLANNER: RefCell<(RealFftPlanner<f64>, Vec<usize>)> = RefCell::default());
    PLANNER.with_borrow_mut(|(planner, lengths)| {
        if !lengths.contains(&len) {
            if lengths.len() == MOST_LENGTHS {
                (*planner, *lengths) = Default::default();
            }
            lengths.push(len);
        }
        plan(planner)
    })
}

/// The discrete Fourier transform of these values, padded with zeros to `len`.
pub fn transform(values: impl Iterator<Item = f64>, len: usize) -> Vec<Complex<f64>> {
    let plan = planned(len, |planner| planner.plan_fft_forward(len));
    let mut padded: Vec<f64> = values.chain(std::iter::repeat(0.0)).take(len).collect();
    let mut output = plan.make_output_vec();
    plan.process(&mut padded, &mut output).expect("the buffers fit the plan");
    output
}

/// `len` times the values that have this [`transform`].
pub fn transform_back(mut spectrum: Vec<Complex<f64>>, len: usize) -> Vec<f64> {
    let plan = planned(len, |planner| planner.plan_fft_inverse(len));
    let mut output = plan.make_output_vec();
    // Rounding may leave an imaginary part at either end, which the transform reports and ignores.
    _ = plan.process(&mut spectrum, &mut output);
    output
}
