//! Which columns are the value, the time and the track, where the user has not said.

use std::collections::HashSet;

use fomo_core::error::{Error, Result};

use super::tracks;
use crate::layout::numbers::{self, DecimalMark};
use crate::layout::overrides::{Overrides, TimeFormat};
use crate::layout::table::{CellValue, InputTable};
use crate::layout::{columns, dates};
use crate::request::{Choice, ReadRequest, UsedColumns};
use crate::times::compact::CompactDate;
use crate::times::parts::{TimeParts, first_text};

/// A column is profiled on at most this many rows.
const SAMPLED_ROWS: usize = 2000;
const TIME_WORDS: [&str; 21] = [
    "t",
    "time",
    "times",
    "timestamp",
    "datetime",
    "date",
    "datum",
    "zeit",
    "frame",
    "step",
    "year",
    "yr",
    "yy",
    "yyyy",
    "jahr",
    "month",
    "day",
    "hour",
    "seconds",
    "age",
    "epoch",
];
const TRACK_WORDS: [&str; 6] = ["track", "trackid", "trajectory", "traj", "particle", "tracknumber"];
/// These may name a track, or just a property of the rows.
const GROUP_WORDS: [&str; 22] = [
    "id",
    "station",
    "stations",
    "staid",
    "stn",
    "site",
    "cell",
    "run",
    "series",
    "subject",
    "trial",
    "group",
    "label",
    "replicate",
    "member",
    "path",
    "sensor",
    "symbol",
    "ticker",
    "name",
    "object",
    "bead",
];
/// How many fields may be split to profile a table. Each column is a pass over all of them, so a very wide
/// table gets fewer rows.
const PROFILED_FIELDS: usize = 100_000_000;
/// A column runs one way if at most one change in this many goes the other, as where a new track starts.
const CHANGES_PER_REVERSAL: usize = 10;
/// A time column changes more often than once in this many rows.
const MAX_ROWS_PER_CHANGE: usize = 3;
/// Changes are regular if their 80th percentile is at most this multiple of their 10th. Rounded times step
/// by one printed unit or two.
const MAX_CHANGE_RATIO: f64 = 2.01;
/// Words that may stand beside one of `TRACK_WORDS` in the name of a column of labels.
const LABEL_WORDS: [&str; 6] = ["id", "no", "nr", "n", "number", "index"];

/// More coordinates than this are refused.
const MAX_COORDINATES: usize = 16;

/// Columns, from 0.
pub(crate) struct ColumnRoles {
    /// One for each coordinate.
    pub values: Vec<usize>,
    pub time: Option<TimeParts>,
    pub track: Option<usize>,
    pub by: Option<usize>,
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
            track: self.track.as_ref().map(reference),
        }
    }
}

pub(crate) fn find(table: &InputTable, request: &ReadRequest, overrides: &Overrides) -> Result<ColumnRoles> {
    let resolve = |column, key| columns::resolve(&table.file, &table.names, column, key);
    let given = |choice: &Choice, key| columns::resolve_list(&table.file, &table.names, choice.given(), key);
    let values = given(&request.value, "value")?;
    let times = given(&request.time, "time")?;
    let value = values.first().copied();
    let mut time = times.first().copied();
    let mut track = request.track.given().first().map(|column| resolve(column, "track")).transpose()?;
    let by = request.by.as_ref().map(|column| resolve(column, "by")).transpose()?;
    let keep: Vec<usize> =
        request.keep.iter().map(|(column, _)| resolve(column, "keep")).collect::<Result<_>>()?;
    let inputs: Vec<usize> =
        request.inputs.iter().map(|(_, column)| resolve(column, "inputs")).collect::<Result<_>>()?;
    if values.len() > MAX_COORDINATES {
        return Err(table
            .file
            .error(format!("`value` has {} columns, and the limit is {MAX_COORDINATES}", values.len()))
            .help("list only the coordinates of one position (--value)"));
    }
    for ((one, these), (other, those)) in [
        (("value", &values[..]), ("inputs", &inputs[..])),
        (("value", &values), ("time", &times)),
        (("value", &values), ("track", track.as_slice())),
        (("value", &values), ("by", by.as_slice())),
        (("time", &times), ("track", track.as_slice())),
    ] {
        if let Some(&column) = these.iter().find(|column| those.contains(column)) {
            let what =
                format!("{} is given as both `{one}` and `{other}`", columns::label(&table.names, column));
            return Err(table
                .file
                .error(what)
                .help(format!("give `{one}` (--{one}) and `{other}` (--{other}) different columns")));
        }
    }

    let mut free = Vec::new();
    if value.is_none() || request.time == Choice::Find || request.track == Choice::Find {
        let is_free = |column: &usize| {
            !values.contains(column) && !times.contains(column) && ![track, by].contains(&Some(*column))
        };
        free =
            (0..table.names.len()).filter(is_free).map(|column| ColumnProfile::of(table, column)).collect();
    }
    let is_lone_value = value.is_none() && free.len() == 1;
    if request.time == Choice::Find && !is_lone_value {
        time = find_time(table, &free)?;
        // Refuse a column that is named like a time but unreadable: without it, gaps would go unnoticed.
        let named = free.iter().filter(|profile| time.is_none() && profile.has_word(&TIME_WORDS));
        if let Some(error) = named.filter_map(|profile| profile.unreadable.clone()).next() {
            return Err(error);
        }
    }
    if let Some(column) = time.filter(|_| !free.is_empty()) {
        let parts = TimeParts::around(table, column)?.columns;
        free.retain(|profile| !parts.contains(&profile.column));
    }
    free.retain(|profile| !keep.contains(&profile.column) && !inputs.contains(&profile.column));
    if request.track == Choice::Find && !(value.is_none() && free.len() == 1) {
        track = match find_track(table, &free, time) {
            // Labels that only may be tracks are no obstacle to groups: they often just describe the group.
            Err(_) if by.is_some() && time.is_some() => None,
            found => found?,
        };
    }
    free.retain(|profile| Some(profile.column) != track);
    if value.is_none() && time.is_none() && free.len() > 1 {
        // A time column that the user chose not to use is still not the value.
        free.retain(|profile| profile.time_evidence(table) < TimeEvidence::Named);
    }
    let values = if values.is_empty() { vec![find_value(table, &free)?] } else { values };
    let time = match (time, &overrides.time_format) {
        (None, _) => None,
        (Some(column), TimeFormat::Number) => Some(TimeParts::single(column)),
        (Some(column), _) => Some(TimeParts { named: vec![column], ..TimeParts::around(table, column)? }),
    };
    Ok(ColumnRoles { values, time, track, by, keep, inputs })
}

/// What the name and the first rows of a column suggest.
struct ColumnProfile {
    column: usize,
    words: Vec<String>,
    /// The cells that are not missing.
    cells: Vec<String>,
    numbers: Vec<f64>,
    dates: usize,
    unreadable: Option<Error>,
}

impl ColumnProfile {
    fn of(table: &InputTable, column: usize) -> Self {
        let words = columns::words(&table.names[column]);
        let mut profile =
            Self { column, words, cells: Vec::new(), numbers: Vec::new(), dates: 0, unreadable: None };

        let mut rows_left = (PROFILED_FIELDS / table.names.len().pow(2)).clamp(2, SAMPLED_ROWS);
        // A broken row is reported when the values are read.
        let scanned = table.scan(&[column], |_, cells| {
            let cell = cells[0];
            if !cell.is_missing() {
                let text = cell.to_string();
                match cell.number(DecimalMark::Point).or_else(|| cell.number(DecimalMark::Comma)) {
                    Some(number) => profile.numbers.push(number),
                    None => {
                        profile.dates += usize::from(
                            matches!(cell, CellValue::Instant(_)) || dates::split(&text).is_some(),
                        )
                    }
                }
                profile.cells.push(text);
            }
            rows_left -= 1;
            Ok(rows_left > 0)
        });
        Self { unreadable: scanned.err().filter(|_| profile.cells.is_empty()), ..profile }
    }

    fn is_numeric(&self) -> bool {
        2 * self.numbers.len() > self.cells.len()
    }

    fn has_word(&self, words: &[&str]) -> bool {
        self.words.iter().any(|word| words.contains(&word.as_str()))
    }

    fn distinct(&self) -> usize {
        self.cells.iter().collect::<HashSet<_>>().len()
    }

    fn may_be_labels(&self) -> bool {
        self.dates == 0 && self.numbers.iter().all(|number| number.fract() == 0.0)
    }

    /// The row numbers that R and pandas add.
    fn is_index(&self) -> bool {
        let is_unnamed = self.words.is_empty() || self.has_word(&["unnamed", "index"]);
        is_unnamed
            && self.column == 0
            && self.may_be_labels()
            && self.numbers.first().is_some_and(|first| *first <= 1.0)
            && self.numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
    }

    /// The sizes of the changes, if nearly all go one way and they are not rare.
    fn one_way_changes(&self) -> Option<Vec<f64>> {
        let changes: Vec<f64> =
            self.numbers.windows(2).map(|pair| pair[1] - pair[0]).filter(|change| *change != 0.0).collect();
        let rising = changes.iter().filter(|change| **change > 0.0).count();
        let is_one_way = CHANGES_PER_REVERSAL * rising.min(changes.len() - rising) <= changes.len();
        (is_one_way && MAX_ROWS_PER_CHANGE * changes.len() > self.numbers.len())
            .then(|| changes.iter().map(|change| change.abs()).collect())
    }

    fn time_evidence(&self, table: &InputTable) -> TimeEvidence {
        if self.cells.is_empty() {
            return TimeEvidence::No;
        }
        let is_compact = self.is_numeric() && self.distinct() > 1 && CompactDate::of(&self.numbers).is_some();
        let changes = self.one_way_changes();
        let is_named = self.has_word(&TIME_WORDS);
        if 2 * self.dates > self.cells.len() || (is_compact && (is_named || changes.is_some())) {
            // A date that is the same in every row, such as that of the export, is no time, unless a
            // clock beside it varies.
            let varies = self.distinct() > 1
                || TimeParts::around(table, self.column)
                    .is_ok_and(|parts| parts.columns.contains(&(self.column + 1)));
            return if varies { TimeEvidence::Dates } else { TimeEvidence::Doubtful };
        }
        // A column named with a capital T is as often a temperature as a time.
        let is_plainly_named = is_named
            && self.words.len() == 1
            && !table.names[self.column].starts_with("T ")
            && table.names[self.column] != "T";
        if is_plainly_named || (is_named && changes.is_some()) {
            return TimeEvidence::Named;
        }
        match changes {
            Some(_) if self.is_index() && table.names.iter().any(|name| !name.is_empty()) => TimeEvidence::No,
            Some(mut changes) => {
                changes.sort_by(f64::total_cmp);
                let is_even =
                    changes[changes.len() * 4 / 5] <= MAX_CHANGE_RATIO * changes[changes.len() / 10];
                if is_even { TimeEvidence::Regular } else { TimeEvidence::Doubtful }
            }
            None if is_named && self.is_numeric() => TimeEvidence::Doubtful,
            None => TimeEvidence::No,
        }
    }
}

/// How strongly a column suggests that it is the time, from weakest to strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum TimeEvidence {
    No,
    /// Some sign of a time, but too little to choose it without asking.
    Doubtful,
    /// Numbers that run one way in even steps.
    Regular,
    /// Named like a time.
    Named,
    Dates,
}

fn find_time(table: &InputTable, free: &[ColumnProfile]) -> Result<Option<usize>> {
    let rated: Vec<(&ColumnProfile, TimeEvidence)> =
        free.iter().map(|profile| (profile, profile.time_evidence(table))).collect();
    let Some(best) = rated.iter().map(|pair| pair.1).max().filter(|best| *best > TimeEvidence::No) else {
        return Ok(None);
    };
    let rivals: Vec<&ColumnProfile> = rated.iter().filter(|pair| pair.1 == best).map(|pair| pair.0).collect();
    let parts = TimeParts::around(table, rivals[0].column)?.columns;
    let agrees = |rival: &&ColumnProfile| {
        parts.contains(&rival.column) || (rival.is_numeric() && rival.numbers == rivals[0].numbers)
    };
    if best > TimeEvidence::Doubtful && rivals.iter().all(agrees) {
        return Ok(Some(rivals[0].column));
    }
    Err(in_doubt(table, &rivals, "time", "if the rows are consecutive steps"))
}

fn find_track(table: &InputTable, free: &[ColumnProfile], time: Option<usize>) -> Result<Option<usize>> {
    let labels = || free.iter().filter(|profile| profile.may_be_labels() && !profile.cells.is_empty());
    let doubt = |rivals: &[&ColumnProfile]| in_doubt(table, rivals, "track", "if the file holds one series");
    // Every word of the name must fit: "track_id" holds labels, but "track_length" does not.
    let is_track = |profile: &&ColumnProfile| {
        let is_fitting =
            |word: &String| TRACK_WORDS.contains(&word.as_str()) || LABEL_WORDS.contains(&word.as_str());
        profile.has_word(&TRACK_WORDS) && profile.words.iter().all(is_fitting)
    };
    match labels().filter(is_track).collect::<Vec<_>>()[..] {
        [] => {}
        [only] => return Ok(Some(only.column)),
        ref rivals => return Err(doubt(rivals)),
    }

    let mut rivals = Vec::new();
    for profile in labels() {
        // With times, several series in one file are caught later as duplicate times. Without times, the
        // only sign of them is a column whose labels come in blocks.
        let is_in_blocks = profile.cells.chunk_by(|a, b| a == b).count() == profile.distinct();
        if profile.has_word(&GROUP_WORDS) || (time.is_none() && is_in_blocks) {
            let groups = tracks::read(table, profile.column)?;
            if groups.labels.len() > 1 && 2 * groups.labels.len() <= groups.of_row.len() {
                rivals.push(profile);
            }
        }
    }
    match (&rivals[..], time) {
        ([], _) => Ok(None),
        ([only], Some(time)) if repeats_first_time(table, time, only.column)? => Ok(Some(only.column)),
        _ => Err(doubt(&rivals)),
    }
}

/// Whether the first row's time comes again under another label, which a single series cannot explain.
fn repeats_first_time(table: &InputTable, time: usize, label: usize) -> Result<bool> {
    let scanned: Vec<usize> = [label].into_iter().chain(TimeParts::around(table, time)?.columns).collect();
    let mut first = None::<Vec<String>>;
    let mut repeats = false;
    table.scan(&scanned, |_, cells| {
        let row: Vec<String> = cells.iter().map(CellValue::to_string).collect();
        let first = first.get_or_insert_with(|| row.clone());
        repeats = row[0] != first[0] && row[1..] == first[1..];
        Ok(!repeats)
    })?;
    Ok(repeats)
}

fn find_value(table: &InputTable, free: &[ColumnProfile]) -> Result<usize> {
    let has_header = table.names.iter().any(|name| !name.is_empty());
    let may_be_value = |profile: &&ColumnProfile| {
        // If all the sampled rows are missing, the first cell after them decides.
        let starts_late = || first_text(table, profile.column).is_ok_and(|text| numbers::is_number(&text));
        if profile.cells.is_empty() {
            starts_late()
        } else {
            profile.is_numeric() && !(has_header && profile.is_index())
        }
    };
    let numeric: Vec<usize> = free.iter().filter(may_be_value).map(|profile| profile.column).collect();
    let what = match (&numeric[..], free) {
        (&[only], _) | (&[], &[ColumnProfile { column: only, .. }]) => return Ok(only),
        ([], _) => format!(
            "no column of values was found among {}",
            columns::list(&table.names, 0..table.names.len())
        ),
        _ => format!("several columns could hold the values: {}", columns::list(&table.names, numeric)),
    };
    Err(table
        .file
        .error(what)
        .help("name one with --value (`value` in a spec), by its name or its number from 1"))
}

fn in_doubt(table: &InputTable, rivals: &[&ColumnProfile], role: &str, otherwise: &str) -> Error {
    let names = columns::list(&table.names, rivals.iter().map(|profile| profile.column));
    let what = match rivals {
        [_] => format!("{names} may or may not be the {role} column"),
        _ => format!("several columns could be the {role}: {names}"),
    };
    table
        .file
        .error(what)
        .help(format!("name the {role} column with --{role}, or pass --no-{role} {otherwise}"))
}
