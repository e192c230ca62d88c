//! Rough time and memory, for plans and for balancing shards.
//!
//! The constants are nanoseconds per step on one AVX2 core. They are fixed, not measured at run time,
//! because shards on different machines must cut the work in the same places.

use fomo_core::fit::{Solver, Substeps};
use fomo_core::model::basis::Family;
use fomo_core::model::noise::{EXTRA_SIGMA, HURST, Noise};

use super::diagnosis;
use crate::spec::EstimatorSpec;

/// Seeding, storing and small matrices, in seconds.
const OVERHEAD: f64 = 4e-5;
pub const BYTES_PER_STEP: f64 = fomo_core::limits::BYTES_PER_STEP as f64;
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
    /// The same, rounded.
    pub member_nanoseconds: u128,
    pub thread_bytes: f64,
}

impl EnsembleCost {
    pub fn new(set_up: f64, member: f64, thread_bytes: f64) -> Self {
        let member_nanoseconds = (fomo_core::number::rounded(member, 4) * 1e9).round() as u128 + 1;
        Self { set_up, member, member_nanoseconds, thread_bytes }
    }
}

/// Seconds to draw a path of `steps` and take its RMSE.
pub fn simulation(noise: &Noise, steps: usize) -> f64 {
    // The FFT slows as it outgrows each cache.
    let fft = 14.0 + 2.5 * (steps as f64 / 1e4).max(1.0).log2();
    let draw = |hurst: f64| if hurst == 0.5 && noise.correlation.is_none() { 4.0 } else { fft };
    let extra = noise.second().map_or(0.0, |second| draw(second.hurst()));
    OVERHEAD + 1e-9 * steps as f64 * (10.0 + draw(noise.hurst()) + extra)
}

/// What the O(N²) sampler adds to that.
pub fn sequential_draw(steps: usize) -> f64 {
    0.3e-9 * (steps as f64).powi(2)
}

/// The Euler steps in each step of the estimator's model.
pub fn substeps(chosen: &EstimatorSpec, has_gaps: bool) -> usize {
    match chosen.estimator.substeps {
        Substeps::Given(count) => count,
        Substeps::Auto if chosen.estimator.needs_filter(has_gaps).is_some() => USUAL_SUBSTEPS,
        Substeps::Auto => 1,
    }
}

fn is_auto(family: &Family) -> bool {
    matches!(family.base(), Family::AutoPolynomial)
}

fn size(family: &Family) -> f64 {
    if is_auto(family) { family.with_base(Family::Polynomial(3)).size() as f64 } else { family.size() as f64 }
}

/// `steps` includes those to a bridged sample.
pub fn fit(chosen: &EstimatorSpec, steps: usize, has_gaps: bool) -> f64 {
    let given = refit(chosen, steps, has_gaps) * fits_for_degrees(chosen, has_gaps);
    if chosen.estimator.open.any() { given + choice(chosen, steps, has_gaps) } else { given }
}

/// The choice of degrees, in fits. Its fits start from their neighbours, which spares them a search for the noise.
fn fits_for_degrees(chosen: &EstimatorSpec, has_gaps: bool) -> f64 {
    let estimator = &chosen.estimator;
    match estimator.needs_filter(has_gaps) {
        _ if estimator.free || !(is_auto(&estimator.drift) || is_auto(&estimator.diffusion)) => 1.0,
        Some(_) => 2.5,
        None if estimator.fitted.is_empty() => 12.0,
        None => 4.5,
    }
}

/// The search among the models of short memory, if an instrument survives the screen and is fitted to the whole
/// series. Where none does, a long series takes far less. But a job is killed only for too low an estimate.
fn choice(chosen: &EstimatorSpec, steps: usize, has_gaps: bool) -> f64 {
    let estimator = &chosen.estimator;
    let per_step = if estimator.fitted.contains(&HURST) { 72_000.0 } else { 12_000.0 };
    let factor = match estimator.needs_filter(has_gaps) {
        Some(_) => 4.0,
        // Lags alone are more columns of one pass.
        None if !estimator.open.short_memory => 0.2,
        None => 1.0,
    };
    1e-9 * per_step * factor * steps as f64
}

/// A fit whose degrees and short memory are already chosen, as in a bootstrap.
pub fn refit(chosen: &EstimatorSpec, steps: usize, has_gaps: bool) -> f64 {
    match chosen.estimator.needs_filter(has_gaps) {
        _ if chosen.estimator.free => free_fit(chosen, steps, has_gaps),
        Some(_) => filtered_fit(chosen, steps, has_gaps),
        None => plain_fit(chosen, steps, chosen.estimator.fitted.len()),
    }
}

/// The grid of free particles has a row for each H.
fn free_fit(chosen: &EstimatorSpec, steps: usize, has_gaps: bool) -> f64 {
    let rows = if chosen.estimator.fitted.contains(&HURST) { 50.0 } else { 2.0 };
    OVERHEAD + 1e-9 * rows * (3000.0 + steps as f64 * if has_gaps { 300.0 } else { 50.0 })
}

fn filtered_fit(chosen: &EstimatorSpec, steps: usize, has_gaps: bool) -> f64 {
    let estimator = &chosen.estimator;
    let n = steps as f64;
    let keys = estimator.fitted.len() + estimator.lags;
    // The filter runs the fit, and a neighbour of it for each unknown, four at a time.
    let groups = ((size(&estimator.drift) + size(&estimator.diffusion) + keys as f64 + 1.0) / 4.0).ceil();
    let substeps = substeps(chosen, has_gaps) as f64;
    let fits_hurst = estimator.fitted.contains(&HURST);
    let is_white = estimator.noise.hurst() == 0.5 && !fits_hurst && chosen.dfa.is_none();
    let (per_sample, per_substep) = if is_white { (40.0, 25.0) } else { (140.0, 170.0) };
    // Each start is followed on a few thousand steps of the series.
    let starts = if fits_hurst { 3.0 } else { 1.0 };
    let passes = 4.0 + 4.0 * starts * (6000.0 / n).min(1.0);
    OVERHEAD + 1e-9 * n * groups * (per_sample + per_substep * substeps) * passes
}

/// `searched` counts the keys of the noise that are fitted.
fn plain_fit(chosen: &EstimatorSpec, steps: usize, searched: usize) -> f64 {
    let estimator = &chosen.estimator;
    let n = steps as f64;
    let width = (size(&estimator.drift) + size(&estimator.diffusion) + estimator.lags as f64 + 1.0) / 8.0;
    let is_white = estimator.noise.hurst() == 0.5 && estimator.fitted.is_empty() && chosen.dfa.is_none();
    let has_extra = estimator.uses(EXTRA_SIGMA);
    let route = match estimator.solver {
        // Where the noise is estimated, each fit makes its own set-up.
        Solver::Toeplitz if !estimator.fitted.is_empty() || chosen.dfa.is_some() => 1500.0 * width + 0.15 * n,
        Solver::Toeplitz => 1500.0 * width,
        Solver::Modes if has_extra => 350.0 * (size(&estimator.diffusion) + 1.0),
        Solver::Modes if is_white => 0.0,
        // On a long series, as many stand-ins do for any number of modes.
        Solver::Modes => 3.0 * n.min(1e4).ln() * width,
    };
    // A short series takes more passes, and its noise is searched on all of it.
    let passes = 1.0 + 60.0 / n.sqrt().max(40.0);
    let dimensions = searched as f64;
    let noise_fits = match searched {
        0 => 1.0,
        1 if steps >= 5000 && estimator.solver == Solver::Modes => 4.0 + 10.0 * (2e4 / n).min(1.0),
        _ => dimensions.powi(2) * (8.0 + 20.0 * (5e4 / n).min(1.0)),
    };
    // Each pass works out the formulas of a basis anew.
    let formulas = (estimator.drift.formulas().len() + estimator.diffusion.formulas().len()) as f64;
    let per_step = (12.0 * width + 7.0 * width * width + 30.0 * formulas + route) * passes * noise_fits;
    OVERHEAD + 1e-9 * n * (per_step + if chosen.dfa.is_some() { 250.0 } else { 0.0 })
}

/// What the profile of H adds to a fit to data.
pub fn profile(chosen: &EstimatorSpec, steps: usize, has_gaps: bool) -> f64 {
    let estimator = &chosen.estimator;
    if chosen.is_markov || estimator.open.any() || estimator.free || estimator.noise.correlation.is_some() {
        return 0.0;
    }
    let uses_filter = estimator.needs_filter(has_gaps).is_some();
    let fits_hurst = estimator.fitted.contains(&HURST);
    let points = match diagnosis::is_long(steps * substeps(chosen, has_gaps), uses_filter) {
        true if fits_hurst || chosen.dfa.is_some() => 4.0,
        true => 0.0,
        false if uses_filter => 12.0,
        false => 25.0,
    };
    let searched = estimator.fitted.len() - usize::from(fits_hurst);
    // Each H has its own modes, whatever the estimator's solver.
    let mut held = chosen.clone();
    held.estimator.solver = Solver::Modes;
    held.dfa = None;
    let fit =
        if uses_filter { filtered_fit(&held, steps, has_gaps) } else { plain_fit(&held, steps, searched) };
    points * (fit + set_up(&held, steps))
}

/// Seconds before a case's first member.
pub fn set_up(chosen: &EstimatorSpec, steps: usize) -> f64 {
    let n = steps as f64;
    match chosen.estimator.solver {
        Solver::Toeplitz => 0.3e-9 * n * n,
        // Past the first few ten thousand steps, the factor's recursion leaps.
        Solver::Modes => 1e-9 * (80.0 * n.min(4e4) + 2.0 * n),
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
    steps as f64 * (BYTES_PER_STEP + extra + 100.0 * (toeplitz + toeplitz.min(1.0)))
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
