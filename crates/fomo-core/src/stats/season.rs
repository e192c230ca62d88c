//! Removes a seasonal cycle.
//!
//! Least squares on the values takes a trend for a sawtooth, whose teeth are then left in every step. Where that
//! shows, the cycle is fitted to the steps instead, or to the values beside a straight line. The trend stays in.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

/// The plain cycle is given up if it adds this share to the variance of the steps,
const STEP_EXCESS: f64 = 0.01;
/// and more than the variance of this many steps for each harmonic. A random walk adds 2χ²₁ of them.
const STEPS_PER_HARMONIC: f64 = 14.0;
/// It is also given up if it adds this share to the variance about a straight line.
const LEVEL_EXCESS: f64 = 0.05;
/// Fewer cycles than this do not tell a line from a sawtooth.
const FEWEST_CYCLES_BESIDE_LINE: f64 = 1.9;

pub struct FittedCycle {
    /// The mean, then the weights of the sine and the cosine of each harmonic.
    pub weights: Vec<f64>,
    /// It is not the plain least-squares cycle, since a trend would have leaked into that.
    pub allows_for_trend: bool,
}

/// Subtracts the mean and a Fourier series. The values come in runs of these `lengths`, and `period` and `times` are in
/// steps. If the times cannot tell the harmonics apart, it returns None and changes nothing.
pub fn remove(
    values: &mut [f64],
    times: impl Iterator<Item = f64> + Clone,
    lengths: impl Iterator<Item = usize>,
    period: f64,
    harmonics: usize,
) -> Option<FittedCycle> {
    let size = 2 * harmonics + 1;
    let origin = values[0];
    let first = times.clone().reduce(f64::min)?;
    let span = times.clone().reduce(f64::max)? + 1.0 - first;
    // A row of `levels` is 1, the sines and cosines, and the time. One of `steps` is 1 and their changes.
    let mut levels = LeastSquares::new(size + 1);
    let mut steps = LeastSquares::new(size);
    let mut row = vec![1.0; size + 1];
    let mut before = row.clone();
    let mut remaining = times.clone().zip(values.iter());
    for len in lengths {
        let mut last = f64::NAN;
        for (step, &value) in remaining.by_ref().take(len) {
            fill_harmonics(&mut row[1..size], step / period);
            row[size] = (step - first) / span - 0.5;
            // A missing value is left out, and stays missing.
            if !value.is_nan() {
                levels.add(&row, value - origin);
            }
            if !(value - last).is_nan() {
                before[1..].iter_mut().zip(&row[1..]).for_each(|(before, now)| *before = now - *before);
                steps.add(&before[..size], value - last);
            }
            before.copy_from_slice(&row);
            last = value;
        }
    }

    drop(remaining);
    let plain = levels.solve(size, harmonics)?;
    let step_limit = STEP_EXCESS.max(STEPS_PER_HARMONIC * harmonics as f64 / steps.count());
    let level_limit = if span < FEWEST_CYCLES_BESIDE_LINE * period { f64::INFINITY } else { LEVEL_EXCESS };
    let better = steps.better_than(&plain, step_limit).or_else(|| levels.better_than(&plain, level_limit));
    let allows_for_trend = better.is_some();
    let mut weights = better.map_or(plain, |cycle| levels.with_best_mean(cycle));
    for (value, step) in values.iter_mut().zip(times) {
        fill_harmonics(&mut row[1..size], step / period);
        *value = (*value - origin) - row.iter().zip(&weights).map(|(a, b)| a * b).sum::<f64>();
    }
    weights[0] += origin;
    Some(FittedCycle { weights: weights.data.into(), allows_for_trend })
}

/// The sine and the cosine of each harmonic, at a time in periods.
fn fill_harmonics(row: &mut [f64], cycles: f64) {
    let (sin, cos) = (TAU * cycles.fract()).sin_cos();
    let mut last = [0.0, 1.0];
    for pair in row.as_chunks_mut().0 {
        last = [last[0] * cos + last[1] * sin, last[1] * cos - last[0] * sin];
        *pair = last;
    }
}

/// Normal equations whose columns are 1, the sine and the cosine of each harmonic, and perhaps one more.
struct LeastSquares {
    /// The lower triangle.
    normal: DMatrix<f64>,
    sums: DVector<f64>,
    squares: f64,
}

impl LeastSquares {
    fn new(size: usize) -> Self {
        Self { normal: DMatrix::zeros(size, size), sums: DVector::zeros(size), squares: 0.0 }
    }

    fn add(&mut self, row: &[f64], target: f64) {
        for (at, column) in self.normal.as_mut_slice().chunks_exact_mut(row.len()).enumerate() {
            column[at..].iter_mut().zip(&row[at..]).for_each(|(sum, entry)| *sum += row[at] * entry);
        }
        self.sums.as_mut_slice().iter_mut().zip(row).for_each(|(sum, entry)| *sum += target * entry);
        self.squares += target * target;
    }

    fn count(&self) -> f64 {
        self.normal[(0, 0)]
    }

    /// The weights of the first `size` columns alone.
    fn solve(&self, size: usize, harmonics: usize) -> Option<DVector<f64>> {
        let mut normal = self.normal.view((0, 0), (size, size)).into_owned();
        // At half the sampling rate the sine is zero at every sample, and is simply left out.
        let last_sine = (2 * harmonics - 1, 2 * harmonics - 1);
        if normal[last_sine] < 1e-12 * self.count() {
            normal[last_sine] = self.count();
        }
        let is_regular =
            |factor: &DMatrix<f64>| factor.diagonal().iter().all(|pivot| pivot * pivot > 1e-8 * self.count());
        Some(normal.cholesky().filter(|normal| is_regular(normal.l_dirty()))?.solve(&self.sums.rows(0, size)))
    }

    /// Its own best cycle, if `plain` leaves more variance than that by the share `limit`.
    fn better_than(&self, plain: &DVector<f64>, limit: f64) -> Option<DVector<f64>> {
        let size = plain.len();
        let best = self.solve(self.sums.len(), size / 2)?;
        let cycle = best.rows(0, size).into_owned();
        let difference = (plain - &cycle).remove_row(0);
        let mut normal = self.normal.view((1, 1), (size - 1, size - 1)).into_owned();
        normal.fill_upper_triangle_with_lower_triangle();
        // The floor is for rounding, where the cycle explains everything.
        let left = (self.squares - best.dot(&self.sums)).max(1e-12 * self.squares);
        (difference.dot(&(normal * &difference)) > limit * left).then_some(cycle)
    }

    fn with_best_mean(&self, mut weights: DVector<f64>) -> DVector<f64> {
        let of_cycle: f64 = (1..weights.len()).map(|at| self.normal[(at, 0)] * weights[at]).sum();
        weights[0] = (self.sums[0] - of_cycle) / self.count();
        weights
    }
}

/// The mean and Fourier series with the weights that [`remove`] returns, at a time in periods.
pub fn value(weights: &[f64], cycles: f64) -> f64 {
    let harmonic = |(number, [of_sine, of_cosine]): (u32, &[f64; 2])| {
        let (sine, cosine) = (TAU * f64::from(number) * cycles.fract()).sin_cos();
        of_sine * sine + of_cosine * cosine
    };
    weights[0] + (1..).zip(weights[1..].as_chunks().0).map(harmonic).sum::<f64>()
}
