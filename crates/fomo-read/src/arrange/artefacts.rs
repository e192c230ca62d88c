//! `flat` and `unwrap`, and the warning of flat stretches, which is worded here since it names lines.

use std::ops::Range;

use fomo_core::data::artefacts::{Measured, flat, wraps};

use super::runs::GriddedSeries;
use super::values::RowValues;
use crate::layout::file::InputFile;
use crate::reading::Run;
use crate::request::ReadRequest;

/// Changes the rows' values as asked. `series` is cut from them, and has not been thinned.
pub(crate) fn treat(series: &GriddedSeries, rows: &mut RowValues, request: &ReadRequest) {
    rewrite(series, rows, |measured, runs, treated, _| {
        for stretch in request.flat.map(|shortest| flat::stretches(measured, shortest)).unwrap_or_default() {
            treated[stretch.places].fill(f64::NAN);
        }
        request.unwrap.into_iter().for_each(|period| unwrap_tracks(runs, treated, period));
    });
}

/// Shows `change` each coordinate with its runs, a copy of its values that then goes back into the rows, and
/// those rows.
pub(super) fn rewrite(
    series: &GriddedSeries,
    rows: &mut RowValues,
    mut change: impl FnMut(Measured<'_>, &[Run], &mut [f64], &RowValues),
) {
    let mut own_rows = series.rows_of_samples();
    for (runs, values) in series.by_coordinate(&series.values) {
        let steps: Vec<Range<i64>> = runs.iter().map(Run::steps).collect();
        let mut treated = values.to_vec();
        change(Measured { values, runs: &steps }, runs, &mut treated, rows);
        for (value, row) in treated.into_iter().zip(&mut own_rows) {
            rows.coordinates[runs[0].coordinate as usize][row as usize] = value;
        }
    }
}

pub(super) fn unwrap_tracks(runs: &[Run], mut values: &mut [f64], period: f64) {
    for track in runs.chunk_by(|a, b| a.track == b.track) {
        let count: usize = track.iter().map(|run| run.len).sum();
        wraps::unwrap(values.split_off_mut(..count).expect("the runs add up to the values"), period);
    }
}

/// `names` start with those of the coordinates.
pub(crate) fn warn_of_flats(
    file: &InputFile,
    names: &[String],
    series: &GriddedSeries,
    rows: &RowValues,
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
