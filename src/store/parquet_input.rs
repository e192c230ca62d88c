//! Columns of a user's Parquet file, whatever their types.
//!
//! A data frame would do this in fewer lines, but would be most of the binary.

use std::fs::File;
use std::path::Path;

use fomo_core::error::{Error, Result};
use fomo_read::{Cells, ParquetAccess, ParquetOutline};
use polars::prelude::PolarsResult;
use polars_arrow::array::{Array, BinaryViewArray, BooleanArray, PrimitiveArray, Utf8ViewArray};
use polars_arrow::datatypes::{ArrowDataType, Field, PhysicalType, TimeUnit};
use polars_arrow::types::{NativeType, PrimitiveType};
use polars_parquet::read::{FileMetadata, infer_schema, read_metadata};

use super::parquet::{for_each_array, guarded, malformed, typed};

pub const ACCESS: ParquetAccess = ParquetAccess { outline, read_columns };

const SECONDS_PER_DAY: i64 = 86_400;

fn outline(path: &Path) -> Result<ParquetOutline> {
    guarded(path, |mut file| {
        let footer = read_metadata(&mut file)?;
        let schema = infer_schema(&footer)?;
        let has_zone = |field: &Field| matches!(plain(&field.dtype), ArrowDataType::Timestamp(_, Some(_)));
        Ok(ParquetOutline {
            names: schema.iter_names().map(ToString::to_string).collect(),
            rows: footer.num_rows,
            zoned: schema
                .iter_values()
                .enumerate()
                .filter(|(_, field)| has_zone(field))
                .map(|(at, _)| at)
                .collect(),
        })
    })
}

fn read_columns(path: &Path, columns: &[usize], rows: usize) -> Vec<Result<Cells>> {
    let opened = guarded(path, |mut file| {
        let footer = read_metadata(&mut file)?;
        Ok((infer_schema(&footer)?, footer))
    });
    let read = |&column: &usize| {
        let (schema, footer) = opened.as_ref().map_err(Error::clone)?;
        let changed = || Error::input(format!("{} changed while it was read", path.display()));
        let (name, field) = schema.get_at_index(column).ok_or_else(changed)?;
        let field = Field::new(name.clone(), plain(&field.dtype).clone(), field.is_nullable);
        guarded(path, |file| StoredColumn { file, footer, field, rows }.cells()).map_err(|error| {
            Error::input(format!("{} (column `{name}`)", error.message))
                .help("save that column as plain numbers, dates or text; for times, --no-time leaves it out")
        })
    };
    columns.iter().map(read).collect()
}

/// Categories are read as their values.
fn plain(kind: &ArrowDataType) -> &ArrowDataType {
    match kind.to_storage() {
        ArrowDataType::Dictionary(_, values, _) => values,
        kind => kind,
    }
}

struct StoredColumn<'a> {
    file: File,
    footer: &'a FileMetadata,
    field: Field,
    /// So many are read, from the start.
    rows: usize,
}

impl StoredColumn<'_> {
    fn cells(mut self) -> PolarsResult<Cells> {
        use ArrowDataType as Type;
        Ok(match self.field.dtype.clone() {
            Type::Float64 => Cells::Numbers(self.numbers(|x: Option<f64>| x.unwrap_or(f64::NAN))?),
            // By way of its digits, so that a time of 0.1 stays 0.1 and a code of -99.9 can be matched.
            Type::Float32 => {
                Cells::Numbers(self.numbers(|x: Option<f32>| {
                    x.and_then(|x| x.to_string().parse().ok()).unwrap_or(f64::NAN)
                })?)
            }
            Type::Decimal(_, places) => {
                Cells::Texts(self.numbers(|digits: Option<i128>| Some(decimal(digits?, places)))?)
            }
            Type::Date32 => {
                let seconds = self.numbers(|days: Option<i32>| Some(i64::from(days?) * SECONDS_PER_DAY))?;
                instants(seconds, 1, false)
            }
            Type::Date64 => instants(self.integers()?, per_second(TimeUnit::Millisecond), false),
            Type::Timestamp(unit, zone) => instants(self.integers()?, per_second(unit), zone.is_some()),
            // Parquet has no time of day in seconds, so a file that says so holds milliseconds.
            Type::Time32(_) => instants(self.integers()?, per_second(TimeUnit::Millisecond), false),
            Type::Time64(unit) => instants(self.integers()?, per_second(unit), false),
            Type::Duration(unit) => Cells::Numbers(self.numbers(|ticks: Option<i64>| {
                ticks.map_or(f64::NAN, |ticks| ticks as f64 / per_second(unit) as f64)
            })?),
            Type::Null => Cells::Numbers(vec![f64::NAN; self.rows]),
            Type::Boolean | Type::Utf8View | Type::BinaryView => Cells::Texts(self.texts()?),
            _ => Cells::Integers(self.integers()?),
        })
    }

    /// `append` adds the rows of one piece of the column.
    fn rows<T>(
        &mut self,
        append: impl Fn(&dyn Array, &mut Vec<T>) -> PolarsResult<()>,
    ) -> PolarsResult<Vec<T>> {
        let mut rows = Vec::new();
        for_each_array(&mut self.file, self.footer, &self.field, self.rows, |array| {
            append(array, &mut rows)
        })?;
        if rows.len() == self.rows { Ok(rows) } else { Err(malformed("its columns differ in length")) }
    }

    fn numbers<N: NativeType, T>(&mut self, convert: impl Fn(Option<N>) -> T) -> PolarsResult<Vec<T>> {
        self.rows(|array, rows| {
            rows.extend(typed::<PrimitiveArray<N>>(array)?.iter().map(|value| convert(value.copied())));
            Ok(())
        })
    }

    fn integers(&mut self) -> PolarsResult<Vec<Option<i64>>> {
        fn widened(value: Option<impl TryInto<i64>>) -> Option<i64> {
            value?.try_into().ok()
        }
        let unusual = || Err(malformed("it holds lists, records or an unusual kind of number"));
        let PhysicalType::Primitive(kind) = self.field.dtype.to_physical_type() else { return unusual() };
        match kind {
            PrimitiveType::Int8 => self.numbers::<i8, _>(widened),
            PrimitiveType::Int16 => self.numbers::<i16, _>(widened),
            PrimitiveType::Int32 => self.numbers::<i32, _>(widened),
            PrimitiveType::Int64 => self.numbers::<i64, _>(widened),
            PrimitiveType::UInt8 => self.numbers::<u8, _>(widened),
            PrimitiveType::UInt16 => self.numbers::<u16, _>(widened),
            PrimitiveType::UInt32 => self.numbers::<u32, _>(widened),
            PrimitiveType::UInt64 => self.numbers::<u64, _>(widened),
            _ => unusual(),
        }
    }

    fn texts(&mut self) -> PolarsResult<Vec<Option<String>>> {
        self.rows(|array, rows| {
            match array.dtype() {
                ArrowDataType::Boolean => {
                    rows.extend(typed::<BooleanArray>(array)?.iter().map(|flag| Some(flag?.to_string())));
                }
                ArrowDataType::BinaryView => {
                    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
                    rows.extend(typed::<BinaryViewArray>(array)?.iter().map(|bytes| bytes.map(text)));
                }
                _ => rows.extend(typed::<Utf8ViewArray>(array)?.iter().map(|text| text.map(String::from))),
            }
            Ok(())
        })
    }
}

/// The number whose last `places` digits follow the point.
fn decimal(digits: i128, places: usize) -> String {
    let mut text = format!("{:0width$}", digits.unsigned_abs(), width = places + 1);
    if places > 0 {
        text.insert(text.len() - places, '.');
    }
    if digits < 0 { format!("-{text}") } else { text }
}

fn per_second(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Nanosecond => 1_000_000_000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Millisecond => 1000,
        TimeUnit::Second => 1,
    }
}

fn instants(mut ticks: Vec<Option<i64>>, per_second: i64, has_zone: bool) -> Cells {
    let first = ticks.iter().flatten().next().copied().unwrap_or(0);
    let hour = 3600 * per_second;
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
    fn each_type_gives_what_a_data_frame_holds() {
        use polars::prelude::{Categories, Column, DataFrame, DataType, ParquetWriter};
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("typed.parquet");
        let whole = [Some(3_i64), None, Some(100), Some(0), Some(3)];
        let read_as = |kinds: &[DataType]| {
            let column =
                kinds.iter().fold(Column::new("x".into(), whole), |column, kind| column.cast(kind).unwrap());
            let mut frame = DataFrame::new(whole.len(), vec![column]).unwrap();
            let writer = ParquetWriter::new(File::create(&path).unwrap()).with_row_group_size(Some(2));
            writer.finish(&mut frame).unwrap();
            read_columns(&path, &[0], whole.len()).remove(0).unwrap()
        };
        for kind in [
            DataType::Int8,
            DataType::UInt8,
            DataType::Int16,
            DataType::UInt16,
            DataType::UInt32,
            DataType::UInt64,
        ] {
            assert!(matches!(read_as(&[kind]), Cells::Integers(found) if found == whole));
        }
        let categories = [DataType::String, DataType::from_categories(Categories::global())];
        for (kinds, suffix) in [(&categories[..], ""), (&[DataType::Decimal(9, 2)], ".00")] {
            let written = whole.map(|value| Some(format!("{}{suffix}", value?)));
            assert!(matches!(read_as(kinds), Cells::Texts(found) if found == written));
        }
        let micros = whole.map(|days| Some(days? * 86_400_000_000));
        assert!(matches!(read_as(&[DataType::Date]), Cells::Instants(found) if found == micros));
        let durations = read_as(&[DataType::Duration(polars::prelude::TimeUnit::Milliseconds)]);
        assert!(matches!(durations, Cells::Numbers(seconds) if seconds[2] == 0.1 && seconds[1].is_nan()));
    }

    #[test]
    fn decimals_keep_their_sign_and_zeros() {
        let written = [(-5, 3), (1500, 2), (0, 1), (-42, 0)].map(|(digits, places)| decimal(digits, places));
        assert_eq!(written, ["-0.005", "15.00", "0.0", "-42"]);
    }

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
