//! An autoregression x[t] = c + Σ φ[j]·x[t−j] + e[t], as a quick description of a record from sample to sample.

use std::ops::Range;

use nalgebra::DMatrix;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use crate::simd::{BLOCK, Column, dot, vectorised};

/// Enough to follow an instrument or an oscillation. A short record gets one weight for each so many samples.
const MOST_ORDER: usize = 8;
const SAMPLES_PER_WEIGHT: usize = 25;
/// The weights are then known to half a percent.
const MOST_ROWS: usize = 50_000;

pub struct Autoregression {
    /// 1, −φ[1], −φ[2], …
    filter: Vec<f64>,
    constant: f64,
    /// Of e.
    pub deviation: f64,
}

impl Autoregression {
    /// Least squares on the stretches without a NaN. None if they are too few, or leave no error.
    pub fn fit(values: &[f64]) -> Option<Self> {
        let order = (values.len() / SAMPLES_PER_WEIGHT).clamp(1, MOST_ORDER);
        let origin = *values.iter().find(|value| !value.is_nan())?;
        let windows = values.windows(order + 1).step_by(values.len().div_ceil(MOST_ROWS));
        // In steps, which keep their digits where the values wander: 1, x[t−1], the earlier steps, and this one.
        let mut gram = DMatrix::zeros(order + 2, order + 2);
        let mut windows = windows.filter(|window| !window.iter().sum::<f64>().is_nan()).peekable();
        let mut columns = vec![Column::ZERO; order + 2];
        while windows.peek().is_some() {
            columns.fill(Column::ZERO);
            for (row, window) in windows.by_ref().take(BLOCK).enumerate() {
                let step = |back: usize| window[order - back] - window[order - back - 1];
                (columns[0][row], columns[1][row]) = (1.0, window[order - 1] - origin);
                (1..order).for_each(|back| columns[1 + back][row] = step(back));
                columns[order + 1][row] = step(0);
            }
            for (i, own) in columns.iter().enumerate() {
                (0..=i).for_each(|j| gram[(j, i)] += dot(&own[..], &columns[j][..]));
            }
        }
        gram.fill_lower_triangle_with_upper_triangle();
        let rows: f64 = gram[(0, 0)];
        let mut normal = gram.view((0, 0), (order + 1, order + 1)).into_owned();
        normal.set_diagonal(&(normal.diagonal() * (1.0 + 1e-12)));
        let sums = gram.column(order + 1).rows(0, order + 1).into_owned();
        let weights = normal.cholesky().filter(|_| rows > 4.0 * order as f64)?.solve(&sums);
        let variance = (gram[(order + 1, order + 1)] - weights.dot(&sums)) / rows;
        let mut filter = vec![0.0; order + 1];
        (filter[0], filter[1]) = (1.0, -1.0 - weights[1]);
        for back in 1..order {
            filter[back] -= weights[1 + back];
            filter[back + 1] += weights[1 + back];
        }
        let constant = weights[0] - weights[1] * origin;
        (variance > 0.0).then(|| Self { filter, constant, deviation: variance.sqrt() })
    }

    pub fn order(&self) -> usize {
        self.filter.len() - 1
    }

    /// The weight of the sample at `index` in the residual at `row`. The first samples have too few before them,
    /// and are predicted from those after them instead.
    pub fn weight(&self, row: usize, index: usize) -> f64 {
        let lag = if row < self.order() { index.checked_sub(row) } else { row.checked_sub(index) };
        lag.and_then(|lag| self.filter.get(lag)).copied().unwrap_or(0.0)
    }

    /// The rows whose residuals may hold any of these samples.
    pub fn rows_of(&self, indices: &Range<usize>, len: usize) -> Range<usize> {
        let first = if indices.start < 2 * self.order() { 0 } else { indices.start };
        first..len.min(indices.end + self.order())
    }

    pub fn residual(&self, values: &[f64], row: usize) -> f64 {
        let index = |lag: usize| if row < self.order() { row + lag } else { row - lag };
        self.filter.iter().enumerate().map(|(lag, weight)| weight * values[index(lag)]).sum::<f64>()
            - self.constant
    }

    pub fn residuals(&self, values: &[f64]) -> Vec<f64> {
        let mut residuals: Vec<f64> = (0..self.order()).map(|row| self.residual(values, row)).collect();
        residuals.resize(values.len(), -self.constant);
        vectorised!(for (lag, weight) in self.filter.iter().enumerate() {
            for (sum, value) in residuals[self.order()..].iter_mut().zip(&values[self.order() - lag..]) {
                *sum += weight * value;
            }
        });
        residuals
    }

    /// Replaces each NaN by a draw from its law given all other samples. Their mean would be too smooth.
    ///
    /// The draw is the least squares that brings the residuals nearest to fresh random errors. Its normal
    /// equations are banded. `size` gives the deviation of the error in a row, over the usual one.
    pub fn fill(&self, values: &mut [f64], size: impl Fn(usize) -> f64, rng: &mut impl Rng) {
        let order = self.order();
        let missing: Vec<usize> = (0..values.len()).filter(|&index| values[index].is_nan()).collect();
        let mut last = values.iter().copied().find(|value| !value.is_nan()).unwrap_or(0.0);
        for value in values.iter_mut() {
            last = if value.is_nan() { last } else { *value };
            *value = last;
        }
        // Entry [i][k] joins the missing samples i and i − k.
        let mut normal = vec![[0.0; MOST_ORDER + 1]; missing.len()];
        let mut sums = vec![0.0; missing.len()];
        let mut next_row = 0;
        for &index in &missing {
            let rows = self.rows_of(&(index..index + 1), values.len());
            for row in rows.start.max(next_row)..rows.end {
                let wanted = self.deviation * size(row) * rng.sample::<f64, _>(StandardNormal)
                    - self.residual(values, row);
                let lowest = if row < order { row } else { row - order };
                let first = missing.partition_point(|&other| other < lowest);
                for i in (first..missing.len()).take_while(|&i| missing[i] <= lowest + order) {
                    let weight = self.weight(row, missing[i]);
                    sums[i] += weight * wanted;
                    (first..=i).for_each(|j| normal[i][i - j] += weight * self.weight(row, missing[j]));
                }
            }
            next_row = rows.end;
        }
        solve_banded(&mut normal, &mut sums);
        missing.iter().zip(sums).for_each(|(&index, change)| values[index] += change);
    }
}

/// Cholesky's method in place, for a matrix whose entry [i][k] is that of row i and column i − k.
fn solve_banded(matrix: &mut [[f64; MOST_ORDER + 1]], values: &mut [f64]) {
    for i in 0..matrix.len() {
        let first = i.saturating_sub(MOST_ORDER);
        for j in first..=i {
            let shared: f64 = (first..j).map(|k| matrix[i][i - k] * matrix[j][j - k]).sum();
            let left = matrix[i][i - j] - shared;
            matrix[i][i - j] = if j < i { left / matrix[j][0] } else { left.max(f64::EPSILON).sqrt() };
        }
        values[i] =
            (values[i] - (first..i).map(|k| matrix[i][i - k] * values[k]).sum::<f64>()) / matrix[i][0];
    }
    for i in (0..matrix.len()).rev() {
        let later = i + 1..matrix.len().min(i + MOST_ORDER + 1);
        values[i] = (values[i] - later.map(|k| matrix[k][k - i] * values[k]).sum::<f64>()) / matrix[i][0];
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DVector;

    use super::*;
    use crate::stats::sample::Moments;
    use crate::testing::{assert_close, normals, rng};

    #[test]
    fn the_banded_solver_agrees_with_dense_algebra() {
        let size = 23;
        let entries = normals(1, size * size);
        let is_in_band = |i: usize, j: usize| j <= i && i - j <= MOST_ORDER;
        let root = DMatrix::from_fn(size, size, |i, j| {
            f64::from(is_in_band(i, j)) * entries[i * size + j] + 6.0 * f64::from(i == j)
        });
        let dense = &root * root.transpose();
        let row = |i: usize| std::array::from_fn(|k| i.checked_sub(k).map_or(0.0, |j| dense[(i, j)]));
        let mut banded: Vec<_> = (0..size).map(row).collect();
        let mut found = normals(2, size);
        let expected = dense.clone().cholesky().unwrap().solve(&DVector::from_column_slice(&found));
        solve_banded(&mut banded, &mut found);
        found.iter().zip(&expected).for_each(|(found, expected)| assert_close(*found, *expected, 1e-12, "x"));
    }

    #[test]
    fn a_filled_sample_has_the_law_that_its_neighbours_leave() {
        let mut values = normals(3, 40_000);
        (1..values.len()).for_each(|t| values[t] += 0.8 * values[t - 1]);
        let indices: Vec<usize> = (10..values.len() - 1).step_by(20).collect();
        indices.iter().for_each(|&index| values[index] = f64::NAN);
        Autoregression::fit(&values).unwrap().fill(&mut values, |_| 1.0, &mut rng(4));
        let miss = |&t: &usize| values[t] - 0.8 * (values[t - 1] + values[t + 1]) / 1.64;
        let variance = indices.iter().map(miss).collect::<Moments>().deviation().powi(2);
        // The variance of m normal values has the relative error √(2/m).
        let agrees = |truth: f64| (variance / truth - 1.0).abs() < 4.0 * (2.0 / indices.len() as f64).sqrt();
        assert!(agrees(1.0 / 1.64), "{variance}");
        assert!(!agrees(1.0), "the control, a draw that ignores the next sample, must miss");
    }
}
