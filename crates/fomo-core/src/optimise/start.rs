//! Where the scoring starts from.

use nalgebra::{DMatrix, DVector};

use super::problem::Problem;
use crate::failure::Failure;
use crate::likelihood::expansion::Expansion;
use crate::likelihood::stationary::pass::{Evaluation, Route};
use crate::model::basis::Basis;
use crate::model::noise::Noise;

/// How far an infeasible start is moved toward the flat one, try after try.
pub const RETREATS: [f64; 3] = [0.2, 0.5, 1.0];

/// No drift, and the g of the basis that is nearest to a constant.
pub fn flat_start(problem: &Problem<'_>) -> DVector<f64> {
    let Expansion { diffusion, inverse, .. } = problem.expansion;
    let spread = problem.series.spread;
    let level = if *inverse { 1.0 / spread.step } else { spread.step };
    let mut theta = DVector::zeros(problem.expansion.size());
    let diffusion = diffusion.base();
    let mut weights = theta.rows_mut(problem.expansion.linear_size(), diffusion.size());
    match diffusion {
        Basis::Polynomial { .. } => weights[0] = level,
        Basis::Terms { .. } => weights.copy_from(&(positive_combination(problem, diffusion) * level)),
        _ => weights.fill(level),
    }
    theta
}

/// Least squares against 1, weighting more and more the points where the result is not yet positive.
fn positive_combination(problem: &Problem<'_>, basis: &Basis) -> DVector<f64> {
    let design = basis.design_on(problem.series);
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

/// `start`, moved toward the flat start until g is positive on the whole series.
pub fn feasible_start(
    problem: &Problem<'_>,
    noise: &Noise,
    route: &dyn Route,
    mut theta: DVector<f64>,
) -> Result<(DVector<f64>, Evaluation), Failure> {
    let mut shares = RETREATS.into_iter();
    loop {
        match (problem.pass(noise, &theta).evaluate(route), shares.next()) {
            (Ok(at), _) if at.nll.is_finite() => return Ok((theta, at)),
            (Ok(_), _) => {
                return Err(Failure::singular("the likelihood is not a finite number for this noise"));
            }
            (Err(_), Some(share)) => theta = theta.lerp(&flat_start(problem), share),
            (Err(at), None) => return Err(at.into()),
        }
    }
}
