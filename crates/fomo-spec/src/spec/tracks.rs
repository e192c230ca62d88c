//! The keys for particle tracks: what an estimator looks for in them, and how a model draws them.

use fomo_core::error::Result;
use fomo_core::fit::{ParticleKeys, StatesKey};
use fomo_core::limits;
use fomo_core::number::short;
use fomo_core::simulate::{ModelState, ModelTracks, Simulation};

use super::document::Value;
use super::features::switch;
use super::field::{Field, Section};
use super::keys;

/// These describe a single record.
const NOT_WITH_TRACKS: [&str; 7] =
    ["cycles", "level", "wandering", "jumps", "regimes", "outliers", "rounding"];
/// A state is plain fGn from its first step.
const NOT_WITH_STATES: [&str; 8] =
    ["cutoff", "ma1", "extra_sigma", "correlation", "lag_weights", "tails", "volatility", "burn_in"];
const POWER_ITERATIONS: usize = 1000;

pub(super) fn of_estimator(section: &Section<'_>) -> Result<ParticleKeys> {
    let states = |field: &Field<'_>| {
        let found = match field.value() {
            Value::Bool(_) | Value::Text(_) => {
                switch(field).map(|is_on| if is_on { StatesKey::Auto } else { StatesKey::None })
            }
            _ => field.count(1..=limits::STATES).map(StatesKey::Count),
        };
        found.map_err(|error| {
            error.help(format!("choose \"auto\", a number from 1 to {}, or false", limits::STATES))
        })
    };
    Ok(ParticleKeys {
        states: section.optional("states", states)?.unwrap_or_default(),
        stage_drift: section.optional("stage_drift", switch)?.unwrap_or(false),
        confinement: section.optional("confinement", switch)?.unwrap_or(false),
        focal_depth: section.optional("focal_depth", Field::positive)?,
    })
}

/// `model` is complete but for its tracks.
pub(super) fn of_model(section: &Section<'_>, model: &Simulation) -> Result<Option<ModelTracks>> {
    if ["tracks", "coordinates", "states"].iter().all(|key| section.get(key).is_none()) {
        return Ok(None);
    }
    let refuse = |names: &[&str], other: &str| match names.iter().find_map(|name| section.get(name)) {
        Some(field) => Err(field.error(&format!("cannot be combined with {other}"), "remove one of the two")),
        None => Ok(()),
    };
    refuse(&NOT_WITH_TRACKS, "tracks")?;
    let states = section
        .optional("states", |field| refuse(&NOT_WITH_STATES, "states").and_then(|()| states(field, model)))?;
    Ok(Some(ModelTracks {
        count: section.optional("tracks", |field| field.count(1..=limits::DRAWN_TRACKS))?.unwrap_or(1),
        coordinates: section
            .optional("coordinates", |field| field.count(1..=limits::DRAWN_COORDINATES))?
            .unwrap_or(1),
        states: states.unwrap_or_default(),
    }))
}

fn states(field: &Field<'_>, model: &Simulation) -> Result<Vec<ModelState>> {
    let items = field.items()?;
    if items.len() > limits::STATES {
        return Err(
            field.error(&format!("has more than the limit of {} states", limits::STATES), "use fewer")
        );
    }
    // A formula that holds x is NaN here.
    let [drift, diffusion] = [&model.drift, &model.diffusion]
        .map(|own| if own.uses_inputs() { f64::NAN } else { own.evaluator()(f64::NAN) });
    if !(drift + diffusion).is_finite() {
        return Err(field.error("are of free particles", "give drift and diffusion as plain numbers"));
    }
    let default_constant = (diffusion * model.convention.step_scale(1.0, model.noise.hurst())).powi(2) / 2.0;
    let tables = items.iter().map(|item| item.section(keys::DRAWN_STATE)).collect::<Result<Vec<_>>>()?;
    let read = |(number, table)| state(table, number, tables.len(), model, default_constant);
    let mut states = tables.iter().enumerate().map(read).collect::<Result<Vec<_>>>()?;
    match tables.iter().filter(|table| table.get("share").is_some()).count() {
        0 => set_stationary_shares(&mut states),
        given if given < tables.len() => {
            return Err(field.error("gives only some of them a share", "give one to each, or to none"));
        }
        _ => {}
    }
    Ok(states)
}

fn state(
    table: &Section<'_>,
    number: usize,
    count: usize,
    model: &Simulation,
    default_constant: f64,
) -> Result<ModelState> {
    let within = |name: &str, most: f64| {
        let help = format!("choose a number from 0 to {}", short(most));
        table.optional(name, |field| field.number_where(|own| (0.0..=most).contains(&own), &help))
    };
    let chance = |name: &str| {
        let help = format!("choose one step or more, in the unit of dt; one step is {}", short(model.dt));
        let time = table.optional(name, |field| field.number_where(|own| own >= model.dt, &help));
        time.map(|time| time.map_or(0.0, |time| model.dt / time))
    };
    let next = |field: &Field<'_>| {
        let weight = |item: &Field<'_>| {
            item.number_where(|own| (0.0..1e100).contains(&own), "choose a weight of 0 or more")
        };
        let weights = field.items()?.iter().map(weight).collect::<Result<Vec<f64>>>()?;
        let leads_on =
            weights.len() == count && weights[number] == 0.0 && weights.iter().any(|&own| own > 0.0);
        leads_on.then_some(weights).ok_or_else(|| {
            field.error(
                "leads to no other state",
                format!("give {count} weights, with 0 for this state itself"),
            )
        })
    };
    let next = table
        .optional("next", next)?
        .unwrap_or_else(|| (0..count).map(|other| f64::from(other != number)).collect());
    let (leaving, total) = (if count > 1 { chance("dwell")? } else { 0.0 }, next.iter().sum::<f64>());
    let alpha =
        |field: &Field<'_>| field.number_where(|own| own > 0.0 && own < 2.0, "choose α between 0 and 2");
    let share = |field: &Field<'_>| {
        field.number_where(|own| own > 0.0 && own <= 1.0, "choose a share above 0, and up to 1")
    };
    Ok(ModelState {
        alpha: table.optional("alpha", alpha)?.unwrap_or(2.0 * model.noise.hurst()),
        diffusion_constant: within("diffusion_constant", 1e100)?.unwrap_or(default_constant),
        spreads: [
            within("alpha_spread", 1.0)?.unwrap_or(0.0),
            within("diffusion_spread", 5.0)?.unwrap_or(0.0),
        ],
        start: table.optional("share", share)?.unwrap_or(1.0),
        moves: (0..count)
            .map(|other| if other == number { 1.0 - leaving } else { leaving * next[other] / total })
            .collect(),
        ending: chance("lifetime")?,
    })
}

/// Starts the tracks in the chain's stationary distribution: how often a state is entered, by power iteration,
/// times how long it lasts. The shares stay equal if a state is never left.
fn set_stationary_shares(states: &mut [ModelState]) {
    let count = states.len();
    let leaving: Vec<f64> = (0..count).map(|state| 1.0 - states[state].moves[state]).collect();
    if leaving.contains(&0.0) {
        return;
    }
    let mut entries = vec![1.0; count];
    for _ in 0..POWER_ITERATIONS {
        let from_others = |to: usize| -> f64 {
            (0..count)
                .filter(|&from| from != to)
                .map(|from| entries[from] * states[from].moves[to] / leaving[from])
                .sum()
        };
        // The lazy chain (P + I)/2 has the same stationary distribution, and converges even if P is periodic.
        entries = (0..count).map(|to| from_others(to).midpoint(entries[to])).collect();
    }
    (0..count).for_each(|state| states[state].start = entries[state] / leaving[state]);
}
