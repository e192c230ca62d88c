//! `times` of `[model]`: samples at irregular times.

use std::path::PathBuf;

use fomo_core::error::Result;
use fomo_core::model::noise::{CUTOFF, MA1};
use fomo_core::simulate::{ModelTimes, Simulation};

use super::field::{Field, Section};
use super::keys;

/// The times, and the file that they came from, if any.
pub(super) fn read(field: &Field<'_>) -> Result<(ModelTimes, Option<PathBuf>)> {
    let table = field.section(keys::DRAWN_TIMES)?;
    match (table.get("poisson"), table.get("growing"), table.get("file")) {
        (Some(mean), None, None) => Ok((ModelTimes::Poisson(mean.time_step()?), None)),
        (None, Some(ends), None) => {
            match ends.items()?.iter().map(Field::time_step).collect::<Result<Vec<_>>>()?[..] {
                [first, last] => Ok((ModelTimes::Growing([first, last]), None)),
                _ => Err(ends.error("is not two steps", "give the first and the last, as in [0.01, 1]")),
            }
        }
        (None, None, Some(file)) => {
            let path = file.path()?;
            let help = "give one time in each row, in the first column or in one named t";
            let times = fomo_read::read_times(&path)
                .map_err(|error| file.error(&format!(": {}", error.message), help))?;
            match times.windows(2).position(|pair| pair[1] <= pair[0]) {
                Some(at) => Err(file
                    .error(&format!("has {} after {}", times[at + 1], times[at]), "the times must increase")),
                None => Ok((ModelTimes::Given(times.into()), Some(path))),
            }
        }
        _ => {
            Err(field
                .error("needs one of poisson, growing and file", "for example times = { poisson = 1.0 }"))
        }
    }
}

pub(super) fn check(section: &Section<'_>, model: &Simulation) -> Result<()> {
    let Some(times) = &model.features.times else { return Ok(()) };
    let field = section.required("times")?;
    if let ModelTimes::Given(times) = times
        && times.len() <= model.steps
    {
        let problem = format!("has {} times, and {} steps need one more than that", times.len(), model.steps);
        return Err(field.error(&problem, format!("set steps = {}", times.len().saturating_sub(1))));
    }
    let on_steps = [
        ("ma1", model.noise.has(MA1)),
        ("cutoff", model.noise.has(CUTOFF)),
        ("lag_weights", !model.noise.lag_weights().is_empty()),
        ("correlation", model.noise.correlation.is_some()),
        ("tracks", model.features.tracks.is_some()),
    ];
    match on_steps.into_iter().find(|(_, is_set)| *is_set) {
        Some((key, _)) => Err(field.error(
            &format!("cannot be combined with {key}, which needs equal steps"),
            "remove one of the two",
        )),
        None => Ok(()),
    }
}
