//! Fits through the filter: where the scoring starts, and how many substeps it takes.

use nalgebra::DVector;
use rayon::prelude::*;

use super::curvature::Basin;
use super::joint::minimise;
use super::problem::{Problem, Solution};
use super::profile::{self, HOPELESS};
use super::scoring::Effort;
use super::search::{Point, SAME_MINIMUM, Space};
use super::solve::solve;
use super::start::flat_start;
use crate::data::Observations;
use crate::failure::Failure;
use crate::fit::{Estimator, Fit};
use crate::limits;
use crate::model::noise::{HURST, Resolution};
use crate::model::slopes::slopes;
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA, ParameterKey};

/// The profile in H can have two minima, so the scoring starts from each of these places in its range.
const HURST_STARTS: [f64; 3] = [0.2, 0.5, 0.8];
/// Where measurement noise starts in its range: at a sixth of the variance of a step.
const SIGMA_START: f64 = 0.1;
/// The starts are followed on a part of a longer series: this many steps, and this many for each unknown.
const PART_STEPS: usize = 6000;
const PART_STEPS_PER_UNKNOWN: usize = 400;
const START: Effort =
    Effort { resolution: Resolution::COARSE, theta_error: 1.0, nll_error: 0.2, most_passes: 120 };
/// On the whole series, coarse modes take the scoring to within a few standard errors.
const APPROACH: Effort = Effort { nll_error: 30.0, ..START };

/// With `substeps = "auto"`, |f′|·δ is at most this on average.
const MOST_RATE_PER_SUBSTEP: f64 = 0.02;
/// An exposure needs this many however slow the drift is, or the mean over it would be that of a straight line.
pub const LEAST_EXPOSED_SUBSTEPS: usize = 8;

pub fn fit(problem: &Problem<'_>) -> Result<Fit, Failure> {
    let space = Space::new(problem);
    let part_steps = PART_STEPS.max(PART_STEPS_PER_UNKNOWN * problem.estimator.unknowns());
    let part = (problem.series.steps() > 2 * part_steps).then(|| problem.series.subsample(part_steps));
    let from_part = part.and_then(|part| minima(problem, &space, Some(&part)).ok());
    profile::finish(problem, &space, &from_part.map_or_else(|| minima(problem, &space, None), Ok)?)
}

/// The minima on the whole series, the best first.
fn minima(
    problem: &Problem<'_>,
    space: &Space<'_>,
    part: Option<&Observations>,
) -> Result<Vec<Basin>, Failure> {
    let searched = part.map_or(*problem, |part| problem.on(part));
    let hursts: &[f64] = if space.keys.contains(&HURST) { &HURST_STARTS } else { &[0.5] };
    let from = |&hurst: &f64| minimise(&searched, space, &plain_start(&searched, space, hurst), START);
    let found = distinct(hursts.par_iter().map(from).collect())?;
    let ceiling = found[0].point.solution.nll + HOPELESS;
    let follow = |basin: &Basin| {
        let closer = part.and_then(|_| minimise(problem, space, &basin.point, APPROACH).ok());
        minimise(problem, space, &closer.as_ref().unwrap_or(basin).point, Effort::FULL)
    };
    distinct(found.iter().filter(|basin| basin.point.solution.nll <= ceiling).map(follow).collect())
}

/// Each minimum once, the best first. If there is none, the first failure.
fn distinct(outcomes: Vec<Result<Basin, Failure>>) -> Result<Vec<Basin>, Failure> {
    let mut basins: Vec<Basin> = outcomes.iter().flatten().cloned().collect();
    basins.sort_by(|a, b| a.point.solution.nll.total_cmp(&b.point.solution.nll));
    basins.dedup_by(|worse, better| {
        (&worse.point.at - &better.point.at).iter().all(|apart| apart.abs() < SAME_MINIMUM)
    });
    if basins.is_empty() { outcomes.into_iter().collect() } else { Ok(basins) }
}

/// The fast kernel's fit, as though there were no instrument and no gaps. `hurst` is a place in H's range.
fn plain_start(problem: &Problem<'_>, space: &Space<'_>, hurst: f64) -> Point {
    let place = |&key: &ParameterKey| match key {
        _ if key == HURST => hurst,
        _ if key == MEASUREMENT_SIGMA => SIGMA_START,
        _ => 0.5,
    };
    let at = DVector::from_iterator(space.keys.len(), space.keys.iter().map(place));
    let plain = problem.on(problem.series.joined());
    let solution = solve(&plain, &space.noise(&at), None, START);
    Point { at, solution: solution.unwrap_or_else(|_| Solution::guess(flat_start(problem))) }
}

/// How many substeps `fit` calls for. Past four they come in fours, as the filter works on them.
pub fn substeps_needed(estimator: &Estimator, fit: &Fit, series: &Observations) -> usize {
    let slopes = slopes(&fit.model.drift, series);
    let per_substep = slopes.iter().map(|slope| slope.abs()).sum::<f64>() / slopes.len() as f64
        * fit.model.dt
        / fit.model.substeps as f64;
    // Euler's scheme with this slope decays as the continuous process with this rate does.
    let rate = -(1.0 - per_substep.min(0.999)).ln() * fit.model.substeps as f64;
    let least = if estimator.uses(EXPOSURE) { LEAST_EXPOSED_SUBSTEPS } else { 1 };
    let count = ((rate / MOST_RATE_PER_SUBSTEP).ceil() as usize).clamp(least, limits::SUBSTEPS);
    if count > 4 { count.next_multiple_of(4) } else { count }
}
