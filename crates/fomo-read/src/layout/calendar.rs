//! Calendar arithmetic in nanoseconds since 1970.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

pub(crate) type Nanos = i128;

pub(crate) const SECOND: Nanos = 1_000_000_000;
pub(crate) const HOUR: Nanos = 3600 * SECOND;
pub(crate) const DAY: Nanos = 24 * HOUR;
pub(crate) const SECONDS_A_DAY: f64 = (DAY / SECOND) as f64;
pub(crate) const SECONDS_AN_HOUR: f64 = (HOUR / SECOND) as f64;
/// Monthly dates may wander this many days, as the middle or the last working day of a month does.
pub(crate) const MONTHLY_SPREAD: i8 = 4;
/// Monthly dates are at least this many days apart.
pub(crate) const MIN_MONTH_DAYS: i8 = 28 - MONTHLY_SPREAD;
const EPOCH: Date = Date::constant(1970, 1, 1);

/// A local date and time.
#[derive(Clone, Copy)]
pub(crate) struct Timestamp {
    pub local: Nanos,
    /// How far that clock is ahead of UTC, if it is known.
    pub offset: Option<Nanos>,
}

pub(crate) fn date(year: i64, month: i64, day: i64) -> Option<Date> {
    Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// The year with the same last two digits, among the hundred from `first_year`.
pub(crate) fn full_year(year: i32, first_year: i32) -> i32 {
    first_year + (year - first_year).rem_euclid(100)
}

pub(crate) fn midnight(date: Date) -> Nanos {
    date.duration_since(EPOCH).as_nanos()
}

pub(crate) fn civil(instant: Nanos) -> Option<DateTime> {
    DateTime::from(EPOCH).checked_add(SignedDuration::try_from_nanos_i128(instant)?).ok()
}

/// In ISO 8601, as a date alone at midnight.
pub(crate) fn show(instant: Nanos) -> String {
    match civil(instant) {
        Some(moment) if instant % DAY == 0 => moment.date().to_string(),
        Some(moment) => moment.to_string(),
        None => format!("{instant} ns"),
    }
}

/// As hours, minutes and seconds. The hours may pass 24.
pub(crate) fn show_clock(clock: Nanos) -> String {
    let seconds = clock / SECOND;
    let fraction = format!(".{:09}", clock % SECOND);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// Day 0, the first of 1970, was a Thursday, so days 2 and 3 of each seven are Saturday and Sunday.
pub(crate) fn is_weekend(instant: Nanos) -> bool {
    matches!(instant.div_euclid(DAY).rem_euclid(7), 2 | 3)
}
