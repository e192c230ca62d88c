//! Removes a seasonal cycle.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

/// Subtracts the least-squares mean and Fourier series. `cycles` gives each value's time in periods.
/// Returns the mean, then the weights of the sine and the cosine of each harmonic. If those times cannot tell the
/// harmonics apart, it returns None and changes nothing.
pub fn remove(
    values: &mut [f64],
    cycles: impl Iterator<Item = f64> + Clone,
    harmonics: usize,
) -> Option<Vec<f64>> {
    let size = 2 * harmonics + 1;
    let mut row = DVector::repeat(size, 1.0);
    let fill = |row: &mut DVector<f64>, cycles: f64| {
        let ((sin, cos), mut last) = ((TAU * cycles.fract()).sin_cos(), (0.0, 1.0));
        for k in 0..harmonics {
            last = (last.0 * cos + last.1 * sin, last.1 * cos - last.0 * sin);
            (row[2 * k + 1], row[2 * k + 2]) = last;
        }
    };
    let (mut normal, mut sums, origin) = (DMatrix::zeros(size, size), DVector::zeros(size), values[0]);
    // A missing value is left out, and stays missing.
    for (&value, cycles) in values.iter().zip(cycles.clone()).filter(|(value, _)| !value.is_nan()) {
        fill(&mut row, cycles);
        normal.syger(1.0, &row, &row, 1.0);
        sums.axpy(value - origin, &row, 1.0);
    }
    // At half the sampling rate the sine is zero at every sample, and is simply left out.
    let count = values.len() as f64;
    if normal[(size - 2, size - 2)] < 1e-12 * count {
        normal[(size - 2, size - 2)] = count;
    }
    let is_regular =
        |factor: &DMatrix<f64>| factor.diagonal().iter().all(|pivot| pivot * pivot > 1e-8 * count);
    let normal = normal.cholesky().filter(|normal| is_regular(normal.l_dirty()))?;
    let mut weights = normal.solve(&sums);
    for (value, cycles) in values.iter_mut().zip(cycles) {
        fill(&mut row, cycles);
        *value = (*value - origin) - row.dot(&weights);
    }
    weights[0] += origin;
    Some(weights.data.into())
}

/// The mean and Fourier series with the weights that [`remove`] returns, at a time in periods.
pub fn value(weights: &[f64], cycles: f64) -> f64 {
    let harmonic = |(number, [of_sine, of_cosine]): (u32, &[f64; 2])| {
        let (sine, cosine) = (TAU * f64::from(number) * cycles.fract()).sin_cos();
        of_sine * sine + of_cosine * cosine
    };
    weights[0] + (1..).zip(weights[1..].as_chunks().0).map(harmonic).sum::<f64>()
}
