//! `flat` and `unwrap`, and the warning of flat stretches, which is worded here since it names lines.

use std::ops::Range;

use fomo_core::data::artefacts::{Measured, flat, wraps};

use super::runs::GriddedSeries;
use super::values::ValueColumn;
use crate::layout::file::InputFile;
use crate::reading::Run;
use crate::request::ReadRequest;

/// Changes the rows' values as asked. `series` is cut from them, and has not been thinned.
pub(crate) fn treat(series: &GriddedSeries, rows: &mut ValueColumn, request: &ReadRequest) {
    let mut own_rows = series.rows_of_samples();
    for (runs, values) in series.by_coordinate(&series.values) {
        let steps: Vec<Range<i64>> = runs.iter().map(Run::steps).collect();
        let mut treated = values.to_vec();
        if let Some(shortest) = request.flat {
            for stretch in flat::stretches(Measured { values, runs: &steps }, shortest) {
                treated[stretch.places].fill(f64::NAN);
            }
        }
        if let Some(period) = request.unwrap {
            let mut rest = &mut treated[..];
            for track in runs.chunk_by(|a, b| a.track == b.track) {
                let count: usize = track.iter().map(|run| run.len).sum();
                wraps::unwrap(rest.split_off_mut(..count).expect("the runs add up to the values"), period);
            }
        }
        for (value, row) in treated.into_iter().zip(&mut own_rows) {
            rows.coordinates[runs[0].coordinate as usize][row as usize] = value;
        }
    }
}

/// `names` start with those of the coordinates.
pub(crate) fn warn_of_flats(
    file: &InputFile,
    names: &[String],
    series: &GriddedSeries,
    rows: &ValueColumn,
    warnings: &mut Vec<String>,
) {
    let mut earlier = 0;
    for (runs, values) in series.by_coordinate(&series.values) {
        let steps: Vec<Range<i64>> = runs.iter().map(Run::steps).collect();
        if let Some(found) = flat::find(Measured { values, runs: &steps }) {
            let line =
                |place: usize| series.rows_of_samples().nth(earlier + place).map_or(0, |row| rows.line(row));
            let message = found.message(|first, last| file.lines(line(first), line(last)));
            warnings.push(format!("{file}: in {}, {message}", names[runs[0].coordinate as usize]));
        }
        earlier += values.len();
    }
}
