//! The figures of a study, in galleries that each answer one question.

mod curves;
mod diagnostics;
mod gallery;
mod measured;
mod sweeps;
mod units;

pub use gallery::Gallery;

use super::results::StudyResults;

/// Only those that have a figure.
pub fn galleries(study: &StudyResults) -> Vec<Gallery> {
    let mut galleries = if study.is_measured() {
        vec![
            measured::series(study),
            curves::of_data(study),
            measured::hurst(study),
            diagnostics::statistics(study),
            diagnostics::residuals(study),
        ]
    } else {
        curves::of_cases(study).into_iter().chain(sweeps::galleries(study)).collect()
    };
    galleries.retain(|gallery| !gallery.figures.is_empty());
    galleries
}
