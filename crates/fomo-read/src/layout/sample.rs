//! The first rows of a table in memory, on which its columns are judged. It is taken in one pass.

use std::collections::HashSet;

use fomo_core::error::Error;

use super::cell::CellValue;
use super::table::InputTable;
use super::{columns, dates};

/// Columns are looked for among at most this many.
pub(crate) const MAX_COLUMNS: usize = 20_000;
const MOST_ROWS: usize = 2000;
/// A wider table gets fewer rows, but 100 at the limit.
const MOST_CELLS: usize = 100 * MAX_COLUMNS;
/// In a table past the limit, only so many columns on each side of a given time are looked at.
const NEIGHBOURS: usize = 6;

#[derive(Default)]
pub(crate) struct SampledColumn {
    /// Those of its name.
    pub words: Vec<String>,
    /// For each row, NaN where the cell is missing or is no number.
    pub of_row: Vec<f64>,
    /// The first cell that is not missing, or nothing.
    pub first: String,
    /// For each row, a hash of the cell unless it is missing.
    pub labels: Vec<Option<u64>>,
    /// How many cells are not missing.
    pub filled: usize,
    /// How many of the cells are dates or times of day.
    pub dates: usize,
    /// How many look like them, in a spelling that is not known.
    pub stamps: usize,
    /// Its type cannot be read.
    pub fault: Option<Error>,
}

pub(crate) struct TableSample {
    /// The rows that were looked at.
    pub head: InputTable,
    pub columns: Vec<SampledColumn>,
}

impl TableSample {
    /// `given` are the columns that were named as times.
    pub fn of(table: &InputTable, given: &[usize]) -> Self {
        let width = table.names.len();
        let is_near = |column: &usize| given.iter().any(|given| given.abs_diff(*column) <= NEIGHBOURS);
        let wanted: Vec<usize> =
            (0..width).filter(|column| width <= MAX_COLUMNS || is_near(column)).collect();
        let head = table.head(MOST_ROWS.min(MOST_CELLS / wanted.len().max(1)));
        let mut columns: Vec<SampledColumn> =
            std::iter::repeat_with(SampledColumn::default).take(width).collect();
        for (&column, fault) in wanted.iter().zip(head.faults(&wanted)) {
            columns[column].words = columns::words(&table.names[column]);
            columns[column].fault = fault;
        }
        let readable: Vec<usize> =
            wanted.into_iter().filter(|&column| columns[column].fault.is_none()).collect();
        // A broken row is reported when the values are read.
        _ = head.scan(&readable, |_, cells| {
            readable.iter().zip(cells).for_each(|(&column, &cell)| columns[column].push(cell));
            Ok(true)
        });
        Self { head, columns }
    }
}

impl SampledColumn {
    fn push(&mut self, cell: CellValue) {
        let number = cell.any_number();
        self.of_row.push(number.unwrap_or(f64::NAN));
        self.labels.push((!cell.is_missing()).then(|| cell.label_hash()));
        if cell.is_missing() {
            return;
        }
        if self.filled == 0 {
            self.first = cell.to_string();
        }
        self.filled += 1;
        match (cell, number) {
            (CellValue::Text(text), None) if dates::split(text).is_none() => {
                self.stamps += usize::from(dates::resembles(text))
            }
            (_, None) => self.dates += 1,
            _ => {}
        }
    }

    pub fn numbers(&self) -> impl Iterator<Item = f64> + Clone {
        self.of_row.iter().copied().filter(|number| !number.is_nan())
    }

    pub fn is_empty(&self) -> bool {
        self.filled == 0
    }

    pub fn is_numeric(&self) -> bool {
        2 * self.numbers().count() > self.filled
    }

    pub fn is_whole(&self) -> bool {
        self.numbers().all(|number| number.fract() == 0.0)
    }

    pub fn has_word(&self, words: &[&str]) -> bool {
        self.words.iter().any(|word| words.contains(&word.as_str()))
    }

    pub fn distinct(&self) -> usize {
        self.labels.iter().flatten().collect::<HashSet<_>>().len()
    }

    pub fn repeats(&self) -> bool {
        self.distinct() < self.filled
    }
}
