//! Fisher scoring for the coefficients of f and g under a given noise.

use nalgebra::{DMatrix, DVector};

use super::columns::Expansion;
use super::pace::Pace;
use super::pass::{Evaluation, Problem};
use super::route::Route;
use crate::method::Failure;
use crate::method::basis::Basis;
use crate::method::likelihood::Resolution;
use crate::method::noise::Noise;

const MAX_PASSES: usize = 300;
const MAX_HALVINGS: usize = 40;
/// A longer series starts from the fit to a part of itself.
const THINNED_FROM: usize = 6000;

#[derive(Debug, Clone, Copy)]
pub struct Effort {
    /// Whether the coarse modes are enough.
    pub coarse: bool,
    /// The error that may be left in θ, in standard errors.
    pub theta_error: f64,
    pub nll_error: f64,
}

impl Effort {
    pub const FULL: Self = Self { coarse: false, theta_error: 0.007, nll_error: 0.002 };
    /// Enough to start the exact route from. The error is judged with caution, and is mostly far less.
    pub const START: Self = Self { coarse: true, theta_error: 1.5, nll_error: f64::INFINITY };
}

#[derive(Debug, Clone)]
pub struct Solution {
    pub theta: DVector<f64>,
    pub covariance: DMatrix<f64>,
    pub nll: f64,
    pub pace: Pace,
}

/// Without a `start` it makes its own: from a part of the series, and on the coarse route.
pub fn solve(
    problem: &Problem<'_>,
    noise: &Noise,
    start: Option<&Solution>,
    effort: Effort,
) -> Result<Solution, Failure> {
    let (series, coarse) = (problem.series, effort.coarse && Route::can_be_coarse(noise));
    let route = match problem.prepared {
        Some(prepared) => prepared.coarse.as_ref().filter(|_| coarse).unwrap_or(&prepared.exact),
        None if coarse => &Route::by_modes(noise, series.dt, series.lengths(), Resolution::COARSE),
        None => &Route::exact(noise, problem.estimator.solver, series.dt, series.lengths(), &|_| ())?,
    };
    let made = if start.is_none() && !has_closed_form(problem, noise) {
        cheap_start(problem, noise, effort)
    } else {
        None
    };
    let from = |theta, pace| iterate(problem, noise, route, theta, pace, effort);
    let warm = start.or(made.as_ref()).and_then(|start| from(start.theta.clone(), start.pace).ok());
    warm.map_or_else(|| from(flat_start(problem), Pace::UNKNOWN), Ok)
}

fn cheap_start(problem: &Problem<'_>, noise: &Noise, effort: Effort) -> Option<Solution> {
    let steps = problem.series.steps();
    if !effort.coarse && Route::can_be_coarse(noise) {
        solve(problem, noise, None, Effort::START).ok()
    } else if steps >= THINNED_FROM.max(400 * problem.expansion.size()) {
        // With many coefficients, only a closer start saves the third pass.
        let share = if steps < 100_000 || problem.expansion.size() > 20 { 6 } else { 16 };
        let part = problem.series.thinned(steps / share);
        let start =
            solve(&problem.on(&part), noise, None, Effort { theta_error: 0.3, ..Effort::START }).ok()?;
        Some(Solution { pace: start.pace.extended(part.steps(), steps), ..start })
    } else {
        None
    }
}

/// No drift, and the g of the basis that is nearest to a constant.
fn flat_start(problem: &Problem<'_>) -> DVector<f64> {
    let (Expansion { drift, diffusion, inverse }, spread) = (problem.expansion, problem.series.spread);
    let level = if *inverse { 1.0 / spread.step } else { spread.step };
    let mut theta = DVector::zeros(problem.expansion.size());
    let mut weights = theta.rows_mut(drift.size(), diffusion.size());
    match diffusion {
        Basis::Polynomial { .. } => weights[0] = level,
        Basis::Cells { .. } | Basis::Spline { .. } | Basis::Fixed(_) => weights.fill(level),
        Basis::Terms { .. } => weights.copy_from(&(positive_combination(problem, diffusion) * level)),
    }
    theta
}

/// Least squares against 1, weighting more and more the points where the result is not yet positive.
fn positive_combination(problem: &Problem<'_>, basis: &Basis) -> DVector<f64> {
    let series = problem.series;
    let mut points: Vec<f64> = series.visited().step_by(series.steps().div_ceil(2000)).collect();
    points.extend([series.spread.min, series.spread.max]);
    let (design, mut emphasis) = (basis.design(&points), DVector::repeat(points.len(), 1.0));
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

/// A fixed g leaves least squares for the drift, and a g with one coefficient only adds a factor.
fn has_closed_form(problem: &Problem<'_>, noise: &Noise) -> bool {
    problem.expansion.diffusion.size() <= usize::from(noise.extra_sigma == 0.0)
}

pub fn iterate(
    problem: &Problem<'_>,
    noise: &Noise,
    route: &Route,
    start: DVector<f64>,
    mut pace: Pace,
    effort: Effort,
) -> Result<Solution, Failure> {
    let steps = problem.series.steps() as f64;
    // The error of a step spreads over all coefficients, and the tolerance is for each.
    let breadth = (problem.expansion.size() as f64 / 7.0).max(1.0).sqrt();
    let (mut theta, mut at) = feasible_start(problem, noise, route, start)?;
    // In standard errors.
    let mut last_size: Option<f64> = None;
    let mut has_moved = false;
    for _ in 0..MAX_PASSES {
        // A basis that was sound at the start turns singular only as g collapses onto a few points.
        let collapsed = |failure| if has_moved { not_converged() } else { failure };
        let covariance = invert(&at.information, problem.expansion).map_err(collapsed)?;
        if noise.extra_sigma == 0.0 || problem.expansion.diffusion.size() == 0 {
            let rescaled = rescale(problem, &theta, &at).map_err(collapsed)?;
            if has_closed_form(problem, noise) && rescaled.is_accurate {
                return Ok(rescaled.solution);
            }
            if !(0.7..1.4).contains(&rescaled.factor) || !rescaled.is_accurate {
                theta = rescaled.solution.theta;
                at = problem.evaluate(noise, route, &theta).map_err(|at| at.failure())?;
                (last_size, pace) = (None, Pace::UNKNOWN);
                continue;
            }
        }
        let newton =
            (&at.information + &at.excess * pace.trust).cholesky().map(|hessian| hessian.solve(&at.descent));
        let step = newton.unwrap_or_else(|| &covariance * &at.descent);
        let gain = at.descent.dot(&step).max(0.0) / 2.0;
        let size = (2.0 * gain).sqrt() / breadth;
        let share_left = pace.share_left(size, last_size, steps);
        if size * share_left < effort.theta_error && gain * share_left < effort.nll_error {
            return Ok(Solution { theta: theta + step, covariance, nll: at.nll - gain, pace });
        }
        let (share, next) = line_search(problem, noise, route, &theta, &at, &step)?;
        pace = Pace::seen(&at, &next, &(&step * share), &covariance);
        has_moved = true;
        (theta, last_size, at) = (theta + step * share, Some(share * size), next);
    }
    Err(not_converged())
}

fn not_converged() -> Failure {
    Failure::not_converged(
        "the fit did not settle, often since g tends to zero somewhere; try a simpler diffusion",
    )
}

/// `start`, moved toward the flat start until g is positive on the whole series.
fn feasible_start(
    problem: &Problem<'_>,
    noise: &Noise,
    route: &Route,
    mut theta: DVector<f64>,
) -> Result<(DVector<f64>, Evaluation), Failure> {
    let mut shares = [0.2, 0.5, 1.0].into_iter();
    loop {
        match (problem.evaluate(noise, route, &theta), shares.next()) {
            (Ok(at), _) if at.nll.is_finite() => return Ok((theta, at)),
            (Ok(_), _) => {
                return Err(Failure::singular("the likelihood is not a finite number for this noise"));
            }
            (Err(_), Some(share)) => theta = theta.lerp(&flat_start(problem), share),
            (Err(at), None) => return Err(at.failure()),
        }
    }
}

/// Halves the step until g stays positive and the nll does not rise.
fn line_search(
    problem: &Problem<'_>,
    noise: &Noise,
    route: &Route,
    theta: &DVector<f64>,
    at: &Evaluation,
    step: &DVector<f64>,
) -> Result<(f64, Evaluation), Failure> {
    let ceiling = at.nll + 1e-12 * problem.series.steps() as f64;
    let attempt = |share: f64| {
        let next = problem.evaluate(noise, route, &(theta + step * share)).ok()?;
        (next.nll <= ceiling).then_some((share, next))
    };
    (0..MAX_HALVINGS)
        .map(|halvings| 0.5_f64.powi(halvings as i32))
        .find_map(attempt)
        .ok_or_else(not_converged)
}

struct Rescaled {
    solution: Solution,
    factor: f64,
    /// False where the drift explains so much that the rest has lost its digits.
    is_accurate: bool,
}

/// The best drift for this g, and the best multiple of g. The covariance holds where that is all there is to fit.
fn rescale(problem: &Problem<'_>, theta: &DVector<f64>, at: &Evaluation) -> Result<Rescaled, Failure> {
    let (expansion, steps) = (problem.expansion, problem.series.steps() as f64);
    let (p, size) = (expansion.drift.size(), expansion.size());
    let drift_covariance = invert(&at.information.view((0, 0), (p, p)).into_owned(), expansion)?;
    let step = &drift_covariance * at.descent.rows(0, p);
    let left = at.quadratic - step.dot(&at.descent.rows(0, p));
    let is_accurate = left >= 1e-4 * at.quadratic;
    let factor = if size == p { 1.0 } else { (left.max(1e-8 * at.quadratic) / steps).sqrt() };
    let mut solution = Solution {
        theta: theta * if expansion.inverse { 1.0 / factor } else { factor },
        covariance: DMatrix::zeros(size, size),
        pace: Pace::UNKNOWN,
        nll: at.nll + (left / (factor * factor) - at.quadratic) / 2.0 + steps * factor.ln(),
    };
    solution.theta.rows_mut(0, p).copy_from(&(theta.rows(0, p) + step));
    solution.covariance.view_mut((0, 0), (p, p)).copy_from(&(drift_covariance * factor * factor));
    if size > p {
        solution.covariance[(p, p)] = solution.theta[p].powi(2) / (2.0 * steps);
        let level = solution.theta.rows(p, size - p).amax().powi(if expansion.inverse { -1 } else { 1 });
        let spread = problem.series.spread;
        if level.is_nan() || level < 1e-12 * spread.step + 2.0 * f64::EPSILON * spread.mean.abs() {
            return Err(Failure::singular("the drift explains every step, so there is no noise to fit"));
        }
    }
    Ok(Rescaled { solution, factor, is_accurate })
}

/// The inverse of the information, or the first function that the series does not settle.
fn invert(information: &DMatrix<f64>, expansion: &Expansion) -> Result<DMatrix<f64>, Failure> {
    let size = information.nrows();
    if let Some(index) = (0..size).find(|&k| information[(k, k)] == 0.0) {
        return Err(expansion.undetermined(index, true));
    }
    let scales = information.diagonal().map(|value| 1.0 / value.sqrt());
    let scales = &scales * scales.transpose();
    let scaled = information.component_mul(&scales);
    let factorised = |leading: usize| {
        let cholesky = scaled.view((0, 0), (leading, leading)).into_owned().cholesky()?;
        cholesky.l_dirty().diagonal().iter().all(|pivot| pivot * pivot > 1e-12).then_some(cholesky)
    };
    match factorised(size) {
        Some(cholesky) => Ok(cholesky.inverse().component_mul(&scales)),
        None => {
            Err(expansion.undetermined((1..size).take_while(|&k| factorised(k).is_some()).count(), false))
        }
    }
}
