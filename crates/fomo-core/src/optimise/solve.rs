//! The best θ under a given noise: picks the route and a cheap start, then scores.

use super::convergence::ConvergenceRate;
use super::problem::{Problem, Solution};
use super::scoring::{Effort, has_closed_form, iterate};
use super::start::flat_start;
use crate::failure::Failure;
use crate::likelihood::stationary::pass::Route;
use crate::likelihood::stationary::routes;
use crate::model::noise::{Noise, Resolution};

/// A longer series starts from the fit to a part of itself, if it also has this many steps per coefficient.
const THINNED_FROM: usize = 6000;
const THINNED_FROM_PER_COEFFICIENT: usize = 400;
/// The part is one in this many steps. A long series with few coefficients can do with a smaller one, and more so
/// under white noise, where the Hessian is known.
const LARGE_PART: usize = 6;
const SMALL_PART: usize = 8;
const SMALL_PART_OF_WHITE: usize = 16;
const SMALL_PART_FROM: usize = 400_000;
/// In the part's own standard errors, which are several times those of the whole.
const PART_THETA_ERROR: f64 = 0.3;

/// Without a `start` it makes its own.
pub fn solve(
    problem: &Problem<'_>,
    noise: &Noise,
    start: Option<&Solution>,
    effort: Effort,
) -> Result<Solution, Failure> {
    with_route(problem, noise, effort.resolution, |route| solve_by(problem, noise, route, start, effort))
}

/// Lends `work` the shared route, or else a new one.
pub fn with_route<T>(
    problem: &Problem<'_>,
    noise: &Noise,
    resolution: Resolution,
    work: impl FnOnce(&dyn Route) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let resolution = if routes::can_be_coarse(noise) { resolution } else { Resolution::STANDARD };
    if let Some(shared) = problem.shared {
        return work(shared.at(resolution));
    }
    let dt = problem.series.dt;
    let lengths: Vec<usize> = problem.series.lengths().collect();
    work(&*match resolution {
        Resolution::STANDARD => {
            routes::exact(noise, problem.estimator.solver, dt, &lengths, problem.control.quiet())?
        }
        coarse => routes::by_modes(noise, dt, &lengths, coarse),
    })
}

pub fn solve_by(
    problem: &Problem<'_>,
    noise: &Noise,
    route: &dyn Route,
    start: Option<&Solution>,
    effort: Effort,
) -> Result<Solution, Failure> {
    let needs_start = start.is_none() && !has_closed_form(problem, noise);
    let own_start = needs_start.then(|| cheap_start(problem, noise, effort)).flatten();
    let from = |theta, rate| iterate(problem, noise, route, theta, rate, effort);
    let warm = start.or(own_start.as_ref()).and_then(|start| from(start.theta.clone(), start.rate).ok());
    warm.map_or_else(|| from(flat_start(problem), ConvergenceRate::UNKNOWN), Ok)
}

/// A start that costs less than a pass of this `effort`: on fewer modes, or from a part of the series.
fn cheap_start(problem: &Problem<'_>, noise: &Noise, effort: Effort) -> Option<Solution> {
    if effort.is_exact() && routes::can_be_coarse(noise) {
        return solve(problem, noise, None, Effort::START).ok();
    }
    let steps = problem.series.steps();
    if steps < THINNED_FROM.max(THINNED_FROM_PER_COEFFICIENT * problem.expansion.size()) {
        return None;
    }
    let one_in = match routes::can_be_coarse(noise) {
        // With many coefficients, only a closer start saves the third pass.
        _ if steps < SMALL_PART_FROM || problem.expansion.is_wide() => LARGE_PART,
        true => SMALL_PART,
        false => SMALL_PART_OF_WHITE,
    };
    let part = problem.series.subsample(steps / one_in);
    let effort = Effort { theta_error: PART_THETA_ERROR, ..Effort::START };
    let start = solve(&problem.on(&part), noise, None, effort).ok()?;
    Some(Solution { rate: start.rate.extended(part.steps(), steps), ..start })
}
