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
mod reading;
mod request;
#[cfg(test)]
mod tests;
mod times;

use fomo_core::error::Result;

use crate::arrange::codes::CheckedColumn;
use crate::arrange::runs::GriddedSeries;
use crate::arrange::{aligned, bridge, codes, every, roles, runs, summary, tracks, values};
use crate::layout::columns;
use crate::layout::file::InputFile;
use crate::layout::overrides::Overrides;
pub use crate::layout::parquet::{Cells, ParquetAccess};
use crate::layout::table::InputTable;
pub use crate::reading::{Reading, Run};
pub use crate::request::{Choice, Code, ColumnRef, ReadRequest};

/// Reads one series. Every refusal names the place and the fix.
pub fn read(request: &ReadRequest, parquet: ParquetAccess) -> Result<Reading> {
    Samples::read(request, parquet)?.into_reading(request)
}

/// A file's samples on their grid, before any gap is bridged. With a copy, a caller can try another `bridge`
/// without reading the file again.
#[derive(Clone)]
pub struct Samples {
    file: InputFile,
    series: GriddedSeries,
    /// Each input's name, and its entry in each row of the file.
    inputs: Vec<(String, Vec<f64>)>,
    value_name: String,
    value: ColumnRef,
    time: Option<ColumnRef>,
    track: Option<ColumnRef>,
    warnings: Vec<String>,
}

impl Samples {
    pub fn read(request: &ReadRequest, parquet: ParquetAccess) -> Result<Self> {
        let overrides = Overrides::validate(request)?;
        let mut warnings = Vec::new();
        let table = InputTable::open(request, parquet, &overrides, &mut warnings)?;
        let roles = roles::find(&table, request)?;

        let rows = values::read(&table, &roles, request, &mut warnings)?;
        let tracks = roles.track.map(|column| tracks::read(&table, column)).transpose()?;
        let times = roles
            .time
            .map(|column| times::column::read(&table, column, &overrides, &mut warnings))
            .transpose()?;

        let value_name = columns::label(&table.names, roles.value);
        let reference = |column| columns::reference(&table.names, column);
        let value = reference(roles.value);
        let time = roles.time.map(reference);
        let track = roles.track.map(reference);
        let input_labels: Vec<String> =
            roles.inputs.iter().map(|&column| columns::label(&table.names, column)).collect();
        // The text is most of the memory, and sorting needs room.
        let file = table.close();

        let series = runs::arrange(&file, &rows, tracks, times, &mut warnings)?;
        if !request.allow_outliers {
            let checked = CheckedColumn {
                values: &series.values,
                runs: &series.runs,
                of_row: &rows.values,
                lines: &rows.lines,
            };
            codes::check(&file, &value_name, &checked, &mut warnings)?;
            for (label, of_row) in input_labels.iter().zip(&rows.inputs) {
                let values = &aligned::column(&series, of_row);
                codes::check(&file, label, &CheckedColumn { values, of_row, ..checked }, &mut warnings)?;
            }
        }
        let series = every::thin(series, request.every.unwrap_or(1));
        let mut inputs: Vec<_> =
            request.inputs.iter().map(|(name, _)| name.clone()).zip(rows.inputs).collect();
        inputs.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(Self { file, series, inputs, value_name, value, time, track, warnings })
    }

    /// 0, unless cutting at every gap would leave short segments.
    pub fn suited_bridge(&self) -> usize {
        bridge::suited(&self.series)
    }

    /// `request` is the one that was read, or differs from it in `bridge` alone.
    pub fn into_reading(self, request: &ReadRequest) -> Result<Reading> {
        let Self { file, series, inputs, value_name, value, time, track, mut warnings } = self;
        let series = bridge::join(&file, series, request.bridge)?;
        let description = summary::judge(&file, &value_name, request, &series, &mut warnings)?;
        let inputs =
            inputs.into_iter().map(|(name, of_row)| (name, aligned::column(&series, &of_row))).collect();
        Ok(Reading {
            dt: request.given_step().unwrap_or(series.step.length),
            time_unit: series.step.unit.filter(|_| request.dt.is_none()).map(String::from),
            time_axis: series.time_axis,
            values: series.values,
            runs: series.runs,
            inputs,
            value_name,
            value,
            time,
            track,
            description,
            warnings,
        })
    }
}
