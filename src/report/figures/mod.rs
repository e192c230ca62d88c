//! The figures of a study, in galleries that each answer one question.

mod curves;
mod diagnostics;
mod errors;
mod forcing;
mod gallery;
mod groups;
mod lengths;
mod maps;
mod measured;
mod particles;
mod planes;
mod series;
mod skill;
mod sweeps;
pub mod timeline;
mod units;

pub use gallery::Gallery;

use super::cases::GridPoint;
use super::findings::{GroupFindings, answering, is_answered_by_states};
use super::palette::DrawnEstimator;
use super::results::StudyResults;
use crate::tables::PositionRow;

/// Only those that have a figure.
pub fn galleries(results: &StudyResults, drawn: &[DrawnEstimator]) -> Vec<Gallery> {
    let mut galleries = if results.is_system() {
        vec![planes::gallery(results)]
    } else if let Some(findings) = GroupFindings::of(results) {
        [maps::gallery(results, &findings)]
            .into_iter()
            .chain(groups::galleries(results, &findings))
            .chain([skill::scores(results, drawn)])
            .collect()
    } else if let Some(label) = answering(results)
        .map(|own| own.estimator)
        .filter(|own| results.is_measured() && results.is_free(own))
    {
        let mut all = vec![particles::displacements(results, label), particles::states(results, label)];
        if !results.has::<PositionRow>() {
            all.push(series::whole(results));
        }
        if !is_answered_by_states(results) {
            all.extend([measured::hurst(results, drawn), diagnostics::residuals(results, drawn)]);
        }
        all.push(skill::scores(results, drawn));
        all
    } else if results.is_measured() {
        vec![
            series::whole(results),
            diagnostics::spectrum(results, drawn),
            measured::hurst(results, drawn),
            curves::of_data(results, drawn),
            forcing::phases(results),
            series::filtered(results, drawn),
            skill::scores(results, drawn),
            diagnostics::statistics(results, drawn),
            diagnostics::residuals(results, drawn),
        ]
    } else {
        simulated(results, drawn)
    };
    galleries.retain(|gallery| !gallery.figures.is_empty());
    galleries
}

/// With few cases the curves come first. With more than can be drawn, the study is a sweep, and the errors do.
fn simulated(results: &StudyResults, drawn: &[DrawnEstimator]) -> Vec<Gallery> {
    let curves = curves::of_cases(results, drawn).into_iter();
    let errors = [sweeps::hurst(results, drawn), lengths::together(results, drawn)]
        .into_iter()
        .chain(sweeps::galleries(results, drawn));
    let cases = GridPoint::distinct(results.fitted_cases(), &results.keys(&[])).len();
    if cases > curves::MOST_CASES { errors.chain(curves).collect() } else { curves.chain(errors).collect() }
}
