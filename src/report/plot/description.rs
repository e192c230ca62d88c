//! A plot as data: its axes, and its marks in the units of what is plotted.

use std::ops::RangeInclusive;

use super::colour::Colour;

#[derive(Clone)]
pub struct Plot {
    pub title: String,
    pub(super) x: Axis,
    pub(super) y: Axis,
    /// From the back to the front.
    pub(super) layers: Vec<Layer>,
    /// Outside this range of x, a steep curve may leave the plot.
    pub focus: RangeInclusive<f64>,
    /// It asks for the width of the page, as a long series does.
    pub is_wide: bool,
}

#[derive(Clone)]
pub struct Axis {
    pub(super) label: String,
    pub(super) unit: Option<String>,
    pub(super) spacing: Spacing,
}

#[derive(Clone, PartialEq)]
pub enum Spacing {
    Linear,
    Log,
    /// The values are days since 1970.
    Dates,
    /// The values 0, 1, 2, … stand for these names.
    Named(Vec<String>),
}

/// Layers of one name share an entry in the legend. One with an empty name has none.
#[derive(Clone)]
pub(super) struct Layer {
    pub(super) name: String,
    pub(super) colour: Colour,
    pub(super) mark: Mark,
}

/// A value that an axis cannot show, such as NaN, leaves a gap.
#[derive(Clone)]
pub enum Mark {
    Polyline(Vec<[f64; 2]>),
    Dashes(Vec<[f64; 2]>),
    /// A thin line, for thousands of points.
    Trace(Vec<[f64; 2]>),
    Dots(Vec<[f64; 2]>),
    /// x, lower and upper, filled between.
    Band(Vec<[f64; 3]>),
    /// x, lower and upper, as error bars.
    Bars(Vec<[f64; 3]>),
    /// A shape along the bottom, on a vertical scale of its own.
    Backdrop(Vec<[f64; 2]>),
    /// Ranges of x, shaded from bottom to top.
    Spans(Vec<[f64; 2]>),
    /// Rectangles in full colour, each by its left, right, lower and upper edge.
    Tiles(Vec<[f64; 4]>),
    /// A dashed line across the plot at this y.
    Level(f64),
    /// A thin, unbroken one at y = 0.
    Zero,
}

impl Axis {
    /// A `label` that ends in brackets, as a column's name with its unit does, gets no second unit.
    pub fn new(label: impl Into<String>, unit: Option<String>) -> Self {
        let label: String = label.into();
        let has_unit = |unit: &String| label.ends_with(']') || label.contains(&format!(" ({unit}"));
        Self { unit: unit.filter(|unit| !has_unit(unit)), label, spacing: Spacing::Linear }
    }

    pub fn spaced(self, spacing: Spacing) -> Self {
        Self { spacing, ..self }
    }

    pub fn has_dates(&self) -> bool {
        self.spacing == Spacing::Dates
    }

    pub fn log(self) -> Self {
        self.spaced(Spacing::Log)
    }
}

impl Plot {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, layers: Vec::new(), focus: f64::MIN..=f64::MAX, is_wide: false }
    }

    pub fn remove_bands(&mut self) {
        self.layers.retain(|layer| !matches!(layer.mark, Mark::Band(_)));
    }

    pub fn add(&mut self, name: &str, colour: Colour, mark: Mark) {
        self.layers.push(Layer { name: name.into(), colour, mark });
    }
}
