//! `[data]`: what to read and how to prepare it, and which line to blame when that fails.

use std::collections::BTreeMap;
use std::path::PathBuf;

use fomo_core::data::preparation::PreparationError;
use fomo_core::error::{Error, Result};
use fomo_core::number::short;
use fomo_core::{expression, limits};
use fomo_read::{ArrayOrigin, Choice, Code, ColumnRef, ReadRequest, STANDARD_INPUT, Wide};

use super::document::{Value, quoted, quoted_path};
use super::field::{Field, Section};
use super::keys;
use crate::data::{DataRequest, LoadError, SavedValue, Season, error_input, variable_name};

const MOST_INPUTS: usize = 16;
/// Any two values lie on a line, so a shorter `flat` would mark everything as missing.
const SHORTEST_FLAT: usize = 3;

/// Which columns to look for where the spec does not name them. Only `runner fit` looks.
#[derive(Debug, Clone, Copy, Default)]
pub struct Search {
    pub value: bool,
    pub time: bool,
    pub track: bool,
}

pub(super) fn request(section: &Section<'_>, search: Search) -> Result<DataRequest> {
    let factor =
        |field: &Field<'_>| field.number_where(|s| s.is_finite() && s != 0.0, "choose a factor other than 0");
    let path = section.required("path")?;
    Ok(DataRequest {
        read: read_request(section, search)?,
        listed: matches!(path.value(), Value::List(_))
            .then(|| path.items()?.iter().map(data_path).collect())
            .transpose()?,
        scale: section.optional("scale", factor)?.unwrap_or(1.0),
        transform: section.optional("transform", |field| field.expression("x", &[]))?,
        season: section.section("deseason", keys::SEASON)?.as_ref().map(season).transpose()?,
        reverse: section.flag("reverse")?,
        input_lags: input_lags(section)?,
    })
}

fn input_lags(section: &Section<'_>) -> Result<BTreeMap<String, usize>> {
    let inputs = section.optional("inputs", inputs)?.unwrap_or_default();
    let mut lags = BTreeMap::new();
    for (name, field) in section.optional("input_lags", Field::entries)?.unwrap_or_default() {
        if inputs.iter().all(|(input, _)| input != name) {
            return Err(
                field.error("delays no input", "use a name that `inputs` (--inputs) gives to a column")
            );
        }
        lags.insert(name.to_owned(), field.count(0..=limits::HORIZON)?);
    }
    lags.retain(|_, lag| *lag > 0);
    Ok(lags)
}

fn data_path(field: &Field<'_>) -> Result<PathBuf> {
    if field.text()? == STANDARD_INPUT { Ok(STANDARD_INPUT.into()) } else { field.path() }
}

fn season(section: &Section<'_>) -> Result<Season> {
    Ok(Season {
        period: section.required("period")?.positive()?,
        harmonics: section.optional("harmonics", |field| field.count(1..=limits::HARMONICS))?,
    })
}

fn read_request(section: &Section<'_>, search: Search) -> Result<ReadRequest> {
    let choice = |name: &str, search: bool| -> Result<Choice> {
        let given = section.optional(name, |field| match name {
            "value" | "system" | "time" | "track" => field.items()?.iter().map(column).collect(),
            _ => Ok(vec![column(field)?]),
        })?;
        Ok(given.map_or(if search { Choice::Find } else { Choice::Absent }, |given| Choice::of(&given)))
    };
    let wide = section.optional("wide", wide)?;
    let is_system = section.get("system").is_some();
    if !search.value && wide.is_none() && !is_system {
        section.required("value")?;
    }
    let kept = |(name, field): (&str, Field<'_>)| Ok((ColumnRef::Name(name.into()), codes(&field.items()?)?));
    let line = |name: &str, first: usize| section.optional(name, |field| field.count(first..=limits::STEPS));
    Ok(ReadRequest {
        path: data_path(&section.required("path")?.items()?[0])?,
        columns: None,
        arrays: None,
        origin: ArrayOrigin::default(),
        value: choice(if is_system { "system" } else { "value" }, search.value)?,
        time: choice("time", search.time)?,
        track: choice("track", search.track)?,
        // Under `runner fit --no-time`, a column of dates still puts the rows in order.
        sort_by: choice("sort_by", search.value && !search.time)?,
        wide,
        sheet: section.optional("sheet", sheet)?,
        by: section.optional("by", by)?,
        at: section
            .optional("at", Field::entries)?
            .into_iter()
            .flatten()
            .map(|(name, field)| Ok((name.into(), codes(&[field])?.remove(0))))
            .collect::<Result<_>>()?,
        inputs: [
            section.optional("inputs", inputs)?,
            section.optional("errors", |field| errors(field, section))?,
        ]
        .into_iter()
        .flatten()
        .flatten()
        .collect(),
        dt: section.optional("dt", Field::time_step)?,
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
        timezone: section.owned_text("timezone")?,
        flat: section.optional("flat", |field| field.count(SHORTEST_FLAT..=limits::STEPS))?,
        unwrap: section.optional("unwrap", |field| unwrap(field, section))?,
        reverse: section.optional("reverse", |_| section.flag("reverse"))?,
        allow_outliers: section.flag("allow_outliers")?,
        mend: section.flag("mend")?,
        values_are_increments: section.flag("increments")?,
        bridge: section.optional("bridge", |field| bridge(field, section))?.unwrap_or(0),
        every: section.optional("every", |field| every(field, section))?.filter(|&every| every > 1),
        allows_short: false,
    })
}

/// The names that formulas have for the columns of `system`.
pub(super) fn variables(field: &Field<'_>, section: &Section<'_>) -> Result<Vec<String>> {
    let is_given = |key: &&str| {
        section.get(key).is_some_and(|own| {
            !matches!(own.value(), Value::Bool(false)) && (*key != "bridge" || own.number().ok() != Some(0.0))
        })
    };
    if let Some(key) = ["value", "by", "inputs", "increments", "bridge", "wide"].into_iter().find(is_given) {
        let help = "remove it; each variable of a system is a column of its own, and a gap in any of them ends a segment";
        return Err(section.required(key)?.error("cannot be combined with system", help));
    }
    let name = |item: &Field<'_>| Ok(variable_name(&column(item)?.to_string()));
    let names = field.items()?.iter().map(name).collect::<Result<Vec<_>>>()?;
    let are_distinct = names.iter().enumerate().all(|(place, name)| !names[..place].contains(name));
    if !are_distinct || !(2..=limits::VARIABLES).contains(&names.len()) {
        let help = format!(
            "list from 2 to {} columns with different names; `value` (--value) fits one",
            limits::VARIABLES
        );
        return Err(field.error("is no list of the variables of a system", help));
    }
    Ok(names)
}

/// The reader takes several dimensions as one name, joined by commas.
fn by(field: &Field<'_>) -> Result<ColumnRef> {
    let columns = field.items()?.iter().map(column).collect::<Result<Vec<_>>>()?;
    Ok(columns
        .into_iter()
        .reduce(|all, next| ColumnRef::Name(format!("{all},{next}")))
        .expect("a list has an item"))
}

fn wide(field: &Field<'_>) -> Result<Wide> {
    Wide::named(field.text()?).ok_or_else(|| {
        field.error("is not known", "choose \"months\" if a row is a year, or \"tracks\" if it is a track")
    })
}

fn sheet(field: &Field<'_>) -> Result<String> {
    match field.value() {
        Value::Text(name) => Ok(name.clone()),
        _ => Ok(field.count(1..=limits::STEPS)?.to_string()),
    }
}

fn unwrap(field: &Field<'_>, section: &Section<'_>) -> Result<f64> {
    if section.flag("increments")? {
        return Err(
            field.error("cannot be combined with increments", "remove it, or fit the column of angles")
        );
    }
    if !matches!(field.value(), Value::Text(_)) {
        return field.positive();
    }
    // A formula that holds x is NaN here.
    let period = field.expression("x", &[])?.evaluator()(f64::NAN);
    let is_valid = period > 0.0 && period.is_finite();
    is_valid
        .then_some(period)
        .ok_or_else(|| field.error("is no period", "give a positive number, such as 360 or \"2*pi\""))
}

pub(super) fn bridge(field: &Field<'_>, section: &Section<'_>) -> Result<usize> {
    let longest = field.count(0..=limits::BRIDGE)?;
    if longest > 0 && section.flag("increments")? {
        return Err(field.error(
            "cannot be combined with increments, since x is unknown after a missing step",
            "set bridge = 0, or fit a column of positions",
        ));
    }
    Ok(longest)
}

fn every(field: &Field<'_>, section: &Section<'_>) -> Result<usize> {
    let every = field.count(1..=limits::STEPS)?;
    if every > 1 && section.flag("increments")? {
        return Err(field.error(
            "cannot be combined with increments, since x is unknown after a skipped step",
            "remove it, or fit a column of positions",
        ));
    }
    Ok(every)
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

fn inputs(field: &Field<'_>) -> Result<Vec<(String, ColumnRef)>> {
    let entries = field.entries()?;
    if entries.len() > MOST_INPUTS {
        return Err(field.error(&format!("has more than the limit of {MOST_INPUTS} columns"), "use fewer"));
    }
    let input = |(name, field): (&str, Field<'_>)| {
        let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if !is_word {
            return Err(field.error(
                "has a name that no formula can use",
                "use letters, digits and _, and start with a letter",
            ));
        }
        if name == expression::TIME_NAME || expression::is_built_in(name) {
            return Err(field.error("has a name that formulas already have", "choose another, such as u"));
        }
        Ok((name.into(), column(&field)?))
    };
    entries.into_iter().map(input).collect()
}

fn errors(field: &Field<'_>, section: &Section<'_>) -> Result<Vec<(String, ColumnRef)>> {
    if section.get("transform").is_some() || section.flag("increments")? {
        return Err(
            field.error("are those of positions as they stand", "remove `transform` and `increments`")
        );
    }
    field
        .items()?
        .iter()
        .enumerate()
        .map(|(coordinate, item)| Ok((error_input(coordinate), column(item)?)))
        .collect()
}

fn codes(items: &[Field<'_>]) -> Result<Vec<Code>> {
    let code = |field: &Field<'_>| match field.value() {
        Value::Text(text) => Ok(Code::Text(text.clone())),
        Value::Bool(flag) => Ok(Code::Text(flag.to_string())),
        _ => field.number().map(Code::Number),
    };
    items.iter().map(code).collect()
}

/// As a frozen spec writes it.
pub(super) fn toml(value: &SavedValue) -> Result<String> {
    let column = |column: &ColumnRef| match column {
        ColumnRef::Name(name) => quoted(name),
        ColumnRef::Number(number) => number.to_string(),
    };
    let list = |items: Vec<String>| format!("[{}]", items.join(", "));
    Ok(match value {
        SavedValue::Columns(columns) if columns.len() == 1 => column(&columns[0]),
        SavedValue::Columns(columns) => list(columns.iter().map(column).collect()),
        SavedValue::Word(word) => quoted(word),
        SavedValue::Path(only) => quoted_path(only)?,
        SavedValue::Paths(paths) => list(paths.iter().map(|path| quoted_path(path)).collect::<Result<_>>()?),
    })
}

/// The error for data that cannot be loaded, citing the key that is to blame.
pub(super) fn blame(section: &Section<'_>, error: LoadError) -> Result<Error> {
    let period = || section.required("deseason")?.section(keys::SEASON)?.required("period");
    let period_unit = |dt: f64| format!("the period is in the unit of dt, and one step is {}", short(dt));
    Ok(match error {
        LoadError::Unreadable(error) => error,
        LoadError::NoFile => {
            let help = match section.owned_text("origin")? {
                Some(origin) => format!("{origin}; then save it there, or add --set data.path=FILE"),
                None => "check the path, which in a spec is relative to the spec's folder".into(),
            };
            let field = &section.required("path")?.items()?[0];
            field.error(&format!(": there is no file {}", field.path()?.display()), help)
        }
        LoadError::TooManyHarmonics { cycle, dt } => period()?.error(
            &format!("is {} steps, too few for {} harmonics", short(cycle.period), cycle.harmonics),
            format!("{}; each harmonic needs two steps", period_unit(dt)),
        ),
        LoadError::Preparation { problem: PreparationError::CycleNotCovered, dt } => period()?.error(
            "is a cycle that the data do not cover",
            format!("{}; check it, or use fewer harmonics", period_unit(dt)),
        ),
        LoadError::Preparation { problem: PreparationError::Transform(x), .. } => {
            section.required("transform")?.error(
                &format!("has no finite value at x = {}", short(x)),
                "shift its argument, or declare that value in `missing` (as it stands in the file)",
            )
        }
        LoadError::Preparation { problem: PreparationError::LagTooLong, .. } => section
            .required("input_lags")?
            .error("leaves no step to fit", "choose lags shorter than the segments"),
        LoadError::Preparation { problem: PreparationError::StepsOutOfRange, .. } => section.field.error(
            "has steps that are too small or too large to fit",
            "check scale and transform: the series must vary, in steps from 1e-100 to 1e100",
        ),
    })
}
