//! Loads a measured series: from its file, or from a results folder's snapshot when the file is gone.

use std::cell::OnceCell;
use std::fs;
use std::path::Path;

use fomo_core::error::{Error, Result};
use fomo_core::expression::Expression;
use fomo_core::fit::Estimator;
use fomo_core::preparation::{Cycle, Measurement, Preparation, PreparationError};
use fomo_core::series::Series;
use fomo_read::{Choice, ColumnRef, ReadRequest, Reading, Samples};

use crate::format::snapshot::{self, Snapshot, request_key};
use crate::format::{Key, identity};
use crate::store::atomic::Draft;
use crate::store::{Folder, parquet_input};

/// The harmonics of a cycle, unless more are asked for or its period has room for fewer.
const USUAL_HARMONICS: usize = 3;

/// A `[data]` table, parsed.
pub struct DataRequest {
    pub read: ReadRequest,
    pub scale: f64,
    pub transform: Option<Expression>,
    pub season: Option<Season>,
    pub reverse: bool,
}

#[derive(Clone, Copy)]
pub struct Season {
    /// In the unit of dt.
    pub period: f64,
    pub harmonics: Option<usize>,
}

pub struct Dataset {
    pub request: ReadRequest,
    pub reading: Reading,
    pub preparation: Preparation,
    pub measurement: Measurement,
    /// Stands for the series in the keys of its results.
    pub key: Key,
    /// About the series, beyond those of the reading.
    pub warnings: Vec<String>,
    /// The file is gone, and the reading came from a snapshot.
    pub is_recalled: bool,
}

/// The spec words these, since it knows which line is to blame.
pub enum LoadError {
    NoFile,
    Unreadable(Error),
    TooManyHarmonics { cycle: Cycle, dt: f64 },
    Preparation { problem: PreparationError, dt: f64 },
}

pub type Loaded = std::result::Result<Dataset, LoadError>;

pub fn load(request: DataRequest) -> Loaded {
    if !request.read.path.is_file() {
        return Err(LoadError::NoFile);
    }
    let reading = fomo_read::read(&request.read, parquet_input::ACCESS).map_err(LoadError::Unreadable)?;
    prepare(request, reading)
}

/// Loads requests that differ in `bridge` alone, and reads their file once.
#[derive(Default)]
pub struct RepeatedLoader(OnceCell<Samples>);

impl RepeatedLoader {
    pub fn load(&self, request: DataRequest) -> Loaded {
        if !request.read.path.is_file() {
            return Err(LoadError::NoFile);
        }
        let samples = match self.0.get() {
            Some(samples) => samples,
            None => {
                let read =
                    Samples::read(&request.read, parquet_input::ACCESS).map_err(LoadError::Unreadable)?;
                self.0.get_or_init(|| read)
            }
        };
        let reading = samples.clone().into_reading(&request.read).map_err(LoadError::Unreadable)?;
        prepare(request, reading)
    }

    /// 0 until the file has been read.
    pub fn suited_bridge(&self) -> usize {
        self.0.get().map_or(0, Samples::suited_bridge)
    }
}

pub fn load_or_recall(mut request: DataRequest, folder: &Folder) -> Loaded {
    if request.read.path.is_file() {
        return load(request);
    }
    let bytes = fs::read(folder.snapshot()).map_err(|_| LoadError::NoFile)?;
    let (path, reading) = snapshot::decode(&bytes, request_key(&request.read)).ok_or(LoadError::NoFile)?;
    request.read.path = path.into();
    Ok(Dataset { is_recalled: true, ..prepare(request, reading)? })
}

fn prepare(request: DataRequest, reading: Reading) -> Loaded {
    let DataRequest { read, scale, transform, season, reverse } = request;
    let dt = reading.dt;
    let cycle = season.map(|season| season.in_steps(dt)).transpose()?;
    let preparation =
        Preparation { scale, transform, cycle, reverse, increments: read.values_are_increments };
    let runs: Vec<_> =
        reading.runs.iter().map(|run| run.first_step..run.first_step + run.len as i64).collect();
    let inputs: Vec<&[f64]> = reading.inputs.iter().map(|(_, column)| &column[..]).collect();
    let measurement = preparation
        .apply_with_inputs(&reading.values, &inputs, &runs, dt)
        .map_err(|problem| LoadError::Preparation { problem, dt })?;
    let key = identity::data_key(&reading, &preparation);
    Ok(Dataset {
        request: read,
        reading,
        preparation,
        measurement,
        key,
        warnings: Vec::new(),
        is_recalled: false,
    })
}

impl Season {
    fn in_steps(self, dt: f64) -> std::result::Result<Cycle, LoadError> {
        let period = self.period / dt;
        let room = Cycle::most_harmonics(period);
        let cycle = Cycle { period, harmonics: self.harmonics.unwrap_or(room.clamp(1, USUAL_HARMONICS)) };
        if cycle.harmonics > room { Err(LoadError::TooManyHarmonics { cycle, dt }) } else { Ok(cycle) }
    }
}

impl Dataset {
    pub fn series(&self) -> &Series {
        &self.measurement.series
    }

    pub fn input_names(&self) -> Vec<String> {
        self.reading.inputs.iter().map(|(name, _)| name.clone()).collect()
    }

    /// [`Self::key`], with the segments' times where they matter to the estimator.
    pub fn key_for(&self, estimator: &Estimator) -> Key {
        if estimator.uses_time() { Key::of(&(self.key, &self.measurement.starts)) } else { self.key }
    }

    pub fn path(&self) -> &Path {
        &self.request.path
    }

    /// The keys value, time and track, as far as they were used.
    pub fn columns(&self) -> impl Iterator<Item = (&'static str, &ColumnRef)> {
        let Reading { value, time, track, .. } = &self.reading;
        let columns = [("value", Some(value)), ("time", time.as_ref()), ("track", track.as_ref())];
        columns.into_iter().filter_map(|(key, column)| Some((key, column?)))
    }

    /// The snapshot also answers a spec that names the columns which were found, as a saved spec does.
    pub fn save_snapshot(&self, folder: &Folder) -> Result<()> {
        if self.is_recalled {
            return Ok(());
        }
        let given = |column: &Option<ColumnRef>| column.clone().map_or(Choice::Absent, Choice::Given);
        let named = ReadRequest {
            path: self.path().canonicalize().unwrap_or_else(|_| self.path().into()),
            value: Choice::Given(self.reading.value.clone()),
            time: given(&self.reading.time),
            track: given(&self.reading.track),
            ..self.request.clone()
        };
        let requests = vec![request_key(&self.request), request_key(&named)];
        let snapshot = Snapshot::new(self.path().to_string_lossy().into(), &self.reading, requests);
        let path = folder.snapshot();
        if fs::read(&path).is_ok_and(|stored| snapshot.is_encoded_by(&stored)) {
            return Ok(());
        }
        folder.make_room(&path)?;
        let draft = Draft::new(&path)?;
        snapshot.write(draft.file()).map_err(|error| draft.failed(error))?;
        draft.commit()
    }
}
