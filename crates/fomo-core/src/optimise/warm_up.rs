//! The minimum under a known noise, from a start that costs less than one exact pass.
//!
//! The exact fit starts from one with few modes, that from a fit to a subsample, and so on down to a first guess.

use super::effort::Effort;
use super::first_guess::flat_theta;
use super::problem::Problem;
use super::scoring::{Minimum, minimise};
use crate::data::Observations;
use crate::failure::Failure;

/// A subsample needs this many steps, and this many for each parameter, to give a better start than a first guess.
const FEWEST_STEPS: usize = 1000;
const FEWEST_STEPS_PER_PARAMETER: usize = 67;
/// It takes one in this many steps. A larger one costs more than the pass on the whole that it may save.
const ONE_IN: usize = 6;
/// From this length on a smaller one does as well, and more so under white noise, where the Hessian is known.
const LONG: usize = 400_000;
const ONE_IN_IF_LONG: usize = 8;
const ONE_IN_IF_LONG_AND_WHITE: usize = 16;
/// In the subsample's own standard errors, which are several times those of the whole.
const SUBSAMPLE_ERROR: f64 = 0.3;

/// About `steps` of the series. None unless that saves half or more, and is enough for so many `parameters`.
pub fn subsample(series: &Observations, steps: usize, parameters: usize) -> Option<Observations> {
    let is_enough = steps >= FEWEST_STEPS.max(FEWEST_STEPS_PER_PARAMETER * parameters);
    (is_enough && series.steps() > 2 * steps).then(|| series.subsample(steps))
}

/// For a problem that fits no keys. Without a `start`, or if that leads nowhere, it makes its own.
pub fn solve(problem: &Problem<'_>, start: Option<&Minimum>, effort: Effort) -> Result<Minimum, Failure> {
    let own_start =
        (start.is_none() && !problem.has_closed_form()).then(|| cheap_start(problem, effort)).flatten();
    let warm = start.or(own_start.as_ref()).and_then(|start| minimise(problem, start, effort).ok());
    warm.map_or_else(|| minimise(problem, &first_guess(problem), effort), Ok)
}

fn cheap_start(problem: &Problem<'_>, effort: Effort) -> Option<Minimum> {
    let (expansion, has_modes) = (problem.parameters.expansion, problem.parameters.given.has_modes());
    if effort.is_fine() && has_modes {
        return solve(problem, None, Effort::START).ok();
    }
    let steps = problem.steps();
    let one_in = match has_modes {
        // With many coefficients, only a closer start saves the third pass.
        _ if steps < LONG || expansion.is_wide() => ONE_IN,
        true => ONE_IN_IF_LONG,
        false => ONE_IN_IF_LONG_AND_WHITE,
    };
    let subsampled = subsample(problem.context.series, steps / one_in, expansion.size())?;
    let start =
        solve(&problem.on(&subsampled), None, Effort { parameter_error: SUBSAMPLE_ERROR, ..Effort::START })
            .ok()?;
    Some(Minimum { rate: start.rate.extended(subsampled.steps(), steps), ..start })
}

/// An initial guess for a problem that fits no keys. For models side by side, it is the fit as though there were no
/// instrument, gaps or second noise.
pub fn first_guess(problem: &Problem<'_>) -> Minimum {
    let plain = || {
        let plain = Problem { is_side_by_side: false, ..problem.on(problem.context.series.joined()) };
        solve(&plain, None, Effort::START).ok().map(|found| found.vector)
    };
    Minimum::guess(problem.is_side_by_side.then(plain).flatten().unwrap_or_else(|| flat_theta(problem)))
}
