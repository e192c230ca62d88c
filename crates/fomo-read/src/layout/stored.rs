//! Formats whose columns have types, Parquet and NumPy's, and columns in memory. A column is read when it is asked for.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use fomo_core::error::Result;

use super::array::NumpyArray;
use super::cell::CellValue;
use super::fields;
use super::file::InputFile;
use super::parquet::{ParquetAccess, ParquetOutline};
use crate::request::Cells;

const MAX_ROWS: usize = 50_000_000;
/// Beyond this many cells, the columns that are not in use are forgotten. It is a value, a time and a track of 10⁷ rows.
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
    Memory(Arc<Vec<(String, Cells)>>),
}

/// The first `rows` of a column.
struct CachedColumn {
    rows: usize,
    cells: Result<Rc<Cells>>,
}

pub(crate) struct StoredTable {
    format: Format,
    pub rows: usize,
    pub width: usize,
    pub zoned: Vec<usize>,
    cache: RefCell<HashMap<usize, CachedColumn>>,
}

impl StoredTable {
    /// Returns the column names too.
    pub fn of_parquet(file: &InputFile, access: ParquetAccess) -> Result<(Vec<String>, Self)> {
        Ok(Self::new(Format::Parquet(access), (access.outline)(&file.path)?))
    }

    pub fn of_array(array: NumpyArray) -> (Vec<String>, Self) {
        let outline = ParquetOutline { names: array.names(), rows: array.rows, zoned: Vec::new() };
        Self::new(Format::Array(array), outline)
    }

    pub fn of_columns(columns: &Arc<Vec<(String, Cells)>>) -> (Vec<String>, Self) {
        let names = columns.iter().map(|(name, _)| name.clone()).collect();
        let rows = columns.iter().map(|(_, cells)| length(cells)).max().unwrap_or(0);
        Self::new(Format::Memory(Arc::clone(columns)), ParquetOutline { names, rows, zoned: Vec::new() })
    }

    fn new(format: Format, ParquetOutline { names, rows, zoned }: ParquetOutline) -> (Vec<String>, Self) {
        let width = names.len();
        (names, Self { format, rows, width, zoned, cache: RefCell::default() })
    }

    pub fn scan(
        &self,
        file: &InputFile,
        rows: &RowChoice,
        columns: &[usize],
        mut visit: impl FnMut(usize, &[CellValue]) -> Result<bool>,
    ) -> Result<()> {
        let stored: Vec<Rc<Cells>> = self.columns(file, columns, rows).into_iter().collect::<Result<_>>()?;
        if stored.iter().any(|column| length(column) < self.needed(rows)) {
            return Err(file.error("has fewer rows than it declares").help("check that the file is whole"));
        }
        let lines = if let RowChoice::Lines(lines) = rows { Some(lines) } else { None };
        let mut cells = vec![CellValue::Text(""); columns.len()];
        for at in 0..lines.map_or(self.needed(rows), |lines| lines.len()) {
            let line = lines.map_or(at + 1, |lines| lines[at] as usize);
            cells.iter_mut().zip(&stored).for_each(|(own, column)| *own = cell(column, line - 1));
            if !visit(line, &cells)? {
                break;
            }
        }
        Ok(())
    }

    fn needed(&self, rows: &RowChoice) -> usize {
        if let RowChoice::First(count) = rows { self.rows.min(*count) } else { self.rows }
    }

    /// Those that are not at hand are read together, since each reading of Parquet parses the footer of all columns.
    pub fn columns(&self, file: &InputFile, columns: &[usize], choice: &RowChoice) -> Vec<Result<Rc<Cells>>> {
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
            // Every part of a table needs the same columns, so none is dropped for one.
            if held + absent.len() * rows > CACHED_CELLS && !matches!(choice, RowChoice::Lines(_)) {
                cache.retain(|column, _| columns.contains(column));
            }
            let read = match &self.format {
                Format::Parquet(access) => (access.read_columns)(&file.path, &absent, rows),
                Format::Memory(held) => {
                    absent.iter().map(|&column| Ok(head(&held[column].1, rows))).collect()
                }
                Format::Array(array) => {
                    absent.iter().map(|&column| array.column(file, column, rows)).collect()
                }
            };
            for (column, cells) in absent.into_iter().zip(read) {
                cache.insert(column, CachedColumn { rows, cells: cells.map(Rc::new) });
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

fn length(column: &Cells) -> usize {
    match column {
        Cells::Numbers(cells) => cells.len(),
        Cells::Integers(cells) | Cells::Instants(cells) => cells.len(),
        Cells::Texts(cells) => cells.len(),
    }
}

fn head(column: &Cells, rows: usize) -> Cells {
    let rows = rows.min(length(column));
    match column {
        Cells::Numbers(cells) => Cells::Numbers(cells[..rows].into()),
        Cells::Integers(cells) => Cells::Integers(cells[..rows].into()),
        Cells::Instants(cells) => Cells::Instants(cells[..rows].into()),
        Cells::Texts(cells) => Cells::Texts(cells[..rows].into()),
    }
}

fn cell(column: &Cells, row: usize) -> CellValue<'_> {
    match column {
        Cells::Numbers(cells) => CellValue::Number(cells[row]),
        Cells::Integers(cells) => cells[row].map_or(CellValue::Text(""), CellValue::Integer),
        Cells::Instants(cells) => cells[row].map_or(CellValue::Text(""), CellValue::Instant),
        Cells::Texts(cells) => CellValue::Text(cells[row].as_deref().map_or("", fields::trim)),
    }
}
