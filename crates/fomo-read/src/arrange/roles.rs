//! Which columns are the value, the time and the track, where the user has not said.

use std::collections::HashSet;

use fomo_core::error::{Error, Result};

use super::age::{self, Age};
use super::find_time::{FoundTime, PANDAS_INDEX, TIME_WORDS, TimeEvidence, TimeFinder, is_index};
use super::find_track::{self, FoundTrack};
use crate::layout::overrides::{Overrides, TimeFormat};
use crate::layout::sample::{MAX_COLUMNS, TableSample};
use crate::layout::table::InputTable;
use crate::layout::wide::WideLayout;
use crate::layout::{columns, dates};
use crate::request::{Choice, Code, ColumnRef, ReadRequest, UsedColumns, Wide};
use crate::times::parts::TimeParts;
use crate::times::spread;

/// More coordinates than this are refused.
const MAX_COORDINATES: usize = 16;
const DATE_WORDS: [&str; 4] = ["date", "datum", "datetime", "timestamp"];

/// What a column that tells the time does for rows that count as consecutive steps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dating {
    /// It puts them in order.
    Sorts,
    /// Dates, which should rise.
    Dates,
    /// Numbers, which may start again but should not fall throughout.
    Counter,
    /// An age before the present. The rows are taken as they come.
    Age,
    /// `reverse` is set, so the order is neither changed nor checked.
    Settled,
}

pub(crate) struct DatingColumn {
    pub parts: TimeParts,
    pub dating: Dating,
}

/// Columns, from 0.
pub(crate) struct ColumnRoles {
    /// One for each coordinate.
    pub values: Vec<usize>,
    pub time: Option<TimeParts>,
    /// If the time, or else the dating column, is named like an age before the present.
    pub age: Option<Age>,
    /// Only without `time`.
    pub dating: Option<DatingColumn>,
    /// Their labels together name a track.
    pub track: Vec<usize>,
    pub by: Option<usize>,
    /// The groups are tracks by their name.
    pub is_by_track: bool,
    /// One for each entry of `ReadRequest::keep`.
    pub keep: Vec<usize>,
    /// One for each entry of `ReadRequest::inputs`.
    pub inputs: Vec<usize>,
}

impl ColumnRoles {
    /// The coordinates, then the inputs.
    pub fn measured(&self) -> impl Iterator<Item = usize> {
        self.values.iter().chain(&self.inputs).copied()
    }

    pub fn references(&self, table: &InputTable) -> UsedColumns {
        let reference = |column: &usize| columns::reference(&table.names, *column);
        UsedColumns {
            value: self.values.iter().map(reference).collect(),
            time: self.time.iter().flat_map(|parts| &parts.named).map(reference).collect(),
            track: self
                .track
                .iter()
                .map(reference)
                .reduce(|one, other| ColumnRef::Name(format!("{one},{other}"))),
            sort_by: (self.dating.as_ref())
                .filter(|own| own.dating == Dating::Sorts)
                .map(|own| reference(&own.parts.named[0])),
            wide: table.wide().map(|wide| wide.form),
        }
    }
}

/// The columns that were named, or that the table's form fixes.
struct Given {
    values: Vec<usize>,
    times: Vec<usize>,
    sort_by: Option<usize>,
    track: Vec<usize>,
    by: Option<usize>,
    keep: Vec<usize>,
    inputs: Vec<usize>,
}

impl Given {
    fn resolve(table: &InputTable, request: &ReadRequest) -> Result<Self> {
        let resolve = |column, key| columns::resolve(&table.file, &table.names, column, key);
        let list =
            |choice: &Choice, key| columns::resolve_list(&table.file, &table.names, choice.given(), key);
        let form = table.wide().map(|wide| wide.form);
        let mut given = Self {
            values: list(&request.value, "value")?,
            times: if form.is_some() { Vec::new() } else { list(&request.time, "time")? },
            sort_by: request.sort_by.given().first().map(|column| resolve(column, "sort_by")).transpose()?,
            track: if form == Some(Wide::Tracks) { Vec::new() } else { list(&request.track, "track")? },
            by: request.by.as_ref().map(|column| resolve(column, "by")).transpose()?,
            keep: request.keep.iter().map(|(column, _)| resolve(column, "keep")).collect::<Result<_>>()?,
            inputs: request
                .inputs
                .iter()
                .map(|(_, column)| resolve(column, "inputs"))
                .collect::<Result<_>>()?,
        };
        if let Some(wide) = table.wide() {
            given.apply_wide(table, wide)?;
        }
        given.check(table)?;
        Ok(given)
    }

    fn apply_wide(&mut self, table: &InputTable, wide: &WideLayout) -> Result<()> {
        let samples = wide.value_columns();
        let is_key = self.by == Some(wide.key_column()) && wide.form == Wide::Months;
        let misfit = self.values.iter().copied().find(|column| !samples.contains(column));
        if let Some(column) = misfit.or(self.by.filter(|by| is_key || samples.contains(by))) {
            let name = columns::label(&table.names, column);
            let values = columns::list(&table.names, samples);
            return Err(table
                .file
                .error(format!(
                    "{name} cannot have that role with `wide`, under which the values are in {values}"
                ))
                .help("leave out `value` (--value) and `by` (--by), or `wide` (--wide)"));
        }
        if self.values.is_empty() {
            self.values = wide.usual_values();
        }
        match wide.form {
            Wide::Months => self.times = vec![wide.key_column()],
            Wide::Tracks => self.track = vec![wide.key_column()],
        }
        Ok(())
    }

    fn check(&self, table: &InputTable) -> Result<()> {
        let Self { values, times, sort_by, track, by, inputs, .. } = self;
        if values.len() > MAX_COORDINATES {
            return Err(table
                .file
                .error(format!("`value` has {} columns, and the limit is {MAX_COORDINATES}", values.len()))
                .help("list only the coordinates of one position (--value)"));
        }
        if sort_by.is_some() && (!times.is_empty() || table.wide().is_some()) {
            return Err(table
                .file
                .error("`sort_by` is for rows that have no other order")
                .help("leave it out (--sort-by), or leave out `time` and `wide`"));
        }
        for ((one, these), (other, those)) in [
            (("value", &values[..]), ("inputs", &inputs[..])),
            (("value", values), ("time", times)),
            (("value", values), ("track", track)),
            (("value", values), ("by", by.as_slice())),
            (("time", times), ("track", track)),
        ] {
            if let Some(&column) = these.iter().find(|column| those.contains(column)) {
                let what = format!(
                    "{} is given as both `{one}` and `{other}`",
                    columns::label(&table.names, column)
                );
                return Err(table
                    .file
                    .error(what)
                    .help(format!("give `{one}` (--{one}) and `{other}` (--{other}) different columns")));
            }
        }

        Ok(())
    }

    /// The columns that are no part of a time, unless they have the standard name of one.
    fn taken(&self, sample: &TableSample) -> Vec<usize> {
        let by = self.by.filter(|&by| !spread::is_named_month(&sample.columns[by]));
        let labels = (0..sample.columns.len())
            .filter(|&column| find_track::is_named_like_labels(&sample.columns[column]));
        self.values.iter().chain(&self.track).copied().chain(by).chain(labels).collect()
    }
}

/// One month of each year is a yearly series, so the finest part is left out of the time if `keep` fixes it.
fn without_fixed_parts(mut time: TimeParts, keep: &[usize], request: &ReadRequest) -> TimeParts {
    let is_fixed = |column: usize| {
        keep.iter()
            .zip(&request.keep)
            .any(|(&own, (_, codes))| own == column && matches!(codes[..], [Code::Number(_)]))
    };
    while time.parts.len() > 1 && is_fixed(time.parts[time.parts.len() - 1].1) {
        time.parts.pop();
        time.zone = None;
    }
    time
}

pub(crate) fn find(
    table: &InputTable,
    request: &ReadRequest,
    overrides: &Overrides,
    warnings: &mut Vec<String>,
) -> Result<ColumnRoles> {
    let given = Given::resolve(table, request)?;
    let finds_time = request.time == Choice::Find && table.wide().is_none() && given.sort_by.is_none();
    let finds_track = request.track == Choice::Find && given.track.is_empty();
    if table.names.len() > MAX_COLUMNS && (given.values.is_empty() || finds_time || finds_track) {
        return Err(table
            .file
            .error(format!("has {} columns, and they are looked for among at most {MAX_COLUMNS}", table.names.len()))
            .help("pass --value, --time or --no-time, and --track or --no-track; if each row is a track, pass --wide tracks"));
    }
    let sample = TableSample::of(table, &[&given.times[..], given.sort_by.as_slice()].concat());
    let taken = given.taken(&sample);
    let finder = TimeFinder::new(&sample, overrides, &taken);
    let Given { mut values, times, sort_by, mut track, by, keep, inputs } = given;
    let is_unused = |column: &usize| {
        let is_mere_input = inputs.contains(column) && finder.evidence(*column) < TimeEvidence::Named;
        ![&values, &times, &track].iter().any(|used| used.contains(column))
            && by != Some(*column)
            && !is_mere_input
    };
    let mut unused: Vec<usize> = (0..table.names.len()).filter(is_unused).collect();
    let is_lone_value = |unused: &[usize]| values.is_empty() && unused.len() == 1;

    let mut time = match times[..] {
        [] if finds_time && !is_lone_value(&unused) => find_time(&finder, &unused)?,
        [] => None,
        [only] if table.wide().is_some() => Some(TimeParts::single(only)),
        [only] => Some(spread::containing(&sample, only, &taken)),
        _ => Some(spread::listed(&sample, &times)?),
    };
    let dating = match sort_by {
        Some(column) => {
            Some(DatingColumn { parts: spread::around(&sample, column, &taken), dating: Dating::Sorts })
        }
        None if time.is_some() || finds_time || table.wide().is_some() || is_lone_value(&unused) => None,
        None => find_dating(&finder, &unused, request),
    };
    let of_time =
        time.as_ref().or(dating.as_ref().map(|own| &own.parts)).map_or(Vec::new(), TimeParts::columns);
    unused.retain(|column| ![&of_time, &keep, &inputs].iter().any(|used| used.contains(column)));

    if finds_track && !is_lone_value(&unused) {
        let picking = keep.iter().copied().filter(|&column| sample.columns[column].is_whole()).chain(by);
        let key: Vec<usize> =
            if time.is_some() { of_time.iter().copied().chain(picking).collect() } else { Vec::new() };
        track = match find_track::find(table, &sample, &unused, &key)? {
            FoundTrack::Sure(columns) => columns,
            // Labels that only may be tracks are no obstacle to groups: they often just describe the group.
            FoundTrack::InDoubt(_) if by.is_some() && time.is_some() => Vec::new(),
            FoundTrack::InDoubt(rivals) => {
                return Err(in_doubt(table, &rivals, "track", "if the file holds one series"));
            }
        };
        if track.iter().any(|&column| !find_track::is_named_like_labels(&sample.columns[column])) {
            let names = columns::list(&table.names, track.iter().copied());
            warnings.push(format!("the times repeat, so the labels in {names} are taken as tracks; to fit each alone, set `by` (--by)"));
        }
    }
    unused.retain(|column| !track.contains(column));
    check_unreadable(
        &sample,
        &unused,
        finds_time && time.is_none(),
        finds_track && track.is_empty(),
        warnings,
    )?;
    if values.is_empty() {
        // A time column that is not used is still not the value.
        let other_times: HashSet<usize> = match &time {
            Some(time) => finder.redundant(time, &unused).into_iter().collect(),
            None => unused
                .iter()
                .copied()
                .filter(|&column| finder.evidence(column) >= TimeEvidence::Named)
                .collect(),
        };
        if unused.iter().any(|column| !other_times.contains(column)) {
            unused.retain(|column| !other_times.contains(column));
        }
        values = vec![find_value(table, &sample, &unused)?];
    }
    if let (Some(time), TimeFormat::Number, None) = (&mut time, &overrides.time_format, table.wide()) {
        *time = TimeParts::single(time.named[0]);
    }
    let time = time.map(|time| without_fixed_parts(time, &keep, request));
    let order = time.as_ref().or(dating.as_ref().map(|own| &own.parts)).map(|parts| parts.named[0]);
    let age = order.and_then(|column| age::of(&table.names[column], &sample.columns[column]));
    let is_by_track = by.is_some_and(|by| find_track::is_named_track(&sample.columns[by].words));
    Ok(ColumnRoles { values, time, age, dating, track, by, is_by_track, keep, inputs })
}

/// A column of a type that cannot be read may be the time or the track that was not found.
fn check_unreadable(
    sample: &TableSample,
    unused: &[usize],
    lacks_time: bool,
    lacks_track: bool,
    warnings: &mut Vec<String>,
) -> Result<()> {
    for own in unused.iter().map(|&column| &sample.columns[column]).filter(|_| lacks_time || lacks_track) {
        let Some(fault) = &own.fault else { continue };
        if (lacks_time && own.has_word(&TIME_WORDS)) || (lacks_track && find_track::is_named_like_labels(own))
        {
            return Err(fault.clone());
        }
        warnings.push(format!("{}, so that column is passed over", fault.message));
    }
    Ok(())
}

fn find_time(finder: &TimeFinder, unused: &[usize]) -> Result<Option<TimeParts>> {
    match finder.find(unused) {
        FoundTime::Sure(parts, _) => Ok(Some(parts)),
        FoundTime::InDoubt(rivals, _) => {
            let rivals: Vec<usize> = rivals.iter().map(|rival| rival.named[0]).collect();
            Err(in_doubt(&finder.sample.head, &rivals, "time", "if the rows are consecutive steps"))
        }
        FoundTime::Nothing => Ok(None),
    }
}

fn find_dating(finder: &TimeFinder, unused: &[usize], request: &ReadRequest) -> Option<DatingColumn> {
    let (parts, evidence, is_sure) = match finder.find(unused) {
        FoundTime::Sure(parts, evidence) => (parts, evidence, true),
        FoundTime::InDoubt(rivals, evidence) => (rivals.into_iter().next()?, evidence, false),
        FoundTime::Nothing => return None,
    };
    if evidence < TimeEvidence::Named {
        return None;
    }
    let column = parts.parts[0].1;
    let own = &finder.sample.columns[column];
    // A spreadsheet's serial days and seconds since 1970 are dates by their name alone.
    let is_named = own.has_word(&DATE_WORDS) || columns::names_year(&finder.sample.head.names[column]);
    let has_dates = (evidence == TimeEvidence::Dates || is_named) && !dates::is_clock(&own.first);
    let dating = if request.reverse == Some(true) {
        Dating::Settled
    } else if age::of(&finder.sample.head.names[column], own).is_some() {
        Dating::Age
    } else if !has_dates {
        Dating::Counter
    } else if is_sure && request.sort_by == Choice::Find {
        Dating::Sorts
    } else {
        Dating::Dates
    };
    Some(DatingColumn { parts, dating })
}

fn find_value(table: &InputTable, sample: &TableSample, unused: &[usize]) -> Result<usize> {
    let (empty, filled): (Vec<usize>, Vec<usize>) =
        unused.iter().partition(|&&column| sample.columns[column].is_empty());
    let mut numeric: Vec<usize> = filled
        .into_iter()
        .filter(|&column| sample.columns[column].is_numeric() && !is_index(sample, column))
        .filter(|&column| !table.names[column].starts_with(PANDAS_INDEX))
        .collect();
    if numeric.len() < 2 {
        let readable: Vec<usize> =
            empty.into_iter().filter(|&column| sample.columns[column].fault.is_none()).collect();
        numeric.extend(starting_late(table, &readable));
        numeric.sort_unstable();
    }
    let what = match (&numeric[..], unused) {
        (&[only], _) | (&[], &[only]) => return Ok(only),
        ([], _) => format!(
            "no column of values was found among {}",
            columns::list(&table.names, 0..table.names.len())
        ),
        _ => format!(
            "several columns could hold the values: {}",
            columns::list(&table.names, numeric.iter().copied())
        ),
    };
    let wide =
        if numeric.len() > MAX_COORDINATES { "; if each row is a track, pass --wide tracks" } else { "" };
    Err(table
        .file
        .error(what)
        .help(format!("name one with --value (`value` in a spec), by its name or its number from 1{wide}")))
}

/// Of columns that are missing in all the sampled rows, those whose first cell after them is a number.
fn starting_late(table: &InputTable, columns: &[usize]) -> Vec<usize> {
    let mut is_number = vec![None; columns.len()];
    // A broken row is reported when the values are read.
    _ = table.scan(columns, |_, cells| {
        for (is_number, cell) in is_number.iter_mut().zip(cells).filter(|(_, cell)| !cell.is_missing()) {
            is_number.get_or_insert_with(|| cell.any_number().is_some());
        }
        Ok(is_number.contains(&None))
    });
    columns
        .iter()
        .zip(is_number)
        .filter(|(_, is_number)| *is_number == Some(true))
        .map(|(&column, _)| column)
        .collect()
}

fn in_doubt(table: &InputTable, rivals: &[usize], role: &str, otherwise: &str) -> Error {
    let names = columns::list(&table.names, rivals.iter().copied());
    let what = match rivals {
        [_] => format!("{names} may or may not be the {role} column"),
        _ => format!("several columns could be the {role}: {names}"),
    };
    let wide =
        if table.names.len() > MAX_COORDINATES { ", or --wide tracks if each row is a track" } else { "" };
    table
        .file
        .error(what)
        .help(format!("name the {role} column with --{role}, or pass --no-{role} {otherwise}{wide}"))
}
