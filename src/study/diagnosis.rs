//! A fit to measured data, with what tells whether to believe it.

use fomo_core::control::Control;
use fomo_core::data::Observations;
use fomo_core::fit::{Estimator, Fit, NoiseEstimate};
use fomo_core::likelihood::stationary::routes::SharedRoutes;
use fomo_core::model::noise::HURST;
use fomo_core::stats::sample::evenly;
use fomo_spec::fitting::checks;

use super::timed_fit::{TimedFit, timed_fit};
use crate::record::{Diagnosis, Estimate, Record};
use crate::spec::EstimatorSpec;

/// Past this many steps the profile of H has few points, and only where H was estimated.
const LONG: usize = 500_000;
/// The same for the filter, whose substeps count as steps.
const LONG_FOR_FILTER: usize = 200_000;

pub fn fit_data(
    chosen: &EstimatorSpec,
    series: &Observations,
    shared: Option<&SharedRoutes>,
    control: Control<'_>,
) -> Record {
    let TimedFit { outcome, seconds } = timed_fit(chosen, series, shared, control);
    let (mut fit, dfa) = match outcome {
        Ok(found) => found,
        Err(failure) => return Record::of(Err(failure), seconds),
    };
    let frozen = chosen.frozen_at(&fit);
    let likelihood_hurst = dfa.and_then(|dfa| chosen.cross_check(&dfa, &mut fit, series, control.quiet()));
    let series = &match fit.process(series) {
        Ok(process) => process,
        Err(failure) => return Record::of(Err(failure), seconds),
    };
    let at_end = |hurst: f64| {
        Some(Estimate::of(&frozen.fixing(HURST, hurst).fit_under(series, None, control.quiet()).ok()?, None))
    };
    let ends = dfa.iter().flat_map(|dfa| [dfa.interval.0, dfa.interval.1]).filter_map(at_end).collect();
    let (checks, profile) = rayon::join(
        || checks(&fit, chosen.estimator.free, series),
        || {
            // The range of H brings its own envelope.
            if chosen.is_markov || chosen.estimator.free || fit.memory.is_some() {
                Vec::new()
            } else {
                profile(&frozen, series, &fit, likelihood_hurst, control)
            }
        },
    );
    let diagnosis = Diagnosis { covariance: fit.covariance.clone(), checks, profile, likelihood_hurst, ends };
    Record { diagnosis: Some(Box::new(diagnosis)), ..Record::of(Ok(Estimate::of(&fit, dfa)), seconds) }
}

/// For a holdout: no diagnostics, and only what it takes to forecast from the fit.
pub fn fit_unchecked(
    chosen: &EstimatorSpec,
    series: &Observations,
    shared: Option<&SharedRoutes>,
    control: Control<'_>,
) -> Record {
    let TimedFit { outcome, seconds } = timed_fit(chosen, series, shared, control);
    let diagnosis = outcome.as_ref().ok().map(|(fit, _)| {
        Box::new(Diagnosis {
            covariance: fit.covariance.clone(),
            checks: Vec::new(),
            profile: Vec::new(),
            likelihood_hurst: None,
            ends: Vec::new(),
        })
    });
    Record { diagnosis, ..Record::of(outcome.map(|(fit, dfa)| Estimate::of(&fit, dfa)), seconds) }
}

/// The least nll at each H: over the whole range, and closely around the likelihood's own estimate.
fn profile(
    estimator: &Estimator,
    series: &Observations,
    fit: &Fit,
    likelihood_hurst: Option<NoiseEstimate>,
    control: Control<'_>,
) -> Vec<(f64, f64)> {
    let best = likelihood_hurst.or(fit.noise_estimate(HURST));
    let uses_filter = fit.uses_filter(series);
    let is_long = series.steps() * fit.model.substeps > if uses_filter { LONG_FOR_FILTER } else { LONG };
    if estimator.noise.correlation.is_some() || (is_long && best.is_none()) {
        return Vec::new();
    }
    let (mut hursts, close_count) = match (is_long, uses_filter) {
        (true, _) => (Vec::new(), 4),
        (false, true) => (evenly(0.1, 0.9, 5), 4),
        (false, false) => (evenly(0.05, 0.95, 19), 12),
    };
    if let Some(NoiseEstimate { estimate, std_error: Some(error), .. }) = best {
        hursts.extend(evenly(estimate - 3.0 * error, estimate + 3.0 * error, close_count));
    }
    hursts.retain(|hurst| (0.01..0.99).contains(hurst) && (hurst - fit.model.noise.hurst()).abs() > 1e-9);
    estimator.hurst_profile(series, fit, &hursts, control.quiet())
}
