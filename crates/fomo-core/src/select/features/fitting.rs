//! The fit of an estimator that looks for features, step by step.

use std::borrow::Cow;

use super::gaps::chosen_on_filled;
use super::irregular;
use super::record::Record;
use super::separation::separate;
use super::{continuous, innovations};
use crate::expression::Driver;
use crate::failure::Failure;
use crate::fit::{CyclesKey, Estimator, FeatureKeys, Fit, LevelKey, TailsKey, Warning};
use crate::model::basis::Family;
use crate::model::features::{Features, Volatility};
use crate::model::noise::{WANDER_GAIN, WANDER_TIME};
use crate::model::slopes::returns_often;
use crate::optimise::problem::FitContext;
use crate::select::memory::{Rivals, pilot};

pub fn fit(asked: &Estimator, context: FitContext<'_>) -> Result<Fit, Failure> {
    let record = Record::of(context.series);
    let keys = &left_to_find(asked, record.as_ref());
    let estimator = &Estimator { features: FeatureKeys::default(), ..asked.clone() };
    let (mut features, rivals) = match record {
        None if context.series.is_irregular() => (irregular::separate(keys, context), None),
        record => record.map(|record| separate(estimator, keys, &record, context)).unwrap_or_default(),
    };
    let rest = features.less_fixed_parts(context.series);
    let mut fit = chosen_on_filled(estimator, context.on(&rest), |context| {
        fit_rest(estimator, keys, rivals.as_ref(), context)
    })?;
    features.wandering = fit.features.wandering;
    if let Some(volatility) = fit.features.volatility {
        let mean_square = innovations::mean_square(&fit.residuals(&features.process(context.series))?);
        features.volatility = Some(Volatility { mean_square, ..volatility });
    }
    fit.features = features;
    if keys.tails != TailsKey::Normal {
        fit.features.tails = innovations::tails(keys.tails, &fit.residuals(&*fit.process(context.series)?)?);
    }
    if fit.features.tails.is_some() {
        fit.warnings.retain(|warning| !matches!(warning, Warning::HeavyTails(_)));
    }
    context.control.check().map(|()| fit)
}

/// Fits a series without its fixed parts. The fit's features are any wandering level, and any volatility.
fn fit_rest(
    estimator: &Estimator,
    keys: &FeatureKeys,
    rivals: Option<&Rivals>,
    context: FitContext<'_>,
) -> Result<Fit, Failure> {
    let series = context.series;
    let first = keys.volatility.then(|| pilot(estimator, context).ok()).flatten();
    let garch_fit = first.clone().and_then(|first| with_volatility(estimator, first, context));
    let weighted =
        garch_fit.as_ref().map_or(Ok(Cow::Borrowed(series)), |garch_fit| garch_fit.process(series))?;
    let first = first.filter(|_| garch_fit.is_none());
    let mut estimator = estimator.clone();
    if let Some(garch_fit) = &garch_fit {
        estimator.diffusion = estimator.with_degrees(garch_fit.degrees()).diffusion;
    }
    if series.is_irregular() {
        estimator.open.wandering = keys.level == Some(LevelKey::Auto);
        let is_new = keys.level == Some(LevelKey::Wandering) && !estimator.uses(WANDER_GAIN);
        estimator.fitted.extend([WANDER_GAIN, WANDER_TIME].into_iter().filter(|_| is_new));
    }
    let mut fit = match rivals {
        Some(rivals) => rivals.fit(&estimator, context.on(&weighted), first)?,
        None => estimator.fit_process(context.on(&weighted), first.as_ref())?,
    };
    let wandering = fit.features.wandering;
    if keys.continuous && !fit.model.is_continuous {
        fit =
            continuous::refit(&estimator, &fit, context.on(&fit.features.process(&weighted))).unwrap_or(fit);
    }
    fit.features = Features {
        wandering,
        volatility: garch_fit.and_then(|own| own.features.volatility),
        ..Features::default()
    };
    Ok(fit)
}

/// "auto" does not look for what the estimator's own f and g are there to explain.
fn left_to_find(estimator: &Estimator, record: Option<&Record>) -> FeatureKeys {
    let formulas = [estimator.drift.formulas(), estimator.diffusion.formulas()].concat();
    let drivers: Vec<Driver> = formulas.iter().flat_map(|formula| formula.sources()).collect();
    let mut keys = estimator.features.clone();
    keys.outliers &= !drivers.iter().any(|driver| matches!(driver, Driver::Input(_)));
    if keys.cycles == CyclesKey::Auto && drivers.iter().any(|driver| *driver != Driver::Trend) {
        keys.cycles = CyclesKey::None;
    }
    if keys.level == Some(LevelKey::Auto)
        && (!drivers.is_empty() || matches!(estimator.drift, Family::Fixed(_)))
    {
        keys.level = None;
    }
    // Coarsely rounded values stand still and then jump, which is neither volatility nor heavy tails.
    if record.is_some_and(|record| record.rounding.is_some()) {
        keys.volatility = false;
        keys.tails = if keys.tails == TailsKey::Auto { TailsKey::Normal } else { keys.tails };
    }
    keys
}

/// A quick fit with GARCH volatility, from the `first` without. None if its innovations do not cluster.
fn with_volatility(estimator: &Estimator, first: Fit, context: FitContext<'_>) -> Option<Fit> {
    let scored = |mut fit: Fit| {
        let (volatility, gain) = innovations::volatility(&fit.residuals(context.series).ok()?)?;
        fit.features.volatility = Some(volatility);
        Some((fit.bic() - gain, fit))
    };
    let first = scored(first)?;
    if !estimator.automatic_degrees()[1] {
        return Some(first.1);
    }
    // A g that varies with x can mimic one that varies in time, and is sure to where x seldom returns.
    let [drift, diffusion] = first.1.degrees();
    let lower = (0..diffusion.min(2))
        .filter_map(|degree| scored(pilot(&estimator.with_degrees([drift, degree]), context).ok()?));
    let is_open = diffusion < 2 || returns_often(&first.1.model.drift, context.series);
    lower.chain(is_open.then_some(first)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, fit)| fit)
}
