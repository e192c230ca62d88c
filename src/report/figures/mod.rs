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

use super::cases::GridPoint;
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
        simulated(results, drawn)
    };
    galleries.retain(|gallery| !gallery.figures.is_empty());
    galleries
}

/// A few cases are about their curves. More than can be drawn are a sweep, which is about how the error moves.
fn simulated(results: &StudyResults, drawn: &[DrawnEstimator]) -> Vec<Gallery> {
    let curves = curves::of_cases(results, drawn).into_iter();
    let errors = [lengths::together(results, drawn)].into_iter().chain(sweeps::galleries(results, drawn));
    let cases = GridPoint::distinct(results.fitted_cases(), &results.keys(&[])).len();
    if cases > curves::MOST_CASES { errors.chain(curves).collect() } else { curves.chain(errors).collect() }
}
