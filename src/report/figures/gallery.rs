//! Figures that answer one question, under one heading.

use crate::report::plot::Plot;

pub struct Gallery {
    pub heading: String,
    pub caption: String,
    pub figures: Vec<Figure>,
}

pub struct Figure {
    /// Of its file.
    pub stem: String,
    pub plot: Plot,
    pub svg: String,
}

impl Figure {
    pub fn file_name(&self) -> String {
        format!("{}.svg", self.stem)
    }
}

impl Gallery {
    pub(super) fn new(heading: impl Into<String>, caption: impl Into<String>) -> Self {
        Self { heading: heading.into(), caption: caption.into(), figures: Vec::new() }
    }

    /// Leaves out a plot that has nothing to show. `stem` holds no name from the spec or the data.
    pub(super) fn add(&mut self, stem: &str, plot: &Plot) {
        self.figures.extend(plot.svg().map(|svg| Figure { stem: stem.into(), plot: plot.clone(), svg }));
    }
}
