//! The figures that particle tracks are read by.

use fomo_core::stats::sample::{evenly, quantile};

use super::gallery::Gallery;
use crate::report::plot::{Axis, BLACK, Colour, Mark, PALETTE, Plot};
use crate::report::results::StudyResults;
use crate::tables::{DisplacementRow, MEAN_SQUARE, PositionRow, STEP_LENGTH, SegmentRow};

const BINS: usize = 30;
/// A histogram reaches this far past its values: in α, and in ln D.
const ALPHA_MARGIN: f64 = 0.1;
const LOG_MARGIN: f64 = 0.5;

fn colour(state: usize) -> Colour {
    PALETTE[state % PALETTE.len()]
}

fn name(state: usize) -> String {
    format!("state {state}")
}

pub fn displacements(results: &StudyResults, label: &str) -> Gallery {
    let (length, time) = (results.about.x_unit.clone(), results.about.time_unit.clone());
    let area = length.as_ref().map(|unit| format!("{unit}²"));
    let mut gallery = Gallery::new(
        "The tracks against the fit",
        "Over all tracks and coordinates, less any drift of the stage. The fit's lines include blur and the localisation error.",
    );
    let mean_square =
        Plot::new("Mean square displacement", Axis::new("lag", time).log(), Axis::new("MSD", area).log());
    let lengths = Plot::new(
        "Jump lengths",
        Axis::new("length of one step", length),
        Axis::new("probability density", None),
    );
    for (stem, statistic, mut plot) in
        [("msd", MEAN_SQUARE, mean_square), ("jump-lengths", STEP_LENGTH, lengths)]
    {
        let rows =
            results.rows_where(|row: &DisplacementRow| row.estimator == label && row.statistic == statistic);
        plot.add("fit", PALETTE[0], Mark::Polyline(rows.iter().map(|row| [row.at, row.model]).collect()));
        plot.add("data", BLACK, Mark::Dots(rows.iter().map(|row| [row.at, row.data]).collect()));
        gallery.add(stem, &plot);
    }
    gallery
}

pub fn states(results: &StudyResults, label: &str) -> Gallery {
    let mut gallery = Gallery::new(
        "States",
        "Of many tracks, an even selection is drawn. The histograms count the steps of each segment at its own D and α. \
         Those lean toward their state's, the more so the shorter the track. An immobile state has no D.",
    );
    gallery.add("tracks", &tracks(results, label));
    let segments: Vec<SegmentRow> =
        results.rows_where(|row: &SegmentRow| row.estimator == label).iter().map(|row| **row).collect();
    let share = || Axis::new("share of the steps", None);
    let mut constants = Plot::new("The distribution of D", Axis::new("D", None).log(), share());
    add_histograms(&mut constants, &segments, |row| row.diffusion_constant.ln(), LOG_MARGIN, f64::exp);
    gallery.add("diffusion-constants", &constants);
    let mut alphas = Plot::new("The distribution of α", Axis::new("α", None), share());
    add_histograms(&mut alphas, &segments, |row| row.alpha, ALPHA_MARGIN, |alpha| alpha);
    gallery.add("alphas", &alphas);
    gallery
}

fn tracks(results: &StudyResults, label: &str) -> Plot {
    let rows = results.rows_where(|row: &PositionRow| row.estimator == label);
    let about = &results.about;
    let mut names = about.value_name.as_deref().unwrap_or("x").split(", ");
    let mut axis = || Axis::new(names.next().unwrap_or("y"), about.x_unit.clone());
    let is_planar = rows.iter().any(|row| !row.y.is_nan());
    let across = if is_planar { axis() } else { Axis::new("time", about.time_unit.clone()) };
    let mut plot = Plot::new("The tracks, by state", across, axis());
    // The slow states are small, so they go on top.
    for state in (0..rows.iter().map(|row| row.state + 1).max().unwrap_or(0)).rev() {
        let segments = rows.chunk_by(|a, b| a.segment == b.segment).filter(|own| own[0].state == state);
        let lines = segments.flat_map(|own| {
            let seen = own.iter().filter(|row| !row.x.is_nan());
            seen.map(|row| if is_planar { [row.x, row.y] } else { [row.time, row.x] }).chain([[f64::NAN; 2]])
        });
        plot.add(&name(state), colour(state), Mark::Trace(lines.collect()));
    }
    plot
}

/// One for each state, in even bins of `value`. `back` leads from that to the axis.
fn add_histograms(
    plot: &mut Plot,
    segments: &[SegmentRow<'_>],
    value: fn(&SegmentRow<'_>) -> f64,
    margin: f64,
    back: fn(f64) -> f64,
) {
    let mut values: Vec<f64> = segments.iter().map(value).filter(|own| own.is_finite()).collect();
    if values.is_empty() {
        return;
    }
    let edges = evenly(quantile(&mut values, 0.0) - margin, quantile(&mut values, 1.0) + margin, BINS + 1);
    let total: usize = segments.iter().map(|row| row.step_count).sum();
    for state in 0..segments.iter().map(|row| row.state + 1).max().unwrap_or(0) {
        let bin = |&[low, high]: &[f64; 2]| {
            let within =
                segments.iter().filter(|row| row.state == state && (low..high).contains(&value(row)));
            let share = within.map(|row| row.step_count).sum::<usize>() as f64 / total as f64;
            [[back(low), share], [back(high), share]]
        };
        let outline: Vec<[f64; 2]> = edges.array_windows().flat_map(bin).collect();
        if outline.iter().any(|corner| corner[1] > 0.0) {
            plot.add(
                &name(state),
                colour(state),
                Mark::Band(outline.iter().map(|&[at, share]| [at, 0.0, share]).collect()),
            );
            plot.add(&name(state), colour(state), Mark::Polyline(outline));
        }
    }
}
