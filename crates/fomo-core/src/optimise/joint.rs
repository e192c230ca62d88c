//! Fisher scoring through the filter, for θ and the fitted keys at once.
//!
//! One pass runs the model beside a nudged copy for each unknown. With the errors e and variances v, the slopes of
//! e/√v and of ln v/√2 are columns whose Gram matrix is the information.

use std::f64::consts::SQRT_2;

use nalgebra::{DMatrix, DVector};

use super::convergence::ConvergenceRate;
use super::curvature::{AT_BOUNDARY, Basin, determined, embed};
use super::problem::{Problem, Solution};
use super::scoring::{Effort, invert, not_converged};
use super::search::{Point, Space};
use super::start::{RETREATS, flat_start};
use crate::failure::Failure;
use crate::likelihood::Gram;
use crate::likelihood::filter::{Filter, FilterModel, Innovations};
use crate::model::INSTRUMENT_KEYS;
use crate::model::noise::Resolution;
use crate::simd::{BLOCK, Column, vectorised};

/// The step of the finite differences: a share of a step's size for θ, and of its range for a key.
const NUDGE: f64 = 1e-6;
/// A pass of the filter counts as this many of the fast kernel against an [`Effort`].
const COST_OF_PASS: usize = 3;
/// Each try at a step is this share of the one before.
const BACKTRACK: f64 = 0.3;
const MAX_BACKTRACKS: i32 = 8;
/// The furthest that a key moves in one round, as a share of its range.
const LONGEST_STEP: f64 = 0.25;
/// Added to the information on each key, so that one which the series does not settle stays where it is.
const KEY_RIDGE: f64 = 1.0;
/// How many of the last steps correct the information toward the Hessian.
const REMEMBERED_STEPS: usize = 4;
/// Those are steps that gained less than this for each sample. Over longer ones the Hessian itself changes.
const REMEMBERED_GAIN: f64 = 2e-3;
/// A search that can go no lower has still converged if it expected to gain less than this.
const STALLED_GAIN: f64 = 0.5;

/// At θ followed by the place of the keys.
pub struct Score {
    pub nll: f64,
    pub descent: DVector<f64>,
    pub information: DMatrix<f64>,
}

fn broken_down() -> Failure {
    Failure::not_converged(
        "the filter broke down, often since f or g is too steep for the step; try a simpler basis",
    )
}

pub fn score(
    problem: &Problem<'_>,
    space: &Space<'_>,
    unknowns: &DVector<f64>,
    resolution: Resolution,
) -> Result<Score, Failure> {
    let series = problem.series;
    let expansion = problem.expansion;
    let size = expansion.size();
    let count = unknowns.len();
    let nudge = |k: usize| match k {
        _ if k < expansion.drift.size() => NUDGE * series.spread.step,
        _ if k < expansion.linear_size() => NUDGE,
        _ if k < size => NUDGE * unknowns.rows(expansion.linear_size(), expansion.diffusion.size()).amax(),
        _ if unknowns[k] < 0.5 => NUDGE,
        _ => -NUDGE,
    };
    let nudges: Vec<f64> = (0..count).map(nudge).collect();
    let model = |nudged: Option<usize>| {
        let mut moved = unknowns.clone();
        nudged.into_iter().for_each(|k| moved[k] += nudges[k]);
        let noise = space.noise(&moved.rows(size, count - size).into_owned());
        let dynamics = problem.model(noise, &moved.rows(0, size).into_owned())?;
        Ok(FilterModel::new(dynamics, problem.estimator.start, series, 0, resolution))
    };
    let models: Vec<FilterModel> =
        [None].into_iter().chain((0..count).map(Some)).map(model).collect::<Result<_, Failure>>()?;
    let mut filter = Filter::new(&models, series.spread);
    let mut gram = Gram::new(count + 1);
    let mut nll = 0.0;
    filter.sweep(series, |batch| {
        problem.control.check()?;
        nll += batch[0].nll();
        add_slopes(batch, &nudges, &mut gram);
        if nll.is_finite() { Ok(()) } else { Err(broken_down()) }
    })?;
    let gram = gram.finish();
    if !filter.diffusion_is_positive() {
        return Err(Failure::singular("the diffusion is not positive everywhere that the series goes"));
    }
    if !gram.iter().all(|entry| entry.is_finite()) {
        return Err(broken_down());
    }
    Ok(Score {
        nll,
        descent: -gram.column(count).rows(0, count),
        information: gram.view((0, 0), (count, count)).into_owned(),
    })
}

/// The last column of each kind is the derivative of the nll by that quantity, and so gives the gradient.
fn add_slopes(batch: &[Innovations], nudges: &[f64], gram: &mut Gram) {
    let own = &batch[0];
    let count = nudges.len();
    let mut of_errors = vec![Column::ZERO; count + 1];
    let mut of_variances = of_errors.clone();
    for first in (0..own.errors.len()).step_by(BLOCK) {
        let rows = first..own.errors.len().min(first + BLOCK);
        let load = |values: &[f64]| Column::padded(&values[rows.clone()]);
        let errors = load(&own.errors);
        let variances = load(&own.variances);
        vectorised!({
            let mut weights = variances;
            weights.apply(|variance| 1.0 / variance.sqrt());
            weights[rows.len()..].fill(0.0);
            for (k, (nudged, nudge)) in batch[1..].iter().zip(nudges).enumerate() {
                let inverse = 1.0 / nudge;
                of_errors[k].set(&load(&nudged.errors), &errors, |moved, own| (moved - own) * inverse);
                of_errors[k].update(&weights, |slope, weight| slope * weight);
                of_variances[k].set(&load(&nudged.variances), &variances, |moved, own| moved - own);
                of_variances[k]
                    .update(&weights, |change, weight| change * weight * weight * (inverse / SQRT_2));
            }
            of_errors[count].set(&errors, &weights, |error, weight| error * weight);
            of_variances[count].update(&of_errors[count], |_, z| (1.0 - z * z) * (1.0 / SQRT_2));
        });
        gram.add(&of_errors);
        gram.add(&of_variances);
    }
}

/// The minimum that scoring reaches from `start`.
pub fn minimise(
    problem: &Problem<'_>,
    space: &Space<'_>,
    start: &Point,
    effort: Effort,
) -> Result<Basin, Failure> {
    let size = problem.expansion.size();
    let score_at = |unknowns: &DVector<f64>| score(problem, space, unknowns, effort.resolution);
    let join = |theta: &DVector<f64>| DVector::from_vec([theta.as_slice(), start.at.as_slice()].concat());
    let mut unknowns = join(&start.solution.theta);
    let mut here = score_at(&unknowns);
    for share in RETREATS {
        if here.is_err() {
            unknowns = unknowns.lerp(&join(&flat_start(problem)), share);
            here = score_at(&unknowns);
        }
    }
    let mut here = here?;
    let mut history: Vec<(DVector<f64>, DVector<f64>)> = Vec::new();
    let mut spent = 0;
    while spent < effort.most_passes {
        invert(&here.information.view((0, 0), (size, size)).into_owned(), problem.expansion)?;
        let (step, gain) =
            bounded_step(&corrected(&here.information, &history), &here.descent, &unknowns, size)?;
        if gain < effort.nll_error {
            let nll = here.nll - gain;
            return basin(problem, space, &(unknowns + step), Score { nll, ..here }, true);
        }
        let longest =
            step.rows(size, step.len() - size).iter().fold(0.0, |longest, moved| moved.abs().max(longest));
        let step = step * (LONGEST_STEP / longest).min(1.0);
        let attempt = |backtracks: i32| {
            spent += COST_OF_PASS;
            let moved = &step * BACKTRACK.powi(backtracks);
            score_at(&(&unknowns + &moved)).ok().filter(|next| next.nll < here.nll).map(|next| (moved, next))
        };
        match (0..MAX_BACKTRACKS).find_map(attempt) {
            Some((moved, next)) => {
                let is_short = here.nll - next.nll < REMEMBERED_GAIN * problem.series.steps() as f64;
                unknowns += &moved;
                history.push((moved, &here.descent - &next.descent));
                history.drain(
                    ..if is_short { history.len().saturating_sub(REMEMBERED_STEPS) } else { history.len() },
                );
                here = next;
            }
            None if !history.is_empty() => history.clear(),
            None if gain < STALLED_GAIN => return basin(problem, space, &unknowns, here, true),
            None => return Err(not_converged()),
        }
    }
    // Along a ridge of the keys the nll can creep down for long. That is a rough fit, but no failure.
    let (_, gain) = bounded_step(&here.information, &here.descent, &unknowns, size)?;
    if gain < STALLED_GAIN || effort != Effort::FULL {
        basin(problem, space, &unknowns, here, false)
    } else {
        Err(not_converged())
    }
}

/// Where the model is wrong the information is not the Hessian. BFGS updates from the last steps mend that.
fn corrected(information: &DMatrix<f64>, history: &[(DVector<f64>, DVector<f64>)]) -> DMatrix<f64> {
    let mut hessian = information.clone();
    for (moved, change) in history {
        let expected = &hessian * moved;
        let seen = moved.dot(change);
        let supposed = moved.dot(&expected);
        // A curvature far below the supposed one would send the next step out of all bounds.
        if seen > 0.05 * supposed {
            hessian += change * change.transpose() / seen - &expected * expected.transpose() / supposed;
        }
    }
    hessian
}

/// The Newton step that keeps the keys within their ranges, and what it should gain.
fn bounded_step(
    hessian: &DMatrix<f64>,
    descent: &DVector<f64>,
    unknowns: &DVector<f64>,
    size: usize,
) -> Result<(DVector<f64>, f64), Failure> {
    let count = unknowns.len();
    let hessian =
        hessian + DMatrix::from_fn(count, count, |i, j| if i == j && i >= size { KEY_RIDGE } else { 0.0 });
    let mut free: Vec<usize> = (0..count).collect();
    let mut pinned = DVector::zeros(count);
    loop {
        let factor = hessian.select_rows(&free).select_columns(&free).cholesky().ok_or_else(not_converged)?;
        let step =
            embed(&factor.solve(&(descent - &hessian * &pinned).select_rows(&free)), &free, count) + &pinned;
        let room = |k: usize| (unknowns[k] + step[k]).clamp(0.0, 1.0) - unknowns[k];
        let leaving =
            free.iter().copied().filter(|&k| k >= size && !(0.0..=1.0).contains(&(unknowns[k] + step[k])));
        // The key that leaves its range first stops there, and the others are solved for again.
        let Some(first) = leaving.min_by(|&a, &b| (room(a) / step[a]).total_cmp(&(room(b) / step[b]))) else {
            let gain = descent.dot(&step) - step.dot(&(&hessian * &step)) / 2.0;
            return Ok((step, gain.max(0.0)));
        };
        pinned[first] = room(first);
        free.retain(|&k| k != first);
    }
}

/// Splits the information into that on θ for given keys, and that on the keys with θ profiled out.
fn basin(
    problem: &Problem<'_>,
    space: &Space<'_>,
    unknowns: &DVector<f64>,
    score: Score,
    settled: bool,
) -> Result<Basin, Failure> {
    let size = problem.expansion.size();
    let keys = space.keys.len();
    let information = &score.information;
    let covariance = invert(&information.view((0, 0), (size, size)).into_owned(), problem.expansion)?;
    let mixed = information.view((0, size), (size, keys));
    let slopes = -&covariance * mixed;
    let profiled = information.view((size, size), (keys, keys)) + mixed.tr_mul(&slopes);
    let at = unknowns.rows(size, keys).map(|place| place.clamp(0.0, 1.0));
    // An instrument's key at the end of its range may truly be a little inside, so its uncertainty still counts.
    let counts = |&axis: &usize| {
        INSTRUMENT_KEYS.contains(&space.keys[axis]) || (AT_BOUNDARY..1.0 - AT_BOUNDARY).contains(&at[axis])
    };
    let inside: Vec<usize> = (0..keys).filter(counts).collect();
    let (kept, of_kept) = determined(&profiled.select_rows(&inside).select_columns(&inside));
    let free: Vec<usize> = kept.iter().map(|&k| inside[k]).collect();
    let mut key_covariance = DMatrix::zeros(keys, keys);
    for (k, &axis) in free.iter().enumerate() {
        key_covariance.set_column(axis, &embed(&of_kept.column(k).into_owned(), &free, keys));
    }
    let solution = Solution {
        theta: unknowns.rows(0, size).into_owned(),
        covariance,
        nll: score.nll,
        rate: ConvergenceRate::UNKNOWN,
    };
    Ok(Basin { point: Point { at, solution }, free, covariance: key_covariance, slopes, settled })
}
