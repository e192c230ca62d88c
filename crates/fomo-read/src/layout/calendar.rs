//! Calendar arithmetic in microseconds since 1970.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};

pub(crate) const SECOND: i64 = 1_000_000;
pub(crate) const HOUR: i64 = 3600 * SECOND;
pub(crate) const DAY: i64 = 24 * HOUR;
pub(crate) const SECONDS_A_DAY: f64 = (DAY / SECOND) as f64;
const EPOCH: Date = Date::constant(1970, 1, 1);

pub(crate) fn date(year: i64, month: i64, day: i64) -> Option<Date> {
    Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()
}

pub(crate) fn midnight(date: Date) -> i64 {
    date.duration_since(EPOCH).as_secs() * SECOND
}

pub(crate) fn civil(micros: i64) -> Option<DateTime> {
    EPOCH.to_datetime(Time::midnight()).checked_add(SignedDuration::from_micros(micros)).ok()
}

/// In ISO 8601, as a date alone at midnight.
pub(crate) fn show(micros: i64) -> String {
    match civil(micros) {
        Some(moment) if micros % DAY == 0 => moment.date().to_string(),
        Some(moment) => moment.to_string(),
        None => format!("{micros} µs"),
    }
}

/// Day 0, the first of 1970, was a Thursday, so days 2 and 3 of each seven are Saturday and Sunday.
pub(crate) fn is_weekend(micros: i64) -> bool {
    matches!(micros.div_euclid(DAY).rem_euclid(7), 2 | 3)
}
