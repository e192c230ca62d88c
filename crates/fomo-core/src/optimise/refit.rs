//! The minimum near an earlier fit, by whichever route the estimator needs.

use super::curvature::{Basin, settle};
use super::problem::{Problem, Solution, Subject};
use super::scoring::Effort;
use super::search::{Point, Space, descend};
use super::solve::solve;
use super::{joint, profile};
use crate::failure::Failure;
use crate::fit::{Estimator, Fit};
use crate::likelihood::expansion::Expansion;

/// How far from the start a search over the keys first looks, as a share of their ranges.
const SEARCH_WIDTH: f64 = 0.15;

impl Estimator {
    /// `start` may have other degrees, lags and keys, and be a fit to a part of the series. This estimator's degrees
    /// and substeps must be given. The errors of the fitted keys are only found with [`Effort::FULL`].
    pub(crate) fn refit(&self, subject: Subject<'_>, start: &Fit, effort: Effort) -> Result<Fit, Failure> {
        let series = subject.series;
        let expansion = Expansion::new(self, series)?;
        let problem = subject.problem(self, &expansion);
        let space = Space::new(&problem);
        let point = Point {
            at: space.place_of(&start.model.noise),
            solution: Solution::guess(expansion.theta_near(start, series)),
        };
        let basin = if problem.uses_filter() {
            joint::minimise(&problem, &space, &point, effort)?
        } else {
            profiled(&problem, &space, point, effort)?
        };
        profile::finish(&problem, &space, &[basin])
    }
}

fn profiled(
    problem: &Problem<'_>,
    space: &Space<'_>,
    start: Point,
    effort: Effort,
) -> Result<Basin, Failure> {
    let steps = problem.series.steps();
    if effort == Effort::FULL && !space.keys.is_empty() {
        let newton = |point: Point| settle(problem, space, Basin::around(point, steps), false);
        return newton(start.clone())
            .ok()
            .filter(Basin::is_regular)
            .map_or_else(|| newton(descend(problem, space, start, SEARCH_WIDTH)), Ok);
    }
    let Point { at, solution } =
        if space.keys.is_empty() { start } else { descend(problem, space, start, SEARCH_WIDTH) };
    let solution = solve(problem, &space.noise(&at), Some(&solution), effort)?;
    Ok(Basin::around(Point { at, solution }, steps).held())
}
