//! Chooses among the candidates, and finishes the fit of the one that is chosen.
//!
//! A nonlinear drift can suit one range of H, and a linear one another, so both are searched. With G the gain
//! in the criterion from the k higher powers, and T the threshold:
//!
//! | G | The model has | The range is that of |
//! |---|---|---|
//! | Below 2k − T | The linear f | The linear f |
//! | Up to k·ln N | The linear f | Both |
//! | Up to k·ln N + T | The nonlinear f | Both |
//! | Above that | The nonlinear f | The nonlinear f |

use super::candidates::{Candidate, candidates};
use super::group::{Profile, Stage};
use super::search::MemorySearch;
use crate::data::Observations;
use crate::failure::Failure;
use crate::fit::{Estimator, Fit, MemoryRange, OpenKeys, Warning};
use crate::model::noise::HURST;
use crate::optimise::effort::Effort;
use crate::optimise::given;
use crate::optimise::problem::FitContext;
use crate::select::degrees;
use crate::select::tails::TailInflation;

/// The range contains every H whose envelope is within this of the least: the 95% point of χ²₁.
const THRESHOLD: f64 = 3.84;
/// A minimum of the linear search this near the nonlinear range lies in the same basin of H, and is not followed.
const SAME_BASIN: f64 = 0.15;
/// AIC's penalty for a term. BIC's is ln N.
const AIC_PENALTY: f64 = 2.0;
/// The *pilot* is the quick first fit that chooses the degrees. It has this many lags, which absorb any short memory.
const PILOT_LAGS: usize = 2;
/// Maximum likelihood has left the basin that the criterion chose if it has raised the criterion by this much.
const LEFT_BASIN: f64 = 3.0;

/// `pilot` gives the degrees and the shape of g. Without it, a first fit does.
pub fn choose(estimator: &Estimator, context: FitContext<'_>, pilot: Option<&Fit>) -> Result<Fit, Failure> {
    let series = context.series;
    let estimator =
        &if takes_as_free(estimator, series) { estimator.with_degrees([0, 0]) } else { estimator.clone() };
    let mut all = candidates(estimator, series);
    report_progress(context, 0.0);
    let pilot = pilot.map_or_else(|| first_fit(&all, context), |pilot| Ok(pilot.clone()))?;
    let threshold = THRESHOLD * TailInflation::of(&pilot, series)?.of_memory;
    // Each round drops a candidate.
    for _ in 0..all.len() {
        let (search, range) = search(
            &all,
            Stage { context, pilot: &pilot, effort: Effort::COMPARE, is_long: false },
            threshold,
        );
        report_progress(context, 0.8);
        let Some(best) = search.best() else { break };
        let position =
            all.iter().position(|own| own.model() == best.candidate.model()).expect("it is one of all");
        match finish(&all[position].estimator, best, context) {
            Ok(fit) => {
                report_progress(context, 1.0);
                return Ok(Fit { memory: range.filter(|_| estimator.open.short_memory), ..fit });
            }
            Err(failure) if all.len() == 1 => return Err(failure),
            // What cannot be finished must not set the range either, and it may have pushed out the true best.
            Err(_) => all.remove(position),
        };
        context.control.check()?;
        let is_alone = all.len() == 1;
        all[0].counts_for_range |= is_alone;
    }
    Err(Failure::not_converged("no model of short memory could be fitted; try a simpler drift or diffusion"))
}

/// The search that holds the best model, and the range of H.
///
/// A nonlinear drift suits the basin of H in which it was found, and a linear one may suit another. The
/// range then holds both, unless one of them loses whether terms are penalised as AIC or as BIC does.
fn search(all: &[Candidate], stage: Stage<'_>, threshold: f64) -> (MemorySearch, Option<MemoryRange>) {
    report_progress(stage.context, 0.2);
    // The profiles keep a linear term that BIC would drop, since that too opens another basin of H.
    let [drift, diffusion] = stage.pilot.degrees();
    let nonlinear = MemorySearch::run(all, [drift.max(1), diffusion], stage, threshold, |_| false);
    let range = nonlinear.range();
    let may_be_linear = drift > 1 && all[0].estimator.automatic_degrees()[0];
    let Some(nonlinear_range) = range.clone().filter(|_| may_be_linear) else { return (nonlinear, range) };
    report_progress(stage.context, 0.6);
    let is_known = |hurst: f64| {
        nonlinear_range
            .pieces
            .iter()
            .any(|piece| (piece.lower - SAME_BASIN..piece.upper + SAME_BASIN).contains(&hurst))
    };
    let linear = MemorySearch::run(all, [1, diffusion], stage, threshold, is_known);
    let gain = linear.level() - nonlinear.level();
    let terms = (drift - 1) as f64;
    let bic_penalty = terms * (stage.context.series.steps() as f64).ln();
    match linear.range() {
        Some(other) if gain < terms * AIC_PENALTY - threshold => (linear, Some(other)),
        Some(other) if gain < bic_penalty => (linear, Some(other.joined_with(nonlinear_range))),
        Some(other) if gain < bic_penalty + threshold => {
            (nonlinear, Some(nonlinear_range.joined_with(other)))
        }
        _ => (nonlinear, range),
    }
}

fn report_progress(context: FitContext<'_>, share: f64) {
    (context.control.progress)("choosing the model", share);
}

/// Where in the image a free particle lies says nothing of its motion, so no function of that is fitted.
pub fn takes_as_free(estimator: &Estimator, series: &Observations) -> bool {
    estimator.open.short_memory && estimator.has_automatic_degree() && series.is_scattered()
}

/// A quick fit that has lags for any short memory, and no instrument.
pub fn pilot(estimator: &Estimator, context: FitContext<'_>) -> Result<Fit, Failure> {
    let plain = Estimator {
        open: OpenKeys { lags: estimator.open.any(), ..OpenKeys::default() },
        ..estimator.without_instrument()
    };
    first_fit(&candidates(&plain, context.series), context)
}

/// The pilot among these candidates, which gives the degrees and the shape of g.
fn first_fit(all: &[Candidate], context: FitContext<'_>) -> Result<Fit, Failure> {
    let fit = |estimator: &Estimator| match estimator.has_automatic_degree() {
        true => degrees::from_starts(estimator, context, &[]),
        false => given::fit(estimator, context),
    };
    let lagged = all.iter().find(|own| own.added.is_none() && own.estimator.lags == PILOT_LAGS);
    lagged.and_then(|own| fit(&own.estimator).ok()).map_or_else(|| fit(&all[0].estimator), Ok)
}

/// The finished fit at a profile's best point. `estimator` is its candidate's, with the degrees still open.
fn finish(estimator: &Estimator, profile: &Profile, context: FitContext<'_>) -> Result<Fit, Failure> {
    let series = context.series;
    let candidate = &profile.candidate;
    let (hurst, _) = profile.criteria.least().expect("the best profile has points");
    let start = profile.start_near(hurst).expect("each point has a start");
    // Once its shape is set free, g may collapse at an outlying point. A lower degree then has to do.
    let fixed_at = |diffusion: usize| {
        let degrees = [candidate.estimator.drift.base().size().saturating_sub(1), diffusion];
        estimator.with_degrees(degrees).fixing(HURST, hurst).refit(context, start, Effort::COMPARE)
    };
    let lower_degrees = if estimator.automatic_degrees()[1] { start.degrees()[1] } else { 0 };
    let fixed = (0..lower_degrees)
        .rev()
        .fold(fixed_at(start.degrees()[1]), |fixed, degree| fixed.or_else(|_| fixed_at(degree)))?;
    let chosen = estimator.with_degrees(fixed.degrees());
    let ceiling = candidate.criterion_of(&fixed, series) + LEFT_BASIN;
    let is_in_basin =
        |fit: &Fit| candidate.criterion_of(fit, series) <= ceiling && candidate.allows(fit, series);
    if let Some(fit) = chosen.refit(context, &fixed, Effort::FULL).ok().filter(is_in_basin) {
        return degrees::finish(estimator, context, fit);
    }
    let fixed = chosen.fixing(HURST, hurst).refit(context, &fixed, Effort::FULL)?;
    let mut fit = degrees::finish(&estimator.fixing(HURST, hurst), context, fixed)?;
    if estimator.fitted.contains(&HURST) {
        fit.count_as_estimated(HURST);
        fit.warnings.push(Warning::NoMaximumInHurst);
    }
    Ok(fit)
}
