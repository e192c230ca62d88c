//! A coarsely sampled process, as one that moves between its samples.

use crate::fit::{Estimator, Fit, Substeps};
use crate::limits::COARSE_RATE;
use crate::model::noise::MA1;
use crate::model::slopes::mean_rate;
use crate::optimise::effort::Effort;
use crate::optimise::problem::FitContext;
use crate::select::degrees;
use crate::select::memory::{FASTEST_EXPOSED, INSTRUMENT_PREFERENCE, filter_is_faithful};
use crate::select::substeps::substeps_needed;

/// The fit on substeps, unless whole steps describe the series better, or the samples do not resolve the process.
/// Lags and ma1 are defined on whole steps, so a fit with those stays as it is.
pub fn refit(estimator: &Estimator, fit: &Fit, context: FitContext<'_>) -> Option<Fit> {
    let series = context.series;
    let rate = mean_rate(&fit.model.drift, series) * series.dt;
    let is_resolved = (COARSE_RATE..-(-FASTEST_EXPOSED).exp_m1()).contains(&rate);
    if !is_resolved || fit.model.substeps > 1 || fit.lags() > 0 || fit.model.noise.has(MA1) {
        return None;
    }
    // The refit keeps the range of H, so it must not lift a doubt about that.
    if fit.memory.as_ref().is_some_and(|range| range.is_ill_conditioned) {
        return None;
    }
    let frozen = estimator.frozen_at(fit);
    let finer = Estimator { substeps: Substeps::Given(substeps_needed(&frozen, fit, series)), ..frozen };
    finer.check(series.longest(), series.sampling()).ok()?;
    let first = finer.refit(context, fit, Effort::FULL).ok()?;
    // Whole steps need powers of f and g that the process itself lacks.
    let open = Estimator { drift: estimator.drift.clone(), diffusion: estimator.diffusion.clone(), ..finer };
    let [drift, diffusion] = first.degrees();
    let found =
        if drift <= 1 && diffusion == 0 { first } else { degrees::finish(&open, context, first).ok()? };
    let is_as_good = found.bic() <= fit.bic() + INSTRUMENT_PREFERENCE && filter_is_faithful(&found, series);
    is_as_good.then(|| estimator.conclude(Fit { memory: fit.memory.clone(), ..found }, series).ok())?
}
