//! The tables that show the measured series: as it was fitted, and the path that the filter finds behind it.

use std::ops::Range;

use fomo_core::data::Observations;
use fomo_core::error::Result;
use fomo_core::fit::Fit;
use fomo_core::model::INSTRUMENT_KEYS;
use fomo_core::stats::sample::Z95;

use super::sink::Sink;
use crate::data::Dataset;
use crate::tables::{FilteredRow, SeriesRow};

/// `series` keeps about this many points.
const SHOWN_POINTS: usize = 4000;
/// `filtered` has this many samples, of which a quarter come before the first gap.
const FILTERED_SAMPLES: usize = 200;
/// The filter sets out at most this many samples before those. Earlier ones would not visibly move the path.
const LEAD_IN: usize = 1000;

/// The series as it was fitted.
pub fn write_series(sink: &mut Sink<'_>, case: usize, data: &Dataset) -> Result<()> {
    shown_points(data.series())
        .try_for_each(|(segment, time, x)| sink.push(case, SeriesRow { segment, time, x }))
}

/// Each with its segment and its time. Of a long series: the lowest and the highest point of each short stretch.
pub fn shown_points(series: &Observations) -> impl Iterator<Item = (usize, f64, f64)> {
    // A stretch gives two points, and a segment at least four: its ends and one stretch.
    let stretch = (2 * series.points().len()).div_ceil(SHOWN_POINTS);
    let every = (4 * series.segments().len()).div_ceil(SHOWN_POINTS);
    series.segment_ranges().iter().enumerate().step_by(every).flat_map(move |(segment, range)| {
        let points = series.points();
        let mut kept = vec![range.start, range.end - 1];
        for first in range.clone().step_by(stretch) {
            let present = (first..range.end.min(first + stretch)).filter(|&n| !points[n].is_nan());
            let order = |a: &usize, b: &usize| points[*a].total_cmp(&points[*b]);
            // A stretch that is all missing keeps one null, which breaks the line.
            kept.push(present.clone().min_by(order).unwrap_or(first));
            kept.extend(present.max_by(order));
        }
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().map(move |n| (segment, series.inputs().place(n) * series.dt, points[n]))
    })
}

/// `series` is the fit's [`Fit::process`]. Writes nothing where the path is simply the samples.
pub fn write_filtered(
    sink: &mut Sink<'_>,
    case: usize,
    estimator: &str,
    fit: &Fit,
    data: &Dataset,
    series: &Observations,
) -> Result<()> {
    if !series.has_gaps() && !INSTRUMENT_KEYS.iter().any(|key| fit.model.noise.has(key)) {
        return Ok(());
    }
    let (segment, points, shown) = shown_stretch(series);
    // No gap comes before the stretch, so the filter starts on a sample that is there.
    let first = shown.start.saturating_sub(LEAD_IN);
    let offset = series.segment_ranges()[segment].start;
    let path = fit.filtered_path(series, offset + first..offset + shown.end);
    let mut level = 0.0;
    for n in shown {
        let (x, deviation) = path[n - first];
        // Adds back what the features took out of the sample. A gap keeps that of the last one.
        let sample = data.series().points()[offset + n];
        level = if sample.is_nan() { level } else { sample - points[n] };
        let estimate = x + level;
        let row = FilteredRow {
            estimator,
            segment,
            time: series.inputs().place(offset + n) * series.dt,
            sample,
            estimate,
            lower: estimate - Z95 * deviation,
            upper: estimate + Z95 * deviation,
        };
        sink.push(case, row)?;
    }
    Ok(())
}

/// The number and the points of the longest segment, among those with a gap if there are any, and the stretch
/// to show: around its first gap, or else at its start.
fn shown_stretch(series: &Observations) -> (usize, &[f64], Range<usize>) {
    let first_gap = |points: &[f64]| points.iter().position(|x| x.is_nan());
    let (segment, points) = (series.segments().enumerate())
        .max_by_key(|(_, points)| (first_gap(points).is_some(), points.len()))
        .expect("a series has a segment");
    let wanted = first_gap(points).unwrap_or(0).saturating_sub(FILTERED_SAMPLES / 4);
    let end = points.len().min(wanted + FILTERED_SAMPLES);
    (segment, points, end.saturating_sub(FILTERED_SAMPLES)..end)
}
