//! What the caller gets back.

use std::ops::Range;

use fomo_core::data::preparation::MeasuredValues;
use fomo_core::data::time_axis::TimeAxis;

use crate::request::UsedColumns;

/// Consecutive samples of one coordinate of one track. The first and the last are valid, and a NaN between them is bridged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// Position on the time grid, 0 at the file's earliest time. Without times, the row within its track.
    pub first_step: i64,
    pub len: usize,
    /// The index of its label in `Reading::tracks`, or 0 if there is no track column.
    pub track: u32,
    /// The index of its column in `value`.
    pub coordinate: u32,
}

impl Run {
    pub fn steps(&self) -> Range<i64> {
        self.first_step..self.first_step + self.len as i64
    }
}

/// What `mend` found and treated. Steps are those of the time grid before `every`, and values are as in the file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mended {
    Code {
        code: f64,
        count: usize,
        first_step: i64,
    },
    /// A stuck sensor, or a gap that was filled by a straight line from `value`.
    Stuck {
        value: f64,
        count: usize,
        first_step: i64,
    },
    Wraps {
        period: f64,
        count: usize,
    },
}

/// What a file holds.
#[derive(Clone, Debug)]
pub struct Reading {
    /// The runs, one after another: by coordinate, then by track, then by time.
    pub values: Vec<f64>,
    /// Runs of one sample are included.
    pub runs: Vec<Run>,
    /// Sorted by name. Each is aligned with `values`, and holds no NaN.
    pub inputs: Vec<(String, Vec<f64>)>,
    /// The time of each value in steps of `dt`, if the times lie on no grid; else empty. The runs then only count rows.
    pub places: Vec<f64>,
    /// The step. For times on no grid, a typical one.
    pub dt: f64,
    /// Of all the coordinates, as in "x, y".
    pub value_name: String,
    pub columns: UsedColumns,
    /// The labels of the tracks. Empty without a track column.
    pub tracks: Vec<String>,
    /// "day", "month" or "year", for dates when `dt` was not given.
    pub time_unit: Option<String>,
    /// What step 0 and one step are in the file's own time, whatever `dt` was given.
    ///
    /// Times with offsets from UTC are on the clock of the earliest. Times of day without a date are
    /// numbers: days since midnight. A track that is out of phase with step 0 lies up to half a step off.
    pub time_axis: TimeAxis,
    /// One line: column, rows, step, missing values, segments.
    pub description: String,
    pub warnings: Vec<String>,
    pub mended: Vec<Mended>,
}

impl Reading {
    /// The grid steps of each run.
    pub fn run_steps(&self) -> Vec<Range<i64>> {
        self.runs.iter().map(Run::steps).collect()
    }

    pub fn measured(&self) -> MeasuredValues<'_> {
        let inputs = self.inputs.iter().map(|(_, column)| &column[..]).collect();
        MeasuredValues {
            values: &self.values,
            inputs,
            runs: self.run_steps(),
            places: &self.places,
            dt: self.dt,
        }
    }

    pub fn is_irregular(&self) -> bool {
        !self.places.is_empty()
    }
}
