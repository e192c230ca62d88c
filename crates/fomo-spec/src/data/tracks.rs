//! Attaches to a series the track and coordinate of each segment, and the localisation error of each point.

use fomo_core::data::particles::Owner;
use fomo_core::error::Error;
use fomo_core::simd::dot;

use super::{Dataset, LoadError};

/// The columns of `errors` are read as inputs, under names that no formula can use.
pub fn error_input(coordinate: usize) -> String {
    format!("error {}", coordinate + 1)
}

impl Dataset {
    pub(super) fn owners(&self) -> Vec<Owner> {
        self.segment_runs().iter().map(|run| Owner { track: run.track, coordinate: run.coordinate }).collect()
    }

    pub(super) fn with_tracks(mut self) -> Result<Self, LoadError> {
        let owners = self.owners();
        let errors = self.errors(&owners).map_err(LoadError::Unreadable)?;
        self.measurement.series = self.measurement.series.with_owners(owners).with_errors(errors);
        Ok(self)
    }

    /// The localisation error at each point, scaled like the values. Empty without `errors`.
    fn errors(&self, owners: &[Owner]) -> Result<Vec<f64>, Error> {
        let (names, series) = (self.input_names(), self.series());
        let column = |coordinate: usize| names.iter().position(|name| *name == error_input(coordinate));
        let columns: Vec<&Vec<f64>> =
            (0..).map_while(column).map(|place| &series.inputs().columns()[place]).collect();
        let coordinates = self.reading.columns.value.len();
        if columns.is_empty() {
            return Ok(Vec::new());
        }
        if ![1, coordinates].contains(&columns.len()) {
            let message = format!("`errors` has {} columns, and `value` has {coordinates}", columns.len());
            return Err(Error::input(message).help("give one for each coordinate, or one for all"));
        }
        let segments = series.segment_ranges().iter().zip(owners);
        let errors: Vec<f64> = segments
            .flat_map(|(range, owner)| &columns[owner.coordinate as usize % columns.len()][range.clone()])
            .copied()
            .collect();
        if let Some(negative) = errors.iter().find(|&&error| error < 0.0) {
            return Err(Error::input(format!("`errors` holds {negative}, which is no standard deviation"))
                .help("if that is a code for no value, add it to `missing`"));
        }
        Ok(errors.iter().map(|error| error * self.preparation.scale.abs()).collect())
    }

    /// The root mean square of the localisation errors, if there are columns of them.
    pub fn typical_error(&self) -> Option<f64> {
        let errors = self.series().errors();
        (!errors.is_empty()).then(|| (dot(errors, errors) / errors.len() as f64).sqrt())
    }
}
