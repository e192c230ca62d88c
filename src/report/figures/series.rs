//! The measured series, and the path behind it, in the file's own time.

use super::gallery::Gallery;
use super::timeline::Timeline;
use crate::report::findings::{best_estimator, scored};
use crate::report::palette::{DrawnEstimator, colour_of};
use crate::report::plot::{Axis, BLACK, BLUE, Colour, GREY, Mark, ORANGE, PALETTE, Plot, VERMILION};
use crate::report::results::StudyResults;
use crate::study::About;
use crate::tables::{CYCLES, ComponentRow, FilteredRow, LEVEL, OUTLIER, SeriesRow};

/// The close view of the filtered path has this many samples.
const CLOSE_SAMPLES: usize = 40;

/// For times that span this much, in the unit of dt.
fn timeline(about: &About, span: f64) -> Timeline {
    let time_unit = about.time_unit.as_deref();
    Timeline::of_file(about.file_time.as_ref(), time_unit, span)
        .unwrap_or_else(|| Timeline::elapsed("time", time_unit))
}

fn empty_plot(timeline: &Timeline, about: &About, title: &str) -> Plot {
    let name = about.series_name.as_ref().or(about.value_name.as_ref()).map_or("x", String::as_str);
    Plot::new(title, timeline.axis.clone(), Axis::new(name, about.x_unit.clone()))
}

pub fn whole(results: &StudyResults) -> Gallery {
    let about = &results.about;
    let rows: Vec<SeriesRow> = results.rows().map(|row| *row).collect();
    let segments: Vec<&[SeriesRow]> = rows.chunk_by(|a, b| a.segment == b.segment).collect();
    // The last point of each segment, and the first of the next.
    let breaks = || segments.array_windows().map(|[one, next]| (one[one.len() - 1], next[0]));
    let is_thinned = breaks().any(|(end, start)| start.segment > end.segment + 1);
    // Tracks overlap in time, and what lies between two of them is no gap.
    let has_gaps = !is_thinned && breaks().all(|(end, start)| end.time < start.time);
    let timeline = timeline(about, rows.iter().map(|row| row.time).fold(0.0, f64::max));
    let mut plot = empty_plot(&timeline, about, "The series");
    plot.is_wide = true;
    if has_gaps {
        let gaps = breaks().map(|(end, start)| [end.time, start.time].map(|time| timeline.place(time)));
        plot.add("gap", ORANGE, Mark::Spans(gaps.collect()));
    }
    let best = best_estimator(results);
    let found = results.rows_where(|row: &ComponentRow| Some(row.estimator) == best);
    // Colours tell overlapping tracks apart, and a grey series lets its components stand out.
    let colours: &[Colour] = if !has_gaps {
        &PALETTE
    } else if found.is_empty() {
        &[BLACK]
    } else {
        &[GREY]
    };
    for (first, &colour) in colours.iter().enumerate() {
        let own = segments.iter().skip(first).step_by(colours.len());
        let broken = own
            .flat_map(|rows| rows.iter().map(|row| [timeline.place(row.time), row.x]).chain([[f64::NAN; 2]]));
        plot.add("", colour, Mark::Trace(broken.collect()));
    }
    let line = |component: &str| {
        let rows: Vec<_> = found.iter().filter(|row| row.component == component).collect();
        let segments = rows.chunk_by(|a, b| a.segment == b.segment);
        segments
            .flat_map(|own| own.iter().map(|row| [timeline.place(row.time), row.x]).chain([[f64::NAN; 2]]))
            .collect()
    };
    plot.add("level with its cycles", BLUE, Mark::Trace(line(CYCLES)));
    plot.add("level", VERMILION, Mark::Polyline(line(LEVEL)));
    plot.add("outliers", BLACK, Mark::Dots(line(OUTLIER)));
    let caption = format!(
        "After any scaling, transform and removal of a given cycle. The level includes any trend, jumps and slow wandering. \
         The line breaks between segments, and where \
         samples are missing. Of a long series, the lowest and the highest point of each short stretch are drawn.{}{}",
        if is_thinned { " Only an even spread of the segments is shown." } else { "" },
        if timeline.is_reversed() { " It was fitted from right to left." } else { "" }
    );
    let mut gallery = Gallery::new("The series", caption);
    gallery.add("series", &plot);
    gallery
}

/// Of the best estimator that has one. The bands of several would hide each other.
pub fn filtered(results: &StudyResults, drawn: &[DrawnEstimator]) -> Gallery {
    let mut gallery = Gallery::new(
        "The path behind the samples",
        "A short stretch of the series. The line is the mean of x given the samples up to that time, and the band \
         should hold x 95% of the time. It widens through a gap, and closes at the next sample.",
    );
    let best = scored(results).into_iter().find_map(|fit| {
        let label = fit.summary.estimator;
        let rows = results.rows_where(|row: &FilteredRow| row.estimator == label);
        colour_of(drawn, label).filter(|_| !rows.is_empty()).map(|colour| (colour, rows))
    });
    if let Some((colour, rows)) = best {
        let rows: Vec<FilteredRow> = rows.iter().map(|row| **row).collect();
        gallery.add("filtered", &filtered_path(results, "The filtered path", colour, &rows));
        let total_width = |rows: &[FilteredRow]| rows.iter().map(|row| row.upper - row.lower).sum::<f64>();
        if let Some(close) =
            rows.windows(CLOSE_SAMPLES).max_by(|a, b| total_width(a).total_cmp(&total_width(b)))
        {
            gallery.add("filtered-close", &filtered_path(results, "Where its band is widest", colour, close));
        }
    }
    gallery
}

fn filtered_path(results: &StudyResults, title: &str, colour: Colour, rows: &[FilteredRow<'_>]) -> Plot {
    let timeline = timeline(&results.about, rows[rows.len() - 1].time - rows[0].time);
    let mut plot = empty_plot(&timeline, &results.about, title);
    let placed = || rows.iter().map(|row| (timeline.place(row.time), row));
    plot.add(
        "filtered x",
        colour,
        Mark::Band(placed().map(|(at, row)| [at, row.lower, row.upper]).collect()),
    );
    plot.add("filtered x", colour, Mark::Polyline(placed().map(|(at, row)| [at, row.estimate]).collect()));
    plot.add("samples", BLACK, Mark::Dots(placed().map(|(at, row)| [at, row.sample]).collect()));
    plot
}
