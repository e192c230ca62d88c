//! The figures of a study, in galleries that each answer one question.

mod curves;
mod diagnostics;
mod measured;
mod sweeps;
mod units;

use super::cases::value;
use super::plot::Plot;
use super::results::StudyResults;
use crate::tables::Row;

pub struct Gallery {
    pub heading: String,
    pub caption: String,
    pub figures: Vec<Figure>,
}

pub struct Figure {
    pub file_name: String,
    pub svg: String,
}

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

impl Gallery {
    fn new(heading: impl Into<String>, caption: impl Into<String>) -> Self {
        Self { heading: heading.into(), caption: caption.into(), figures: Vec::new() }
    }

    /// Leaves out a plot that has nothing to show. `stem` holds no name from the spec or the data.
    fn add(&mut self, stem: &str, plot: &Plot) {
        self.figures.extend(plot.svg().map(|svg| Figure { file_name: format!("{stem}.svg"), svg }));
    }
}

/// These columns of each row, with NaN for null.
fn columns<const N: usize>(rows: &[Row<'_>], names: [&str; N]) -> Vec<[f64; N]> {
    rows.iter().map(|row| names.map(|name| value(row, name))).collect()
}
