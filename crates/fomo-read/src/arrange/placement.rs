//! Rows in any order onto the grid of their times.

use std::ops::Range;
use std::sync::Arc;

use fomo_core::data::time_axis::TimeAxis;
use fomo_core::error::Error;

use super::irregular::Steps;
use super::order::{RowOrder, SortedRows};
use super::repairs::Repairs;
use super::tracks::{NO_TRACK, Tracks};
use super::values::RowValues;
use crate::layout::calendar::{self, DAY, MIN_MONTH_DAYS, MONTHLY_SPREAD, SECONDS_A_DAY};
use crate::layout::file::InputFile;
use crate::layout::numbers;
use crate::times::column::Times;
use crate::times::grid::{GridFault, SortedTimes, TimeGrid};
use crate::times::rounding::PrintedPrecision;

type Result<T, E = Error> = std::result::Result<T, E>;

/// Counts of months are exact, so they are treated as printed to this many decimals.
const MONTH_DECIMALS: i32 = 9;
/// A track starts at most this many steps after step 0, so that its positions fit an `i64`.
const MAX_TRACK_START: f64 = 1e18;
const IF_CONSECUTIVE: &str =
    "if the rows are consecutive steps, leave out `time` (--no-time) and set `dt` (--dt)";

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
    /// None on a grid.
    pub irregular: Option<IrregularTimes>,
}

/// Times that lie on no grid. The positions then only count the rows, and the step is a typical one.
#[derive(Clone)]
pub(crate) struct IrregularTimes {
    /// For each row of the file, the time since the earliest, in the unit of the step's length.
    pub elapsed: Arc<[f64]>,
    /// The shortest and the longest step.
    pub steps: [f64; 2],
}

/// Where the rows of a `RowOrder` lie on the grid.
#[derive(Clone)]
pub(crate) struct PlacedRows {
    pub order: RowOrder,
    pub positions: Vec<i64>,
    pub facts: GridFacts,
}

/// Rows as consecutive steps. `rows` counts those that belong to the series.
pub(crate) fn in_sequence(order: RowOrder, rows: usize) -> PlacedRows {
    let positions = order.tracks.iter().flat_map(|track| 0..track.len() as i64).collect();
    let mut placed = PlacedRows::new(order, positions, GridStep { length: 1.0, unit: None }, TimeAxis::Rows);
    placed.facts.rows = rows;
    placed
}

pub(crate) fn by_times(
    file: &InputFile,
    rows: &RowValues,
    tracks: Option<&Tracks>,
    times: &Times,
    given_step: Option<f64>,
    warnings: &mut Vec<String>,
) -> Result<PlacedRows> {
    let is_step_given = given_step.is_some();
    let count = rows.lines.len();
    let has_time = |row: usize| !times.of_row[row].is_nan();
    if let Some(row) = (0..count).find(|&row| !has_time(row) && rows.has_value(row)) {
        return Err(file
            .error_at(rows.lines[row] as usize, "the row has a value but no time")
            .help("fill in its time, remove the row, list its value in `missing` (--missing), or leave out `time` (--no-time)"));
    }
    let mut repairs = Repairs::new(file, rows, tracks);
    let mut sorted = RowOrder::by_track(count, tracks, has_time).sorted(&times.of_row);
    let count_with_times = (0..count).filter(|&row| has_time(row)).count();
    let mut own_rows = count_with_times;
    let mut grid = None;
    if (0..count).any(|row| !rows.is_kept(row)) {
        grid = FoundGrid::of(file, rows, times, &sorted, is_step_given).ok();
        // `keep` may pick one of several series that share their times, so try the kept rows alone.
        if grid.is_none() {
            let is_own = |row: usize| has_time(row) && rows.is_kept(row);
            sorted = RowOrder::by_track(count, tracks, is_own).sorted(&times.of_row);
            own_rows = (0..count).filter(|&row| is_own(row)).count();
        }
    }
    let grid = match grid
        .map_or_else(|| repaired_grid(file, rows, times, &mut sorted, is_step_given, &mut repairs), Ok)
    {
        Ok(grid) => grid,
        Err(misfit) => {
            // No grid was found, so the rows that were dropped to find one are restored.
            let mut repairs = Repairs::new(file, rows, tracks);
            let is_own = |row: usize| has_time(row) && (own_rows == count_with_times || rows.is_kept(row));
            let mut sorted = RowOrder::by_track(count, tracks, is_own).sorted(&times.of_row);
            repairs.drop_repeats(&mut sorted);
            warnings.append(&mut repairs.warnings);
            return without_grid(file, rows, times, sorted, given_step, misfit, warnings);
        }
    };
    warnings.append(&mut repairs.warnings);
    if grid.is_inferred {
        warnings.push(format!(
            "the times are printed too coarsely to show single steps; they are read as a grid of step {} with no row absent",
            grid.step.show()
        ));
    }
    let mut placed = PlacedRows::new(sorted.order, grid.positions, grid.step, grid.time_axis);
    let facts = &mut placed.facts;
    let is_daily = facts.step.unit == Some("day") && facts.step.length <= 1.0;
    facts.skips_weekends = is_daily && skips_weekends(rows, times);
    facts.rows = own_rows - repairs.repeats;
    Ok(placed)
}

/// Rows whose times lie on no grid. `misfit` names the first that does not.
fn without_grid(
    file: &InputFile,
    rows: &RowValues,
    times: &Times,
    sorted: SortedRows,
    given_step: Option<f64>,
    misfit: Error,
    warnings: &mut Vec<String>,
) -> Result<PlacedRows> {
    let (unit, name) = if times.origin.is_some() { (SECONDS_A_DAY, Some("day")) } else { (1.0, None) };
    if let Some(at) = sorted.ties().next() {
        return Err(refusal(file, rows, times, &sorted.order, GridFault::Duplicate(at), |length| GridStep {
            length,
            unit: name,
        }));
    }
    let Some(steps) = Steps::of(&sorted) else { return Err(misfit) };
    if steps.are_nearly_all_equal() {
        warnings.push(format!(
            "{}, so all are taken as they are; if that time is a mistake, mend it",
            misfit.message
        ));
    }
    if given_step.is_some() {
        warnings.push("the times lie on no grid and keep their own unit, so `dt` (--dt) only sets the step of forecasts".into());
    }
    let step = GridStep { length: given_step.unwrap_or(steps.nominal(unit)), unit: name };
    let earliest = sorted.times.iter().copied().fold(f64::INFINITY, f64::min);
    let count = sorted.order.rows.len();
    let mut placed = in_sequence(sorted.order, count);
    placed.facts = GridFacts {
        step,
        time_axis: time_axis(times, earliest, step.length * unit, false),
        has_times: true,
        irregular: Some(IrregularTimes {
            elapsed: times.of_row.iter().map(|time| (time - earliest) / unit).collect(),
            steps: steps.range().map(|own| own / unit),
        }),
        ..placed.facts
    };
    Ok(placed)
}

/// Drops rows from `sorted` until the rest lie on a grid, or no repair is left.
fn repaired_grid(
    file: &InputFile,
    rows: &RowValues,
    times: &Times,
    sorted: &mut SortedRows,
    is_step_given: bool,
    repairs: &mut Repairs,
) -> Result<FoundGrid> {
    repairs.drop_repeats(sorted);
    // If leaving out tracks does not help, the fault that was met first is the one to report.
    let mut first_refusal = None;
    loop {
        let (at, refusal) = match FoundGrid::of(file, rows, times, sorted, is_step_given) {
            Ok(grid) => return Ok(grid),
            Err(misfit) => misfit,
        };
        let refusal = first_refusal.get_or_insert(refusal);
        let has_ties = sorted.ties().next().is_some();
        if !repairs.drop_end(sorted, at)
            && !(if has_ties { repairs.drop_ambiguous(sorted) } else { repairs.drop_track(sorted, at) })
        {
            return Err(refusal.clone());
        }
    }
}

/// Counts the tracks, and warns of values that belong to none.
pub(crate) fn note_tracks(
    facts: &mut GridFacts,
    rows: &RowValues,
    tracks: &Tracks,
    warnings: &mut Vec<String>,
) {
    let unlabelled =
        (0..rows.lines.len()).filter(|&row| tracks.of_row[row] == NO_TRACK && rows.has_value(row)).count();
    if unlabelled > 0 {
        warnings.push(format!(
            "rows whose label is -1 or missing belong to no track, and are left out: {unlabelled}"
        ));
    }
    facts.tracks = Some(tracks.labels.len());
}

impl GridFacts {
    /// For times that are days of a model's calendar. They have no real dates, and are shown as its years.
    pub fn count_in_years_of(&mut self, days: f64) {
        if let TimeAxis::Numbers { first, step } = self.time_axis {
            self.time_axis = TimeAxis::Numbers { first: first / days, step: step / days };
            self.step.unit = Some("day");
        }
    }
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
            irregular: None,
        };
        Self { order, positions, facts }
    }
}

/// The positions of sorted rows on one grid.
struct FoundGrid {
    positions: Vec<i64>,
    step: GridStep,
    time_axis: TimeAxis,
    is_inferred: bool,
}

impl FoundGrid {
    /// Fails with the place of a row that does not fit.
    fn of(
        file: &InputFile,
        rows: &RowValues,
        times: &Times,
        sorted: &SortedRows,
        is_step_given: bool,
    ) -> Result<Self, (usize, Error)> {
        let SortedRows { order, was_in_order, .. } = sorted;
        let earliest_time = times.of_row.iter().copied().fold(f64::INFINITY, f64::min);
        let months = times
            .origin
            .and_then(|_| as_months(times, &sorted.times, &order.tracks).zip(month_of(times, earliest_time)));
        let whole_months = PrintedPrecision::of_decimals(MONTH_DECIMALS);
        let is_monthly = months.is_some();
        let (counted, earliest, precision) = match &months {
            Some((months, first)) => (months, first.month, &whole_months),
            None => (&sorted.times, earliest_time, &times.precision),
        };
        let in_units = |length: f64| match times.origin {
            None => GridStep { length, unit: None },
            Some(_) if !is_monthly => GridStep { length: length / SECONDS_A_DAY, unit: Some("day") },
            Some(_) if length % 12.0 == 0.0 => GridStep { length: length / 12.0, unit: Some("year") },
            Some(_) => GridStep { length, unit: Some("month") },
        };
        let misfit = |fault: GridFault| {
            let (GridFault::Duplicate(at) | GridFault::OffGrid { at, .. }) = fault;
            (at, refusal(file, rows, times, order, fault, in_units))
        };
        let TimeGrid { step, mut positions, is_inferred } = SortedTimes {
            times: counted,
            tracks: &order.tracks,
            precision,
            was_in_order: *was_in_order,
            is_step_given,
        }
        .grid()
        .map_err(misfit)?;
        for track in &order.tracks {
            let start = ((counted[track.start] - earliest) / step).round().min(MAX_TRACK_START) as i64;
            positions[track.clone()].iter_mut().for_each(|position| *position += start);
        }
        let time_axis = time_axis(times, earliest_time, step, is_monthly);
        Ok(Self { positions, step: in_units(step), time_axis, is_inferred })
    }
}

/// `earliest` is one of `times.of_row`. `step` is in the same unit, or in months if `is_monthly`.
fn time_axis(times: &Times, earliest: f64, step: f64, is_monthly: bool) -> TimeAxis {
    if times.origin.is_none() {
        return TimeAxis::Numbers { first: times.subtracted + earliest, step };
    }
    let first = times.instant(earliest);
    if is_monthly {
        TimeAxis::Months { first: calendar::show(first), step_months: step.round() as u32 }
    } else if times.has_dates {
        TimeAxis::Days { first: calendar::show(first), step_days: step / SECONDS_A_DAY }
    } else {
        TimeAxis::Numbers { first: first as f64 / DAY as f64, step: step / SECONDS_A_DAY }
    }
}

/// A date as its month and its place in that month.
struct MonthAndDay {
    /// Counted from the start of year 0.
    month: f64,
    day: i8,
    days_left: i8,
}

fn month_of(times: &Times, seconds: f64) -> Option<MonthAndDay> {
    let date = calendar::civil(times.instant(seconds))?.date();
    Some(MonthAndDay {
        month: f64::from(date.year()) * 12.0 + f64::from(date.month()),
        day: date.day(),
        days_left: date.days_in_month() - date.day(),
    })
}

/// The dates as months, if they are months apart and keep their place in the month.
fn as_months(times: &Times, seconds: &[f64], tracks: &[Range<usize>]) -> Option<Vec<f64>> {
    let differences =
        || tracks.iter().flat_map(|track| seconds[track.clone()].windows(2)).map(|pair| pair[1] - pair[0]);
    let shortest_month = f64::from(MIN_MONTH_DAYS) * SECONDS_A_DAY;
    if differences().any(|difference| difference > 0.0 && difference < shortest_month) {
        return None;
    }
    let dates: Vec<MonthAndDay> = seconds.iter().map(|&time| month_of(times, time)).collect::<Option<_>>()?;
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
fn skips_weekends(rows: &RowValues, times: &Times) -> bool {
    let valid = || (0..rows.lines.len()).filter(|&row| rows.has_value(row)).map(|row| times.of_row[row]);
    !valid().any(|time| calendar::is_weekend(times.instant(time)))
        && valid().fold(f64::MIN, f64::max) - valid().fold(f64::MAX, f64::min) >= 7.0 * SECONDS_A_DAY
}

fn refusal(
    file: &InputFile,
    rows: &RowValues,
    times: &Times,
    order: &RowOrder,
    fault: GridFault,
    in_units: impl Fn(f64) -> GridStep,
) -> Error {
    let line = |at: usize| rows.lines[order.rows[at] as usize] as usize;
    let show = |at: usize| times.show(order.rows[at] as usize);
    match fault {
        GridFault::Duplicate(at) => {
            let first = line(at - 1).min(line(at));
            let second = line(at - 1).max(line(at));
            let has_clock = times.origin.is_some() && times.time_of_day_varies();
            let summer_time =
                if has_clock { "; if summer time ends here, set `timezone` (--timezone)" } else { "" };
            let what = format!("duplicate time {}, which {} has too", show(at), file.line(first));
            file.error_at(second, what).help(format!(
                "remove one of the rows; if the file holds several series, name their `track` column \
                 (--track); {IF_CONSECUTIVE}{summer_time}"
            ))
        }
        GridFault::OffGrid { at, step } => {
            let what = format!(
                "the times lie on no regular grid: {} after {} does not fit the usual step of {}",
                show(at),
                show(at.saturating_sub(1)),
                in_units(step).show()
            );
            file.error_at(line(at), what)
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
