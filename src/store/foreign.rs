//! Columns of a user's Parquet file, whatever their types.

use std::path::Path;

use polars::prelude::*;

use super::parquet::reading;
use crate::error::Result;

pub enum Cells {
    /// NaN for null.
    Numbers(Vec<f64>),
    Integers(Vec<Option<i64>>),
    /// Dates and times, in microseconds since 1970 UTC.
    Instants(Vec<Option<i64>>),
    Texts(Vec<Option<String>>),
}

pub fn column_names(path: &Path) -> Result<Vec<String>> {
    reading(path, |mut reader| Ok(reader.schema()?.iter_names().map(|name| name.to_string()).collect()))
}

pub fn read_column(path: &Path, name: &str) -> Result<Cells> {
    reading(path, |reader| {
        let frame = reader.with_columns(Some(vec![name.into()])).finish()?;
        let column = frame.column(name)?;
        let integers = |convert: &dyn Fn(i64) -> i64| -> PolarsResult<Vec<Option<i64>>> {
            Ok(column
                .to_physical_repr()
                .cast(&DataType::Int64)?
                .i64()?
                .iter()
                .map(|value| value.map(convert))
                .collect())
        };
        Ok(match column.dtype() {
            DataType::Float64 => {
                Cells::Numbers(column.f64()?.iter().map(|x| x.unwrap_or(f64::NAN)).collect())
            }
            // By way of its digits, so that a time of 0.1 stays 0.1 and a code of -99.9 can be matched.
            DataType::Float32 => {
                let widened = |x: Option<f32>| x.and_then(|x| x.to_string().parse().ok()).unwrap_or(f64::NAN);
                Cells::Numbers(column.f32()?.iter().map(widened).collect())
            }
            DataType::Date => Cells::Instants(integers(&|days| days.saturating_mul(86_400_000_000))?),
            DataType::Datetime(TimeUnit::Nanoseconds, _) => {
                Cells::Instants(integers(&|nanos| nanos.div_euclid(1000))?)
            }
            DataType::Datetime(TimeUnit::Microseconds, _) => Cells::Instants(integers(&|micros| micros)?),
            DataType::Datetime(TimeUnit::Milliseconds, _) => {
                Cells::Instants(integers(&|ms| ms.saturating_mul(1000))?)
            }
            kind if kind.is_integer() => Cells::Integers(integers(&|value| value)?),
            _ => Cells::Texts(
                column.cast(&DataType::String)?.str()?.iter().map(|text| text.map(String::from)).collect(),
            ),
        })
    })
}
