//! The measured series, and the evidence on its H.

use fomo_core::analysis::sample::Z95;

use super::diagnostics::{dfa_plot, observed};
use super::gallery::{Gallery, columns};
use crate::report::cases::value;
use crate::report::plot::{Axis, BLACK, GREY, Mark, OTHER_COLOURS, Plot};
use crate::report::results::StudyResults;
use crate::tables::{DfaRow, ProfileRow, Row, SeriesRow, TableRow};

/// The close view of the profile reaches this far above its minimum: four standard errors.
const CLOSE_VIEW: f64 = 8.0;

pub fn series(study: &StudyResults) -> Gallery {
    let (about, rows) = (&study.about, study.rows(SeriesRow::SCHEMA).collect::<Vec<_>>());
    let segments: Vec<&[Row<'_>]> = rows.chunk_by(|a, b| a.get("segment") == b.get("segment")).collect();
    let between = |column: &'static str| {
        segments
            .array_windows()
            .map(move |[one, next]| [value(&one[one.len() - 1], column), value(&next[0], column)])
    };
    let is_thinned = between("segment").any(|[one, next]| next > one + 1.0);
    // Tracks overlap in time, and what lies between two of them is no gap.
    let has_gaps = !is_thinned && between("time").all(|[end, start]| end < start);
    let x = Axis::new("time", about.time_unit.clone());
    let mut plot = Plot::new("The series as it was fitted", x, Axis::new("x", about.x_unit.clone()));
    if has_gaps {
        plot.add("gap", OTHER_COLOURS[3], Mark::Spans(between("time").collect()));
    }
    let broken =
        segments.iter().flat_map(|rows| columns(rows, ["time", "x"]).into_iter().chain([[f64::NAN; 2]]));
    plot.add(about.value_name.as_deref().unwrap_or("x"), BLACK, Mark::Trace(broken.collect()));
    let caption = format!(
        "After any scaling, transform and removal of a cycle. The line breaks between segments. Of a long \
         series, the lowest and the highest point of each short stretch are drawn.{}",
        if is_thinned { " Only an even spread of the segments is shown." } else { "" }
    );
    let mut gallery = Gallery::new("The series", caption);
    gallery.add("series", &plot);
    gallery
}

pub fn hurst(study: &StudyResults) -> Gallery {
    let mut gallery = Gallery::new("The Hurst exponent", "");
    if study.rows(DfaRow::SCHEMA).next().is_some() {
        gallery.add("dfa-fit", &dfa_fit(study));
        gallery.caption += "In detrended fluctuation analysis (DFA), H is the slope over the shaded range. ";
    }
    if study.rows(ProfileRow::SCHEMA).next().is_some() {
        gallery.add("profile", &profile(study, "Profile likelihood of H", f64::INFINITY));
        gallery.add("profile-close", &profile(study, "Profile likelihood near its best H", CLOSE_VIEW));
        gallery.caption +=
            "The profile is the least negative log-likelihood at each H, above its own minimum.";
    }
    gallery
}

fn dfa_fit(study: &StudyResults) -> Plot {
    let (mut plot, fits) = (dfa_plot(study, "H from DFA"), study.rows(DfaRow::SCHEMA).collect::<Vec<_>>());
    let mut ranges = columns(&fits, ["from_steps", "to_steps"]);
    ranges.dedup();
    plot.add("range used", GREY, Mark::Spans(ranges));
    plot.add("data", BLACK, Mark::Dots(observed(study, "dfa")));
    for estimator in &study.drawn {
        let own = columns(&estimator.own(&fits), ["from_steps", "to_steps", "prefactor", "estimate"]);
        for [from, to, prefactor, hurst] in own {
            let ends = [from, to].map(|scale| [scale, prefactor * scale.powf(hurst)]).to_vec();
            plot.add(&format!("{}: H = {hurst:.3}", estimator.label), estimator.colour, Mark::Polyline(ends));
        }
    }
    plot
}

fn profile(study: &StudyResults, title: &str, ceiling: f64) -> Plot {
    let (rows, y) =
        (study.rows(ProfileRow::SCHEMA).collect::<Vec<_>>(), Axis::new("−ln L above its minimum", None));
    let mut plot = Plot::new(title, Axis::new("Hurst exponent H", None), y);
    for estimator in &study.drawn {
        let points = columns(&estimator.own(&rows), ["hurst_used", "nll"]);
        let least = points.iter().map(|point| point[1]).fold(f64::INFINITY, f64::min);
        let above = points.into_iter().map(|[hurst, nll]| [hurst, nll - least]);
        let shown: Vec<[f64; 2]> = above.filter(|point| point[1] <= ceiling).collect();
        // Fewer points than this do not outline a minimum.
        if shown.len() >= 3 {
            plot.add(&estimator.label, estimator.colour, Mark::Polyline(shown.clone()));
            plot.add(&estimator.label, estimator.colour, Mark::Dots(shown));
        }
    }
    if ceiling.is_finite() {
        plot.add("edge of the 95% interval", GREY, Mark::Level(Z95 * Z95 / 2.0));
    }
    plot
}
