//! Reads tables of results, one column of one row group at a time, on the calling thread.

use std::cell::Cell;
use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use fomo_core::error::{Error, Result};
use polars::prelude::{PolarsError, PolarsResult};
use polars_arrow::array::{Array, BooleanArray, Float64Array, Int64Array, Utf8ViewArray};
use polars_arrow::datatypes::{ArrowDataType, Field};
use polars_parquet::read::schema::parquet_to_arrow_schema;
use polars_parquet::read::{
    BasicDecompressor, ColumnChunkMetadata, FileMetadata, Filter, PageReader, column_iter_to_arrays,
    read_metadata,
};

use super::Metadata;
use crate::tables::{Kind, Table, Values};

thread_local!(static IS_READING: Cell<bool> = const { Cell::new(false) });

/// Keeps the panics that [`guarded`] turns into errors off the terminal.
pub fn silence_caught_panics() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !IS_READING.get() {
            usual(panic);
        }
    }));
}

/// polars panics on some damaged files, and that is bad input like any other.
pub fn guarded<T>(path: &Path, read: impl FnOnce(File) -> PolarsResult<T>) -> Result<T> {
    let unreadable = |reason: String| Error::input(format!("cannot read {}: {reason}", path.display()));
    let file = File::open(path).map_err(|error| unreadable(error.to_string()))?;
    IS_READING.set(true);
    let outcome = catch_unwind(AssertUnwindSafe(|| read(file)));
    IS_READING.set(false);
    match outcome {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error)) => Err(unreadable(error.to_string()).help("check that it is a whole Parquet file")),
        Err(_) => Err(unreadable("the file is damaged, or has a column of an unusual type".into())),
    }
}

pub fn metadata(path: &Path) -> Result<Metadata> {
    guarded(path, |mut file| {
        let footer = read_metadata(&mut file)?;
        let pairs = footer.key_value_metadata().iter().flatten();
        Ok(pairs.filter_map(|pair| Some((pair.key.clone(), pair.value.clone()?))).collect())
    })
}

/// None unless this is a table of results.
pub fn format_version(path: &Path) -> Option<u64> {
    path.extension().filter(|&extension| extension == "parquet")?;
    metadata(path)
        .ok()
        .filter(|found| found.contains_key("fomo_version"))?
        .get("format_version")?
        .parse()
        .ok()
}

/// Reads a table that the runner wrote: the columns for which `wanted` holds.
pub fn read(path: &Path, wanted: impl Fn(&str) -> bool) -> Result<Table> {
    guarded(path, |mut file| {
        let footer = read_metadata(&mut file)?;
        let schema = parquet_to_arrow_schema(footer.schema().fields());
        let mut table = Table::default();
        for field in schema.iter_values().filter(|field| wanted(&field.name)) {
            let mut values = Values::new(kind(field));
            for_each_array(&mut file, &footer, field, footer.num_rows, |array| append(&mut values, array))?;
            if values.len() != footer.num_rows {
                return Err(malformed("its columns differ in length"));
            }
            table.columns.push((field.name.to_string(), values));
        }
        Ok(table)
    })
}

/// Shows `visit` the first `rows` of one column, piece by piece.
pub fn for_each_array(
    file: &mut File,
    footer: &FileMetadata,
    field: &Field,
    mut rows: usize,
    mut visit: impl FnMut(&dyn Array) -> PolarsResult<()>,
) -> PolarsResult<()> {
    for group in &footer.row_groups {
        if rows == 0 {
            break;
        }
        let part = (rows < group.num_rows()).then_some(Filter::Range(0..rows));
        for chunk in group.columns_under_root_iter(&field.name).into_iter().flatten() {
            decode(file, chunk, field, part.clone())?.iter().try_for_each(|array| visit(array.as_ref()))?;
        }
        rows = rows.saturating_sub(group.num_rows());
    }
    Ok(())
}

pub fn typed<T: 'static>(array: &dyn Array) -> PolarsResult<&T> {
    array.as_any().downcast_ref().ok_or_else(|| malformed("it has a column of an unusual type"))
}

pub fn malformed(reason: &'static str) -> PolarsError {
    PolarsError::ComputeError(reason.into())
}

fn kind(field: &Field) -> Kind {
    match field.dtype {
        ArrowDataType::Float64 => Kind::Float,
        ArrowDataType::Int64 => Kind::Int,
        ArrowDataType::Boolean => Kind::Bool,
        _ => Kind::Text,
    }
}

fn decode(
    file: &mut File,
    chunk: &ColumnChunkMetadata,
    field: &Field,
    part: Option<Filter>,
) -> PolarsResult<Vec<Box<dyn Array>>> {
    let range = chunk.byte_range();
    if range.end > file.metadata()?.len() {
        return Err(malformed("a column reaches past its end"));
    }
    let mut bytes = vec![0; (range.end - range.start) as usize];
    file.seek(SeekFrom::Start(range.start))?;
    file.read_exact(&mut bytes)?;
    let pages = PageReader::new(Cursor::new(bytes.into()), chunk, Vec::new(), usize::MAX);
    let pages = vec![BasicDecompressor::new(pages, Vec::new())];
    let types = vec![&chunk.descriptor().descriptor.primitive_type];
    Ok(column_iter_to_arrays(pages, types, field.clone(), part)?.0)
}

fn append(values: &mut Values, array: &dyn Array) -> PolarsResult<()> {
    match values {
        Values::Float(rows) => rows.extend(typed::<Float64Array>(array)?.iter().map(Option::<&f64>::copied)),
        Values::Int(rows) => rows.extend(typed::<Int64Array>(array)?.iter().map(Option::<&i64>::copied)),
        Values::Bool(rows) => rows.extend(typed::<BooleanArray>(array)?.iter()),
        Values::Text { .. } => {
            typed::<Utf8ViewArray>(array)?.iter().for_each(|text| values.push(text.into()))
        }
    }
    Ok(())
}
