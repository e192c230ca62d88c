//! Fisher scoring for the coefficients of f and g under a given noise.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::convergence::ConvergenceRate;
use super::problem::{Problem, Solution};
use super::start::feasible_start;
use crate::failure::Failure;
use crate::likelihood::expansion::Expansion;
use crate::likelihood::stationary::pass::{Evaluation, Route};
use crate::model::noise::{EXTRA_SIGMA, Noise, Resolution};

const MAX_PASSES: usize = 300;
const MAX_HALVINGS: usize = 40;
/// The information is as good as unchanged within this many standard errors, times √N, of where it was found.
const STEADY_WITHIN: f64 = 0.002;
/// The tolerances were tuned for this many coefficients, those of the double well.
const USUAL_COEFFICIENTS: f64 = 7.0;
/// While g is off by a factor outside this range, it is rescaled in closed form before any step.
const NEARLY_RIGHT_SCALE: Range<f64> = 0.7..1.4;
/// A column counts as dependent on those before it if they leave less than this share of its square.
const SMALLEST_PIVOT: f64 = 1e-12;
/// The residuals have lost too many digits once the drift leaves less than this share of their square.
const SMALLEST_SHARE_LEFT: f64 = 1e-4;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Effort {
    /// Of the modes. The standard one stands for the estimator's own solver.
    pub resolution: Resolution,
    /// The error that may be left in θ, in standard errors.
    pub theta_error: f64,
    pub nll_error: f64,
    pub most_passes: usize,
}

impl Effort {
    pub const FULL: Self = Self {
        resolution: Resolution::STANDARD,
        theta_error: 0.007,
        nll_error: 0.002,
        most_passes: MAX_PASSES,
    };
    /// Enough to start the exact route from. The error is judged with caution, and is mostly far less.
    pub const START: Self =
        Self { resolution: Resolution::ROUGH, theta_error: 1.5, nll_error: f64::INFINITY, ..Self::FULL };

    /// To compare models, where a tenth in the nll does not matter.
    pub const COMPARE: Self = Self { theta_error: 1.0, nll_error: 0.1, most_passes: 40, ..Self::FULL };
    /// To tell which models are worth comparing.
    pub const SCREEN: Self =
        Self { resolution: Resolution::COARSE, theta_error: 2.0, nll_error: 0.5, ..Self::COMPARE };

    pub fn is_exact(&self) -> bool {
        self.resolution == Resolution::STANDARD
    }
}

/// A fixed g leaves least squares for the drift, and a g with one coefficient only adds a factor.
pub fn has_closed_form(problem: &Problem<'_>, noise: &Noise) -> bool {
    problem.expansion.diffusion.size() <= usize::from(!noise.has(EXTRA_SIGMA))
}

pub fn iterate(
    problem: &Problem<'_>,
    noise: &Noise,
    route: &dyn Route,
    start: DVector<f64>,
    mut rate: ConvergenceRate,
    effort: Effort,
) -> Result<Solution, Failure> {
    let steps = problem.series.steps() as f64;
    // The error of a step spreads over all coefficients, and the tolerance is for each.
    let breadth = (problem.expansion.size() as f64 / USUAL_COEFFICIENTS).max(1.0).sqrt();
    let (mut theta, mut at) = feasible_start(problem, noise, route, start)?;
    // The size of the last step, in standard errors.
    let mut last_size: Option<f64> = None;
    // How far θ has moved since the information was found.
    let mut staleness = 0.0;
    let mut has_moved = false;
    for _ in 0..effort.most_passes {
        problem.control.check()?;
        // A basis that was sound at the start turns singular only as g collapses onto a few points.
        let collapsed = |failure| if has_moved { not_converged() } else { failure };
        let covariance = invert(&at.information, problem.expansion).map_err(collapsed)?;
        if !noise.has(EXTRA_SIGMA) || problem.expansion.diffusion.size() == 0 {
            let rescaled = rescale(problem, &theta, &at).map_err(collapsed)?;
            if has_closed_form(problem, noise) && rescaled.is_accurate {
                return Ok(rescaled.solution);
            }
            if !NEARLY_RIGHT_SCALE.contains(&rescaled.factor) || !rescaled.is_accurate {
                theta = rescaled.solution.theta;
                at = problem.pass(noise, &theta).evaluate(route)?;
                last_size = None;
                staleness = 0.0;
                rate = ConvergenceRate::UNKNOWN;
                continue;
            }
        }
        let newton =
            (&at.information + &at.excess * rate.trust).cholesky().map(|hessian| hessian.solve(&at.descent));
        let step = newton.unwrap_or_else(|| &covariance * &at.descent);
        let gain = at.descent.dot(&step).max(0.0) / 2.0;
        let size = (2.0 * gain).sqrt() / breadth;
        rate = rate.checked(size);
        let share_left = rate.share_left(size, last_size, steps);
        if size * share_left < effort.theta_error && gain * share_left < effort.nll_error {
            let rate = rate.after_last_step(size);
            return Ok(Solution { theta: theta + step, covariance, nll: at.nll - gain, rate });
        }
        let is_steady = staleness + size < STEADY_WITHIN * steps.sqrt();
        let mut kept_information = false;
        let evaluate = |share: f64| {
            let moved = &theta + &step * share;
            let pass = problem.pass(noise, &moved);
            let gradient = is_steady.then(|| route.gradient(&pass, &at)).flatten();
            kept_information = gradient.is_some();
            gradient.unwrap_or_else(|| pass.evaluate(route)).ok()
        };
        let (share, next) = line_search(evaluate, at.nll, steps)?;
        staleness = if kept_information { staleness + share * size } else { 0.0 };
        rate = ConvergenceRate::seen(&at, &next, &(&step * share), &covariance);
        has_moved = true;
        theta += step * share;
        last_size = Some(share * size);
        at = next;
    }
    Err(not_converged())
}

pub fn not_converged() -> Failure {
    Failure::not_converged(
        "the fit did not settle, often since g tends to zero somewhere; try a simpler diffusion",
    )
}

/// Halves the step until g stays positive and the nll does not rise.
fn line_search(
    mut evaluate: impl FnMut(f64) -> Option<Evaluation>,
    nll: f64,
    steps: f64,
) -> Result<(f64, Evaluation), Failure> {
    let rounding = 1e-12 * steps;
    let attempt = |share: f64| {
        // A tiny step must lower the nll for certain. Otherwise the next pass would propose the same step.
        let ceiling = nll + if share > 1e-3 { rounding } else { -rounding };
        evaluate(share).filter(|next| next.nll <= ceiling).map(|next| (share, next))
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
    let expansion = problem.expansion;
    let steps = problem.series.steps() as f64;
    let p = expansion.linear_size();
    let size = expansion.size();
    let drift_covariance = invert(&at.information.view((0, 0), (p, p)).into_owned(), expansion)?;
    let step = &drift_covariance * at.descent.rows(0, p);
    let left = at.quadratic - step.dot(&at.descent.rows(0, p));
    let is_accurate = left >= SMALLEST_SHARE_LEFT * at.quadratic;
    let factor = if size == p { 1.0 } else { (left.max(1e-8 * at.quadratic) / steps).sqrt() };
    let mut solution = Solution {
        theta: theta * if expansion.inverse { 1.0 / factor } else { factor },
        covariance: DMatrix::zeros(size, size),
        rate: ConvergenceRate::UNKNOWN,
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
pub fn invert(information: &DMatrix<f64>, expansion: &Expansion) -> Result<DMatrix<f64>, Failure> {
    let size = information.nrows();
    if let Some(index) = (0..size).find(|&k| information[(k, k)] == 0.0) {
        return Err(expansion.undetermined(index, true));
    }
    let scales = information.diagonal().map(|value| 1.0 / value.sqrt());
    let scales = &scales * scales.transpose();
    let scaled = information.component_mul(&scales);
    let factorised = |leading: usize| {
        let cholesky = scaled.view((0, 0), (leading, leading)).into_owned().cholesky()?;
        cholesky.l_dirty().diagonal().iter().all(|pivot| pivot * pivot > SMALLEST_PIVOT).then_some(cholesky)
    };
    match factorised(size) {
        Some(cholesky) => Ok(cholesky.inverse().component_mul(&scales)),
        None => {
            Err(expansion.undetermined((1..size).take_while(|&k| factorised(k).is_some()).count(), false))
        }
    }
}
