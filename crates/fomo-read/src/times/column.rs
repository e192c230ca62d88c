//! The time column as numbers, with how finely they were printed.

use fomo_core::error::{Error, Result};
use jiff::fmt::strtime;

use super::compact::CompactDate;
use super::parts::{TimeParts, first_text};
use super::rounding::PrintedPrecision;
use crate::layout::calendar::{self, DAY, SECOND, SECONDS_A_DAY};
use crate::layout::dates::{self, DateOrder};
use crate::layout::file::quote;
use crate::layout::overrides::{Overrides, TimeFormat};
use crate::layout::table::{CellValue, InputTable};
use crate::layout::{columns, numbers};

const FORMAT_HELP: &str =
    "mend the line, or give the spelling as `time_format` (--time-format), such as \"%d.%m.%Y %H:%M\"";
/// Whole numbers between these sizes are taken for epoch nanoseconds: too long for an `f64`, but within an
/// `i64`.
const NANOSECONDS_FROM: f64 = 1e17;
const NANOSECONDS_TO: f64 = 9e18;
/// Larger times are refused, so that arithmetic on them stays finite.
const MAX_TIME: f64 = 1e300;
/// Years of two digits lie in the hundred years from this one, as in POSIX.
const PIVOT_YEAR: i32 = 1969;
/// A place in a date that takes this many different values has run through the days of a month.
const DAYS_IN_SHORTEST_MONTH: u32 = 28;
/// A time of day that falls by at least this share of a day has passed midnight.
const MIDNIGHT_FALL: f64 = 0.75;

pub(crate) struct Times {
    /// One for each row, NaN where it has none.
    pub of_row: Vec<f64>,
    pub precision: PrintedPrecision,
    /// For dates: `of_row` is in seconds after this instant.
    pub origin: Option<i64>,
    /// False for numbers, and for times of day alone, whose `origin` lies on an arbitrary day.
    pub has_dates: bool,
    /// For numbers: what was subtracted from each to keep its last digits.
    pub subtracted: f64,
}

pub(crate) fn read(
    table: &InputTable,
    parts: &TimeParts,
    overrides: &Overrides,
    warnings: &mut Vec<String>,
) -> Result<Times> {
    let is_number = matches!(overrides.time_format, TimeFormat::Number);
    let first = first_text(table, parts.named[0])?;
    let column = TimeColumn::new(table, parts);
    match &overrides.time_format {
        TimeFormat::Pattern(pattern) => column.read_by_pattern(pattern),
        _ if is_number || (column.parts.columns.len() == 1 && numbers::is_number(&first)) => {
            column.read_numbers(!is_number, warnings)
        }
        _ => column.read_spelled(overrides.date_order),
    }
}

/// The order of day, month and year, if the column allows only one.
pub(crate) fn proven_order(table: &InputTable, parts: &TimeParts) -> Option<DateOrder> {
    match TimeColumn::new(table, parts).settle_order(None).ok()?.0[..] {
        [only] => Some(only),
        _ => None,
    }
}

/// A reading of the local calendar and clock.
struct Timestamp {
    local: i64,
    offset: Option<i64>,
    decimals: i32,
}

struct TimeColumn<'a> {
    table: &'a InputTable,
    name: String,
    parts: &'a TimeParts,
}

impl<'a> TimeColumn<'a> {
    fn new(table: &'a InputTable, parts: &'a TimeParts) -> Self {
        Self { table, name: columns::label(&table.names, parts.named[0]), parts }
    }

    fn refuse(&self, line: usize, text: &str, why: &str) -> Error {
        self.table.file.error_at(line, format!("{} in {} {why}", quote(text), self.name)).help(FORMAT_HELP)
    }

    fn read_numbers(&self, may_be_dates: bool, warnings: &mut Vec<String>) -> Result<Times> {
        let decimal = self.table.decimal(self.parts.columns[0], warnings)?;
        let mut of_row = Vec::new();
        let mut printed = None::<(i32, i32)>;
        // Epoch nanoseconds have more digits than a double, so they are counted from the first of them.
        let mut origin = None;
        let mut counted = |cell: CellValue| {
            let whole: i128 = cell.to_string().parse::<i64>().ok()?.into();
            Some((whole - *origin.get_or_insert(whole)) as f64)
        };
        self.table.scan(&self.parts.columns, |line, cells| {
            let time = match cells[0].number(decimal) {
                Some(time) if time.abs() > NANOSECONDS_FROM && time.abs() < NANOSECONDS_TO => {
                    counted(cells[0]).unwrap_or(time)
                }
                Some(time) if time.abs() < MAX_TIME => time + 0.0, // Adding 0 turns −0 into 0.
                _ if cells[0].is_missing() => f64::NAN,
                _ => {
                    return Err(self.refuse(
                        line,
                        &cells[0].to_string(),
                        "is not a time like those before it",
                    ));
                }
            };
            if let (CellValue::Text(text), true) = (cells[0], time.abs() > 0.0) {
                let own = numbers::printed_digits(text, decimal);
                printed = Some(printed.map_or(own, |most| (most.0.max(own.0), most.1.max(own.1))));
            }
            of_row.push(time);
            Ok(true)
        })?;
        if let Some(form) = CompactDate::of(&of_row).filter(|_| may_be_dates) {
            return self.read_dates(|line, text| {
                let local = numbers::parse(text, decimal).and_then(|number| form.instant(number)).ok_or_else(|| {
                    self.refuse(line, text, "is not a date, as the others are").help(
                        "mend the line; if these are plain numbers, set `time_format = \"number\"` (--time-format number)",
                    )
                })?;
                Ok(Timestamp { local, offset: None, decimals: 0 })
            });
        }
        let precision = printed.map_or_else(
            || PrintedPrecision::of_stored(&of_row),
            |(digits, decimals)| PrintedPrecision::new(digits, decimals),
        );
        let subtracted = origin.map_or(0.0, |origin| origin as f64);
        Ok(Times { of_row, precision, origin: None, has_dates: false, subtracted })
    }

    /// Shows `visit` each row's time as one cell, or None.
    fn scan(&self, mut visit: impl FnMut(usize, Option<CellValue>) -> Result<bool>) -> Result<()> {
        self.table.scan(&self.parts.columns, |line, cells| match *cells {
            _ if cells.iter().any(|cell| cell.is_missing()) => visit(line, None),
            [cell @ (CellValue::Text(_) | CellValue::Instant(_))] => visit(line, Some(cell)),
            _ => visit(line, Some(CellValue::Text(&self.parts.join(cells)))),
        })?;
        Ok(())
    }

    fn read_by_pattern(&self, pattern: &str) -> Result<Times> {
        let mut has_dates = None;
        let times = self.read_dates(|line, text| {
            has_dates.get_or_insert_with(|| shows_date(pattern, text));
            by_pattern(pattern, text)
                .ok_or_else(|| self.refuse(line, text, &format!("does not match \"{pattern}\"")))
        })?;
        Ok(Times { has_dates: has_dates.unwrap_or(true), ..times })
    }

    fn read_spelled(&self, given: Option<DateOrder>) -> Result<Times> {
        let (orders, first_year) = self.settle_order(given)?;
        let order = orders[0];
        let mut has_days = None;
        let mut times = self.read_dates(|line, text| {
            let spelled = dates::split(text)
                .filter(|spelled| *has_days.get_or_insert(spelled.day.is_some()) == spelled.day.is_some())
                .ok_or_else(|| self.refuse(line, text, "is not a number, or a date in a known spelling"))?;
            let midnight = match spelled.day {
                None => 0,
                Some(day) => calendar::midnight(day.date(order, first_year).ok_or_else(|| {
                    let order =
                        day.order.map_or(format!(" in the order {}", order.name()), |_| String::new());
                    self.refuse(line, text, &format!("is not a day of the calendar{order}")).help(
                        "mend the line, set `date_order` (--date-order), or leave out `time` (--no-time)",
                    )
                })?),
            };
            Ok(Timestamp {
                local: midnight + spelled.clock.unwrap_or(0),
                offset: spelled.offset,
                decimals: spelled.decimals,
            })
        })?;
        if has_days == Some(false) {
            times.has_dates = false;
            pass_midnights(&mut times.of_row);
        }
        Ok(times)
    }

    /// The orders in which every date exists, which must all give the same dates, and where the century of two-digit years starts.
    fn settle_order(&self, given: Option<DateOrder>) -> Result<(Vec<DateOrder>, i32)> {
        let mut orders = given.map_or(DateOrder::ALL.to_vec(), |order| vec![order]);
        // Bit n says that n occurs in the first, or the last, of the three places.
        let mut firsts = 0_u128;
        let mut lasts = 0_u128;
        let mut doubtful = None;
        self.scan(|line, cell| {
            let Some(CellValue::Text(text)) = cell else { return Ok(cell.is_none()) };
            let Some(day) = dates::split(text).and_then(|spelled| spelled.day) else { return Ok(false) };
            let [first, second, last] = day.parts;
            let has_short_year = first.is_short() && last.is_short();
            if has_short_year {
                firsts |= 1 << first.value;
                lasts |= 1 << last.value;
            }
            if day.order.is_some() {
                orders = vec![DateOrder::Ymd];
                return Ok(has_short_year);
            }
            if orders.iter().any(|&order| day.date(order, PIVOT_YEAR).is_some()) {
                orders.retain(|&order| day.date(order, PIVOT_YEAR).is_some());
            }
            if doubtful.is_none() && (has_short_year || first.value != second.value) {
                doubtful = Some((line, quote(text)));
            }
            Ok(has_short_year || orders.len() > 1)
        })?;
        // A place that takes every day of a month is not the year, if the other place takes few values.
        let is_year_first = lasts.count_ones() >= DAYS_IN_SHORTEST_MONTH;
        if orders.len() > 1
            && orders.contains(&DateOrder::Ymd)
            && is_year_first != (firsts.count_ones() >= DAYS_IN_SHORTEST_MONTH)
        {
            orders.retain(|&order| (order == DateOrder::Ymd) == is_year_first);
        }
        if let (Some((line, example)), [_, _, ..]) = (doubtful, &orders[..]) {
            let names: Vec<String> = orders.iter().map(|order| format!("\"{}\"", order.name())).collect();
            let what = format!("no date in {} shows the order of day and month in {example}", self.name);
            let help = format!("set `date_order` (--date-order) to {}", names.join(" or "));
            return Err(self.table.file.error_at(line, what).help(help));
        }
        let years = if orders[0] == DateOrder::Ymd { firsts } else { lasts };
        // A series that runs through the pivot year would be cut in two there. Its century starts instead
        // at the latest earlier year that does not occur.
        let occurs = |year: i32| years >> (year - 1900) & 1 == 1;
        let start = (1900..=PIVOT_YEAR).rev().find(|&year| !occurs(year));
        Ok((orders, start.unwrap_or(PIVOT_YEAR)))
    }

    fn read_dates(&self, mut parse: impl FnMut(usize, &str) -> Result<Timestamp>) -> Result<Times> {
        let mut of_row = Vec::new();
        let mut shifts = Vec::new();
        let mut first: Option<(i64, Option<i64>)> = None;
        let mut decimals = 0;
        let mut is_one_clock = true;
        self.scan(|line, cell| {
            let (stamp, text) = match cell {
                Some(CellValue::Text(text)) => (parse(line, text)?, text),
                Some(CellValue::Instant(local)) => {
                    (Timestamp { local, offset: None, decimals: decimals_of(local) }, "")
                }
                _ => {
                    of_row.push(f64::NAN);
                    return Ok(true);
                }
            };
            let (origin, first_offset) = *first.get_or_insert((stamp.local, stamp.offset));
            if stamp.offset.is_some() != first_offset.is_some() {
                return Err(self
                    .refuse(
                        line,
                        text,
                        "cannot be compared with the first time: only one has an offset from UTC",
                    )
                    .help("give every time an offset, or none"));
            }
            if let Some((own, first)) = stamp.offset.zip(first_offset).filter(|(own, first)| own != first) {
                shifts.push((of_row.len() as u32, ((own - first) / SECOND) as i32));
            }
            decimals = decimals.max(stamp.decimals);
            let elapsed = stamp.local.saturating_sub(origin);
            is_one_clock &= elapsed % DAY == 0;
            of_row.push(elapsed as f64 / SECOND as f64);
            Ok(true)
        })?;
        // Move all times to the first row's offset from UTC. Readings at one local hour are left alone,
        // so that they stay a whole day apart when summer time begins.
        if !is_one_clock {
            for (row, seconds) in shifts {
                of_row[row as usize] -= f64::from(seconds);
            }
        }
        Ok(Times {
            of_row,
            precision: PrintedPrecision::of_decimals(decimals),
            origin: Some(first.map_or(0, |first| first.0)),
            has_dates: true,
            subtracted: 0.0,
        })
    }
}

/// Whether the pattern finds more in `text` than a time of day.
fn shows_date(pattern: &str, text: &str) -> bool {
    strtime::parse(pattern, text).is_ok_and(|parsed| {
        parsed.timestamp().is_some()
            || parsed.to_date().is_ok()
            || parsed.year().is_some()
            || parsed.month().is_some()
    })
}

fn by_pattern(pattern: &str, text: &str) -> Option<Timestamp> {
    let parsed = strtime::parse(pattern, text).ok()?;
    if let Some(instant) = parsed.timestamp() {
        return Some(Timestamp { local: instant.as_microsecond(), offset: None, decimals: 0 });
    }
    let date = match parsed.to_date() {
        Ok(date) => date,
        // A pattern may stop at the month or the year, or be a time of day alone.
        Err(_) if parsed.day().is_none() && parsed.day_of_year().is_none() => {
            calendar::date(parsed.year().unwrap_or(1970).into(), parsed.month().unwrap_or(1).into(), 1)?
        }
        Err(_) => return None,
    };
    let clock = parsed.to_time().ok()?.duration_since(jiff::civil::Time::midnight()).as_micros() as i64;
    let offset = parsed.offset().map(|offset| i64::from(offset.seconds()) * SECOND);
    Some(Timestamp { local: calendar::midnight(date) + clock, offset, decimals: decimals_of(clock) })
}

/// How many decimals of a second these microseconds need.
fn decimals_of(micros: i64) -> i32 {
    (0..6).find(|&decimals| micros % 10_i64.pow(6 - decimals) == 0).unwrap_or(6) as i32
}

/// Times of day that only ever rise, except for falling back at midnight, run on into the next day.
fn pass_midnights(seconds: &mut [f64]) {
    let known = || seconds.iter().filter(|time| !time.is_nan());
    if known()
        .zip(known().skip(1))
        .any(|(before, after)| after < before && before - after < MIDNIGHT_FALL * SECONDS_A_DAY)
    {
        return;
    }
    let mut days = 0.0;
    let mut previous = f64::NEG_INFINITY;
    for time in seconds.iter_mut().filter(|time| !time.is_nan()) {
        days += f64::from(*time < previous);
        previous = *time;
        *time += days * SECONDS_A_DAY;
    }
}
