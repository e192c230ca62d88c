//! Measured files, as they were saved, into regular segments.
//!
//! `layout` opens a text or Parquet file as a table, `times` reads a time column and finds its grid, and
//! `arrange` chooses the columns, puts the rows into runs and judges the result. Each folder imports only
//! those named before it.
//!
//! Nothing is filled in, and whatever could be read in two ways is refused with the key that settles it.

#![forbid(unsafe_code)]

mod arrange;
mod layout;
#[cfg(test)]
mod tests;
mod times;

use std::path::PathBuf;

use fomo_core::error::Result;
use fomo_core::time_axis::TimeAxis;

use crate::arrange::{codes, roles, runs, summary, tracks, values};
use crate::layout::columns;
use crate::layout::overrides::Overrides;
pub use crate::layout::parquet::{Cells, ParquetAccess};
use crate::layout::table::InputTable;

/// A column, by name or by number from 1. A name of digits that matches no header is a number.
#[derive(Clone, Debug, PartialEq)]
pub enum ColumnRef {
    Name(String),
    Number(usize),
}

/// Which column plays a role.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Choice {
    #[default]
    Absent,
    Given(ColumnRef),
    /// Look for the column, and in doubt refuse and name the flag.
    Find,
}

/// Something that a cell may hold.
#[derive(Clone, Debug, PartialEq)]
pub enum Code {
    Number(f64),
    Text(String),
}

/// A file and what to take from it.
#[derive(Clone, Debug, Default)]
pub struct ReadRequest {
    pub path: PathBuf,
    pub value: Choice,
    pub time: Choice,
    pub track: Choice,
    /// Overrides the length of one step. The grid is still found from `time`.
    pub dt: Option<f64>,
    pub missing: Vec<Code>,
    /// A row counts as missing unless each of these columns holds one of its codes.
    pub keep: Vec<(ColumnRef, Vec<Code>)>,
    /// One character, "tab" or "spaces".
    pub separator: Option<String>,
    /// "." or ",".
    pub decimal: Option<String>,
    /// A WHATWG label.
    pub encoding: Option<String>,
    /// From 1; 0 says that there is no header.
    pub header_line: Option<usize>,
    /// From 1.
    pub first_data_line: Option<usize>,
    /// "dmy", "mdy" or "ymd".
    pub date_order: Option<String>,
    /// "number" (never a date), or a strftime pattern.
    pub time_format: Option<String>,
    /// Values far from the rest are real, not codes.
    pub allow_outliers: bool,
    /// A run of n values is then n steps, not n − 1.
    pub values_are_increments: bool,
}

/// Consecutive valid samples of one track.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// Position on the time grid, 0 at the file's earliest time. Without times, the row within its track.
    pub first_step: i64,
    pub len: usize,
}

/// What a file holds.
#[derive(Clone, Debug)]
pub struct Reading {
    /// The runs, one after another: by track label, then by time.
    pub values: Vec<f64>,
    /// Runs of one sample are included.
    pub runs: Vec<Run>,
    pub dt: f64,
    pub value_name: String,
    pub value: ColumnRef,
    pub time: Option<ColumnRef>,
    pub track: Option<ColumnRef>,
    /// "day", "month" or "year", for dates when `dt` was not given.
    pub time_unit: Option<String>,
    /// What step 0 and one step are in the file's own time, whatever `dt` was given.
    ///
    /// Times with offsets from UTC are on the clock of the first row. Times of day without a date are
    /// numbers: days since midnight. A track that is out of phase with step 0 lies up to half a step off.
    pub time_axis: TimeAxis,
    /// One line: column, rows, step, missing values, segments.
    pub description: String,
    pub warnings: Vec<String>,
}

/// Reads one series. Every refusal names the place and the fix.
pub fn read(request: &ReadRequest, parquet: ParquetAccess) -> Result<Reading> {
    let overrides = Overrides::validate(request)?;
    let mut warnings = Vec::new();
    let table = InputTable::open(request, parquet, &overrides, &mut warnings)?;
    let roles = roles::roles(&table, request)?;

    let rows = values::read(&table, &roles, request, &mut warnings)?;
    let tracks = roles.track.map(|column| tracks::read(&table, column)).transpose()?;
    let times = roles
        .time
        .map(|column| times::column::read(&table, column, &overrides, &mut warnings))
        .transpose()?;

    let value_name = columns::label(&table.names, roles.value);
    let [time, track] =
        [roles.time, roles.track].map(|role| role.map(|column| columns::reference(&table.names, column)));
    let value = columns::reference(&table.names, roles.value);
    // The text is most of the memory, and sorting needs room.
    let file = table.close();

    let series = runs::arrange(&file, &rows, tracks, times, &mut warnings)?;
    if !request.allow_outliers {
        codes::check(&file, &value_name, &rows, &series, &mut warnings)?;
    }
    let description = summary::judge(&file, &value_name, request, &series, &mut warnings)?;
    Ok(Reading {
        dt: request.dt.unwrap_or(series.step.length),
        time_unit: series.step.unit.filter(|_| request.dt.is_none()).map(String::from),
        time_axis: series.time_axis,
        values: series.values,
        runs: series.runs,
        value_name,
        value,
        time,
        track,
        description,
        warnings,
    })
}
