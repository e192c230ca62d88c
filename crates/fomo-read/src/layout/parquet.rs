//! What the reader needs of a Parquet file. The caller supplies it, so that this crate builds without polars.

use std::path::Path;

use fomo_core::error::{Error, Result};

use super::cells::Cells;

#[derive(Clone, Copy)]
pub struct ParquetAccess {
    pub outline: fn(&Path) -> Result<ParquetOutline>,
    /// So many rows from the start of these columns, which are numbered from 0. Each call reads the whole footer.
    pub read_columns: fn(&Path, &[usize], usize) -> Vec<Result<Cells>>,
}

impl ParquetAccess {
    /// For a caller that cannot read Parquet.
    pub const NONE: Self = Self {
        outline: |path| Err(Error::input(format!("{} is Parquet, which is not read here", path.display()))),
        read_columns: |_, _, _| Vec::new(),
    };
}

pub struct ParquetOutline {
    pub names: Vec<String>,
    pub rows: usize,
}
