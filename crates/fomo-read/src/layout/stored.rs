//! Formats whose columns have types, Parquet and NumPy's, and columns in memory. A column is read when it is asked for.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use fomo_core::error::Result;

use super::array::NumpyArray;
use super::cell::CellValue;
use super::cells::Cells;
use super::file::InputFile;
use super::parquet::{ParquetAccess, ParquetOutline};

const MAX_ROWS: usize = 50_000_000;
/// Beyond this many cells, unused columns leave the cache. It has room for a value, a time and a track of 10⁷ rows.
const CACHED_CELLS: usize = 31_000_000;

/// The rows of a file that are shown.
#[derive(Clone)]
pub(crate) enum RowChoice {
    All,
    First(usize),
    /// By their line numbers.
    Lines(Rc<[u32]>),
}

enum Format {
    Parquet(ParquetAccess),
    Array(NumpyArray),
    Memory(Vec<Arc<Cells>>),
}

/// The first `rows` of a column.
struct CachedColumn {
    rows: usize,
    cells: Result<Arc<Cells>>,
}

pub(crate) struct StoredTable {
    format: Format,
    pub rows: usize,
    pub width: usize,
    cache: RefCell<HashMap<usize, CachedColumn>>,
}

impl StoredTable {
    /// Returns the column names too.
    pub fn of_parquet(file: &InputFile, access: ParquetAccess) -> Result<(Vec<String>, Self)> {
        let ParquetOutline { names, rows } = (access.outline)(&file.path)?;
        Ok(Self::new(names, rows, Format::Parquet(access)))
    }

    pub fn of_array(array: NumpyArray) -> (Vec<String>, Self) {
        Self::new(array.names(), array.rows, Format::Array(array))
    }

    pub fn of_columns(columns: &[(String, Arc<Cells>)]) -> (Vec<String>, Self) {
        let rows = columns.iter().map(|(_, cells)| cells.rows()).max().unwrap_or(0);
        let (names, cells) = columns.iter().cloned().unzip();
        Self::new(names, rows, Format::Memory(cells))
    }

    fn new(names: Vec<String>, rows: usize, format: Format) -> (Vec<String>, Self) {
        let width = names.len();
        (names, Self { format, rows, width, cache: RefCell::default() })
    }

    pub fn scan(
        &self,
        file: &InputFile,
        rows: &RowChoice,
        columns: &[usize],
        mut visit: impl FnMut(usize, &[CellValue]) -> Result<bool>,
    ) -> Result<()> {
        let stored: Vec<Arc<Cells>> = self.columns(file, columns, rows).into_iter().collect::<Result<_>>()?;
        if stored.iter().any(|column| column.rows() < self.needed(rows)) {
            return Err(file.error("has fewer rows than it declares").help("check that the file is whole"));
        }
        let lines = if let RowChoice::Lines(lines) = rows { Some(lines) } else { None };
        let mut cells = vec![CellValue::EMPTY; columns.len()];
        for at in 0..lines.map_or(self.needed(rows), |lines| lines.len()) {
            let line = lines.map_or(at + 1, |lines| lines[at] as usize);
            cells.iter_mut().zip(&stored).for_each(|(own, column)| *own = column.cell(line - 1));
            if !visit(line, &cells)? {
                break;
            }
        }
        Ok(())
    }

    fn needed(&self, rows: &RowChoice) -> usize {
        if let RowChoice::First(count) = rows { self.rows.min(*count) } else { self.rows }
    }

    /// Those that are not cached are read together, since each read of Parquet parses the footer of all columns.
    pub fn columns(
        &self,
        file: &InputFile,
        columns: &[usize],
        choice: &RowChoice,
    ) -> Vec<Result<Arc<Cells>>> {
        let rows = self.needed(choice);
        let mut cache = self.cache.borrow_mut();
        let mut absent: Vec<usize> = columns
            .iter()
            .copied()
            .filter(|column| cache.get(column).is_none_or(|own| own.rows < rows))
            .collect();
        if !absent.is_empty() {
            absent.sort_unstable();
            absent.dedup();
            let held: usize = cache.values().map(|own| own.rows).sum();
            // Every group reads the same columns, so reading one evicts nothing.
            if held + absent.len() * rows > CACHED_CELLS && !matches!(choice, RowChoice::Lines(_)) {
                cache.retain(|column, _| columns.contains(column));
            }
            let read = match &self.format {
                Format::Parquet(access) => (access.read_columns)(&file.path, &absent, rows),
                Format::Memory(held) => return columns.iter().map(|&at| Ok(held[at].clone())).collect(),
                Format::Array(array) => {
                    absent.iter().map(|&column| array.column(file, column, rows)).collect()
                }
            };
            for (column, cells) in absent.into_iter().zip(read) {
                cache.insert(column, CachedColumn { rows, cells: cells.map(Arc::new) });
            }
        }
        columns.iter().map(|column| cache[column].cells.clone()).collect()
    }
}

pub(crate) fn check_rows(file: &InputFile, rows: usize) -> Result<()> {
    if rows <= MAX_ROWS {
        return Ok(());
    }
    Err(file
        .error(format!("has at least {rows} rows of samples, and the limit is {MAX_ROWS}"))
        .help("save a part of the series, and fit that"))
}
