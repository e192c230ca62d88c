//! One series, from the rows of a table to its reading.

use fomo_core::error::{Error, Result};

use crate::arrange::age::Age;
use crate::arrange::roles::{self, ColumnRoles};
use crate::arrange::runs::{self, GriddedSeries};
use crate::arrange::sequence::{self, RowDates};
use crate::arrange::{
    artefacts, bridge, codes, every, mend, placement, summary, summer_time, tracks, values,
};
use crate::arrays::Field;
use crate::layout::columns;
use crate::layout::file::InputFile;
use crate::layout::overrides::Overrides;
use crate::layout::parquet::ParquetAccess;
use crate::layout::table::InputTable;
use crate::reading::{Mended, Reading};
use crate::request::{ReadRequest, UsedColumns};
use crate::times;
use crate::times::parts::TimeParts;

/// A file's samples on their grid, before any gap is bridged. With a copy, a caller can try another `bridge`
/// without reading the file again.
#[derive(Clone)]
pub struct Samples {
    file: InputFile,
    pub(crate) series: GriddedSeries,
    /// Each input's name, and its entry in each row of the file.
    inputs: Vec<(String, Vec<f64>)>,
    value_name: String,
    /// See `ArrayOrigin::place`.
    place: String,
    /// The columns of the time, if there are several or it was chosen among others.
    time_name: Option<String>,
    /// The name of a column that rises along the series, though it may count backwards.
    age: Option<(String, Age)>,
    columns: UsedColumns,
    tracks: Vec<String>,
    warnings: Vec<String>,
    mended: Vec<Mended>,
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
        if !request.at.is_empty() {
            let what = format!(
                "{} is a table, and `at` picks a cell of NetCDF, HDF5 or MATLAB's arrays",
                request.path.display()
            );
            return Err(Error::input(what).help("pick rows with `keep` (--keep)"));
        }
        let overrides = Overrides::validate(request)?;
        let table = InputTable::open(request, parquet, &overrides, warnings)?;
        let roles = roles::find(&table, request, &overrides, warnings)?;
        let columns = roles.references(&table);
        Ok((table, Self { roles, overrides, columns }))
    }
}

impl Samples {
    pub fn read(request: &ReadRequest, parquet: ParquetAccess) -> Result<Self> {
        if let Some(field) = Field::open(std::slice::from_ref(&request.path), request)? {
            return Self::read(&field.only_table(request)?, parquet);
        }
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
        let overrides = &plan.overrides;
        let mut rows = values::read(&table, roles, request, overrides, &mut warnings)?;
        let tracks = (!roles.track.is_empty()).then(|| tracks::read(&table, &roles.track)).transpose()?;
        let times = (roles.time.as_ref())
            .map(|parts| times::column::read(&table, parts, overrides, &mut warnings))
            .transpose()?;
        let dates = roles.dating.as_ref().map(|column| RowDates::read(&table, column, &rows, overrides));
        let labels: Vec<String> =
            roles.measured().map(|column| columns::label(&table.names, column)).collect();
        let time_name = |parts: &TimeParts| parts.name(&table.names);
        let order = roles.time.as_ref().or(roles.dating.as_ref().map(|dating| &dating.parts));
        let rises = || dates.as_ref().is_none_or(|dates| dates.will_rise(rows.lines.len(), tracks.as_ref()));
        let age = order.map(time_name).zip(roles.age.filter(|_| rises()));
        let time_name =
            roles.time.as_ref().filter(|parts| parts.columns().len() > 1 || parts.had_rivals).map(time_name);
        // The text is most of the memory, and sorting needs room.
        let file = table.into_file();

        let mut placed = match times {
            Some(mut times) => {
                let zone = overrides.timezone.as_ref();
                summer_time::settle(&file, &rows, tracks.as_ref(), &mut times, zone, &mut warnings)?;
                placement::by_times(&file, &rows, tracks.as_ref(), &times, request.dt, &mut warnings)?
            }
            None => sequence::place(&file, &rows, tracks.as_ref(), dates, &mut warnings),
        };
        if let Some(days) = request.origin.days_in_year {
            placed.facts.count_in_years_of(days);
        }
        if placed.facts.irregular.is_some() && request.values_are_increments {
            return Err(file
                .error("the times are irregular, so it is unclear over which time each increment was taken")
                .help("fit their running sum, or leave out `time` (--no-time)"));
        }
        if let Some(tracks) = &tracks {
            placement::note_tracks(&mut placed.facts, &rows, tracks, &mut warnings);
        }
        let mended = if request.mend {
            mend::mend(&file, &labels, &placed, &mut rows, request, &mut warnings)
        } else {
            Vec::new()
        };
        // `flat` and `unwrap` need every sample, so they come before `every`. Unwrapping would hide a code, so with
        // it the codes are looked for first.
        let checks_codes = !request.allow_outliers;
        if request.flat.is_some() || request.unwrap.is_some() {
            let whole = runs::cut(placed.clone(), &rows);
            if checks_codes && request.unwrap.is_some() {
                codes::check_all(&file, &labels, &whole, &rows, &mut warnings)?;
            }
            artefacts::treat(&whole, &mut rows, request);
        }
        let mut series = runs::cut(every::thin(placed, &rows, request.every.unwrap_or(1)), &rows);
        if checks_codes && request.unwrap.is_none() {
            codes::check_all(&file, &labels, &series, &rows, &mut warnings)?;
        }
        artefacts::warn_of_flats(&file, &labels, &series, &rows, &mut warnings);
        if rows.inputs.is_empty() && series.facts.irregular.is_none() {
            series.order = Vec::new();
        }
        let mut inputs: Vec<_> =
            request.inputs.iter().map(|(name, _)| name.clone()).zip(rows.inputs).collect();
        inputs.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(Self {
            file,
            series,
            inputs,
            value_name: labels[..roles.values.len()].join(", "),
            place: request.origin.place.clone(),
            time_name,
            age,
            columns: plan.columns.clone(),
            tracks: tracks.map(|tracks| tracks.labels).unwrap_or_default(),
            warnings,
            mended,
        })
    }

    /// 0, unless cutting at every gap would leave short segments.
    pub fn suited_bridge(&self) -> usize {
        bridge::bridge_for_runs(self.runs_and_gaps())
    }

    /// The length of each run, and the gap before it if that can be bridged. See [`crate::bridge_for_runs`].
    pub fn runs_and_gaps(&self) -> impl Iterator<Item = (usize, Option<usize>)> {
        bridge::runs_and_gaps(&self.series)
    }

    /// The name of the column that the samples follow, if it plainly counts the time before the present.
    pub fn rising_age(&self) -> Option<&str> {
        self.age.as_ref().filter(|(_, age)| *age == Age::Plain).map(|(name, _)| name.as_str())
    }

    /// `request` is the one that was read, or differs from it in `bridge` and `reverse` alone.
    pub fn into_reading(self, request: &ReadRequest) -> Result<Reading> {
        let Self {
            file,
            series,
            inputs,
            value_name,
            place,
            time_name,
            age,
            columns,
            tracks,
            mut warnings,
            mended,
        } = self;
        if let (Some((name, _)), None) = (age, request.reverse) {
            warnings.push(format!(
                "the series is fitted in the order of rising {name}; if that counts age before the present, time \
                 runs the other way: set `reverse = true` (--reverse)"
            ));
        }
        // Among irregular times, a missing sample only makes a step longer.
        let longest = if series.facts.irregular.is_some() { usize::MAX } else { request.bridge };
        let series = bridge::join(&file, series, longest)?;
        let name = if place.is_empty() { value_name.clone() } else { format!("{value_name} at {place}") };
        let description =
            summary::judge(&file, &name, time_name.as_deref(), request, &series, &mut warnings)?;
        let inputs = inputs.into_iter().map(|(name, of_row)| (name, series.aligned(&of_row))).collect();
        let elapsed =
            series.facts.irregular.as_ref().map(|own| series.aligned(&own.elapsed)).unwrap_or_default();
        let facts = series.facts;
        Ok(Reading {
            places: elapsed.iter().map(|time| time / facts.step.length).collect(),
            dt: request.given_step().unwrap_or(facts.step.length),
            time_unit: facts
                .step
                .unit
                .filter(|_| request.dt.is_none() || facts.irregular.is_some())
                .map(String::from),
            time_axis: facts.time_axis,
            values: series.values,
            runs: series.runs,
            inputs,
            value_name,
            columns,
            tracks,
            description,
            warnings,
            mended,
        })
    }
}
