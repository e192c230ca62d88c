//! f and g of the best fit at a few phases of a season, times, or levels of an input.

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::number::significant;

use super::gallery::Gallery;
use super::timeline::Timeline;
use super::units;
use crate::report::cases::letter;
use crate::report::findings::best_estimator;
use crate::report::plot::{Axis, DAYS_A_MONTH, GREY, Mark, PALETTE, Plot, month_name};
use crate::report::results::StudyResults;
use crate::study::About;
use crate::tables::{ForcingKind, ForcingRow, PhaseRow, WithCase};

pub fn phases(results: &StudyResults) -> Gallery {
    let best = best_estimator(results).unwrap_or_default();
    let caption = format!(
        "The fit {best}. In each figure one thing varies, and every other part of the formulas that holds time or \
         an input is at its mean over the series. A cycle counts from the first sample. An input is shown at its 5th, \
         50th and 95th percentile."
    );
    let mut gallery = Gallery::new("Time and inputs", caption);
    let rows: Vec<PhaseRow<'_>> =
        results.rows::<PhaseRow>().map(|row| *row).filter(|row| row.estimator == best).collect();
    let effects = rows.chunk_by(|a, b| (a.term, a.kind, a.variable) == (b.term, b.kind, b.variable));
    for (number, effect) in (1..).zip(effects) {
        let PhaseRow { term, kind, variable, .. } = effect[0];
        let Some(term) = Term::named(term) else { continue };
        let name = if term == Term::Drift { "Drift" } else { "Diffusion" };
        let title = match kind {
            _ if kind == ForcingKind::Trend.name() => format!("{name} at the start and the end"),
            _ if kind == ForcingKind::Season.name() => format!("{name} through the season"),
            _ => format!("{name} at levels of {variable}"),
        };
        let about = &results.about;
        let mut plot = Plot::new(
            title,
            Axis::new("x", about.x_unit.clone()),
            Axis::new(format!("{}(x)", letter(term)), units::of_term(about, term)),
        );
        if term == Term::Drift {
            plot.add("", GREY, Mark::Zero);
        }
        let is_own = |row: &WithCase<'_, ForcingRow<'_>>| (row.estimator, row.kind) == (best, kind);
        let period = results.rows().find(is_own).map_or(f64::NAN, |row| row.period);
        let name = |at: f64| match kind {
            _ if kind == ForcingKind::Trend.name() => {
                if at == effect[0].at { "at the start" } else { "at the end" }.into()
            }
            _ if kind == ForcingKind::Season.name() => phase_name(about, at, period),
            _ => format!("{variable} = {}", significant(at, 3)),
        };
        for (curve, colour) in effect.chunk_by(|a, b| a.at == b.at).zip(PALETTE) {
            let points = curve.iter().map(|row| [row.x, row.estimate]).collect();
            plot.add(&name(curve[0].at), colour, Mark::Polyline(points));
        }
        gallery.add(&format!("forcing-{number}"), &plot);
    }
    gallery
}

/// The month, in a cycle of a year on dates. Otherwise the share of the cycle.
fn phase_name(about: &About, time: f64, period: f64) -> String {
    let timeline = Timeline::of_file(about.file_time.as_ref(), None, period).filter(Timeline::has_dates);
    let yearly =
        timeline.filter(|own| ((own.place(period) - own.place(0.0)).abs() / DAYS_A_MONTH - 12.0).abs() < 0.1);
    // A little into the day, since the months of a timeline all have one length.
    let month = yearly.and_then(|own| month_name(own.place(time) + 2.0));
    month.unwrap_or_else(|| format!("{:.0}% through the cycle", 100.0 * time / period))
}
