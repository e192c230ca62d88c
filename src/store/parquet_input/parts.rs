//! The files of one table: a single one, or the parts that Spark, Dask and Arrow save in a folder.

use std::fs;
use std::path::{Path, PathBuf};

use fomo_core::error::{Error, Result};
use fomo_read::natural_order;
use polars_arrow::datatypes::ArrowSchema;
use polars_parquet::read::{FileMetadata, infer_schema, read_metadata};

use crate::store::parquet::guarded;

/// Hive's label for a null.
const NO_LABEL: &str = "__HIVE_DEFAULT_PARTITION__";

/// A column's name, and its cell in each row of a part.
type Label = (String, Option<String>);

pub(super) struct Part {
    pub path: PathBuf,
    pub footer: FileMetadata,
    pub schema: ArrowSchema,
    /// From the folders that it lies in, such as `station=Oslo`.
    pub labels: Vec<Label>,
}

impl Part {
    fn names(&self) -> impl Iterator<Item = &str> {
        let stored = self.schema.iter_names().map(|name| name.as_str());
        stored.chain(self.labels.iter().map(|(name, _)| name.as_str()))
    }
}

/// At least one, in the natural order of their names. All have the same columns.
pub(super) fn open(path: &Path) -> Result<Vec<Part>> {
    let mut parts = Vec::new();
    collect(path, &[], &mut parts)?;
    let refusal = |what: String| {
        Error::input(format!("{} is a folder, {what}", path.display()))
            .help("name a file, or a folder that holds the Parquet parts of one table")
    };
    let first = parts.first().ok_or_else(|| refusal("and has no Parquet file".into()))?;
    if let Some(other) =
        parts.iter().find(|part| part.names().ne(first.names()) || part.labels.len() != first.labels.len())
    {
        return Err(refusal(format!(
            "in which {} and {} differ in their columns",
            first.path.display(),
            other.path.display()
        )));
    }
    Ok(parts)
}

fn collect(path: &Path, labels: &[Label], parts: &mut Vec<Part>) -> Result<()> {
    if !path.is_dir() {
        let (schema, footer) = guarded(path, |mut file| {
            let footer = read_metadata(&mut file)?;
            Ok((infer_schema(&footer)?, footer))
        })?;
        let labels = labels.iter().filter(|(name, _)| !schema.contains(name)).cloned().collect();
        parts.push(Part { path: path.into(), footer, schema, labels });
        return Ok(());
    }
    let entries = fs::read_dir(path).and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
    let entries =
        entries.map_err(|reason| Error::input(format!("cannot read {}: {reason}", path.display())))?;
    let mut named: Vec<_> = entries
        .iter()
        .map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path()))
        .collect();
    named.sort_by(|a, b| natural_order(&a.0, &b.0));
    // Markers such as _SUCCESS, and checksums, hold no rows.
    for (name, path) in named.iter().filter(|(name, _)| !name.starts_with(['_', '.'])) {
        match name.split_once('=') {
            Some((column, label)) if path.is_dir() => {
                let own = (column.to_owned(), (label != NO_LABEL).then(|| label.to_owned()));
                collect(path, &[labels, &[own]].concat(), parts)?;
            }
            _ if [".parquet", ".parq", ".pq"].iter().any(|ending| name.ends_with(ending))
                && path.is_file() =>
            {
                collect(path, labels, parts)?;
            }
            _ => {}
        }
    }
    Ok(())
}
