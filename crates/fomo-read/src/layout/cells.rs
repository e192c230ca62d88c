//! One column of a format that has types. Parquet, NumPy's files and Python's frames all come in this form.

use jiff::tz::TimeZone;

use super::calendar::{self, DAY, Nanos, SECOND, Timestamp};
use super::cell::CellValue;
use super::{dates, fields};

#[derive(Clone, Debug)]
pub enum Cells {
    /// NaN for null.
    Numbers(Vec<f64>),
    Integers(Vec<Option<i64>>),
    Texts(Vec<Option<String>>),
    /// Ticks since 1970. With `offsets`, they are in UTC, and each row's clock is so many seconds ahead.
    Dates {
        ticks: Vec<Option<i64>>,
        nanos_per_tick: i64,
        offsets: Vec<i32>,
    },
    /// Ticks since midnight.
    Clocks {
        ticks: Vec<Option<i64>>,
        nanos_per_tick: i64,
    },
}

impl Cells {
    /// By way of their digits, so that a time of 0.1 stays 0.1 and a code of -99.9 can be matched.
    pub fn of_singles(numbers: impl IntoIterator<Item = f32>) -> Self {
        Self::Numbers(numbers.into_iter().map(|x| x.to_string().parse().unwrap_or(f64::NAN)).collect())
    }

    /// Hashes that serve as labels may be too large for an `i64`, and then become text.
    pub fn of_unsigned(numbers: Vec<Option<u64>>) -> Self {
        let signed: Result<Vec<_>, _> =
            numbers.iter().map(|number| number.map(i64::try_from).transpose()).collect();
        match signed {
            Ok(integers) => Self::Integers(integers),
            Err(_) => Self::Texts(numbers.iter().map(|number| number.map(|n| n.to_string())).collect()),
        }
    }

    /// In seconds.
    pub fn of_durations(ticks: Vec<Option<i64>>, nanos_per_tick: i64) -> Self {
        let seconds = |tick: i64| (Nanos::from(tick) * Nanos::from(nanos_per_tick)) as f64 / SECOND as f64;
        Self::Numbers(ticks.into_iter().map(|tick| tick.map_or(f64::NAN, seconds)).collect())
    }

    /// The first days of periods that are counted from 1970.
    pub fn of_months(ticks: Vec<Option<i64>>, months_per_tick: i64) -> Self {
        let day = |tick: Option<i64>| {
            let months = tick?.checked_mul(months_per_tick)?;
            let first = calendar::date(months.div_euclid(12) + 1970, months.rem_euclid(12) + 1, 1)?;
            Some((calendar::midnight(first) / DAY) as i64)
        };
        Self::of_dates(ticks.into_iter().map(day).collect(), DAY as i64)
    }

    pub fn of_dates(ticks: Vec<Option<i64>>, nanos_per_tick: i64) -> Self {
        Self::Dates { ticks, nanos_per_tick, offsets: Vec::new() }
    }

    /// `zone` is a name such as "Asia/Tokyo", or an offset. None if it is not known.
    pub fn of_zoned_dates(ticks: Vec<Option<i64>>, nanos_per_tick: i64, zone: &str) -> Option<Self> {
        let fixed = || jiff::tz::Offset::from_seconds((dates::offset(zone)? / SECOND) as i32).ok();
        let zone = TimeZone::get(zone).ok().or_else(|| fixed().map(TimeZone::fixed))?;
        let offset = |tick: Option<i64>| {
            let instant = jiff::Timestamp::from_nanosecond(Nanos::from(tick?) * Nanos::from(nanos_per_tick));
            Some(zone.to_offset(instant.ok()?).seconds())
        };
        let offsets = ticks.iter().map(|&tick| offset(tick).unwrap_or(0)).collect();
        Some(Self::Dates { ticks, nanos_per_tick, offsets })
    }

    pub(crate) fn rows(&self) -> usize {
        match self {
            Self::Numbers(cells) => cells.len(),
            Self::Texts(cells) => cells.len(),
            Self::Integers(ticks) | Self::Dates { ticks, .. } | Self::Clocks { ticks, .. } => ticks.len(),
        }
    }

    pub(crate) fn cell(&self, row: usize) -> CellValue<'_> {
        let nanos = |tick: Option<i64>, each: i64| tick.map(|tick| Nanos::from(tick) * Nanos::from(each));
        let cell = match self {
            Self::Numbers(cells) => Some(CellValue::Number(cells[row])),
            Self::Integers(cells) => cells[row].map(CellValue::Integer),
            Self::Texts(cells) => cells[row].as_deref().map(fields::trim).map(CellValue::Text),
            Self::Clocks { ticks, nanos_per_tick } => {
                nanos(ticks[row], *nanos_per_tick).map(CellValue::Clock)
            }
            Self::Dates { ticks, nanos_per_tick, offsets } => {
                let offset = offsets.get(row).map(|&seconds| Nanos::from(seconds) * SECOND);
                let date = |instant| Timestamp { local: instant + offset.unwrap_or(0), offset };
                nanos(ticks[row], *nanos_per_tick).map(date).map(CellValue::Date)
            }
        };
        cell.unwrap_or(CellValue::EMPTY)
    }
}
