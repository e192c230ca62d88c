//! Rows in any order onto the grid of their times.

use std::ops::Range;

use fomo_core::error::{Error, Result};
use fomo_core::time_axis::TimeAxis;

use super::tracks::{NO_TRACK, Tracks};
use super::values::ValueColumn;
use crate::layout::calendar::{self, DAY, SECOND, SECONDS_A_DAY};
use crate::layout::file::InputFile;
use crate::layout::numbers;
use crate::times::column::Times;
use crate::times::grid::{GridFault, SortedTimes, TimeGrid};
use crate::times::rounding::PrintedPrecision;

/// Monthly dates may wander this many days, as the middle or the last working day of a month does.
const MONTHLY_SPREAD: i8 = 4;
/// Monthly dates are at least this many days apart: February, less `MONTHLY_SPREAD`.
const MIN_MONTH_DAYS: f64 = 24.0;
/// Counts of months are exact, so they are treated as printed to this many decimals.
const MONTH_DECIMALS: i32 = 9;
/// A track starts at most this many steps after step 0, so that its positions fit an `i64`.
const MAX_TRACK_START: f64 = 1e18;

#[derive(Clone, Copy)]
pub(crate) struct GridStep {
    pub length: f64,
    pub unit: Option<&'static str>,
}

/// What the rows show of the file, beside their values.
#[derive(Clone)]
pub(crate) struct GridFacts {
    pub step: GridStep,
    pub time_axis: TimeAxis,
    pub rows: usize,
    /// Steps inside a track for which the file has no row.
    pub absent: u64,
    /// Valid samples that `every` has left out.
    pub skipped: usize,
    pub tracks: Option<usize>,
    pub has_times: bool,
    pub skips_weekends: bool,
}

/// The rows that are used, by track and then by time.
pub(crate) struct RowOrder {
    pub rows: Vec<u32>,
    /// The stretch of `rows` of each track that has any.
    pub tracks: Vec<Range<usize>>,
    /// The number of each of those tracks.
    pub numbers: Vec<u32>,
}

/// Where the rows of a `RowOrder` lie on the grid.
pub(crate) struct PlacedRows {
    pub order: RowOrder,
    pub positions: Vec<i64>,
    pub facts: GridFacts,
}

pub(crate) fn place(
    file: &InputFile,
    rows: &ValueColumn,
    tracks: Option<&Tracks>,
    times: Option<Times>,
    warnings: &mut Vec<String>,
) -> Result<PlacedRows> {
    let count = rows.lines.len();
    let mut placed = match &times {
        None => {
            let order = RowOrder::by_track(count, tracks, |_| true);
            let positions = order.tracks.iter().flat_map(|track| 0..track.len() as i64).collect();
            PlacedRows::new(order, positions, GridStep { length: 1.0, unit: None }, TimeAxis::Rows)
        }
        Some(times) => {
            let has_time = |row: usize| !times.of_row[row].is_nan();
            if let Some(row) = (0..count).find(|&row| !has_time(row) && rows.has_value(row)) {
                return Err(file
                    .error_at(rows.lines[row] as usize, "the row has a value but no time")
                    .help("fill in its time or remove the row, or leave out `time` (--no-time)"));
            }
            let mut attempt = |order| on_grid(file, rows, times, order, warnings);
            match attempt(RowOrder::by_track(count, tracks, has_time)) {
                // `keep` may pick one of several series that share their times, so try the kept rows alone.
                Err(_) if rows.kept.contains(&false) => {
                    attempt(RowOrder::by_track(count, tracks, |row| has_time(row) && rows.kept[row]))?
                }
                placed => placed?,
            }
        }
    };
    let unlabelled = |tracks: &Tracks| {
        (0..count).filter(|&row| tracks.of_row[row] == NO_TRACK && rows.has_value(row)).count()
    };
    let unlabelled = tracks.map_or(0, unlabelled);
    if unlabelled > 0 {
        warnings.push(format!("rows that belong to no track are left out: {unlabelled}"));
    }
    let facts = &mut placed.facts;
    let is_daily = facts.step.unit == Some("day") && facts.step.length <= 1.0;
    facts.skips_weekends = is_daily && times.as_ref().is_some_and(|times| skips_weekends(rows, times));
    facts.rows = count;
    facts.tracks = tracks.map(|tracks| tracks.labels.len());
    Ok(placed)
}

impl PlacedRows {
    fn new(order: RowOrder, positions: Vec<i64>, step: GridStep, time_axis: TimeAxis) -> Self {
        let absent = |track: &Range<usize>| {
            let span = positions[track.end - 1] - positions[track.start] + 1;
            (span as u64).saturating_sub(track.len() as u64)
        };
        let facts = GridFacts {
            step,
            rows: order.rows.len(),
            absent: order.tracks.iter().map(absent).fold(0, u64::saturating_add),
            skipped: 0,
            tracks: None,
            has_times: time_axis != TimeAxis::Rows,
            time_axis,
            skips_weekends: false,
        };
        Self { order, positions, facts }
    }
}

impl RowOrder {
    /// A counting sort, which keeps the file's order within each track.
    fn by_track(count: usize, tracks: Option<&Tracks>, is_used: impl Fn(usize) -> bool) -> Self {
        let track_of = |row: usize| tracks.map_or(0, |tracks| tracks.of_row[row]);
        let used = || (0..count).filter(|&row| is_used(row) && track_of(row) != NO_TRACK);
        let mut sizes = vec![0; tracks.map_or(1, |tracks| tracks.labels.len())];
        used().for_each(|row| sizes[track_of(row) as usize] += 1);
        let mut ranges = Vec::new();
        let mut total = 0;
        for size in sizes {
            ranges.push(total..total);
            total += size;
        }
        let mut rows = vec![0; total];
        for row in used() {
            let range = &mut ranges[track_of(row) as usize];
            rows[range.end] = row as u32;
            range.end += 1;
        }
        let (numbers, tracks) = (0..).zip(ranges).filter(|(_, range)| !range.is_empty()).unzip();
        Self { rows, tracks, numbers }
    }

    /// Keeps the entries of `rows` at the places that `is_kept` picks.
    pub fn retain(&mut self, mut is_kept: impl FnMut(usize) -> bool) {
        let mut end = 0;
        for track in &mut self.tracks {
            let start = end;
            for at in track.clone().filter(|&at| is_kept(at)) {
                self.rows[end] = self.rows[at];
                end += 1;
            }
            *track = start..end;
        }
        self.rows.truncate(end);
        let mut tracks = self.tracks.iter();
        self.numbers.retain(|_| tracks.next().is_some_and(|track| !track.is_empty()));
        self.tracks.retain(|track| !track.is_empty());
    }

    /// Returns the sorted times, and whether every track was already rising or falling.
    fn sort(&mut self, times: &[f64]) -> (Vec<f64>, bool) {
        let mut sorted: Vec<f64> = self.rows.iter().map(|&row| times[row as usize]).collect();
        let mut was_in_order = true;
        for track in &self.tracks {
            let rows = &mut self.rows[track.clone()];
            let times = &mut sorted[track.clone()];
            if times.is_sorted() {
                continue;
            } else if times.iter().rev().is_sorted() {
                rows.reverse();
                times.reverse();
                continue;
            }
            was_in_order = false;
            let mut pairs: Vec<(f64, u32)> = times.iter().copied().zip(rows.iter().copied()).collect();
            pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            for (at, pair) in pairs.into_iter().enumerate() {
                (times[at], rows[at]) = pair;
            }
        }
        (sorted, was_in_order)
    }
}

/// Sorts the rows of each track by time and finds their positions on one grid.
fn on_grid(
    file: &InputFile,
    rows: &ValueColumn,
    times: &Times,
    mut order: RowOrder,
    warnings: &mut Vec<String>,
) -> Result<PlacedRows> {
    let (mut sorted, was_in_order) = order.sort(&times.of_row);
    let earliest_time = times.of_row.iter().copied().fold(f64::INFINITY, f64::min);
    // In the unit of `sorted`, which may become months.
    let mut earliest = earliest_time;
    let months = times
        .origin
        .and_then(|origin| as_months(origin, &sorted, &order.tracks).zip(month_of(origin, earliest)));
    let whole_months = PrintedPrecision::of_decimals(MONTH_DECIMALS);
    let is_monthly = months.is_some();
    if let Some((months, first)) = months {
        sorted = months;
        earliest = first.month;
    }
    let precision = if is_monthly { &whole_months } else { &times.precision };
    let in_units = |length: f64| match times.origin {
        None => GridStep { length, unit: None },
        Some(_) if !is_monthly => GridStep { length: length / SECONDS_A_DAY, unit: Some("day") },
        Some(_) if length % 12.0 == 0.0 => GridStep { length: length / 12.0, unit: Some("year") },
        Some(_) => GridStep { length, unit: Some("month") },
    };
    let TimeGrid { step, mut positions, is_inferred } =
        SortedTimes { times: &sorted, tracks: &order.tracks, precision, was_in_order }
            .grid()
            .map_err(|fault| refusal(file, rows, times, &order, fault, in_units))?;
    if is_inferred {
        warnings.push(format!(
            "the times are printed too coarsely to show single steps; they are read as a grid of step {} with no row absent",
            in_units(step).show()
        ));
    }
    for track in &order.tracks {
        let start = ((sorted[track.start] - earliest) / step).round().min(MAX_TRACK_START) as i64;
        positions[track.clone()].iter_mut().for_each(|position| *position += start);
    }
    let time_axis = time_axis(times, earliest_time, step, is_monthly);
    Ok(PlacedRows::new(order, positions, in_units(step), time_axis))
}

/// `earliest` is one of `times.of_row`. `step` is in the same unit, or in months if `is_monthly`.
fn time_axis(times: &Times, earliest: f64, step: f64, is_monthly: bool) -> TimeAxis {
    let Some(origin) = times.origin else {
        return TimeAxis::Numbers { first: times.subtracted + earliest, step };
    };
    let first = instant(origin, earliest);
    if is_monthly {
        TimeAxis::Months { first: calendar::show(first), step_months: step.round() as u32 }
    } else if times.has_dates {
        TimeAxis::Days { first: calendar::show(first), step_days: step / SECONDS_A_DAY }
    } else {
        TimeAxis::Numbers { first: first as f64 / DAY as f64, step: step / SECONDS_A_DAY }
    }
}

fn instant(origin: i64, seconds: f64) -> i64 {
    origin.saturating_add((seconds * SECOND as f64).round() as i64)
}

/// A date as its month and its place in that month.
struct MonthAndDay {
    /// Counted from the start of year 0.
    month: f64,
    day: i8,
    days_left: i8,
}

fn month_of(origin: i64, seconds: f64) -> Option<MonthAndDay> {
    let date = calendar::civil(instant(origin, seconds))?.date();
    Some(MonthAndDay {
        month: f64::from(date.year()) * 12.0 + f64::from(date.month()),
        day: date.day(),
        days_left: date.days_in_month() - date.day(),
    })
}

/// The dates as months, if they are months apart and keep their place in the month.
fn as_months(origin: i64, seconds: &[f64], tracks: &[Range<usize>]) -> Option<Vec<f64>> {
    let differences =
        || tracks.iter().flat_map(|track| seconds[track.clone()].windows(2)).map(|pair| pair[1] - pair[0]);
    if differences().any(|difference| difference > 0.0 && difference < MIN_MONTH_DAYS * SECONDS_A_DAY) {
        return None;
    }
    let dates: Vec<MonthAndDay> =
        seconds.iter().map(|&time| month_of(origin, time)).collect::<Option<_>>()?;
    let keeps_place = |track: &Range<usize>| {
        let is_steady = |place: fn(&MonthAndDay) -> i8| {
            let places = || dates[track.clone()].iter().map(place);
            places().max().zip(places().min()).is_some_and(|(last, first)| last - first <= MONTHLY_SPREAD)
        };
        is_steady(|date| date.day) || is_steady(|date| date.days_left)
    };
    tracks.iter().all(keeps_place).then(|| dates.iter().map(|date| date.month).collect())
}

/// Whether the values span at least a week and none falls on a weekend.
fn skips_weekends(rows: &ValueColumn, times: &Times) -> bool {
    let origin = times.origin.unwrap_or(0);
    let valid = || (0..rows.lines.len()).filter(|&row| rows.has_value(row)).map(|row| times.of_row[row]);
    !valid().any(|time| calendar::is_weekend(instant(origin, time)))
        && valid().fold(f64::MIN, f64::max) - valid().fold(f64::MAX, f64::min) >= 7.0 * SECONDS_A_DAY
}

fn refusal(
    file: &InputFile,
    rows: &ValueColumn,
    times: &Times,
    order: &RowOrder,
    fault: GridFault,
    in_units: impl Fn(f64) -> GridStep,
) -> Error {
    let line = |at: usize| rows.lines[order.rows[at] as usize] as usize;
    let show = |at: usize| {
        let time = times.of_row[order.rows[at] as usize];
        times.origin.map_or_else(|| time.to_string(), |origin| calendar::show(instant(origin, time)))
    };
    match fault {
        GridFault::Duplicate(at) => {
            let (first, second) = (line(at - 1).min(line(at)), line(at - 1).max(line(at)));
            let has_clock =
                times.origin.is_some() && times.of_row.iter().any(|time| (time % SECONDS_A_DAY).abs() > 0.0);
            let summer_time = if has_clock {
                "; if summer time ends here, save the times in UTC or with their offsets"
            } else {
                ""
            };
            file.error_at(second, format!("duplicate time {}, which {} {first} has too", show(at), file.line_word())).help(format!(
                "remove one of the rows; if the file holds several series, name their `track` column (--track); \
                 if the rows are consecutive steps, leave out `time` (--no-time) and set `dt` (--dt){summer_time}"
            ))
        }
        GridFault::OffGrid { at, step } => {
            let what = format!(
                "the times lie on no regular grid: {} after {} does not fit the usual step of {}",
                show(at),
                show(at.saturating_sub(1)),
                in_units(step).show()
            );
            file.error_at(line(at), what).help(
                "mend the time, or resample the series; if the rows are consecutive steps, \
                 leave out `time` (--no-time) and set `dt` (--dt)",
            )
        }
    }
}

impl GridStep {
    pub fn show(self) -> String {
        let length = numbers::show(self.length);
        match self.unit {
            None => length,
            Some("day") if self.length < 1.0 => {
                format!("{length} days ({} s)", numbers::show(self.length * SECONDS_A_DAY))
            }
            Some(unit) => format!("{length} {unit}{}", if self.length == 1.0 { "" } else { "s" }),
        }
    }
}
