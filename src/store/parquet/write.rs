//! Writes a table in batches, so that its size does not bound the memory.
//!
//! The file has Parquet's own types and no Arrow schema. The one that a polars data frame brings declares text as
//! `Utf8View`, which R's arrow and pyarrow's filters cannot read.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use fomo_core::error::Result;
use polars::prelude::{PolarsError, PolarsResult};
use polars_arrow::array::{Array, BooleanArray, DictionaryArray, PrimitiveArray, Utf8ViewArray};
use polars_arrow::bitmap::Bitmap;
use polars_arrow::datatypes::{ArrowDataType, ArrowSchema, Field};
use polars_arrow::types::NativeType;
use polars_parquet::read::ParquetError;
use polars_parquet::write::{
    CompressionOptions, Compressor, DynIter, DynStreamingIterator, Encoding, FallibleStreamingIterator,
    FileWriter, KeyValue, StatisticsOptions, Version, WriteOptions, array_to_pages, to_nested,
    to_parquet_leaves,
};

use super::Metadata;
use crate::store::atomic::Draft;
use crate::tables::{Table, Values};

/// More than the points of a curve, so that a grid is seen to repeat.
const SAMPLED_ROWS: usize = 256;

pub struct Writer {
    draft: Draft,
    file: FileWriter<BufWriter<File>>,
    metadata: Metadata,
}

impl Writer {
    /// `shape` gives the columns.
    pub fn new(path: &Path, shape: &Table, metadata: &Metadata) -> Result<Self> {
        let draft = Draft::new(path)?;
        let file = draft.file().try_clone().map_err(|error| draft.failed(error))?;
        let schema: ArrowSchema = shape
            .columns
            .iter()
            .map(|(name, values)| Field::new(name.into(), data_type(values), true))
            .collect();
        let options = WriteOptions {
            statistics: StatisticsOptions::empty(),
            version: Version::V1,
            compression: CompressionOptions::Snappy,
            data_page_size: None,
        };
        let file = FileWriter::try_new(BufWriter::new(file), schema, options)
            .map_err(|error| draft.failed(error))?;
        Ok(Self { draft, file, metadata: metadata.clone() })
    }

    pub fn write(&mut self, batch: &Table) -> Result<()> {
        if batch.len() == 0 {
            return Ok(());
        }
        self.write_row_group(batch).map_err(|error| self.draft.failed(error))
    }

    fn write_row_group(&mut self, batch: &Table) -> PolarsResult<()> {
        let options = self.file.options();
        let mut columns = Vec::new();
        for ((_, values), field) in batch.columns.iter().zip(self.file.parquet_schema().fields()) {
            let (array, encoding) = array(values)?;
            // `array_to_columns` would do, but at a column of nulls it fills 8 MB with zeros.
            let nested = to_nested(array.as_ref(), field)?.remove(0);
            let leaf = to_parquet_leaves(field.clone()).remove(0);
            let pages = array_to_pages(array.as_ref(), leaf, &nested, options, encoding)?;
            let pages = pages.map(|page| page.map_err(|error| ParquetError::OutOfSpec(error.to_string())));
            let compression = if is_incompressible(values) {
                CompressionOptions::Uncompressed
            } else {
                options.compression
            };
            let compressed = Compressor::new_from_vec(pages, compression, Vec::new());
            columns.push(Ok(DynStreamingIterator::new(compressed.map_err(PolarsError::from))));
        }
        self.file.write(batch.len() as u64, DynIter::new(columns.into_iter()))
    }

    /// Completes the file, which takes its name only when the draft is committed.
    pub fn finish(self) -> Result<Draft> {
        let Self { draft, mut file, metadata } = self;
        let pairs = metadata.into_iter().map(|(key, value)| KeyValue { key, value: Some(value) });
        file.end(Some(pairs.collect())).map_err(|error| draft.failed(error))?;
        file.into_inner().flush().map_err(|error| draft.failed(error))?;
        Ok(draft)
    }
}

fn data_type(values: &Values) -> ArrowDataType {
    match values {
        Values::Float(_) => ArrowDataType::Float64,
        Values::Int(_) => ArrowDataType::Int64,
        Values::Text { .. } => ArrowDataType::Utf8,
        Values::Bool(_) => ArrowDataType::Boolean,
    }
}

/// Snappy only finds repeats, and a column of estimates has none. Its first rows tell.
fn is_incompressible(values: &Values) -> bool {
    let Values::Float(rows) = values else { return false };
    let first = rows.iter().take(SAMPLED_ROWS).flatten();
    first.map(|value| value.to_bits()).collect::<BTreeSet<_>>().len() == SAMPLED_ROWS
}

/// Text is a dictionary already. Looking for one among numbers would take longer than all the rest.
fn array(values: &Values) -> PolarsResult<(Box<dyn Array>, Encoding)> {
    Ok(match values {
        Values::Float(rows) => (numbers(rows).boxed(), Encoding::Plain),
        Values::Int(rows) => (numbers(rows).boxed(), Encoding::Plain),
        Values::Bool(rows) => (BooleanArray::from(rows).boxed(), Encoding::Plain),
        Values::Text { rows, texts } => {
            let texts = Utf8ViewArray::from_slice_values(texts).boxed();
            (DictionaryArray::try_from_keys(numbers(rows), texts, false)?.boxed(), Encoding::RleDictionary)
        }
    })
}

fn numbers<T: NativeType>(rows: &[Option<T>]) -> PrimitiveArray<T> {
    let values = rows.iter().map(|row| row.unwrap_or_default()).collect();
    let present =
        rows.iter().any(Option::is_none).then(|| rows.iter().map(Option::is_some).collect::<Bitmap>());
    PrimitiveArray::from_vec(values).with_validity(present)
}
