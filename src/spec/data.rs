//! `[data]`: reads the measured series and prepares it for fitting.

use std::path::PathBuf;

use fomo_core::analysis::season;
use fomo_core::error::Result;
use fomo_core::expression::Expression;
use fomo_core::limits;
use fomo_core::number::short;
use fomo_core::series::Series;
use fomo_read::{Choice, Code, ColumnRef, ReadRequest, Reading};
use serde::Serialize;

use super::document::Value;
use super::field::{Field, Section};
use super::keys;
use crate::store::{Key, parquet_input};

/// Which columns to look for where the spec does not name them. Only `runner fit` looks.
#[derive(Debug, Clone, Copy, Default)]
pub struct Search {
    pub value: bool,
    pub time: bool,
    pub track: bool,
}

pub struct Measured {
    pub series: Series,
    /// Of the numbers read and what is done to them, so a file saved another way keeps its results. The
    /// prepared numbers would not do: their last bits can differ between the nodes of a cluster.
    pub identity: Key,
    /// Where each segment starts on the time grid, in steps.
    pub starts: Vec<i64>,
    pub path: PathBuf,
    /// The keys value, time and track, as far as they were used.
    pub columns: Vec<(&'static str, ColumnRef)>,
    pub name: String,
    pub time_unit: Option<String>,
    pub description: String,
    pub warnings: Vec<String>,
    pub is_summed: bool,
}

pub(super) fn read(section: &Section<'_>, search: Search) -> Result<Measured> {
    let source = source(section, search)?;
    let scale = section.optional("scale", |field| {
        field.number_where(|s| s.is_finite() && s != 0.0, "choose a factor other than 0")
    })?;
    let transform = section.optional("transform", |field| field.expression("x", &[]))?;
    let (season, reverse) = (section.section("deseason", keys::SEASON)?, section.flag("reverse")?);
    if !source.path.is_file() {
        let help = match section.owned_text("origin")? {
            Some(origin) => format!("{origin}; then save it there, or add --set data.path=FILE"),
            None => "check the path, which in a spec is relative to the spec's folder".into(),
        };
        return Err(section
            .required("path")?
            .error(&format!(": there is no file {}", source.path.display()), help));
    }
    let mut reading = fomo_read::read(&source, parquet_input::ACCESS)?;
    let cycle = season.as_ref().map(|season| Cycle::read(season, reading.dt)).transpose()?;
    // Where a run starts matters only to the phase of a cycle.
    let runs: Vec<_> = reading.runs.iter().map(|run| (cycle.map(|_| run.first_step), run.len)).collect();
    let preparation = (scale.unwrap_or(1.0), &transform, cycle, reverse, source.values_are_increments);
    let identity = Key::of(&(&reading.values, runs, reading.dt, preparation));
    reading.values.iter_mut().for_each(|value| *value *= scale.unwrap_or(1.0));
    if let Some(formula) = transform {
        apply(&formula, &mut reading.values, &section.required("transform")?)?;
    }
    if let Some((season, cycle)) = season.zip(cycle) {
        cycle.remove(&season, &mut reading)?;
    }
    let (series, starts) = segments(&mut reading, reverse, source.values_are_increments);
    if !(1e-100..1e100).contains(&series.spread.step) {
        let problem = "has steps that are too small or too large to fit";
        return Err(section.field.error(
            problem,
            "check scale and transform: the series must vary, in steps from 1e-100 to 1e100",
        ));
    }
    let Reading { value, time, track, value_name, time_unit, description, warnings, .. } = reading;
    let columns = [("value", Some(value)), ("time", time), ("track", track)];
    let columns = columns.into_iter().filter_map(|(key, column)| Some((key, column?))).collect();
    let (path, is_summed) = (source.path, source.values_are_increments);
    Ok(Measured {
        series,
        identity,
        starts,
        path,
        columns,
        name: value_name,
        time_unit,
        description,
        warnings,
        is_summed,
    })
}

fn source(section: &Section<'_>, search: Search) -> Result<ReadRequest> {
    let choice = |name: &str, search: bool| -> Result<Choice> {
        Ok(section
            .optional(name, column)?
            .map_or(if search { Choice::Find } else { Choice::Absent }, Choice::Given))
    };
    if !search.value {
        section.required("value")?;
    }
    let kept = |(name, field): (&str, Field<'_>)| Ok((ColumnRef::Name(name.into()), codes(&field.items()?)?));
    let line = |name: &str, first: usize| section.optional(name, |field| field.count(first..=limits::STEPS));
    Ok(ReadRequest {
        path: section.required("path")?.path()?,
        value: choice("value", search.value)?,
        time: choice("time", search.time)?,
        track: choice("track", search.track)?,
        dt: section.optional("dt", |field| {
            field.number_where(|dt| (1e-100..1e100).contains(&dt), "choose dt above 0, from 1e-100 to 1e100")
        })?,
        missing: section.optional("missing", |field| codes(&field.any_items()))?.unwrap_or_default(),
        keep: section
            .optional("keep", Field::entries)?
            .into_iter()
            .flatten()
            .map(kept)
            .collect::<Result<_>>()?,
        separator: section.owned_text("separator")?,
        decimal: section.owned_text("decimal")?,
        encoding: section.owned_text("encoding")?,
        header_line: line("header_line", 0)?,
        first_data_line: line("first_data_line", 1)?,
        date_order: section.owned_text("date_order")?,
        time_format: section.owned_text("time_format")?,
        allow_outliers: section.flag("allow_outliers")?,
        values_are_increments: section.flag("increments")?,
    })
}

fn column(field: &Field<'_>) -> Result<ColumnRef> {
    match field.value() {
        Value::Text(name) => Ok(ColumnRef::Name(name.clone())),
        _ => field
            .count(1..=1_000_000)
            .map(ColumnRef::Number)
            .map_err(|error| error.help("give a column's name, or its number from 1")),
    }
}

fn codes(items: &[Field<'_>]) -> Result<Vec<Code>> {
    let code = |field: &Field<'_>| match field.value() {
        Value::Text(text) => Ok(Code::Text(text.clone())),
        Value::Bool(flag) => Ok(Code::Text(flag.to_string())),
        _ => field.number().map(Code::Number),
    };
    items.iter().map(code).collect()
}

fn apply(formula: &Expression, values: &mut [f64], field: &Field<'_>) -> Result<()> {
    let mut function = formula.evaluator();
    for value in values {
        let transformed = function(*value);
        if !transformed.is_finite() {
            let help = "shift its argument, or declare that value in `missing` (as it stands in the file)";
            return Err(field.error(&format!("has no finite value at x = {}", short(*value)), help));
        }
        *value = transformed;
    }
    Ok(())
}

#[derive(Clone, Copy, Serialize)]
struct Cycle {
    /// In steps.
    period: f64,
    harmonics: usize,
}

impl Cycle {
    fn read(section: &Section<'_>, dt: f64) -> Result<Self> {
        let field = section.required("period")?;
        let period = field.positive()? / dt;
        let room = (period / 2.0 + 1e-9) as usize;
        let harmonics = section
            .optional("harmonics", |field| field.count(1..=limits::HARMONICS))?
            .unwrap_or(room.clamp(1, 3));
        if harmonics > room {
            let problem = format!("is {} steps, too few for {harmonics} harmonics", short(period));
            return Err(field.error(&problem, format!("{}; each harmonic needs two steps", period_unit(dt))));
        }
        Ok(Self { period, harmonics })
    }

    fn remove(self, section: &Section<'_>, reading: &mut Reading) -> Result<()> {
        let steps = reading.runs.iter().flat_map(|run| run.first_step..run.first_step + run.len as i64);
        let span = steps.clone().max().unwrap_or(0) - steps.clone().min().unwrap_or(0) + 1;
        let cycles = steps.map(|step| step as f64 / self.period);
        if (span as f64) < self.period || !season::remove(&mut reading.values, cycles, self.harmonics) {
            let help = format!("{}; check it, or use fewer harmonics", period_unit(reading.dt));
            return Err(section.required("period")?.error("is a cycle that the data do not cover", help));
        }
        Ok(())
    }
}

fn period_unit(dt: f64) -> String {
    format!("the period is in the unit of dt, and one step is {}", short(dt))
}

/// The runs that have a step in them, and where each starts.
fn segments(reading: &mut Reading, reverse: bool, are_increments: bool) -> (Series, Vec<i64>) {
    let (mut values, mut runs) = (std::mem::take(&mut reading.values), std::mem::take(&mut reading.runs));
    if reverse {
        let end = runs.iter().map(|run| run.first_step + run.len as i64).max().unwrap_or(0);
        values.reverse();
        runs.reverse();
        runs.iter_mut().for_each(|run| run.first_step = end - run.first_step - run.len as i64);
    }
    let (mut points, mut lengths, mut starts) =
        (Vec::with_capacity(values.len() + runs.len()), Vec::new(), Vec::new());
    let mut rest = &values[..];
    for run in runs {
        let (values, before) =
            (rest.split_off(..run.len).expect("the runs add up to the values"), points.len());
        if are_increments {
            points.push(0.0);
            values.iter().for_each(|step| points.push(points[points.len() - 1] + step));
        } else if run.len > 1 {
            points.extend_from_slice(values);
        } else {
            continue;
        }
        lengths.push(points.len() - before);
        starts.push(run.first_step);
    }
    (Series::new(points, &lengths, reading.dt), starts)
}
