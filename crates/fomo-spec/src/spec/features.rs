//! The keys for cycles, levels, outliers, tails and volatility: those that an estimator looks for, and those that a
//! model draws.

use fomo_core::error::Result;
use fomo_core::fit::{CyclesKey, FeatureKeys, LevelKey, TailsKey};
use fomo_core::limits;
use fomo_core::model::features::Volatility;
use fomo_core::number::short;
use fomo_core::simulate::{CycleShape, InnovationLaw, ModelCycle, ModelFeatures};
use fomo_core::stats::student::Student;

use super::document::Value;
use super::field::{Field, Section};
use super::keys::{self, Keys};

/// "auto" or false.
pub(super) fn switch(field: &Field<'_>) -> Result<bool> {
    match field.value() {
        Value::Bool(false) => Ok(false),
        _ => field.choice(&[("auto", true)]).map_err(|error| error.help("choose \"auto\", or false")),
    }
}

/// Unless the data are one record, "auto" looks for no cycles, level or outliers, and given ones are refused:
/// several tracks or coordinates have none in common.
pub(super) fn of_estimator(section: &Section<'_>, dt: f64, is_one_record: bool) -> Result<FeatureKeys> {
    let levels = [
        ("auto", LevelKey::Auto),
        ("constant", LevelKey::Constant),
        ("trend", LevelKey::Trend),
        ("wandering", LevelKey::Wandering),
    ];
    let tails = section.optional("tails", tails)?.unwrap_or_default();
    let is_on = |key: &str| section.optional(key, switch);
    let keys = FeatureKeys {
        cycles: section.optional("cycles", |field| cycles(field, dt))?.unwrap_or_default(),
        level: section.optional("level", |field| field.choice(&levels))?,
        tails,
        outliers: is_on("outliers")?.unwrap_or(tails == TailsKey::Auto),
        volatility: is_on("volatility")?.unwrap_or(false),
        continuous: is_on("continuous")?.unwrap_or(false) && section.get("substeps").is_none(),
        particles: super::tracks::of_estimator(section)?,
    };
    if is_one_record {
        return Ok(keys);
    }
    let given = [
        ("cycles", matches!(keys.cycles, CyclesKey::Periods(_))),
        ("level", matches!(keys.level, Some(LevelKey::Trend | LevelKey::Wandering))),
    ];
    match given.into_iter().find(|(_, is_given)| *is_given) {
        Some((key, _)) => Err(section.required(key)?.error(
            "needs one record, whose samples fill at least half of its time",
            "fit each track or coordinate alone (--by), or use --trend or --season, which they can share",
        )),
        None => Ok(FeatureKeys { cycles: CyclesKey::None, level: None, outliers: false, ..keys }),
    }
}

fn cycles(field: &Field<'_>, dt: f64) -> Result<CyclesKey> {
    if matches!(field.value(), Value::Bool(_) | Value::Text(_)) {
        let is_on =
            switch(field).map_err(|error| error.help("choose \"auto\", a list of periods, or false"))?;
        return Ok(if is_on { CyclesKey::Auto } else { CyclesKey::None });
    }
    let help = format!("give a period of two steps or more, in the unit of dt; one step is {}", short(dt));
    let period = |item: &Field<'_>| item.number_where(|own| own.is_finite() && own >= 2.0 * dt, &help);
    Ok(CyclesKey::Periods(few_cycles(field)?.iter().map(period).collect::<Result<_>>()?))
}

fn few_cycles<'a>(field: &Field<'a>) -> Result<Vec<Field<'a>>> {
    let too_many =
        || field.error(&format!("has more than the limit of {} cycles", limits::CYCLES), "use fewer");
    Some(field.items()?).filter(|items| items.len() <= limits::CYCLES).ok_or_else(too_many)
}

fn tails(field: &Field<'_>) -> Result<TailsKey> {
    if matches!(field.value(), Value::Bool(_) | Value::Text(_)) {
        let is_on = switch(field)
            .map_err(|error| error.help("choose \"auto\", degrees of freedom above 2, or false"))?;
        return Ok(if is_on { TailsKey::Auto } else { TailsKey::Normal });
    }
    degrees(field).map(TailsKey::Degrees)
}

fn degrees(field: &Field<'_>) -> Result<f64> {
    field.number_where(
        |own| own > 2.0 && own <= 1e6,
        "choose degrees of freedom above 2, where the variance ends",
    )
}

/// None of these keys sweeps. Times are in the unit of dt, and sizes in that of x.
pub(super) fn of_model(
    section: &Section<'_>,
    parameters: &[(String, f64)],
    dt: f64,
) -> Result<ModelFeatures> {
    type Read<'r> = &'r dyn Fn(&Field<'_>) -> Result<f64>;
    let size: Read<'_> =
        &|field| field.number_where(|own| own > 0.0 && own < 1e100, "choose a number above 0");
    let share: Read<'_> =
        &|field| field.number_where(|own| own > 0.0 && own < 1.0, "choose a share between 0 and 1");
    let count: Read<'_> = &|field| Ok(field.count(1..=limits::DRAWN_JUMPS)? as f64);
    let help = format!("choose one step or more, in the unit of dt; one step is {}", short(dt));
    let time: Read<'_> = &|field| field.number_where(|own| own.is_finite() && own >= dt, &help);
    let pair = |name: &str, keys: &'static Keys, reads: [Read<'_>; 2]| {
        section.optional(name, |field| {
            let table = field.section(keys)?;
            Ok([reads[0](&table.required(keys[0].name)?)?, reads[1](&table.required(keys[1].name)?)?])
        })
    };
    let cycle = |field: &Field<'_>| {
        let table = field.section(keys::DRAWN_CYCLE)?;
        let shapes =
            [("sine", CycleShape::Sine), ("square", CycleShape::Square), ("sawtooth", CycleShape::Sawtooth)];
        Ok(ModelCycle {
            period: time(&table.required("period")?)?,
            amplitude: size(&table.required("amplitude")?)?,
            shape: table.optional("shape", |field| field.choice(&shapes))?.unwrap_or(CycleShape::Sine),
        })
    };
    let volatility = pair("volatility", keys::DRAWN_VOLATILITY, [share, time])?;
    Ok(ModelFeatures {
        cycles: section
            .optional("cycles", |field| few_cycles(field)?.iter().map(cycle).collect())?
            .unwrap_or_default(),
        level: section.optional("level", |field| field.expression("t", parameters))?,
        wandering: pair("wandering", keys::DRAWN_LEVEL, [size, time])?,
        jumps: pair("jumps", keys::DRAWN_JUMPS, [count, size])?,
        regimes: pair("regimes", keys::DRAWN_LEVEL, [size, time])?,
        outliers: pair("outliers", keys::DRAWN_OUTLIERS, [share, size])?,
        rounding: section.optional("rounding", size)?,
        tracks: None,
        times: None,
        system: None,
        innovations: InnovationLaw {
            tails: section.optional("tails", degrees)?.map(Student::of_unit_variance),
            volatility: volatility.map(|[share, time]| Volatility::new(share, time / dt)),
        },
    })
}
