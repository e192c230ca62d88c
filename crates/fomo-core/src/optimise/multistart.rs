//! The local minima over the fitted keys. The likelihood can have several, so the scoring sets out from several starts.

use rayon::prelude::*;

use super::effort::Effort;
use super::problem::Problem;
use super::scoring::{Minimum, minimise};
use super::warm_up::{first_guess, solve, subsample};
use crate::data::Observations;
use crate::failure::Failure;
use crate::model::noise::HURST;
use crate::model::{MEASUREMENT_SIGMA, ParameterKey};

/// The starts are followed on a subsample of one in this many steps, so that they cost about one pass of the whole.
const ONE_IN: usize = 32;
/// A smaller subsample can miss a minimum. Models side by side cost ten times as much, and make do with less.
const FEWEST_STEPS: usize = 20_000;
const FEWEST_STEPS_SIDE_BY_SIDE: usize = 6000;
const FEWEST_STEPS_PER_PARAMETER: usize = 400;
/// The nodes along each axis of the grid, for one to five fitted keys. That keeps it under 250 fits.
const GRID_NODES: [u32; 5] = [9, 7, 4, 3, 3];
/// For more keys than that.
const FEWEST_GRID_NODES: u32 = 2;
/// Through an instrument a grid would cost too much. H, which can have two minima, starts from these positions.
const HURST_STARTS: [f64; 3] = [0.2, 0.5, 0.8];
/// Where measurement noise starts in its range: at a sixth of the variance of a step.
const SIGMA_START: f64 = 0.1;
/// A minimum whose nll is this much worse on the subsample is not expected to win on the whole.
const HOPELESS: f64 = 15.0;
/// Minima closer than this along every key's range are one.
const SAME_MINIMUM: f64 = 0.05;

/// Each minimum once, the best first.
pub fn minima(problem: &Problem<'_>, effort: Effort) -> Result<Vec<Minimum>, Failure> {
    if problem.parameters.keys.is_empty() {
        return Ok(vec![solve(problem, None, effort)?]);
    }
    let count = problem.parameters.expansion.size() + problem.parameters.keys.len();
    let fewest = if problem.is_side_by_side { FEWEST_STEPS_SIDE_BY_SIDE } else { FEWEST_STEPS };
    let steps = (problem.steps() / ONE_IN).max(fewest).max(FEWEST_STEPS_PER_PARAMETER * count);
    let subsampled = subsample(problem.context.series, steps, count);
    let from_subsample = subsampled.and_then(|subsampled| search(problem, Some(&subsampled), effort).ok());
    from_subsample.map_or_else(|| search(problem, None, effort), Ok)
}

fn search(
    problem: &Problem<'_>,
    subsampled: Option<&Observations>,
    effort: Effort,
) -> Result<Vec<Minimum>, Failure> {
    let searched = subsampled.map_or_else(|| problem.clone(), |subsampled| problem.on(subsampled));
    let starts = match problem.estimator.needs_filter(problem.context.series.sampling()) {
        Some(_) => spread_over_hurst(&searched),
        None => lowest_of_grid(&searched)?,
    };
    let descend = |start: &Minimum| {
        minimise(&searched, start, Effort::SEARCH).or_else(|failure| {
            // g may collapse under the noises nearby, while the node itself has a fit.
            if start.nll.is_finite() { Ok(start.clone()) } else { Err(failure) }
        })
    };
    let found = distinct(problem, starts.par_iter().map(descend).collect())?;
    let follow = |start: &Minimum| {
        let mut start = start.clone();
        if let Some(subsampled) = subsampled {
            start.rate = start.rate.extended(subsampled.steps(), problem.steps());
            start = minimise(problem, &start, Effort::START).unwrap_or(start);
        }
        minimise(problem, &start, effort).or_else(|failure| {
            at_node(problem, problem.parameters.positions(&start.vector), Some(&start), effort)
                .map_err(|_| failure)
        })
    };
    distinct(problem, found.iter().filter(|own| own.nll <= found[0].nll + HOPELESS).map(follow).collect())
}

/// If there is no minimum, the first failure.
fn distinct(problem: &Problem<'_>, outcomes: Vec<Result<Minimum, Failure>>) -> Result<Vec<Minimum>, Failure> {
    let mut all: Vec<&Minimum> = outcomes.iter().flatten().collect();
    all.sort_by(|a, b| a.nll.total_cmp(&b.nll));
    let mut kept: Vec<Minimum> = Vec::new();
    for minimum in all {
        let is_same = |better: &Minimum| {
            problem
                .parameters
                .positions(&(&minimum.vector - &better.vector))
                .iter()
                .all(|by| by.abs() < SAME_MINIMUM)
        };
        if !kept.iter().any(is_same) {
            kept.push(minimum.clone());
        }
    }
    if kept.is_empty() { outcomes.into_iter().collect() } else { Ok(kept) }
}

/// The best θ with the keys fixed at these positions. The result is unsettled, and has no information on the keys.
fn at_node(
    problem: &Problem<'_>,
    positions: &[f64],
    near: Option<&Minimum>,
    effort: Effort,
) -> Result<Minimum, Failure> {
    let parameters = &problem.parameters;
    let start = near.map(|near| Minimum { vector: parameters.theta(&near.vector), ..near.clone() });
    let found = solve(&problem.fixing_keys(positions), start.as_ref(), effort)?;
    let vector = parameters.vector(&found.vector, positions);
    let information = found.information.resize(vector.len(), vector.len(), 0.0);
    Ok(Minimum { nll: found.nll, information, ..Minimum::guess(vector) })
}

fn spread_over_hurst(problem: &Problem<'_>) -> Vec<Minimum> {
    let parameters = &problem.parameters;
    let start = |&hurst: &f64| {
        let position = |&key: &ParameterKey| match key {
            _ if key == HURST => hurst,
            _ if key == MEASUREMENT_SIGMA => SIGMA_START,
            _ => (key.grid_position)(0.5),
        };
        let positions: Vec<f64> = parameters.keys.iter().map(position).collect();
        Minimum::guess(parameters.vector(&first_guess(&problem.fixing_keys(&positions)).vector, &positions))
    };
    let hursts: &[f64] = if parameters.keys.contains(&HURST) { &HURST_STARTS } else { &[0.5] };
    hursts.par_iter().map(start).collect()
}

/// The best few nodes that are lower than their neighbours.
fn lowest_of_grid(problem: &Problem<'_>) -> Result<Vec<Minimum>, Failure> {
    let keys = problem.parameters.keys;
    let side = GRID_NODES.get(keys.len() - 1).copied().unwrap_or(FEWEST_GRID_NODES) as usize;
    let index = |node: usize, axis: usize| node / side.pow(axis as u32) % side;
    let solve_at = |node: usize, near: Option<&Minimum>| {
        let position =
            |axis: usize| (keys[axis].grid_position)((index(node, axis) as f64 + 0.5) / side as f64);
        at_node(problem, &(0..keys.len()).map(position).collect::<Vec<_>>(), near, Effort::SCREEN)
    };
    let nodes = side.pow(keys.len() as u32);
    let middle = solve_at(nodes / 2, None).ok();
    let grid: Vec<_> = (0..nodes).into_par_iter().map(|node| solve_at(node, middle.as_ref())).collect();

    let nll = |node: usize| grid[node].as_ref().map_or(f64::INFINITY, |found| found.nll);
    // Only along the axes, so that a narrow valley which runs across them offers several starts.
    let is_lowest = |&node: &usize| {
        let apart = |other: usize| {
            (0..keys.len()).map(|axis| index(other, axis).abs_diff(index(node, axis))).sum::<usize>()
        };
        (0..nodes).filter(|&other| apart(other) == 1).all(|other| nll(node) <= nll(other))
    };
    let mut lowest: Vec<usize> = (0..nodes).filter(is_lowest).collect();
    lowest.sort_by(|&a, &b| nll(a).total_cmp(&nll(b)));
    grid[lowest[0]].as_ref().map_err(Failure::clone)?;
    Ok(lowest.iter().take(2 * keys.len().min(2)).filter_map(|&node| grid[node].clone().ok()).collect())
}
