//! Series that are each fitted alone.

use std::path::PathBuf;
use std::sync::Arc;

use fomo_core::data::preparation::PreparationError;
use fomo_core::error::Error;
use fomo_core::number::short;
use fomo_read::arrays::Field;
use fomo_read::{GroupReading, GroupReadings, ReadRequest};

use super::{DataRequest, Dataset, LoadError, by_file_name, prepare};

pub struct Groups {
    /// In the natural order of their labels. There is at least one, but all may have failed.
    pub groups: Vec<Group>,
    pub source: GroupSource,
}

pub struct Group {
    pub label: String,
    pub data: Result<Dataset, Error>,
}

/// What the groups have in common. It shares their readings.
pub struct GroupSource {
    pub description: String,
    /// About the files as a whole.
    pub warnings: Vec<String>,
    /// The files are gone, and the readings came from a snapshot.
    pub is_recalled: bool,
    pub request: DataRequest,
    /// For a field its `groups` are empty, since cells are read on demand.
    pub read: GroupReadings,
    pub field: Option<Arc<Field>>,
}

impl Groups {
    pub fn prepare(mut request: DataRequest, read: GroupReadings, is_recalled: bool) -> Self {
        let paths = request.paths().to_vec();
        // A long list of files must not be copied for each of them.
        let listed = request.listed.take();
        let load = |GroupReading { label, file, reading }: &GroupReading| {
            let read = ReadRequest { path: paths[*file].clone(), ..request.read.clone() };
            let own = DataRequest { read, ..request.clone() };
            let data = reading.clone().and_then(|reading| prepare(own, reading).map_err(group_error));
            let data =
                data.map_err(|error| Error { message: by_file_name(&error.message, &paths[*file]), ..error });
            Group { label: label.clone(), data }
        };
        let groups = read.groups.iter().map(load).collect();
        let source = GroupSource {
            description: read.description.clone(),
            warnings: read.warnings.clone(),
            is_recalled,
            request: DataRequest { listed, ..request },
            read,
            field: None,
        };
        Self { groups, source }
    }
}

impl GroupSource {
    pub fn paths(&self) -> &[PathBuf] {
        self.request.paths()
    }
}

/// Cites no line of the spec, since the same spec may suit the other groups.
pub(super) fn group_error(error: LoadError) -> Error {
    match error {
        LoadError::Unreadable(error) => error,
        LoadError::NoFile => Error::input("its file is not there"),
        LoadError::TooManyHarmonics { cycle, .. } => Error::input(format!(
            "the period of `deseason` is {} of its steps, too few for {} harmonics",
            short(cycle.period),
            cycle.harmonics
        )),
        LoadError::Preparation { problem, .. } => Error::input(match problem {
            PreparationError::CycleNotCovered => "it does not cover the cycle of `deseason`".into(),
            PreparationError::Transform(x) => format!("`transform` has no finite value at x = {}", short(x)),
            PreparationError::LagTooLong => "`input_lags` leaves it no step".into(),
            PreparationError::StepsOutOfRange => "its steps are too small or too large to fit".into(),
        }),
    }
}
