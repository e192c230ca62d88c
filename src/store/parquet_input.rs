//! Columns of a user's Parquet file, whatever their types.

use std::path::Path;

use fomo_core::error::{Error, Result};
use fomo_read::{Cells, ParquetAccess};
use polars::prelude::*;

use super::parquet::reading;

pub const ACCESS: ParquetAccess = ParquetAccess { column_names, read_column };

fn column_names(path: &Path) -> Result<Vec<String>> {
    reading(path, |mut reader| Ok(reader.schema()?.iter_names().map(|name| name.to_string()).collect()))
}

fn read_column(path: &Path, name: &str) -> Result<Cells> {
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
            DataType::Datetime(unit, zone) => {
                instants(integers(&|ticks| ticks)?, per_second(*unit), zone.is_some())
            }
            DataType::Duration(unit) => {
                let seconds = |ticks: Option<i64>| {
                    ticks.map_or(f64::NAN, |ticks| ticks as f64 / per_second(*unit) as f64)
                };
                Cells::Numbers(integers(&|ticks| ticks)?.into_iter().map(seconds).collect())
            }
            kind if kind.is_integer() => Cells::Integers(integers(&|value| value)?),
            _ => Cells::Texts(
                column.cast(&DataType::String)?.str()?.iter().map(|text| text.map(String::from)).collect(),
            ),
        })
    })
    .map_err(|error| {
        let message = format!("{} (column `{name}`)", error.message);
        Error::input(message)
            .help("save that column as plain numbers, dates or text; for times, --no-time leaves it out")
    })
}

fn per_second(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Nanoseconds => 1_000_000_000,
        TimeUnit::Microseconds => 1_000_000,
        TimeUnit::Milliseconds => 1000,
    }
}

fn instants(mut ticks: Vec<Option<i64>>, per_second: i64, has_zone: bool) -> Cells {
    let (first, hour) = (ticks.iter().flatten().next().copied().unwrap_or(0), 3600 * per_second);
    let offsets = || ticks.iter().flatten().map(|tick| tick.saturating_sub(first));
    // Microseconds would blur a step that is only some hundreds of them.
    let is_fine = |offset: i64| offset % 1000 != 0 && offset.unsigned_abs() < 1_000_000;
    if per_second > 1_000_000 && offsets().any(is_fine) {
        let days = |tick: &Option<i64>| {
            tick.map_or(f64::NAN, |tick| tick.saturating_sub(first) as f64 / (24 * hour) as f64)
        };
        return Cells::Numbers(ticks.iter().map(days).collect());
    }
    // One local time of day is two in UTC, an hour apart, where the zone has a summer time.
    let shift = |offset: i64| offset.saturating_add(12 * hour).rem_euclid(24 * hour) - 12 * hour;
    if has_zone
        && [hour, -hour].iter().any(|summer| offsets().all(|offset| [0, *summer].contains(&shift(offset))))
    {
        ticks.iter_mut().flatten().for_each(|tick| *tick -= shift(tick.saturating_sub(first)));
    }
    let micros = |tick: i64| {
        (i128::from(tick) * 1_000_000).div_euclid(per_second.into()).clamp(i64::MIN.into(), i64::MAX.into())
            as i64
    };
    Cells::Instants(ticks.into_iter().map(|tick| tick.map(micros)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn summer_time_and_nanoseconds_keep_their_grids() {
        let hours = |hours: [i64; 3], has_zone| match instants(
            hours.map(|hour| Some(hour * 3_600_000)).into(),
            1000,
            has_zone,
        ) {
            Cells::Instants(micros) => {
                micros.iter().flatten().map(|micros| micros / 3_600_000_000).collect::<Vec<_>>()
            }
            _ => unreachable!(),
        };
        assert_eq!(
            [hours([23, 47, 70], true), hours([23, 47, 70], false), hours([1, 2, 3], true)],
            [[23, 47, 71], [23, 47, 70], [1, 2, 3]]
        );
        let fine = instants(vec![Some(500), Some(2000)], 1_000_000_000, false);
        assert!(matches!(fine, Cells::Numbers(days) if days == [0.0, 1500.0 / 86_400e9]));
    }
}
