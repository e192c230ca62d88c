//! One entry of a table, as its format stores it.

use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::calendar::{self, Nanos, Timestamp};
use super::numbers::{self, DecimalMark};

#[derive(Clone, Copy)]
pub(crate) enum CellValue<'a> {
    Text(&'a str),
    Number(f64),
    Integer(i64),
    Date(Timestamp),
    /// A time of day.
    Clock(Nanos),
}

impl CellValue<'_> {
    pub const EMPTY: Self = Self::Text("");

    pub fn of_date(local: Nanos) -> Self {
        Self::Date(Timestamp { local, offset: None })
    }

    pub fn is_missing(self) -> bool {
        match self {
            Self::Text(text) => numbers::is_missing(text),
            Self::Number(number) => number.is_nan(),
            _ => false,
        }
    }

    pub fn number(self, decimal: DecimalMark) -> Option<f64> {
        match self {
            Self::Text(text) => numbers::parse(text, decimal),
            Self::Number(number) => Some(number),
            Self::Integer(integer) => Some(integer as f64),
            Self::Date(_) | Self::Clock(_) => None,
        }
    }

    /// The same for equal cells of one column.
    pub fn label_hash(self) -> u64 {
        match self {
            Self::Text(text) => BuildHasherDefault::<DefaultHasher>::new().hash_one(text),
            Self::Number(number) => number.to_bits(),
            Self::Integer(whole) => whole as u64,
            Self::Date(Timestamp { local, offset }) => (local - offset.unwrap_or(0)) as u64,
            Self::Clock(clock) => clock as u64,
        }
    }

    /// For a first look, before the column's decimal mark is settled.
    pub fn any_number(self) -> Option<f64> {
        self.number(DecimalMark::Point).or_else(|| self.number(DecimalMark::Comma))
    }
}

impl fmt::Display for CellValue<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Text(text) => f.write_str(text),
            Self::Number(number) => write!(f, "{number}"),
            Self::Integer(integer) => write!(f, "{integer}"),
            Self::Date(date) => f.write_str(&calendar::show(date.local)),
            Self::Clock(clock) => f.write_str(&calendar::show_clock(clock)),
        }
    }
}
