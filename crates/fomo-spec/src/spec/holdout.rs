//! `[holdout]`: where each measured series is cut, and how far ahead its end is forecast.

use fomo_core::error::{Error, Result};
use fomo_core::forecast::{Holdout, Split};
use fomo_core::limits;

use super::Case;
use super::field::{Field, Section};
use crate::columns::{CLIMATOLOGY, PERSISTENCE};
use crate::data::Dataset;

const USUAL_HORIZONS: [usize; 2] = [1, 10];

pub struct HoldoutSpec {
    pub share: f64,
    /// For each case. A group that cannot be cut has the reason, and the others are scored without it.
    pub splits: Vec<Result<Split>>,
}

pub(super) fn read(section: &Section<'_>, cases: &[Case]) -> Result<HoldoutSpec> {
    let share = section.required("share")?.number_where(
        |share| share > 0.0 && share < 1.0,
        "choose 0 < share < 1; 0.2 holds out the last fifth",
    )?;
    let horizon = |item: &Field<'_>| item.count(1..=limits::SHORT_HORIZON);
    let horizons = section.optional("horizons", |field| field.items()?.iter().map(horizon).collect())?;
    let holdout = Holdout::new(share, horizons.unwrap_or(USUAL_HORIZONS.into()))?;
    if let Some(name) = [CLIMATOLOGY, PERSISTENCE]
        .iter()
        .find(|name| cases[0].estimators.iter().any(|own| own.label == **name))
    {
        return Err(section
            .field
            .error(&format!("has a baseline named {name}, and so is an estimator"), "rename the estimator"));
    }
    let splits: Vec<Result<Split>> = cases.iter().map(|case| split(&holdout, case)).collect();
    match &splits[0] {
        Err(error) if splits.iter().all(Result::is_err) => {
            Err(section.field.error(&format!(": {}", error.message), error.help.clone().unwrap_or_default()))
        }
        _ => Ok(HoldoutSpec { share, splits }),
    }
}

fn split(holdout: &Holdout, case: &Case) -> Result<Split> {
    let no_series = || Error::input("there is no measured series to cut").help("[holdout] needs [data]");
    let Dataset { reading, preparation, .. } = case.dataset().ok_or_else(no_series)?;
    let inputs = reading.input_values();
    let runs = reading.run_steps();
    let split = holdout.split(preparation, &reading.values, &inputs, &runs, reading.dt)?;
    let steps = split.training.series.steps();
    match case.estimators.iter().find(|chosen| steps < chosen.estimator.fewest_steps()) {
        Some(chosen) => {
            let message = format!("the rest has {steps} steps, too few for the estimator {}", chosen.label);
            Err(Error::input(message).help("lower the share"))
        }
        None => Ok(split),
    }
}
