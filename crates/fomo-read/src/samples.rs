//! One series, from the rows of a table to its reading.

use fomo_core::error::Result;

use crate::arrange::roles::{self, ColumnRoles};
use crate::arrange::runs::{self, GriddedSeries};
use crate::arrange::{aligned, bridge, codes, every, placement, summary, tracks, values};
use crate::layout::columns;
use crate::layout::file::InputFile;
use crate::layout::overrides::Overrides;
use crate::layout::parquet::ParquetAccess;
use crate::layout::table::InputTable;
use crate::reading::Reading;
use crate::request::{ReadRequest, UsedColumns};
use crate::times;

/// A file's samples on their grid, before any gap is bridged. With a copy, a caller can try another `bridge`
/// without reading the file again.
#[derive(Clone)]
pub struct Samples {
    file: InputFile,
    pub(crate) series: GriddedSeries,
    /// Each input's name, and its entry in each row of the file.
    inputs: Vec<(String, Vec<f64>)>,
    value_name: String,
    columns: UsedColumns,
    tracks: Vec<String>,
    warnings: Vec<String>,
}

/// What is settled once for a file, whichever of its rows are read.
pub(crate) struct TablePlan {
    pub roles: ColumnRoles,
    pub overrides: Overrides,
    pub columns: UsedColumns,
}

impl TablePlan {
    pub fn open(
        request: &ReadRequest,
        parquet: ParquetAccess,
        warnings: &mut Vec<String>,
    ) -> Result<(InputTable, Self)> {
        let overrides = Overrides::validate(request)?;
        let table = InputTable::open(request, parquet, &overrides, warnings)?;
        let roles = roles::find(&table, request, &overrides)?;
        let columns = roles.references(&table);
        Ok((table, Self { roles, overrides, columns }))
    }
}

impl Samples {
    pub fn read(request: &ReadRequest, parquet: ParquetAccess) -> Result<Self> {
        let mut warnings = Vec::new();
        let (table, plan) = TablePlan::open(request, parquet, &mut warnings)?;
        Self::of_table(table, &plan, request, warnings)
    }

    pub(crate) fn of_table(
        table: InputTable,
        plan: &TablePlan,
        request: &ReadRequest,
        mut warnings: Vec<String>,
    ) -> Result<Self> {
        let roles = &plan.roles;
        let rows = values::read(&table, roles, request, &mut warnings)?;
        let tracks = roles.track.map(|column| tracks::read(&table, column)).transpose()?;
        let times = (roles.time.as_ref())
            .map(|parts| times::column::read(&table, parts, &plan.overrides, &mut warnings))
            .transpose()?;
        let labels: Vec<String> =
            roles.measured().map(|column| columns::label(&table.names, column)).collect();
        // The text is most of the memory, and sorting needs room.
        let file = table.close();

        let placed = placement::place(&file, &rows, tracks.as_ref(), times, &mut warnings)?;
        let series = runs::cut(every::thin(placed, &rows, request.every.unwrap_or(1)), &rows);
        if !request.allow_outliers {
            codes::check_all(&file, &labels, &series, &rows, &mut warnings)?;
        }
        let mut inputs: Vec<_> =
            request.inputs.iter().map(|(name, _)| name.clone()).zip(rows.inputs).collect();
        inputs.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(Self {
            file,
            series,
            inputs,
            value_name: labels[..roles.values.len()].join(", "),
            columns: plan.columns.clone(),
            tracks: tracks.map(|tracks| tracks.labels).unwrap_or_default(),
            warnings,
        })
    }

    /// 0, unless cutting at every gap would leave short segments.
    pub fn suited_bridge(&self) -> usize {
        bridge::suited([&self.series].into_iter())
    }

    /// `request` is the one that was read, or differs from it in `bridge` alone.
    pub fn into_reading(self, request: &ReadRequest) -> Result<Reading> {
        let Self { file, series, inputs, value_name, columns, tracks, mut warnings } = self;
        let series = bridge::join(&file, series, request.bridge)?;
        let description = summary::judge(&file, &value_name, request, &series, &mut warnings)?;
        let inputs =
            inputs.into_iter().map(|(name, of_row)| (name, aligned::column(&series, &of_row))).collect();
        let facts = series.facts;
        Ok(Reading {
            dt: request.given_step().unwrap_or(facts.step.length),
            time_unit: facts.step.unit.filter(|_| request.dt.is_none()).map(String::from),
            time_axis: facts.time_axis,
            values: series.values,
            runs: series.runs,
            inputs,
            value_name,
            columns,
            tracks,
            description,
            warnings,
        })
    }
}
