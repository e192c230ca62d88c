//! A fit to measured data, with what tells whether to believe it.

use fomo_core::analysis::dfa::DfaEstimate;
use fomo_core::analysis::residuals;
use fomo_core::analysis::sample::{Z95, evenly};
use fomo_core::control::Control;
use fomo_core::fit::{Estimator, Fit, NoiseEstimate, SharedRoutes, Solver, Warning, WarningKind};
use fomo_core::noise::HURST;
use fomo_core::series::Series;

use super::timed_fit::{TimedFit, timed_fit};
use crate::record::{Diagnosis, Estimate, Record};
use crate::spec::EstimatorSpec;

/// Past this many steps the profile of H has few points, and only where H was estimated.
const LONG: usize = 500_000;
/// The same for the filter, whose substeps count as steps.
const LONG_FOR_FILTER: usize = 200_000;
/// On a shorter track the residual checks have little power, and would cost more than the fit.
const FEWEST_CHECKED_FREE_STEPS: usize = 1000;

pub fn fit_data(
    chosen: &EstimatorSpec,
    series: &Series,
    shared: Option<&SharedRoutes>,
    control: Control<'_>,
) -> Record {
    let TimedFit { outcome, seconds } = timed_fit(chosen, series, shared, control);
    let (mut fit, dfa) = match outcome {
        Ok(found) => found,
        Err(failure) => return Record::of(Err(failure), seconds),
    };
    let frozen = Estimator { solver: Solver::Modes, ..chosen.estimator.frozen_at(&fit) };
    let likelihood_hurst = dfa.and_then(|_| {
        let fitted = [&[HURST], &frozen.fitted[..]].concat();
        Some(
            Estimator { fitted, ..frozen.clone() }
                .fit_under(series, None, control.quiet())
                .ok()?
                .noise_estimates[0],
        )
    });
    fit.warnings
        .extend(dfa.zip(likelihood_hurst).and_then(|(dfa, likelihood)| disagreement(&dfa, likelihood)));
    let at_end = |hurst: f64| {
        Some(Estimate::of(&frozen.holding(HURST, hurst).fit_under(series, None, control.quiet()).ok()?, None))
    };
    let ends = dfa.iter().flat_map(|dfa| [dfa.interval.0, dfa.interval.1]).filter_map(at_end).collect();
    let (checks, profile) = rayon::join(
        || match chosen.estimator.free && series.steps() < FEWEST_CHECKED_FREE_STEPS {
            true => Vec::new(),
            false => {
                fit.residuals(series).map(|whitened| residuals::checks(series, &whitened)).unwrap_or_default()
            }
        },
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

/// Only what it takes to use the fit again.
pub fn fit_unchecked(
    chosen: &EstimatorSpec,
    series: &Series,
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

fn disagreement(dfa: &DfaEstimate, likelihood: NoiseEstimate) -> Option<Warning> {
    let reach = Z95 * likelihood.std_error.unwrap_or(0.0);
    let (low, high) = dfa.interval;
    let message = format!(
        "DFA gives H = {:.3} ({low:.3} to {high:.3}), but the likelihood prefers {:.3}. DFA can be plausible and \
         wrong near its crossover, and averaging or measurement noise moves the likelihood's H; \
         try hurst = \"fit\" with ma1 = \"fit\"",
        dfa.hurst, likelihood.estimate
    );
    (!(low - reach..=high + reach).contains(&likelihood.estimate))
        .then_some(Warning { kind: WarningKind::Dfa, message })
}

/// The least nll at each H: over the whole range, and closely around the likelihood's own estimate.
fn profile(
    estimator: &Estimator,
    series: &Series,
    fit: &Fit,
    likelihood_hurst: Option<NoiseEstimate>,
    control: Control<'_>,
) -> Vec<(f64, f64)> {
    let best = likelihood_hurst.or(fit.noise_estimate(HURST));
    let uses_filter = fit.uses_filter(series);
    let is_long = series.steps() * fit.substeps > if uses_filter { LONG_FOR_FILTER } else { LONG };
    if estimator.noise.correlation.is_some() || (is_long && best.is_none()) {
        return Vec::new();
    }
    let (mut places, close_places) = match (is_long, uses_filter) {
        (true, _) => (Vec::new(), 4),
        (false, true) => (evenly(0.1, 0.9, 5), 4),
        (false, false) => (evenly(0.05, 0.95, 19), 12),
    };
    if let Some(NoiseEstimate { estimate, std_error: Some(error), .. }) = best {
        places.extend(evenly(estimate - 3.0 * error, estimate + 3.0 * error, close_places));
    }
    places.retain(|hurst| (0.01..0.99).contains(hurst) && (hurst - fit.noise.hurst()).abs() > 1e-9);
    estimator.hurst_profile(series, fit, &places, control.quiet())
}
