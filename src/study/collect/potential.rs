//! The potential V = −∫f dx on a grid, and its band. Heights count from the lowest point, where the band closes.

use fomo_core::model::basis::Curve;
use fomo_core::stats::sample::{Z95, band};
use nalgebra::{DMatrix, DVector};

/// More would cost time, and hardly move the band.
const MOST_MEMBERS: usize = 400;

/// V from the values of f at these points, by the trapezoid rule, with its minimum at zero.
pub fn potential(grid: &[f64], drift: &[f64]) -> Vec<f64> {
    above(grid, drift, lowest_point(grid, drift))
}

fn above(grid: &[f64], drift: &[f64], origin: usize) -> Vec<f64> {
    let mut heights = vec![0.0; grid.len()];
    for k in 1..grid.len() {
        heights[k] = heights[k - 1] - (grid[k] - grid[k - 1]) * drift[k].midpoint(drift[k - 1]);
    }
    heights.iter().map(|height| height - heights[origin]).collect()
}

fn lowest_point(grid: &[f64], drift: &[f64]) -> usize {
    let heights = above(grid, drift, 0);
    (0..heights.len()).min_by(|&a, &b| heights[a].total_cmp(&heights[b])).unwrap_or(0)
}

/// The pointwise 95% confidence band. `covariance` is of the drift's weights, in which V is linear.
pub fn band_of_fit(drift: &Curve, covariance: &DMatrix<f64>, grid: &[f64]) -> Vec<[f64; 2]> {
    let values: Vec<f64> = grid.iter().map(|&x| drift.value(x)).collect();
    let origin = lowest_point(grid, &values);
    let design = drift.basis.design(grid);
    let integrals: Vec<Vec<f64>> =
        design.column_iter().map(|column| above(grid, column.as_slice(), origin)).collect();
    let ends = |(k, height): (usize, f64)| {
        let slopes = DVector::from_iterator(integrals.len(), integrals.iter().map(|own| own[k]));
        let reach = Z95 * slopes.dot(&(covariance * &slopes)).max(0.0).sqrt();
        [height - reach, height + reach]
    };
    above(grid, &values, origin).into_iter().enumerate().map(ends).collect()
}

/// The 2.5th and 97.5th percentiles of the first members. `mean` is the drift of all of them.
pub fn band_of_members(members: impl Iterator<Item = Curve>, mean: &[f64], grid: &[f64]) -> Vec<[f64; 2]> {
    let origin = lowest_point(grid, mean);
    let heights =
        |drift: Curve| above(grid, &grid.iter().copied().map(drift.evaluator()).collect::<Vec<_>>(), origin);
    let members: Vec<Vec<f64>> = members.take(MOST_MEMBERS).map(heights).collect();
    let ends = |k: usize| {
        let [_, lower, upper] = band(&mut members.iter().map(|own| own[k]).collect::<Vec<_>>());
        [lower, upper]
    };
    (0..grid.len()).map(ends).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_linear_drift_has_a_parabola_for_its_potential() {
        let grid = [-2.0, -1.0, 0.0, 1.0];
        assert_eq!(super::potential(&grid, &grid.map(|x| -x)), [2.0, 0.5, 0.0, 0.5]);
    }
}
