//! The time column as numbers, with how finely they were printed.

use std::collections::HashSet;

use fomo_core::error::{Error, Result};

use super::century::ShortYears;
use super::compact::CompactDate;
use super::date_order::OrderEvidence;
use super::parts::TimeParts;
use super::pattern::TimePattern;
use super::rounding::PrintedPrecision;
use crate::layout::calendar::{self, DAY, HOUR, Nanos, SECOND, SECONDS_A_DAY, SECONDS_AN_HOUR, Timestamp};
use crate::layout::cell::CellValue;
use crate::layout::dates::{self, DateOrder};
use crate::layout::file::quote;
use crate::layout::numbers::DecimalMark;
use crate::layout::overrides::{Overrides, TimeFormat};
use crate::layout::table::InputTable;
use crate::layout::{columns, numbers};

const CLOCK_HELP: &str =
    "set `time_format` (--time-format) to \"%M:%S\" for minutes and seconds, or to \"%H:%M\"";
const FORMAT_HELP: &str = "mend the line, give the spelling as `time_format` (--time-format), such as \"%d.%m.%Y %H:%M\", or \
     leave out `time` (--no-time)";
const NUMBER_HELP: &str =
    "mend the line; if these are plain numbers, set `time_format = \"number\"` (--time-format number)";
/// Whole numbers between these sizes are taken for epoch nanoseconds: too long for an `f64`, but within an
/// `i64`.
const NANOSECONDS_FROM: f64 = 1e17;
const NANOSECONDS_TO: f64 = 9e18;
/// Larger times are refused, so that arithmetic on them stays finite.
const MAX_TIME: f64 = 1e300;
/// A clock that falls by at least this share of its period has started again, as at midnight.
const RESTART_FALL: f64 = 0.75;

pub(crate) struct Times {
    /// One for each row, NaN where it has none.
    pub of_row: Vec<f64>,
    pub precision: PrintedPrecision,
    /// For dates: `of_row` is in seconds after this instant.
    pub origin: Option<Nanos>,
    /// False for numbers, and for times of day alone, whose `origin` lies on an arbitrary day.
    pub has_dates: bool,
    /// The times say how they lie to UTC, so summer time has been allowed for.
    pub has_offsets: bool,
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
        TimeFormat::Pattern(pattern) => column.read_by_pattern(pattern, warnings),
        _ if is_number || (parts.parts.len() == 1 && numbers::is_number(&first)) => {
            column.read_numbers(!is_number, warnings)
        }
        _ => column.read_spelled(overrides.date_order, &first, warnings),
    }
}

/// The order of day, month and year, if the column allows only one.
pub(crate) fn proven_order(table: &InputTable, parts: &TimeParts) -> Option<DateOrder> {
    match TimeColumn::new(table, parts).settle_order(None).ok()?.0[..] {
        [only] => Some(only),
        _ => None,
    }
}

/// The order of day, month and year, and the first of the hundred years that two digits stand for.
pub(crate) fn date_spelling(
    table: &InputTable,
    parts: &TimeParts,
    given: Option<DateOrder>,
) -> Result<(DateOrder, i32)> {
    let (orders, years) = TimeColumn::new(table, parts).settle_order(given)?;
    Ok((orders[0], years.first_year()))
}

/// The first cell that is not missing, or nothing.
fn first_text(table: &InputTable, column: usize) -> Result<String> {
    let mut first = None;
    table.scan(&[column], |_, cells| {
        first = Some(cells[0]).filter(|cell| !cell.is_missing()).map(|cell| cell.to_string());
        Ok(first.is_none())
    })?;
    Ok(first.unwrap_or_default())
}

struct TimeColumn<'a> {
    table: &'a InputTable,
    name: String,
    parts: &'a TimeParts,
}

impl<'a> TimeColumn<'a> {
    fn new(table: &'a InputTable, parts: &'a TimeParts) -> Self {
        Self { table, name: columns::list(&table.names, parts.parts.iter().map(|part| part.1)), parts }
    }

    fn refuse(&self, line: usize, text: &str, why: &str) -> Error {
        self.table.file.error_at(line, format!("{} in {} {why}", quote(text), self.name)).help(FORMAT_HELP)
    }

    fn read_numbers(&self, may_be_dates: bool, warnings: &mut Vec<String>) -> Result<Times> {
        let column = self.parts.parts[0].1;
        let decimal = self.table.decimal(column, warnings)?;
        let mut of_row = Vec::new();
        let mut printed = None::<(i32, i32)>;
        // Epoch nanoseconds have more digits than a double, so they are counted from the first of them.
        let mut origin = None;
        let mut counted = |cell: CellValue, time: f64| {
            let whole = || cell.to_string().parse::<i64>().ok().map(i128::from);
            let is_epoch = (NANOSECONDS_FROM..NANOSECONDS_TO).contains(&time.abs());
            match *origin.get_or_insert_with(|| is_epoch.then(whole).flatten().unwrap_or(0)) {
                0 => time + 0.0, // Adding 0 turns −0 into 0.
                first => whole().map_or(time - first as f64, |own| (own - first) as f64),
            }
        };
        self.table.scan(&[column], |line, cells| {
            let time = match cells[0].number(decimal) {
                Some(time) if time.abs() < MAX_TIME => counted(cells[0], time),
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
        if let Some(form) = CompactDate::of(&of_row, &self.name).filter(|_| may_be_dates) {
            return self.read_compact(form, &of_row, decimal, warnings);
        }
        let precision = printed.map_or_else(
            || PrintedPrecision::of_stored(&of_row),
            |(digits, decimals)| PrintedPrecision::new(digits, decimals),
        );
        let subtracted = origin.map_or(0.0, |origin| origin as f64);
        Ok(Times { of_row, precision, origin: None, has_dates: false, has_offsets: false, subtracted })
    }

    /// Reads the column again, now that its `plain` numbers have shown that they are dates.
    fn read_compact(
        &self,
        form: CompactDate,
        plain: &[f64],
        decimal: DecimalMark,
        warnings: &mut Vec<String>,
    ) -> Result<Times> {
        let short = plain.iter().filter(|date| form == CompactDate::ShortYear && !date.is_nan());
        let years: ShortYears = short.map(|date| (date / 1e4) as i32).collect();
        let first_year = years.first_year();
        warnings.extend(years.warning(&self.name));
        self.read_dates(|line, text| {
            let local = numbers::parse(text, decimal)
                .and_then(|number| form.instant_from(number, first_year))
                .ok_or_else(|| {
                    self.refuse(line, text, "is not a date, as the others are").help(NUMBER_HELP)
                })?;
            Ok(Timestamp { local, offset: None })
        })
    }

    /// Shows `visit` each row's time as one cell, or None, and its cell of the zone column.
    fn scan(
        &self,
        mut visit: impl FnMut(usize, Option<CellValue>, Option<CellValue>) -> Result<bool>,
    ) -> Result<()> {
        self.table.scan(&self.parts.columns(), |line, cells| {
            let (cells, zone) = cells.split_at(self.parts.parts.len());
            let zone = zone.first().copied();
            match *cells {
                _ if cells.iter().any(|cell| cell.is_missing()) => visit(line, None, zone),
                [cell @ (CellValue::Text(_) | CellValue::Date(_) | CellValue::Clock(_))] => {
                    visit(line, Some(cell), zone)
                }
                [CellValue::Date(date), CellValue::Clock(clock)] => {
                    visit(line, Some(CellValue::Date(Timestamp { local: date.local + clock, ..date })), zone)
                }
                _ => visit(line, Some(CellValue::Text(&self.parts.join(cells))), zone),
            }
        })?;
        Ok(())
    }

    fn read_by_pattern(&self, spelling: &str, warnings: &mut Vec<String>) -> Result<Times> {
        let mut pattern = TimePattern::new(spelling);
        if pattern.has_short_year() {
            let mut years = HashSet::new();
            self.scan(|_, cell, _| {
                if let Some(CellValue::Text(text)) = cell {
                    years.extend(pattern.year(text));
                }
                Ok(true)
            })?;
            let years = ShortYears::from_iter(years);
            pattern.first_year = years.first_year();
            warnings.extend(years.warning(&self.name));
        }
        let times = self.read_dates(|line, text| {
            pattern
                .parse(text)
                .ok_or_else(|| self.refuse(line, text, &format!("does not match \"{spelling}\"")))
        })?;
        Ok(if pattern.has_dates() { times } else { times.of_clock(pattern.period()) })
    }

    fn read_spelled(
        &self,
        given: Option<DateOrder>,
        first: &str,
        warnings: &mut Vec<String>,
    ) -> Result<Times> {
        let (orders, years) = self.settle_order(given)?;
        let order = orders[0];
        let first_year = years.first_year();
        warnings.extend(years.warning(&self.name));
        let has_two_numbers =
            self.parts.parts.len() == 1 && dates::is_clock(first) && first.matches(':').count() == 1;
        let is_in_minutes = has_two_numbers && first.contains('.') && !first.contains(char::is_alphabetic);
        // 12:30 is read as hours and minutes with a warning, and 49:59 is refused.
        let is_doubtful = has_two_numbers && first.bytes().all(|byte| byte.is_ascii_digit() || byte == b':');
        let doubt = "may be minutes and seconds, or hours and minutes";
        let mut has_days = None;
        let times = self.read_dates(|line, text| {
            let spelled = dates::split(text)
                .filter(|spelled| *has_days.get_or_insert(spelled.day.is_some()) == spelled.day.is_some())
                .ok_or_else(|| self.refuse(line, text, "is not a number, or a date in a known spelling"))?;
            if is_doubtful && spelled.clock > Some(DAY) {
                return Err(self.refuse(line, text, doubt).help(CLOCK_HELP));
            }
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
            Ok(Timestamp { local: midnight + spelled.clock.unwrap_or(0), offset: spelled.offset })
        })?;
        if is_doubtful {
            warnings.push(format!(
                "{} in {} {doubt}, and is read as the latter; {CLOCK_HELP}",
                quote(first),
                self.name
            ));
        }
        let has_dates = times.has_dates && has_days != Some(false);
        Ok(if has_dates { times } else { times.of_clock(if is_in_minutes { HOUR } else { DAY }) })
    }

    /// The orders in which every date exists, which must all give the same dates, and the years of two digits.
    fn settle_order(&self, given: Option<DateOrder>) -> Result<(Vec<DateOrder>, ShortYears)> {
        let given = if self.parts.starts_with_year() { Some(DateOrder::Ymd) } else { given };
        let mut evidence = OrderEvidence::new(given);
        let mut doubtful = None;
        let mut is_spreadsheet_style = false;
        self.scan(|line, cell, _| {
            let Some(CellValue::Text(text)) = cell else { return Ok(cell.is_none()) };
            let Some(day) = dates::split(text).and_then(|spelled| spelled.day) else { return Ok(false) };
            let [first, second, last] = day.parts;
            if doubtful.is_none() && (last.is_short() || first.value != second.value) {
                doubtful = Some((line, quote(text)));
                is_spreadsheet_style =
                    day.has_named_month && text.chars().take(3).any(|c| "- /.".contains(c));
            }
            Ok(evidence.add(day))
        })?;
        let mut orders = evidence.orders();
        // 06-Aug-25 has its day first by custom, while 06AUG25 is written in both ways.
        orders.truncate(if is_spreadsheet_style { 1 } else { DateOrder::ALL.len() });
        if let (Some((line, example)), [_, _, ..]) = (doubtful, &orders[..]) {
            let names: Vec<String> = orders.iter().map(|order| format!("\"{}\"", order.name())).collect();
            let what =
                format!("no date in {} shows the order of day, month and year in {example}", self.name);
            let help = format!("set `date_order` (--date-order) to {}", names.join(" or "));
            return Err(self.table.file.error_at(line, what).help(help));
        }
        let years = evidence.years(orders[0]);
        Ok((orders, years))
    }

    fn read_dates(&self, mut parse: impl FnMut(usize, &str) -> Result<Timestamp>) -> Result<Times> {
        let mut of_row = Vec::new();
        let mut shifts = Vec::new();
        let mut first: Option<(Nanos, Option<Nanos>)> = None;
        let mut decimals = 0;
        let mut has_dates = true;
        let mut is_one_clock = true;
        self.scan(|line, cell, zone| {
            let (mut stamp, text) = match cell {
                Some(CellValue::Text(text)) => (parse(line, text)?, text),
                Some(CellValue::Date(date)) => (date, ""),
                Some(CellValue::Clock(local)) => {
                    has_dates = false;
                    (Timestamp { local, offset: None }, "")
                }
                _ => {
                    of_row.push(f64::NAN);
                    return Ok(true);
                }
            };
            if let Some(zone) = zone.map(|zone| zone.to_string()) {
                let unknown = || {
                    let what = format!("{} is not a known zone, as those above it are", quote(&zone));
                    self.table
                        .file
                        .error_at(line, what)
                        .help("write it as an offset from UTC, such as +01:00")
                };
                stamp.offset = Some(dates::offset(&zone).filter(|_| !zone.is_empty()).ok_or_else(unknown)?);
            }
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
            let nanos = (stamp.local % SECOND) as i64;
            decimals = (decimals..9).find(|digits| nanos % 10_i64.pow(9 - digits) == 0).unwrap_or(9);
            let elapsed = stamp.local - origin;
            is_one_clock &= elapsed % DAY == 0;
            of_row.push((elapsed / SECOND) as f64 + (elapsed % SECOND) as f64 / SECOND as f64);
            Ok(true)
        })?;
        let mut origin = first.map_or(0, |first| first.0);
        // Move all times to the clock of the earliest. Samples at one local hour are left alone,
        // so that they stay a whole day apart when summer time begins.
        if !is_one_clock {
            shifts.iter().for_each(|&(row, seconds)| of_row[row as usize] -= f64::from(seconds));
            let earliest = of_row.iter().copied().fold(f64::INFINITY, f64::min);
            let own = shifts.iter().find(|&&(row, _)| of_row[row as usize] == earliest);
            origin += own.map_or(0, |&(_, seconds)| Nanos::from(seconds) * SECOND);
        }
        let has_offsets = first.is_some_and(|first| first.1.is_some());
        if has_offsets {
            undo_summer_time_of_days(&mut of_row);
        }
        let precision = PrintedPrecision::of_decimals(decimals as i32);
        Ok(Times { of_row, precision, origin: Some(origin), has_dates, has_offsets, subtracted: 0.0 })
    }
}

/// Daily samples at one local hour that were saved in UTC have two times of day, an hour apart.
fn undo_summer_time_of_days(seconds: &mut [f64]) {
    let shift = |time: f64| time - (time / SECONDS_A_DAY).round() * SECONDS_A_DAY;
    let fits =
        |summer: &f64| seconds.iter().all(|&time| time.is_nan() || [0.0, *summer].contains(&shift(time)));
    if [SECONDS_AN_HOUR, -SECONDS_AN_HOUR].iter().any(fits) {
        seconds.iter_mut().for_each(|time| *time -= shift(*time));
    }
}

impl Times {
    /// For a clock without dates, which starts again after `period`. It is unwrapped if it falls
    /// nowhere else.
    fn of_clock(mut self, period: Nanos) -> Self {
        let period = (period / SECOND) as f64;
        let known = || self.of_row.iter().filter(|time| !time.is_nan());
        let is_restart = |fall: f64| (RESTART_FALL * period..=period).contains(&fall);
        if known().zip(known().skip(1)).all(|(before, after)| after >= before || is_restart(before - after)) {
            let mut wraps = 0.0;
            let mut previous = f64::NEG_INFINITY;
            for time in self.of_row.iter_mut().filter(|time| !time.is_nan()) {
                wraps += f64::from(*time < previous);
                previous = *time;
                *time += wraps * period;
            }
        }
        Self { has_dates: false, ..self }
    }

    /// For dates: whether some are not whole days apart.
    pub fn time_of_day_varies(&self) -> bool {
        self.of_row.iter().any(|time| (time % SECONDS_A_DAY).abs() > 0.0)
    }

    /// Since 1970, if these are dates.
    pub fn instant(&self, seconds: f64) -> Nanos {
        let unit = self.precision.unit(0.0);
        let fraction = (seconds.fract() / unit).round() * unit * SECOND as f64;
        self.origin.unwrap_or(0) + Nanos::from(seconds as i64) * SECOND + fraction.round() as Nanos
    }

    pub fn show(&self, row: usize) -> String {
        let time = self.of_row[row];
        if self.origin.is_some() { calendar::show(self.instant(time)) } else { time.to_string() }
    }
}
