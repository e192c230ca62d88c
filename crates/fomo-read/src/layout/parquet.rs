//! What the reader needs of a Parquet file. The caller supplies it, so that this crate builds without polars.

use std::path::Path;

use fomo_core::error::Result;

#[derive(Clone, Copy)]
pub struct ParquetAccess {
    pub column_names: fn(&Path) -> Result<Vec<String>>,
    pub read_column: fn(&Path, &str) -> Result<Cells>,
}

/// One column.
pub enum Cells {
    /// NaN for null.
    Numbers(Vec<f64>),
    Integers(Vec<Option<i64>>),
    /// Dates and times, in microseconds since 1970 UTC.
    Instants(Vec<Option<i64>>),
    Texts(Vec<Option<String>>),
}
