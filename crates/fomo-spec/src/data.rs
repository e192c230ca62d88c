//! Loads measured series: reads their files, and prepares them for fitting.

mod artefacts;
mod findings;
mod groups;
pub(crate) mod rebridge;
mod saved;
mod series;
mod system;
mod tracks;
mod units;

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fomo_core::data::Observations;
use fomo_core::data::preparation::{Cycle, Measurement, Preparation, PreparationError};
use fomo_core::error::Error;
use fomo_core::expression::Expression;
use fomo_read::arrays::{ArrayFile, Field};
use fomo_read::{Cells, GroupSamples, ParquetAccess, ReadRequest, Reading, Run, STANDARD_INPUT, Samples};
pub use groups::{Group, GroupSource, Groups};
pub use saved::SavedValue;
pub use series::{FieldSource, MeasuredSeries};
pub use system::{SystemSource, variable_name};
pub(crate) use tracks::error_input;

use crate::format::{Key, identity};

/// For `deseason`. A period too short to resolve so many gets fewer.
const DEFAULT_HARMONICS: usize = 3;

/// A `[data]` table, parsed.
#[derive(Clone)]
pub struct DataRequest {
    pub read: ReadRequest,
    /// The files, if `path` is a list. `read.path` is then the first.
    pub listed: Option<Vec<PathBuf>>,
    pub scale: f64,
    pub transform: Option<Expression>,
    pub season: Option<Season>,
    pub reverse: bool,
    /// The delay of an input in steps, by its name. Each segment loses as many samples at its start.
    pub input_lags: BTreeMap<String, usize>,
}

#[derive(Clone, Copy)]
pub struct Season {
    /// In the unit of dt.
    pub period: f64,
    pub harmonics: Option<usize>,
}

pub struct Dataset {
    pub request: ReadRequest,
    /// The request's file, or the several that follow one another in time.
    pub paths: Vec<PathBuf>,
    pub reading: Arc<Reading>,
    pub preparation: Preparation,
    pub measurement: Measurement,
    /// Stands for the series in the keys of its results.
    pub key: Key,
    /// Those of the reader are in `reading`.
    pub warnings: Vec<String>,
    /// The file is gone, and the reading came from a snapshot.
    pub is_recalled: bool,
    /// The unit that an array has among its attributes.
    pub attribute_unit: Option<String>,
}

/// `spec/data.rs` turns these into messages, since it knows which line of the spec is to blame.
pub enum LoadError {
    NoFile,
    Unreadable(Error),
    TooManyHarmonics { cycle: Cycle, dt: f64 },
    Preparation { problem: PreparationError, dt: f64 },
}

pub enum Data {
    Series(Box<Dataset>),
    Groups(Box<Groups>),
    Field(Arc<FieldSource>),
}

pub type Loaded = Result<Data, LoadError>;

impl DataRequest {
    pub fn paths(&self) -> &[PathBuf] {
        self.listed.as_deref().unwrap_or(std::slice::from_ref(&self.read.path))
    }
}

/// What was read, before any gap is bridged.
#[derive(Clone)]
enum Unbridged {
    /// With the unit among an array's attributes.
    Series(Box<Samples>, Option<String>),
    Groups(GroupSamples),
    /// Its cells are read when they are needed.
    Field(Arc<Field>),
}

impl Unbridged {
    fn read(request: &DataRequest, parquet: ParquetAccess) -> Result<Self, LoadError> {
        let is_in_memory = request.read.columns.is_some() || request.read.arrays.is_some();
        if !is_in_memory && !request.paths().iter().any(|path| is_there(path)) {
            return Err(LoadError::NoFile);
        }
        let read = || {
            let (paths, read, unit) = match Field::open(request.paths(), &request.read)? {
                Some(field) if field.has_cells() => return Ok(Self::Field(Arc::new(field))),
                Some(field) => (None, &field.only_table(&request.read)?, field.unit().map(String::from)),
                None => (request.listed.as_deref(), &request.read, None),
            };
            if paths.is_some() || read.by.is_some() {
                GroupSamples::read(paths.unwrap_or(&request.paths()[..1]), read, parquet).map(Self::Groups)
            } else {
                Samples::read(read, parquet).map(|samples| Self::Series(Box::new(samples), unit))
            }
        };
        read().map_err(LoadError::Unreadable)
    }

    fn finish(self, request: DataRequest) -> Loaded {
        Ok(match self {
            Self::Series(samples, attribute_unit) => {
                let reading = samples.into_reading(&request.read).map_err(LoadError::Unreadable)?;
                Data::Series(Box::new(Dataset { attribute_unit, ..prepare(request, Arc::new(reading))? }))
            }
            Self::Field(field) => Data::Field(Arc::new(FieldSource { field, request })),
            Self::Groups(samples) => {
                let read = samples.into_readings(&request.read);
                Data::Groups(Box::new(Groups::prepare(request, read, false)))
            }
        })
    }
}

/// Shortens `path` in a message to the file's name, so that the tables do not depend on where a run was started.
pub fn by_file_name(message: &str, path: &Path) -> String {
    message.replace(&*path.to_string_lossy(), &path.file_name().unwrap_or_default().to_string_lossy())
}

/// A pipe counts too, and a folder of Parquet parts.
fn is_there(path: &Path) -> bool {
    path.as_os_str() == STANDARD_INPUT || path.exists()
}

/// Standard input, or a pipe that has no name of its own, such as the shell's `<(…)`. A frozen spec names these "-".
pub fn is_stream(path: &Path) -> bool {
    path.as_os_str() == STANDARD_INPUT || (path.exists() && path.canonicalize().is_err())
}

pub fn load(request: DataRequest, parquet: ParquetAccess) -> Loaded {
    Unbridged::read(&request, parquet)?.finish(request)
}

/// Loads requests that differ in `bridge` and `reverse` alone, and reads their files once.
pub struct RepeatedLoader {
    parquet: ParquetAccess,
    columns: Option<Vec<(String, Arc<Cells>)>>,
    arrays: Option<Arc<ArrayFile>>,
    read: OnceCell<(Unbridged, ReadRequest)>,
}

impl RepeatedLoader {
    pub fn of_files(parquet: ParquetAccess) -> Self {
        Self { parquet, columns: None, arrays: None, read: OnceCell::new() }
    }

    /// Reads these named columns instead of a file.
    pub fn of_columns(columns: Vec<(String, Cells)>) -> Self {
        let columns = columns.into_iter().map(|(name, cells)| (name, Arc::new(cells))).collect();
        Self { columns: Some(columns), ..Self::of_files(ParquetAccess::NONE) }
    }

    /// Reads these arrays instead of a file.
    pub fn of_arrays(arrays: ArrayFile) -> Self {
        Self { arrays: Some(Arc::new(arrays)), ..Self::of_files(ParquetAccess::NONE) }
    }

    pub fn load(&self, mut request: DataRequest) -> Loaded {
        (request.read.columns, request.read.arrays) = (self.columns.clone(), self.arrays.clone());
        let (samples, _) = match self.read.get() {
            Some(samples) => samples,
            None => {
                let read = Unbridged::read(&request, self.parquet)?;
                self.read.get_or_init(|| (read, request.read.clone()))
            }
        };
        samples.clone().finish(request)
    }

    /// The name of the time column, if it is an age that rises along the samples. None until the files are read.
    pub fn rising_age(&self) -> Option<&str> {
        match &self.read.get()?.0 {
            Unbridged::Field(_) => None,
            Unbridged::Series(samples, _) => samples.rising_age(),
            Unbridged::Groups(samples) => samples.rising_age(),
        }
    }

    /// The default `bridge` for these data. 0 until the files are read.
    pub fn suited_bridge(&self) -> usize {
        match self.read.get() {
            Some((Unbridged::Series(samples, _), _)) => samples.suited_bridge(),
            Some((Unbridged::Groups(samples), _)) => samples.suited_bridge(),
            Some((Unbridged::Field(field), request)) => {
                let samples =
                    |cell: usize| Samples::read(&field.table(cell, request).ok()??, ParquetAccess::NONE).ok();
                let cells = (0..field.cells().count()).filter_map(samples);
                fomo_read::bridge_for_runs(cells.flat_map(|own| own.runs_and_gaps().collect::<Vec<_>>()))
            }
            None => 0,
        }
    }
}

pub fn prepare(request: DataRequest, reading: Arc<Reading>) -> Result<Dataset, LoadError> {
    let DataRequest { read, listed, scale, transform, season, reverse, input_lags } = request;
    if season.is_some() && reading.columns.value.len() > 1 {
        let error = Error::input("`deseason` cannot be combined with several coordinates");
        return Err(LoadError::Unreadable(error.help("fit one column at a time")));
    }
    if reading.is_irregular() && !input_lags.is_empty() {
        let error = Error::input("`input_lags` counts equal steps, and the times are irregular");
        return Err(LoadError::Unreadable(error.help("give the delayed input a column of its own")));
    }
    let dt = reading.dt;
    let cycle = season.map(|season| season.in_steps(dt)).transpose()?;
    let lag = |(name, _): &(String, _)| input_lags.get(name).copied().unwrap_or(0);
    let input_lags =
        if input_lags.is_empty() { Vec::new() } else { reading.inputs.iter().map(lag).collect() };
    let increments = read.values_are_increments;
    let preparation = Preparation { scale, transform, cycle, reverse, increments, input_lags };
    let measurement =
        preparation.apply(&reading.measured()).map_err(|problem| LoadError::Preparation { problem, dt })?;
    let key = identity::data_key(&reading, &preparation);
    // A cycle fitted beside a trend gives another series than one fitted alone, so their results must not mix.
    let key = if measurement.cycle_allows_for_trend { Key::of(&(key, "cycle beside a trend")) } else { key };
    let data = Dataset {
        paths: listed.unwrap_or_else(|| vec![read.path.clone()]),
        request: read,
        reading,
        preparation,
        measurement,
        key,
        warnings: Vec::new(),
        is_recalled: false,
        attribute_unit: None,
    };
    data.with_tracks()
}

impl Season {
    fn in_steps(self, dt: f64) -> Result<Cycle, LoadError> {
        let period = self.period / dt;
        let room = Cycle::most_harmonics(period);
        let cycle = Cycle { period, harmonics: self.harmonics.unwrap_or(room.clamp(1, DEFAULT_HARMONICS)) };
        if cycle.harmonics > room { Err(LoadError::TooManyHarmonics { cycle, dt }) } else { Ok(cycle) }
    }
}

impl Dataset {
    pub fn series(&self) -> &Observations {
        &self.measurement.series
    }

    /// Whether its segments are stretches of one path, which can have cycles and a level. Increments lose the level at
    /// each gap.
    pub fn is_one_record(&self) -> bool {
        let is_one_track =
            self.reading.runs.iter().map(|run| (run.track, run.coordinate)).is_sorted_by(|a, b| a == b);
        let is_level_known = !self.preparation.increments || self.measurement.starts.len() == 1;
        is_one_track && is_level_known && self.series().record_span().is_some()
    }

    pub fn input_names(&self) -> Vec<String> {
        self.reading.inputs.iter().map(|(name, _)| name.clone()).collect()
    }

    pub fn path(&self) -> &Path {
        &self.request.path
    }

    /// The run, and so the track and the coordinate, behind each segment of the series.
    pub fn segment_runs(&self) -> Vec<Run> {
        let mut rest = &self.reading.values[..];
        let has_step = |run: &Run| {
            let own = rest.split_off(..run.len).expect("the runs add up to the values");
            let value =
                |place: usize| own[if self.preparation.reverse { run.len - 1 - place } else { place }];
            self.preparation.fitted_part(run.len, |place| !value(place).is_nan()).is_some()
        };
        let mut runs: Vec<Run> = self.reading.runs.iter().copied().filter(has_step).collect();
        if self.preparation.reverse {
            runs.reverse();
        }
        runs
    }
}
