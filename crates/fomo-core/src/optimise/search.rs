//! Finds the basins of the profile nll over the noise parameters: a grid, then argmin.

use std::cell::{Cell, RefCell};

use argmin::core::{CostFunction, Executor};
use argmin::solver::brent::BrentOpt;
use argmin::solver::neldermead::NelderMead;
use nalgebra::DVector;
use rayon::prelude::*;

use super::curvature::AT_BOUNDARY;
use super::line::QUICK_SEARCH_FROM;
use super::problem::{Problem, Solution};
use super::scoring::Effort;
use super::solve::solve;
use crate::failure::Failure;
use crate::model::noise::{Noise, Resolution};
use crate::model::{ParameterKey, SeriesScales};
use crate::stats::sample::bisect;

const SEARCH: Effort =
    Effort { resolution: Resolution::COARSE, theta_error: 0.2, nll_error: 0.003, most_passes: 100 };
/// Stands for the nll where there is no fit. argmin needs a finite number.
const NO_FIT: f64 = 1e30;
/// A fit that fails takes all its passes, so a descent ends after this many.
const MOST_FAILURES: usize = 8;
/// Along each axis of the first grid, for one, two, … fitted keys, and for any more.
const GRID_NODES: [u32; 5] = [9, 7, 4, 3, 3];
const FEWEST_GRID_NODES: u32 = 2;
/// Minima closer than this along every axis of the unit cube are one.
pub const SAME_MINIMUM: f64 = 0.05;
/// The slope of the nll outside the unit cube, which leads the simplex back in.
const OUTSIDE_SLOPE: f64 = 10.0;

/// Maps the unit cube onto the fitted noise parameters.
pub struct Space<'a> {
    pub keys: &'a [ParameterKey],
    base: &'a Noise,
    scales: SeriesScales,
}

/// A place in the unit cube, and the fit there.
#[derive(Clone)]
pub struct Point {
    pub at: DVector<f64>,
    pub solution: Solution,
}

impl<'a> Space<'a> {
    pub fn new(problem: &Problem<'a>) -> Self {
        let Problem { series, estimator, .. } = *problem;
        Self { keys: &estimator.fitted, base: &estimator.noise, scales: series.scales() }
    }

    pub fn noise(&self, at: &DVector<f64>) -> Noise {
        let mut noise = self.base.clone();
        // Last key first, since a key's range may depend on later ones.
        for (&key, &place) in self.keys.iter().zip(at.iter()).rev() {
            noise.set(key, (key.value_at)(place, &self.scales, &noise.values));
        }
        noise
    }

    /// The place whose noise comes nearest to this one.
    pub fn place_of(&self, noise: &Noise) -> DVector<f64> {
        // Each range increases.
        let place = |key: &ParameterKey| {
            bisect(0.0, 1.0, |place| (key.value_at)(place, &self.scales, &noise.values) < noise.get(key))
        };
        DVector::from_iterator(self.keys.len(), self.keys.iter().map(place))
    }

    fn grid_values(&self, key: ParameterKey) -> Vec<f64> {
        let count = GRID_NODES.get(self.keys.len() - 1).copied().unwrap_or(FEWEST_GRID_NODES);
        (0..count).map(|k| (key.grid_position)((f64::from(k) + 0.5) / f64::from(count))).collect()
    }
}

/// The distinct minima that were found, the best first.
pub fn basins(problem: &Problem<'_>, space: &Space<'_>) -> Result<Vec<Point>, Failure> {
    let axes: Vec<Vec<f64>> = space.keys.iter().map(|&key| space.grid_values(key)).collect();
    let side = axes[0].len();
    let dimensions = axes.len();
    let stride = |axis: usize| side.pow(axis as u32);
    let place = |node: usize| DVector::from_fn(dimensions, |axis, _| axes[axis][node / stride(axis) % side]);
    let solve_at = |node, start| solve(problem, &space.noise(&place(node)), start, Effort::SCREEN);
    let middle = solve_at(stride(dimensions) / 2, None).ok();
    let grid: Vec<_> =
        (0..stride(dimensions)).into_par_iter().map(|node| solve_at(node, middle.as_ref())).collect();

    let nll = |node: usize| grid[node].as_ref().map_or(f64::INFINITY, |solution| solution.nll);
    // Only along the axes, so that a narrow valley which runs across them offers several starts.
    let is_lowest = |&node: &usize| {
        let apart = |other: usize, axis| (other / stride(axis) % side).abs_diff(node / stride(axis) % side);
        let is_next = |&other: &usize| (0..dimensions).map(|axis| apart(other, axis)).sum::<usize>() == 1;
        (0..grid.len()).filter(is_next).all(|other| nll(node) <= nll(other))
    };
    let mut lowest: Vec<usize> = (0..grid.len()).filter(is_lowest).collect();
    lowest.sort_by(|&a, &b| nll(a).total_cmp(&nll(b)));
    grid[lowest[0]].as_ref().map_err(Failure::clone)?;
    let starts = lowest
        .iter()
        .take(2 * dimensions.min(2))
        .filter_map(|&node| Some(Point { at: place(node), solution: grid[node].clone().ok()? }));
    let refine = |start: Point| descend(problem, space, start, 1.0 / side as f64);
    let mut found: Vec<Point> = starts.collect::<Vec<_>>().into_par_iter().map(refine).collect();
    found.sort_by(|a, b| a.solution.nll.total_cmp(&b.solution.nll));
    let is_new =
        |k: usize| found[..k].iter().all(|better| (&found[k].at - &better.at).amax() >= SAME_MINIMUM);
    Ok((0..found.len()).filter(|&k| is_new(k)).map(|k| found[k].clone()).collect())
}

/// The minimum near `start`: by Brent's method within `width` of it, or by Nelder–Mead from a simplex that size.
pub fn descend(problem: &Problem<'_>, space: &Space<'_>, start: Point, width: f64) -> Point {
    let at = start.at.clone();
    let best =
        RefCell::new(Point { solution: Solution { nll: NO_FIT, ..start.solution.clone() }, at: at.clone() });
    let profile = Profile { problem, space, best: &best, failures: Cell::new(0) };
    // The outcome is read from `best`, which holds the fit as well as the place.
    if at.len() == 1 {
        // On an uneven grid the next node may be further away than `width`.
        let is_uneven = (space.keys[0].grid_position)(0.5) != 0.5;
        let near_end = |end: f64| (at[0] - end).abs() < 1.5 * width || is_uneven;
        let (low, high) = (
            if near_end(0.0) { 0.0 } else { at[0] - width },
            if near_end(1.0) { 1.0 } else { at[0] + width },
        );
        let end = [0.0, 1.0].into_iter().find(|end: &f64| (at[0] - end).abs() < width);
        let is_long = problem.series.steps() >= QUICK_SEARCH_FROM;
        if !end.is_some_and(|end| is_long && profile.is_least_at(end, start.solution.nll)) {
            let brent = BrentOpt::new(low, high).set_tolerance(1e-8, 3e-4);
            Executor::new(Univariate(profile), brent).configure(|state| state.max_iters(40)).run().ok();
        }
    } else {
        let corner = |axis: usize| {
            let mut corner = at.as_slice().to_vec();
            corner.get_mut(axis).into_iter().for_each(|u| *u += if *u < 0.5 { width } else { -width } / 2.0);
            corner
        };
        let simplex = NelderMead::new((0..=at.len()).map(corner).collect()).with_sd_tolerance(0.003);
        let iterations = 80 * at.len() as u64;
        simplex
            .and_then(|simplex| Executor::new(profile, simplex).configure(|s| s.max_iters(iterations)).run())
            .ok();
    }
    Some(best.into_inner()).filter(|best| best.solution.nll < NO_FIT).unwrap_or(start)
}

struct Profile<'a> {
    problem: &'a Problem<'a>,
    space: &'a Space<'a>,
    best: &'a RefCell<Point>,
    failures: Cell<usize>,
}

impl Profile<'_> {
    /// Whether the nll is below `to_beat` at this end of the only axis, and still falls there. Brent's method would
    /// take a dozen fits to creep up to it.
    fn is_least_at(&self, end: f64, to_beat: f64) -> bool {
        let nll = |place: f64| self.cost(&vec![place]).unwrap_or(NO_FIT);
        let at_end = nll(end);
        at_end < to_beat && (at_end..NO_FIT).contains(&nll((end - AT_BOUNDARY).abs()))
    }
}

impl CostFunction for Profile<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    /// Outside the cube: the value on its surface, plus a slope that leads back.
    fn cost(&self, place: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        let place = DVector::from_column_slice(place);
        let at = place.map(|u| u.clamp(0.0, 1.0));
        let mut best = self.best.borrow_mut();
        let Ok(solution) = solve(self.problem, &self.space.noise(&at), Some(&best.solution), SEARCH) else {
            self.failures.update(|count| count + 1);
            return if self.failures.get() < MOST_FAILURES {
                Ok(NO_FIT)
            } else {
                Err(argmin::core::Error::msg("too many fits failed"))
            };
        };
        let cost = solution.nll + OUTSIDE_SLOPE * (place - &at).norm();
        if solution.nll < best.solution.nll {
            *best = Point { at, solution };
        }
        Ok(cost)
    }
}

/// The profile along the only axis, as Brent's method takes it.
struct Univariate<'a>(Profile<'a>);

impl CostFunction for Univariate<'_> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, place: &f64) -> Result<f64, argmin::core::Error> {
        self.0.cost(&vec![*place])
    }
}
