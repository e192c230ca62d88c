//! A measured series as a case holds it: in memory, or as a cell of a field that is read again whenever it is needed.

use std::sync::Arc;

use fomo_core::data::Sampling;
use fomo_core::data::particles::Owner;
use fomo_core::error::{Error, Result};
use fomo_core::fit::Estimator;
use fomo_read::arrays::Field;

use super::groups::group_error;
use super::{DataRequest, Dataset, prepare};
use crate::format::Key;

/// The cells of a field, and what is asked of each.
pub struct FieldSource {
    pub field: Arc<Field>,
    pub request: DataRequest,
}

/// What a plan needs to know of a series, and the way to the series itself.
pub struct MeasuredSeries {
    pub dt: f64,
    pub steps: usize,
    /// `steps`, and the steps to bridged samples.
    pub spanned_steps: usize,
    /// The steps of the longest segment.
    pub longest: usize,
    pub sampling: Sampling,
    /// See [`fomo_core::data::preparation::Measurement::starts`].
    pub starts: Vec<i64>,
    pub time_unit: Option<String>,
    key: Key,
    owners: Vec<Owner>,
    holder: Holder,
}

enum Holder {
    Memory(Arc<Dataset>),
    Cell { source: Arc<FieldSource>, cell: usize, warnings: Vec<String> },
}

impl FieldSource {
    /// None if the cell is empty. The inner error is the cell's own, and the outer one that of the files.
    pub fn load(&self, cell: usize) -> Result<Option<Result<Dataset>>> {
        let Some(table) = self.field.table(cell, &self.request.read)? else { return Ok(None) };
        let table = fomo_read::ReadRequest { allows_short: true, ..table };
        let request = DataRequest { listed: None, ..self.request.clone() };
        let reading = fomo_read::read(&table, fomo_read::ParquetAccess::NONE);
        Ok(Some(reading.and_then(|reading| prepare(request, Arc::new(reading)).map_err(group_error))))
    }
}

impl MeasuredSeries {
    /// With a `cell` the data are dropped, and read again on demand, so that a whole field is never held prepared.
    pub fn new(data: Dataset, cell: Option<(&Arc<FieldSource>, usize)>) -> Self {
        let series = data.series();
        Self {
            dt: series.dt,
            steps: series.steps(),
            spanned_steps: series.lengths().sum(),
            longest: series.longest(),
            sampling: series.sampling(),
            starts: data.measurement.starts.clone(),
            time_unit: data.time_unit(),
            key: data.key,
            owners: data.owners(),
            holder: match cell {
                None => Holder::Memory(Arc::new(data)),
                Some((source, cell)) => {
                    Holder::Cell { source: source.clone(), cell, warnings: data.warnings }
                }
            },
        }
    }

    pub fn load(&self) -> Result<Arc<Dataset>> {
        let (source, cell, warnings) = match &self.holder {
            Holder::Memory(data) => return Ok(data.clone()),
            Holder::Cell { source, cell, warnings } => (source, *cell, warnings.clone()),
        };
        match source.load(cell)? {
            Some(Ok(data)) if data.key == self.key => Ok(Arc::new(Dataset { warnings, ..data })),
            _ => Err(Error::unfinished(format!(
                "{} has changed since it was first read",
                source.request.read.path.display()
            ))
            .help("run the command again")),
        }
    }

    /// None for a cell.
    pub fn held(&self) -> Option<&Dataset> {
        if let Holder::Memory(data) = &self.holder { Some(data) } else { None }
    }

    /// The key of the data, with the segments' times where they matter to the estimator.
    pub fn key_for(&self, estimator: &Estimator) -> Key {
        if estimator.free && estimator.features.any() {
            let owners: Vec<_> = self.owners.iter().map(|owner| (owner.track, owner.coordinate)).collect();
            Key::of(&(self.key, &self.starts, owners))
        } else if estimator.uses_time() || estimator.features.any() {
            Key::of(&(self.key, &self.starts))
        } else {
            self.key
        }
    }
}
