//! The measured series, and the path behind it, in the file's own time.

use super::gallery::Gallery;
use crate::report::findings::scored;
use crate::report::palette::{DrawnEstimator, colour_of};
use crate::report::plot::{
    Axis, BLACK, Colour, DAYS_A_MONTH, Mark, ORANGE, PALETTE, Plot, Spacing, days_since_1970,
};
use crate::report::results::StudyResults;
use crate::study::{About, FileTime};
use crate::tables::{FilteredRow, SeriesRow};

/// The close view of the filtered path has this many samples.
const CLOSE_SAMPLES: usize = 40;
/// Dates have no ticks finer than a second, so less than this many days go by the time since the first sample.
const SHORTEST_DATED: f64 = 10.0 / 86_400.0;

/// The horizontal axis of a series. The tables' `time` lies at `origin` + `factor`·`time` on it.
struct Timeline {
    axis: Axis,
    origin: f64,
    factor: f64,
}

impl Timeline {
    /// For times that span this much, in the unit of dt.
    fn new(about: &About, span: f64) -> Self {
        let elapsed = || Self { axis: Axis::new("time", about.time_unit.clone()), origin: 0.0, factor: 1.0 };
        let Some(FileTime { name, first_date, in_months, origin, factor }) = &about.file_time else {
            return elapsed();
        };
        let Some(first_date) = first_date else {
            // The unit that was given is that of dt.
            let unit = about.time_unit.clone().filter(|_| (factor.abs() - 1.0).abs() < 1e-6);
            return Self {
                axis: Axis::new(name.as_deref().unwrap_or("time"), unit),
                origin: *origin,
                factor: *factor,
            };
        };
        let days = if *in_months { DAYS_A_MONTH } else { 1.0 };
        let first = days_since_1970(first_date).filter(|_| (days * factor * span).abs() >= SHORTEST_DATED);
        first.map_or_else(elapsed, |first| Self {
            axis: Axis::new("date", None).spaced(Spacing::Dates),
            origin: first + days * origin,
            factor: days * factor,
        })
    }

    fn place(&self, time: f64) -> f64 {
        self.origin + self.factor * time
    }

    fn plot(&self, about: &About, title: &str) -> Plot {
        let name = about.series_name.as_ref().or(about.value_name.as_ref()).map_or("x", String::as_str);
        Plot::new(title, self.axis.clone(), Axis::new(name, about.x_unit.clone()))
    }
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
    let timeline = Timeline::new(about, rows.iter().map(|row| row.time).fold(0.0, f64::max));
    let mut plot = timeline.plot(about, "The series as it was fitted");
    plot.is_wide = true;
    if has_gaps {
        let gaps = breaks().map(|(end, start)| [end.time, start.time].map(|time| timeline.place(time)));
        plot.add("gap", ORANGE, Mark::Spans(gaps.collect()));
    }
    // Colours tell overlapping tracks apart.
    let colours: &[Colour] = if has_gaps { &[BLACK] } else { &PALETTE };
    for (first, &colour) in colours.iter().enumerate() {
        let own = segments.iter().skip(first).step_by(colours.len());
        let broken = own
            .flat_map(|rows| rows.iter().map(|row| [timeline.place(row.time), row.x]).chain([[f64::NAN; 2]]));
        plot.add("", colour, Mark::Trace(broken.collect()));
    }
    let caption = format!(
        "After any scaling, transform and removal of a cycle. The line breaks between segments, and where \
         samples are missing. Of a long series, the lowest and the highest point of each short stretch are drawn.{}{}",
        if is_thinned { " Only an even spread of the segments is shown." } else { "" },
        if timeline.factor < 0.0 { " It was fitted from right to left." } else { "" }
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
        let doubt = |rows: &[FilteredRow]| rows.iter().map(|row| row.upper - row.lower).sum::<f64>();
        if let Some(close) = rows.windows(CLOSE_SAMPLES).max_by(|a, b| doubt(a).total_cmp(&doubt(b))) {
            gallery.add("filtered-close", &filtered_path(results, "Where its band is widest", colour, close));
        }
    }
    gallery
}

fn filtered_path(results: &StudyResults, title: &str, colour: Colour, rows: &[FilteredRow<'_>]) -> Plot {
    let timeline = Timeline::new(&results.about, rows[rows.len() - 1].time - rows[0].time);
    let mut plot = timeline.plot(&results.about, title);
    let label = rows[0].estimator;
    let placed = || rows.iter().map(|row| (timeline.place(row.time), row));
    plot.add(label, colour, Mark::Band(placed().map(|(at, row)| [at, row.lower, row.upper]).collect()));
    plot.add(label, colour, Mark::Polyline(placed().map(|(at, row)| [at, row.estimate]).collect()));
    plot.add("samples", BLACK, Mark::Dots(placed().map(|(at, row)| [at, row.sample]).collect()));
    plot
}
