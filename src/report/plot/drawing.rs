//! A figure as shapes and text placed in pixels, ready to be written as SVG or PDF.

use super::colour::Colour;
use super::text::printable;

/// From the top left corner.
pub type Pixel = [f64; 2];

pub struct Drawing {
    /// For a tooltip or a document's properties. It need not be among the shapes.
    pub(super) title: String,
    pub(super) width: f64,
    pub(super) height: f64,
    /// From the back to the front, on white.
    pub(super) shapes: Vec<Shape>,
}

pub enum Shape {
    Line {
        pixels: Vec<Pixel>,
        colour: Colour,
        width: f64,
        dashes: Option<Dashes>,
    },
    Fill {
        pixels: Vec<Pixel>,
        colour: Colour,
        opacity: f64,
    },
    Dot {
        centre: Pixel,
        colour: Colour,
        radius: f64,
    },
    /// In black, centred vertically on `place`.
    Text {
        words: String,
        place: Pixel,
        size: f64,
        align: Align,
    },
    /// Shapes that count from `corner`, and are cut off at the edges of this rectangle.
    Panel {
        corner: Pixel,
        size: [f64; 2],
        shapes: Vec<Shape>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Dashes {
    pub dash: f64,
    pub gap: f64,
    /// How far into the pattern the line starts.
    pub offset: f64,
}

impl Dashes {
    pub const PLAIN: Self = Self { dash: 5.0, gap: 4.0, offset: 0.0 };
}

#[derive(Clone, Copy, PartialEq)]
pub enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and read from the bottom up.
    Upright,
}

pub fn line(pixels: &[Pixel], colour: Colour, width: f64) -> Shape {
    Shape::Line { pixels: pixels.into(), colour, width, dashes: None }
}

pub fn dashes(pixels: &[Pixel], colour: Colour, width: f64) -> Shape {
    Shape::Line { pixels: pixels.into(), colour, width, dashes: Some(Dashes::PLAIN) }
}

pub fn fill(pixels: &[Pixel], colour: Colour, opacity: f64) -> Shape {
    Shape::Fill { pixels: pixels.into(), colour, opacity }
}

pub fn dot(centre: Pixel, colour: Colour, radius: f64) -> Shape {
    Shape::Dot { centre, colour, radius }
}

pub fn text(words: &str, place: Pixel, size: f64, align: Align) -> Shape {
    Shape::Text { words: printable(words), place, size, align }
}
