//! A plot as data, and its way to SVG. Nothing here knows about studies.

mod canvas;
mod draw;
mod marks;
mod scale;
mod text;

use std::ops::RangeInclusive;

pub use plotters::style::RGBColor as Colour;
pub use text::power_of_ten;

// Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
pub const BLUE: Colour = Colour(0, 114, 178);
pub const VERMILION: Colour = Colour(213, 94, 0);
pub const OTHER_COLOURS: [Colour; 4] =
    [Colour(0, 158, 115), Colour(204, 121, 167), Colour(86, 180, 233), Colour(230, 159, 0)];
pub const BLACK: Colour = Colour(20, 20, 20);
pub const GREY: Colour = Colour(130, 130, 130);

pub struct Plot {
    title: String,
    x: Axis,
    y: Axis,
    /// From the back to the front.
    layers: Vec<Layer>,
    /// Outside this range of x, a steep curve may leave the plot.
    pub focus: RangeInclusive<f64>,
}

#[derive(Clone)]
pub struct Axis {
    label: String,
    unit: Option<String>,
    spacing: Spacing,
}

#[derive(Clone, PartialEq)]
pub enum Spacing {
    Linear,
    Log,
    /// The values 0, 1, 2, … stand for these names.
    Named(Vec<String>),
}

/// Layers of one name share an entry in the legend. One with an empty name has none.
struct Layer {
    name: String,
    colour: Colour,
    mark: Mark,
}

/// A value that an axis cannot show, such as NaN, leaves a gap.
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
    /// A dashed line across the plot at this y.
    Level(f64),
}

impl Axis {
    pub fn new(label: impl Into<String>, unit: Option<String>) -> Self {
        Self { label: label.into(), unit, spacing: Spacing::Linear }
    }

    pub fn spaced(self, spacing: Spacing) -> Self {
        Self { spacing, ..self }
    }

    pub fn log(self) -> Self {
        self.spaced(Spacing::Log)
    }
}

impl Plot {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, layers: Vec::new(), focus: f64::MIN..=f64::MAX }
    }

    pub fn add(&mut self, name: &str, colour: Colour, mark: Mark) {
        self.layers.push(Layer { name: name.into(), colour, mark });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plot_of(name: &str, points: Vec<[f64; 2]>) -> Plot {
        let mut plot = Plot::new(name, Axis::new(name, Some(name.into())), Axis::new("y", None).log());
        plot.add(name, BLUE, Mark::Polyline(points));
        plot
    }

    #[test]
    fn names_stay_text() {
        let svg = plot_of("<b>&\"x\"\u{1}", vec![[0.0, 1.0], [1.0, 2.0]]).svg().unwrap();
        // The tooltip, the title, the axis with its unit, and the legend.
        assert_eq!(svg.matches("&lt;b&gt;&amp;&quot;x&quot;").count(), 5);
        assert!(!svg.contains("<b>") && !svg.contains('\u{1}'));
        assert!(svg[..1000].contains(crate::store::MARK));
    }

    #[test]
    fn a_plot_needs_one_point_that_its_axes_can_show() {
        let hopeless = vec![[f64::NAN, 1.0], [1.0, f64::INFINITY], [1.0, 0.0], [f64::MAX, 1.0]];
        assert_eq!(plot_of("a", hopeless.clone()).svg(), None);
        assert!(plot_of("a", [hopeless, vec![[1.0, 1.0]]].concat()).svg().is_some());
    }
}
