//! Fits noise parameters by minimising the profile nll, and carries their uncertainty into f and g.

use nalgebra::{DMatrix, DVector};

use super::curvature::{AT_BOUNDARY, Basin, settle};
use super::line;
use super::problem::{FittedNoise, Problem};
use super::search::{self, Point, Space};
use crate::data::Observations;
use crate::failure::Failure;
use crate::fit::{Fit, NoiseEstimate, Warning, WarningKind};
use crate::model::noise::Noise;
use crate::model::{INSTRUMENT_KEYS, MEASUREMENT_SIGMA, ParameterKey};
use crate::number::significant;

/// A longer series is searched on a part of itself, and only Newton's method sees the whole.
const SEARCH_WHOLE_UP_TO: usize = 60_000;
/// A second minimum within this much nll of the best cannot be ruled out at 95%.
const NEARLY_AS_GOOD: f64 = 3.0;
/// A minimum this much worse in the search is not followed further.
pub const HOPELESS: f64 = 15.0;
/// Two estimates that are correlated beyond this get a warning.
const CONFOUNDED: f64 = 0.98;
/// The part that is searched is one in this many steps, but at least so many, and so many per coefficient.
const PART: usize = 32;
const SMALLEST_PART: usize = 20_000;
const PART_PER_COEFFICIENT: usize = 200;

pub fn fit(problem: &Problem<'_>) -> Result<Fit, Failure> {
    let space = Space::new(problem);
    let steps = problem.series.steps();
    let thinned_steps =
        (steps / PART).max(SMALLEST_PART).max(PART_PER_COEFFICIENT * problem.expansion.size());
    let part =
        (steps > SEARCH_WHOLE_UP_TO.max(2 * thinned_steps)).then(|| problem.series.subsample(thinned_steps));
    let from_part = part.and_then(|part| minima(problem, &space, Some(&part)).ok());
    let basins = from_part.map_or_else(|| minima(problem, &space, None), Ok)?;
    finish(problem, &space, &basins)
}

/// The fit at the first of these minima.
pub fn finish(problem: &Problem<'_>, space: &Space<'_>, basins: &[Basin]) -> Result<Fit, Failure> {
    let best = &basins[0];
    if space.keys.is_empty() {
        return problem.finish(problem.estimator.noise.clone(), &best.point.solution, None);
    }
    let noise = space.noise(&best.point.at);
    // The weights move with the noise through θ, and through the factor Δt^H in g.
    let weights_and_noise = |at: &DVector<f64>| {
        let noise = space.noise(at);
        let theta = best.theta_at(at);
        let weights = problem.expansion.weights(&theta, problem.series.dt, problem.step_scale(&noise));
        DVector::from_vec(
            weights.iter().copied().chain(space.keys.iter().map(|key| noise.get(key))).collect(),
        )
    };
    let mut slopes = jacobian(&best.point.at, weights_and_noise);
    let first = problem.expansion.size();
    let count = space.keys.len();
    // σ has no slope by its place at 0, and so no error. Its variance has, and that still counts for the rest.
    let has_error = |axis: usize| {
        best.free.contains(&axis) && (space.keys[axis] != MEASUREMENT_SIGMA || noise.has(MEASUREMENT_SIGMA))
    };
    (0..count).filter(|&axis| !has_error(axis)).for_each(|axis| slopes.row_mut(first + axis).fill(0.0));
    let covariance = &slopes * &best.covariance * slopes.transpose();
    let noise_covariance = covariance.view((first, first), (count, count)).into_owned();
    let estimate = |(axis, &key): (usize, &ParameterKey)| {
        let std_error = has_error(axis).then(|| noise_covariance[(axis, axis)].sqrt());
        NoiseEstimate { key, estimate: noise.get(key), std_error }
    };
    let estimates: Vec<NoiseEstimate> = space.keys.iter().enumerate().map(estimate).collect();
    let mut warnings = warnings(best, &estimates, &noise_covariance);
    warnings.extend(basins[1..].iter().find_map(|second| rival(space, &best.point, &second.point)));
    problem.finish(noise, &best.point.solution, Some(FittedNoise { estimates, covariance, warnings }))
}

/// The minima on the whole series, the best first.
fn minima(
    problem: &Problem<'_>,
    space: &Space<'_>,
    part: Option<&Observations>,
) -> Result<Vec<Basin>, Failure> {
    let searched = part.map_or(*problem, |part| problem.on(part));
    let steps = problem.series.steps();
    let searched_steps = searched.series.steps();
    let starts = search::basins(&searched, space)?;
    let ceiling = starts[0].solution.nll + HOPELESS;
    let is_line = space.keys.len() == 1 && steps >= line::QUICK_SEARCH_FROM;
    let follow = |start: Point| {
        if let Some(basin) = is_line.then(|| line::settle(problem, &searched, space, start.clone())).flatten()
        {
            return Ok(basin);
        }
        let mut basin = settle(&searched, space, Basin::around(start, searched_steps), false)?;
        if part.is_none() {
            return Ok(basin);
        }
        if basin.is_regular() {
            basin.extend(searched_steps, steps);
            match settle(problem, space, basin.clone(), true) {
                Ok(whole) if whole.is_regular() => return Ok(whole),
                Ok(whole) => basin = whole,
                Err(_) => {}
            }
        }
        // What a part leaves open, such as a long cutoff, the whole series may still settle.
        settle(problem, space, Basin::around(search::descend(problem, space, basin.point, 0.3), steps), false)
    };
    let mut followed = starts.into_iter().filter(|start| start.solution.nll <= ceiling).map(follow);
    let mut basins = vec![followed.next().expect("the search found a minimum")?];
    basins.extend(followed.flatten());
    basins.sort_by(|a, b| a.point.solution.nll.total_cmp(&b.point.solution.nll));
    Ok(basins)
}

fn jacobian(at: &DVector<f64>, function: impl Fn(&DVector<f64>) -> DVector<f64>) -> DMatrix<f64> {
    const STEP: f64 = 1e-7;
    let column = |axis: usize| {
        let mut moved = at.clone();
        moved[axis] += STEP;
        (function(&moved) - function(at)) / STEP
    };
    DMatrix::from_columns(&(0..at.len()).map(column).collect::<Vec<_>>())
}

fn warnings(basin: &Basin, estimates: &[NoiseEstimate], covariance: &DMatrix<f64>) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if !basin.settled {
        let message =
            "the likelihood is far from quadratic in the fitted noise, so the standard errors are rough";
        warnings.push(Warning { kind: WarningKind::Unsettled, message: message.into() });
    }
    for (axis, found) in estimates.iter().enumerate() {
        warnings.extend(doubt(basin, estimates, axis));
        let name = found.key.name;
        for (other_axis, other) in estimates.iter().enumerate().take(axis) {
            let Some((a, b)) = found.std_error.zip(other.std_error) else { continue };
            let correlation = covariance[(axis, other_axis)] / (a * b);
            if correlation.abs() > CONFOUNDED {
                let message = format!(
                    "{} and {name} can hardly be told apart (correlation {correlation:.3}); fix one if you can",
                    other.key.name
                );
                warnings.push(Warning { kind: WarningKind::Confounded, message });
            }
        }
    }
    warnings
}

/// Why the estimate along this axis is not to be taken at face value, if there is a reason.
fn doubt(basin: &Basin, estimates: &[NoiseEstimate], axis: usize) -> Option<Warning> {
    let found = estimates[axis];
    // No noise, no exposure and a full exposure are all ordinary results.
    if INSTRUMENT_KEYS.contains(&found.key) && (found.estimate == 0.0 || found.std_error.is_some()) {
        return None;
    }
    let name = found.key.name;
    let value = significant(found.estimate, 3);
    let room = basin.point.at[axis].min(1.0 - basin.point.at[axis]);
    let held = "so it has no standard error, and the errors of f and g take it as known";
    let (kind, message) = if room < AT_BOUNDARY {
        (WarningKind::Boundary, format!("{name} = {value} is at the boundary of its range, {held}"))
    } else if found.std_error.is_none() {
        let others = estimates.iter().filter(|other| other.key != found.key).map(|other| other.key.name);
        let others = others.chain(["f and g"]).collect::<Vec<_>>().join(", ");
        (
            WarningKind::Confounded,
            format!("{name} cannot be told apart from {others}: the likelihood is flat in it, {held}"),
        )
    } else if room < basin.covariance[(axis, axis)].sqrt() {
        (
            WarningKind::Boundary,
            format!("{name} = {value} is within a standard error of the boundary of its range"),
        )
    } else {
        return None;
    };
    Some(Warning { kind, message })
}

/// "hurst = 0.651, ma1 = 0.200".
pub fn listed(noise: &Noise, keys: impl Iterator<Item = ParameterKey>) -> String {
    let value = |key: ParameterKey| format!("{} = {}", key.name, significant(noise.get(key), 3));
    keys.map(value).collect::<Vec<_>>().join(", ")
}

fn rival(space: &Space<'_>, best: &Point, second: &Point) -> Option<Warning> {
    let excess = second.solution.nll - best.solution.nll;
    let values = listed(&space.noise(&second.at), space.keys.iter().copied());
    let message = format!("a second minimum at {values} is nearly as good (its nll is {excess:.2} higher)");
    let is_rival = excess < NEARLY_AS_GOOD && (&second.at - &best.at).amax() > search::SAME_MINIMUM;
    is_rival.then_some(Warning { kind: WarningKind::SecondMinimum, message })
}
