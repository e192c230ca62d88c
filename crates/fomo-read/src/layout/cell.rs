//! One entry of a table, as its format stores it.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::calendar;
use super::numbers::{self, DecimalMark};

#[derive(Clone, Copy)]
pub(crate) enum CellValue<'a> {
    Text(&'a str),
    Number(f64),
    Integer(i64),
    /// Microseconds since 1970.
    Instant(i64),
}

impl CellValue<'_> {
    pub fn is_missing(self) -> bool {
        match self {
            Self::Text(text) => numbers::is_missing(text),
            Self::Number(number) => number.is_nan(),
            Self::Integer(_) | Self::Instant(_) => false,
        }
    }

    pub fn number(self, decimal: DecimalMark) -> Option<f64> {
        match self {
            Self::Text(text) => numbers::parse(text, decimal),
            Self::Number(number) => Some(number),
            Self::Integer(integer) => Some(integer as f64),
            Self::Instant(_) => None,
        }
    }

    /// The same for equal cells of one column.
    pub fn label_hash(self) -> u64 {
        match self {
            Self::Text(text) => {
                let mut hasher = DefaultHasher::new();
                text.hash(&mut hasher);
                hasher.finish()
            }
            Self::Number(number) => number.to_bits(),
            Self::Integer(whole) | Self::Instant(whole) => whole as u64,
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
            Self::Instant(micros) => f.write_str(&calendar::show(micros)),
        }
    }
}
