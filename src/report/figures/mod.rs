//! The figures of a study, in galleries that each answer one question.

mod curves;
mod diagnostics;
mod errors;
mod forcing;
mod gallery;
mod groups;
mod lengths;
mod measured;
mod series;
mod skill;
mod sweeps;
mod units;

pub use gallery::Gallery;

use super::findings::GroupFindings;
use super::palette::DrawnEstimator;
use super::results::StudyResults;

/// Only those that have a figure.
pub fn galleries(results: &StudyResults, drawn: &[DrawnEstimator]) -> Vec<Gallery> {
    let mut galleries = if let Some(findings) = GroupFindings::of(results) {
        groups::galleries(results, &findings).into_iter().chain([skill::scores(results, drawn)]).collect()
    } else if results.is_measured() {
        vec![
            series::whole(results),
            series::filtered(results, drawn),
            curves::of_data(results, drawn),
            forcing::phases(results),
            measured::hurst(results, drawn),
            skill::scores(results, drawn),
            diagnostics::statistics(results, drawn),
            diagnostics::residuals(results, drawn),
        ]
    } else {
        let curves = curves::of_cases(results, drawn).into_iter();
        curves.chain([lengths::together(results, drawn)]).chain(sweeps::galleries(results, drawn)).collect()
    };
    galleries.retain(|gallery| !gallery.figures.is_empty());
    galleries
}
