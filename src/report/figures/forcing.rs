//! f and g of the best fit at a few phases of a season, times, or levels of an input.

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::number::significant;

use super::gallery::Gallery;
use super::units;
use crate::report::cases::letter;
use crate::report::findings::best_estimator;
use crate::report::plot::{Axis, GREY, Mark, PALETTE, Plot};
use crate::report::results::StudyResults;
use crate::tables::{ForcingKind, PhaseRow};

pub fn phases(results: &StudyResults) -> Gallery {
    let best = best_estimator(results).unwrap_or_default();
    let caption = format!(
        "The fit {best}. In each figure one thing varies, and every other part of the formulas that holds time or \
         an input is at its mean over the series. t counts from the first sample. An input is shown at its 5th, \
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
        for (curve, colour) in effect.chunk_by(|a, b| a.at == b.at).zip(PALETTE) {
            let points = curve.iter().map(|row| [row.x, row.estimate]).collect();
            plot.add(
                &format!("{variable} = {}", significant(curve[0].at, 3)),
                colour,
                Mark::Polyline(points),
            );
        }
        gallery.add(&format!("forcing-{number}"), &plot);
    }
    gallery
}
