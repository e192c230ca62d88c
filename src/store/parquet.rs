//! Tables to and from Parquet.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use fomo_core::error::{Error, Result};
use polars::io::parquet::write::BatchedWriter;
use polars::prelude::*;

use super::atomic::Draft;
use crate::format::FORMAT_VERSION;
use crate::tables::{Kind, Table, Values};

pub type Metadata = BTreeMap<String, String>;

/// What every table of results carries. The versions also mark it as the runner's own, to be replaced.
pub fn results_metadata(spec: String) -> Metadata {
    let versions =
        [("format_version", FORMAT_VERSION.to_string()), ("fomo_version", env!("CARGO_PKG_VERSION").into())];
    versions.into_iter().chain([("spec", spec)]).map(|(key, value)| (key.into(), value)).collect()
}

/// Writes a table in batches, so that its size does not bound the memory.
pub struct Writer {
    draft: Draft,
    batches: BatchedWriter<File>,
}

impl Writer {
    /// `shape` gives the columns.
    pub fn new(path: &Path, shape: &Table, metadata: &Metadata) -> Result<Self> {
        let draft = Draft::new(path)?;
        let file = draft.file().try_clone().map_err(|error| draft.failed(error))?;
        let writer = ParquetWriter::new(file)
            .with_key_value_metadata(Some(KeyValueMetadata::from_static(
                metadata.clone().into_iter().collect(),
            )))
            .with_statistics(StatisticsOptions::empty())
            .set_parallel(false);
        let batches = writer.batched(frame(shape).schema()).map_err(|error| draft.failed(error))?;
        Ok(Self { draft, batches })
    }

    pub fn write(&mut self, batch: &Table) -> Result<()> {
        self.batches.write_batch(&frame(batch)).map_err(|error| self.draft.failed(error))
    }

    /// Completes the file, which takes its name only when the draft is committed.
    pub fn finish(self) -> Result<Draft> {
        self.batches.finish().map_err(|error| self.draft.failed(error))?;
        Ok(self.draft)
    }
}

fn frame(table: &Table) -> DataFrame {
    let column = |(name, values): &(String, Values)| match values {
        Values::Float(rows) => Column::new(name.into(), rows),
        Values::Int(rows) => Column::new(name.into(), rows),
        Values::Bool(rows) => Column::new(name.into(), rows),
        Values::Text { rows, texts } => {
            let rows = rows.iter().map(|row| row.map(|text| texts[text as usize].as_str()));
            StringChunked::from_iter_options(name.into(), rows).into_column()
        }
    };
    DataFrame::new(table.len(), table.columns.iter().map(column).collect())
        .expect("the columns are equally long")
}

thread_local!(static IS_READING: Cell<bool> = const { Cell::new(false) });

/// Keeps the panics that [`reading`] turns into errors off the terminal. polars reads on threads of its own too.
pub fn silence_caught_panics() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !IS_READING.get() && !std::thread::current().name().is_some_and(|name| name.starts_with("polars"))
        {
            usual(panic);
        }
    }));
}

/// Runs `read` on the file. polars panics on some damaged files, and that is bad input like any other.
pub(super) fn reading<T>(
    path: &Path,
    read: impl FnOnce(ParquetReader<File>) -> PolarsResult<T>,
) -> Result<T> {
    let unreadable = |reason: String| Error::input(format!("cannot read {}: {reason}", path.display()));
    let file = File::open(path).map_err(|error| unreadable(error.to_string()))?;
    IS_READING.set(true);
    let outcome = catch_unwind(AssertUnwindSafe(|| read(ParquetReader::new(file))));
    IS_READING.set(false);
    match outcome {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error)) => Err(unreadable(error.to_string()).help("check that it is a whole Parquet file")),
        Err(_) => Err(unreadable("the file is damaged, or has a column of an unusual type".into())),
    }
}

pub fn metadata(path: &Path) -> Result<Metadata> {
    reading(path, |mut reader| {
        let pairs = reader.get_metadata()?.key_value_metadata().iter().flatten();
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
    reading(path, |mut reader| {
        let names =
            reader.schema()?.iter_names().filter(|name| wanted(name)).map(|name| name.to_string()).collect();
        let frame = reader.with_columns(Some(names)).finish()?;
        let columns = frame.columns().iter().map(|column| Ok((column.name().to_string(), values(column)?)));
        Ok(Table { columns: columns.collect::<PolarsResult<_>>()? })
    })
}

fn values(column: &Column) -> PolarsResult<Values> {
    Ok(match column.dtype() {
        DataType::Float64 => Values::Float(column.f64()?.iter().collect()),
        DataType::Int64 => Values::Int(column.i64()?.iter().collect()),
        DataType::Boolean => Values::Bool(column.bool()?.iter().collect()),
        _ => {
            let mut values = Values::new(Kind::Text);
            column.str()?.iter().for_each(|text| values.push(text.into()));
            values
        }
    })
}
