//! Rough time and memory, which follow from the spec alone.
//!
//! The times only weigh one member against another, to balance shards and to move the progress bar. They are fixed,
//! since shards on different machines must cut the work in the same places. `trial.rs` scales them to this machine.

use fomo_core::data::Sampling;
use fomo_core::fit::{Estimator, Solver, Substeps};
use fomo_core::model::noise::{EXTRA_SIGMA, Noise};

use crate::spec::EstimatorSpec;

/// Seeding, storing and small matrices, in seconds.
const OVERHEAD: f64 = 4e-5;
/// Seconds for each step of a path that is drawn, or of the simplest fit.
const PER_STEP: f64 = 3e-8;
/// Seconds for each multiply-add of an O(N²) recursion.
const PER_PAIR_OF_STEPS: f64 = 3e-10;
pub const BYTES_PER_STEP: f64 = fomo_core::limits::BYTES_PER_STEP as f64;
/// Beyond that, for the copies and Fourier transforms with which features and short memory are looked for.
const SEARCH_BYTES_PER_STEP: f64 = 280.0;
/// What `substeps = "auto"` is taken to choose.
const USUAL_SUBSTEPS: usize = 16;

/// Drawing the figures and the page of a small study.
pub const REPORT_SECONDS: f64 = 0.03;
/// The rows of one fit to one of many groups.
pub const ROWS_OF_GROUP: Resources = Resources { seconds: 1e-4, bytes: 5000.0 };
/// For each fit whose errors are kept for a power law.
pub const KEPT_ERROR_BYTES: f64 = 32.0;

#[derive(Debug, Clone, Copy, Default)]
pub struct Resources {
    /// Of CPU time.
    pub seconds: f64,
    pub bytes: f64,
}

/// In CPU seconds.
pub struct EnsembleCost {
    pub set_up: f64,
    pub member: f64,
    /// The same to four digits, so that every machine agrees on it. At least 1, since shards divide by it.
    pub member_nanoseconds: u128,
    pub thread_bytes: f64,
}

impl EnsembleCost {
    pub fn new(set_up: f64, member: f64, thread_bytes: f64) -> Self {
        let member_nanoseconds = (fomo_core::number::rounded(member, 4) * 1e9).round() as u128 + 1;
        Self { set_up, member, member_nanoseconds, thread_bytes }
    }
}

/// Seconds to draw a path of this many Euler steps.
pub fn simulation(steps: usize) -> f64 {
    OVERHEAD + PER_STEP * steps as f64
}

/// Seconds for the O(N²) sampler, or to set up the Toeplitz solver.
pub fn recursion(steps: usize) -> f64 {
    PER_PAIR_OF_STEPS * (steps as f64).powi(2)
}

/// The Euler steps in each step of the estimator's model.
pub fn substeps(estimator: &Estimator, sampling: Sampling) -> usize {
    match estimator.substeps {
        Substeps::Given(count) => count,
        Substeps::Auto if estimator.needs_filter(sampling).is_some() => USUAL_SUBSTEPS,
        Substeps::Auto => 1,
    }
}

/// Seconds for a fit, with its choice among the models of short memory. `steps` includes those to a bridged sample.
pub fn fit(estimator: &Estimator, steps: usize, sampling: Sampling) -> f64 {
    let passes = if sampling == Sampling::Irregular { 2e4 } else { 2000.0 };
    let choice = if estimator.open.any() { passes * PER_STEP * steps as f64 } else { 0.0 };
    refit(estimator, steps, sampling) + choice
}

/// The same for a model that is already chosen, as in a bootstrap.
pub fn refit(estimator: &Estimator, steps: usize, sampling: Sampling) -> f64 {
    // The cost of a step, in multiples of `PER_STEP`.
    let pass = match estimator.solver {
        _ if sampling == Sampling::Irregular => 300.0,
        _ if estimator.needs_filter(sampling).is_some() => 30.0 * substeps(estimator, sampling) as f64,
        Solver::Toeplitz => 50.0,
        Solver::Modes => 1.0,
    };
    let search = 1.0 + 5.0 * estimator.fitted.len() as f64;
    // Where the noise is fitted, each trial of it is set up anew.
    let set_ups = if estimator.fitted.is_empty() { 0.0 } else { search * set_up(estimator, steps) };
    OVERHEAD + PER_STEP * steps as f64 * pass * search + set_ups
}

/// Seconds before a case's first member.
pub fn set_up(estimator: &Estimator, steps: usize) -> f64 {
    match estimator.solver {
        Solver::Toeplitz => recursion(steps),
        Solver::Modes => PER_STEP * steps as f64,
    }
}

/// The statistics of one bootstrap member, in seconds.
pub fn statistics(steps: usize) -> f64 {
    3e-7 * steps as f64
}

/// The bytes that one thread needs for paths of `steps`.
pub fn thread_bytes(estimators: &[EstimatorSpec], noise: Option<&Noise>, steps: usize) -> f64 {
    let toeplitz =
        estimators.iter().filter(|chosen| chosen.estimator.solver == Solver::Toeplitz).count() as f64;
    let extra = if noise.is_some_and(|noise| noise.has(EXTRA_SIGMA)) { 50.0 } else { 0.0 };
    let searches = |chosen: &EstimatorSpec| chosen.estimator.open.any() || chosen.estimator.features.any();
    let search = if estimators.iter().any(searches) { SEARCH_BYTES_PER_STEP } else { 0.0 };
    steps as f64 * (BYTES_PER_STEP + search + extra + 100.0 * (toeplitz + toeplitz.min(1.0)))
}

/// Turning an ensemble's records into rows, curves and bands. A bootstrap's records hold statistics too.
pub fn gathering(estimators: &[EstimatorSpec], members: u64, is_bootstrap: bool) -> Resources {
    let per_fit = if is_bootstrap { 200.0 } else { 6.0 };
    let per_member: f64 = estimators.iter().map(|chosen| chosen.estimator.unknowns() as f64 + per_fit).sum();
    let numbers = members as f64 * per_member;
    Resources { seconds: 1.5e-6 * numbers, bytes: 25.0 * numbers }
}

/// The statistics, the thinned series and the saved fit of one estimator's fit to data.
pub fn describing(steps: usize) -> Resources {
    Resources { seconds: statistics(steps), bytes: BYTES_PER_STEP * steps as f64 }
}

/// A case's summaries and curves, which the report holds all at once. Data have many more tables.
pub fn rows_of_case(estimators: &[EstimatorSpec], is_data: bool) -> Resources {
    let rows = estimators.len() as f64 * if is_data { 3000.0 } else { 210.0 };
    Resources { seconds: 1.5e-6 * rows, bytes: 200.0 * rows }
}
