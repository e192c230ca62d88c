//! Columns of a user's Parquet file, whatever their types.
//!
//! A data frame would do this in fewer lines, but would be most of the binary.

mod pandas;
mod parts;

use std::path::Path;

use fomo_core::error::{Error, Result};
use fomo_read::{Cells, ParquetAccess, ParquetOutline};
use polars::prelude::{PolarsResult, pf16};
use polars_arrow::array::{
    Array, BinaryViewArray, BooleanArray, FixedSizeBinaryArray, PrimitiveArray, Utf8ViewArray,
};
use polars_arrow::datatypes::{ArrowDataType, Field, PhysicalType, TimeUnit};
use polars_arrow::types::{NativeType, PrimitiveType};

use self::pandas::RangeIndex;
use self::parts::Part;
use super::parquet::{for_each_array, guarded, malformed, typed};

pub const ACCESS: ParquetAccess = ParquetAccess { outline, read_columns };

const NANOS_A_DAY: i64 = 86_400_000_000_000;

/// The stored columns, then the labels in the names of the parts' folders, then pandas' index.
fn outline(path: &Path) -> Result<ParquetOutline> {
    let parts = parts::open(path)?;
    let stored = parts[0].schema.iter_names().map(ToString::to_string);
    let labels = parts[0].labels.iter().map(|(name, _)| name.clone());
    let index = RangeIndex::of(&parts[0].footer).map(|index| index.name);
    let rows = parts.iter().map(|part| part.footer.num_rows).fold(0, usize::saturating_add);
    Ok(ParquetOutline { names: stored.chain(labels).chain(index).collect(), rows })
}

fn read_columns(path: &Path, columns: &[usize], rows: usize) -> Vec<Result<Cells>> {
    let parts = parts::open(path);
    let read = |&column: &usize| {
        let parts = parts.as_ref().map_err(Error::clone)?;
        let Some((name, field)) = parts[0].schema.get_at_index(column) else {
            return Ok(unstored_column(parts, column - parts[0].schema.len(), rows));
        };
        StoredColumn { parts, field, rows }.cells().map_err(|error| {
            Error::input(format!("{} (column `{name}`)", error.message)).help(
                "save that column as plain numbers, dates or text, or do without it (--no-time, --no-track)",
            )
        })
    };
    columns.iter().map(read).collect()
}

fn unstored_column(parts: &[Part], column: usize, rows: usize) -> Cells {
    let each_row =
        parts.iter().flat_map(|part| (0..part.footer.num_rows).map(move |row| (part, row))).take(rows);
    if column < parts[0].labels.len() {
        return Cells::Texts(each_row.map(|(part, _)| part.labels[column].1.clone()).collect());
    }
    let entries = parts.iter().flat_map(|part| {
        let index = RangeIndex::of(&part.footer);
        (0..part.footer.num_rows).map(move |row| index.as_ref()?.entry(row))
    });
    Cells::Integers(entries.take(rows).collect())
}

/// Categories are read as their values.
fn plain(kind: &ArrowDataType) -> &ArrowDataType {
    match kind.to_storage() {
        ArrowDataType::Dictionary(_, values, _) => values,
        kind => kind,
    }
}

struct StoredColumn<'a> {
    parts: &'a [Part],
    /// As the first part declares it.
    field: &'a Field,
    /// So many are read, from the start.
    rows: usize,
}

impl StoredColumn<'_> {
    fn cells(&self) -> Result<Cells> {
        use ArrowDataType as Type;
        if let Some(frequency) = pandas::period_frequency(self.field) {
            return Ok(pandas::periods(self.integers()?, &frequency));
        }
        Ok(match *plain(&self.field.dtype) {
            Type::Float64 => Cells::Numbers(self.numbers(|x: Option<f64>| x.unwrap_or(f64::NAN))?),
            Type::Float32 => Cells::of_singles(self.numbers(|x: Option<f32>| x.unwrap_or(f32::NAN))?),
            Type::Float16 => {
                Cells::Numbers(self.numbers(|x: Option<pf16>| x.map_or(f64::NAN, |x| x.0.to_f64()))?)
            }
            Type::UInt64 => Cells::of_unsigned(self.numbers(|x: Option<u64>| x)?),
            Type::Decimal(_, places) => {
                Cells::Texts(self.numbers(|digits: Option<i128>| Some(decimal(digits?, places)))?)
            }
            Type::Date32 => Cells::of_dates(self.integers()?, NANOS_A_DAY),
            Type::Date64 => Cells::of_dates(self.integers()?, nanos_in(TimeUnit::Millisecond)),
            Type::Timestamp(unit, None) => Cells::of_dates(self.integers()?, nanos_in(unit)),
            Type::Timestamp(unit, Some(ref zone)) => {
                Cells::of_zoned_dates(self.integers()?, nanos_in(unit), zone)
                    .ok_or_else(|| self.unreadable(&format!("the zone {zone:?} is not known")))?
            }
            // Parquet has no time of day in seconds, so a file that says so holds milliseconds.
            Type::Time32(_) => {
                Cells::Clocks { ticks: self.integers()?, nanos_per_tick: nanos_in(TimeUnit::Millisecond) }
            }
            Type::Time64(unit) => Cells::Clocks { ticks: self.integers()?, nanos_per_tick: nanos_in(unit) },
            Type::Duration(unit) => Cells::of_durations(self.integers()?, nanos_in(unit)),
            Type::Null => Cells::Numbers(vec![f64::NAN; self.rows]),
            Type::Boolean | Type::Utf8View | Type::BinaryView | Type::FixedSizeBinary(_) => {
                Cells::Texts(self.texts()?)
            }
            _ => Cells::Integers(self.integers()?),
        })
    }

    fn unreadable(&self, reason: &str) -> Error {
        Error::input(format!("cannot read {}: {reason}", self.parts[0].path.display()))
    }

    /// `append` adds the rows of one piece of the column.
    fn rows<T>(&self, append: impl Fn(&dyn Array, &mut Vec<T>) -> PolarsResult<()>) -> Result<Vec<T>> {
        let field = Field::new(self.field.name.clone(), plain(&self.field.dtype).clone(), true);
        let mut rows = Vec::new();
        for part in self.parts {
            let count = part.footer.num_rows.min(self.rows - rows.len());
            let end = rows.len() + count;
            guarded(&part.path, |mut file| {
                if part.schema.get(&field.name).is_none_or(|own| *plain(&own.dtype) != field.dtype) {
                    return Err(malformed("its type is not that of the first part"));
                }
                for_each_array(&mut file, &part.footer, &field, count, |array| append(array, &mut rows))?;
                if rows.len() == end { Ok(()) } else { Err(malformed("its columns differ in length")) }
            })?;
        }
        Ok(rows)
    }

    fn numbers<N: NativeType, T>(&self, convert: impl Fn(Option<N>) -> T) -> Result<Vec<T>> {
        self.rows(|array, rows| {
            rows.extend(typed::<PrimitiveArray<N>>(array)?.iter().map(|value| convert(value.copied())));
            Ok(())
        })
    }

    fn integers(&self) -> Result<Vec<Option<i64>>> {
        fn widened(value: Option<impl Into<i64>>) -> Option<i64> {
            value.map(Into::into)
        }
        let unusual = || Err(self.unreadable("it holds lists, records or an unusual kind of number"));
        let PhysicalType::Primitive(kind) = plain(&self.field.dtype).to_physical_type() else {
            return unusual();
        };
        match kind {
            PrimitiveType::Int8 => self.numbers::<i8, _>(widened),
            PrimitiveType::Int16 => self.numbers::<i16, _>(widened),
            PrimitiveType::Int32 => self.numbers::<i32, _>(widened),
            PrimitiveType::Int64 => self.numbers::<i64, _>(widened),
            PrimitiveType::UInt8 => self.numbers::<u8, _>(widened),
            PrimitiveType::UInt16 => self.numbers::<u16, _>(widened),
            PrimitiveType::UInt32 => self.numbers::<u32, _>(widened),
            _ => unusual(),
        }
    }

    fn texts(&self) -> Result<Vec<Option<String>>> {
        self.rows(|array, rows| {
            match array.dtype() {
                ArrowDataType::Boolean => {
                    rows.extend(typed::<BooleanArray>(array)?.iter().map(|flag| Some(flag?.to_string())));
                }
                ArrowDataType::BinaryView => {
                    rows.extend(typed::<BinaryViewArray>(array)?.iter().map(|own| own.map(label)))
                }
                ArrowDataType::FixedSizeBinary(_) => {
                    rows.extend(typed::<FixedSizeBinaryArray>(array)?.iter().map(|own| own.map(label)));
                }
                _ => rows.extend(typed::<Utf8ViewArray>(array)?.iter().map(|text| text.map(String::from))),
            }
            Ok(())
        })
    }
}

/// Bytes that are no text, such as a UUID's, stay distinct in hexadecimal.
fn label(bytes: &[u8]) -> String {
    let text = str::from_utf8(bytes).ok().filter(|text| !text.contains(char::is_control));
    text.map_or_else(
        || bytes.iter().fold("0x".to_owned(), |hex, byte| hex + &format!("{byte:02x}")),
        String::from,
    )
}

/// The number whose last `places` digits follow the point.
fn decimal(digits: i128, places: usize) -> String {
    let mut text = format!("{:0width$}", digits.unsigned_abs(), width = places + 1);
    if places > 0 {
        text.insert(text.len() - places, '.');
    }
    if digits < 0 { format!("-{text}") } else { text }
}

fn nanos_in(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Nanosecond => 1,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Second => 1_000_000_000,
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;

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
        assert!(
            matches!(read_as(&[DataType::Date]), Cells::Dates { ticks, nanos_per_tick: NANOS_A_DAY, .. } if ticks == whole)
        );
        let durations = read_as(&[DataType::Duration(polars::prelude::TimeUnit::Milliseconds)]);
        assert!(matches!(durations, Cells::Numbers(seconds) if seconds[2] == 0.1 && seconds[1].is_nan()));
    }

    #[test]
    fn decimals_keep_their_sign_and_zeros() {
        let written = [(-5, 3), (1500, 2), (0, 1), (-42, 0)].map(|(digits, places)| decimal(digits, places));
        assert_eq!(written, ["-0.005", "15.00", "0.0", "-42"]);
    }
}
