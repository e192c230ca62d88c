//! An initial θ that needs no fit, and at which g is positive.

use nalgebra::{DMatrix, DVector};

use super::problem::Problem;
use crate::likelihood::expansion::Expansion;
use crate::model::basis::Basis;

/// No drift, and the g of the basis that is nearest to a constant.
pub fn flat_theta(problem: &Problem<'_>) -> DVector<f64> {
    let Expansion { diffusion, inverse, .. } = problem.parameters.expansion;
    let spread = problem.context.series.spread;
    let level = if *inverse { 1.0 / spread.step } else { spread.step };
    let mut theta = DVector::zeros(problem.parameters.expansion.size());
    let diffusion = diffusion.base();
    let mut weights = theta.rows_mut(problem.parameters.expansion.linear_size(), diffusion.size());
    match diffusion {
        Basis::Polynomial { .. } => weights[0] = level,
        Basis::Terms { .. } => weights.copy_from(&(positive_combination(problem, diffusion) * level)),
        _ => weights.fill(level),
    }
    theta
}

/// Least squares against 1, weighting more and more the points where the result is not yet positive.
fn positive_combination(problem: &Problem<'_>, basis: &Basis) -> DVector<f64> {
    let design = basis.design_on(problem.context.series);
    let mut emphasis = DVector::repeat(design.nrows(), 1.0);
    let mut weights = DVector::zeros(basis.size());
    for _ in 0..40 {
        let weighted = DMatrix::from_fn(design.nrows(), design.ncols(), |n, k| design[(n, k)] * emphasis[n]);
        let ridge = DMatrix::identity(basis.size(), basis.size()) * 1e-10 * emphasis.sum();
        let Some(normal) = (weighted.tr_mul(&design) + ridge).cholesky() else { break };
        weights = normal.solve(&weighted.row_sum_tr());
        let values = &design * &weights;
        if values.min() > 0.0 {
            break;
        }
        emphasis.zip_apply(&values, |emphasis, value| *emphasis *= if value > 0.0 { 1.0 } else { 2.0 });
    }
    weights
}
