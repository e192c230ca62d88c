//! `[holdout]`: where each measured series is cut, and how far ahead its end is forecast.

use fomo_core::error::{Error, Result};
use fomo_core::fit::Conflict;
use fomo_core::forecast::{Holdout, Split};
use fomo_core::limits;

use super::estimator::segment_start;
use super::field::{Field, Section};
use super::{Case, EstimatorSpec, Spec, data, refuse};
use crate::columns::{CLIMATOLOGY, PERSISTENCE};
use crate::data::{Dataset, rebridge};

const DEFAULT_HORIZONS: [usize; 2] = [1, 10];

pub struct HoldoutSpec {
    pub holdout: Holdout,
    /// The `bridge` of the training part, if it is not that of `[data]`.
    pub bridge: Option<usize>,
    /// For each case, the estimators of the training part.
    pub estimators: Vec<Vec<EstimatorSpec>>,
    /// For each case. A group that cannot be cut has the reason, and the others are scored without it.
    pub splits: Vec<Result<Split>>,
}

pub(super) fn settings(section: &Section<'_>) -> Result<Holdout> {
    let share = section.required("share")?.number_where(
        |share| share > 0.0 && share < 1.0,
        "choose 0 < share < 1; 0.2 holds out the last fifth",
    )?;
    let horizon = |item: &Field<'_>| item.count(1..=limits::SHORT_HORIZON);
    let horizons = section.optional("horizons", |field| field.items()?.iter().map(horizon).collect())?;
    Holdout::new(share, horizons.unwrap_or(DEFAULT_HORIZONS.into()))
}

/// `data` is the table `[data]`, if there is one.
pub(super) fn read(section: &Section<'_>, data: Option<&Section<'_>>, spec: &Spec) -> Result<HoldoutSpec> {
    let cases = if spec.held_out_equations.is_empty() { &spec.cases } else { &spec.held_out_equations };
    for key in ["bridge", "start"].into_iter().filter(|_| spec.system.is_some()) {
        refuse(section, key, "has no place in a system", "remove it")?;
    }
    let holdout = settings(section)?;
    if let Some(name) = [CLIMATOLOGY, PERSISTENCE]
        .iter()
        .find(|name| cases[0].estimators.iter().any(|own| own.label == **name))
    {
        return Err(section
            .field
            .error(&format!("has a baseline named {name}, and so is an estimator"), "rename the estimator"));
    }
    let bridge = section.optional("bridge", |field| data::bridge(field, data.unwrap_or(section)))?;
    let start = section.optional("start", segment_start)?;
    let with_start = |chosen: &EstimatorSpec| {
        let mut own = chosen.clone();
        own.estimator.start = start.unwrap_or(own.estimator.start);
        own
    };
    let estimators: Vec<Vec<_>> =
        cases.iter().map(|case| case.estimators.iter().map(with_start).collect()).collect();
    let mut splits: Vec<Result<Split>> =
        cases.iter().zip(&estimators).map(|(case, own)| split(&holdout, bridge, case, own)).collect();
    if let Some(system) = &spec.system {
        splits = match splits.into_iter().collect::<Result<Vec<_>>>() {
            Ok(mut all) => {
                Split::couple(&system.names, &mut all);
                all.into_iter().map(Ok).collect()
            }
            Err(error) => vec![Err(error)],
        };
    }
    match &splits[0] {
        Err(error) if splits.iter().all(Result::is_err) => {
            Err(section.field.error(&format!(": {}", error.message), error.help.clone().unwrap_or_default()))
        }
        _ => Ok(HoldoutSpec { holdout, bridge, estimators, splits }),
    }
}

fn split(
    holdout: &Holdout,
    bridge: Option<usize>,
    case: &Case,
    estimators: &[EstimatorSpec],
) -> Result<Split> {
    let no_series = || Error::input("there is no measured series to cut").help("[holdout] needs [data]");
    let Dataset { reading, preparation, .. } = &*case.dataset().ok_or_else(no_series)?;
    let rebridged =
        bridge.filter(|_| !reading.is_irregular()).map(|longest| rebridge::with_bridge(reading, longest));
    let reading = rebridged.as_ref().unwrap_or(reading);
    let split = holdout.split(preparation, &reading.measured())?;
    let series = &split.training.series;
    for EstimatorSpec { label, estimator, .. } in estimators {
        if series.steps() < estimator.fewest_steps() {
            let message = format!("the rest has {} steps, too few for the estimator {label}", series.steps());
            return Err(Error::input(message).help("lower the share"));
        }
        if let Err(Conflict { key, problem, help }) = estimator.check(series.longest(), series.sampling()) {
            return Err(Error::input(format!("in the estimator {label}, {key} {problem}")).help(help));
        }
    }
    Ok(split)
}
