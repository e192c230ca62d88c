//! Shapes and text as SVG elements, placed in pixels. maud escapes the text.

use maud::{Markup, html};

use super::colour::{BLACK, Colour};
use super::text::printable;

/// Coordinates are written as whole numbers of this unit: short, and fine enough for a smooth curve.
const UNITS_PER_PIXEL: f64 = 10.0;
/// The length of a dash and of the gap after it, in pixels.
const DASH_PATTERN: [f64; 2] = [5.0, 4.0];

/// From the top left corner.
pub type Pixel = [f64; 2];

pub fn units(pixels: f64) -> i32 {
    (pixels * UNITS_PER_PIXEL).round() as i32
}

fn points(pixels: &[Pixel]) -> String {
    pixels.iter().map(|&[x, y]| format!("{},{} ", units(x), units(y))).collect()
}

fn stroke(pixels: &[Pixel], colour: Colour, width: f64, dash_pattern: Option<String>) -> Markup {
    html! {
        polyline fill="none" stroke=(colour.hex()) stroke-width=(units(width))
            stroke-dasharray=[dash_pattern] points=(points(pixels)) {}
    }
}

pub fn line(pixels: &[Pixel], colour: Colour, width: f64) -> Markup {
    stroke(pixels, colour, width, None)
}

pub fn dashes(pixels: &[Pixel], colour: Colour, width: f64) -> Markup {
    let [dash, gap] = DASH_PATTERN.map(units);
    stroke(pixels, colour, width, Some(format!("{dash} {gap}")))
}

pub fn fill(pixels: &[Pixel], colour: Colour, opacity: f64) -> Markup {
    html! { polygon fill=(colour.hex()) opacity=(opacity) points=(points(pixels)) {} }
}

pub fn dot([x, y]: Pixel, colour: Colour, radius: f64) -> Markup {
    html! { circle cx=(units(x)) cy=(units(y)) r=(units(radius)) fill=(colour.hex()) {} }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and read from the bottom up.
    Upright,
}

/// Centred vertically on `place`, in the font of the root element.
pub fn text(words: &str, place: Pixel, size: f64, align: Align) -> Markup {
    let [x, y] = place.map(units);
    let anchor = match align {
        Align::Left => "start",
        Align::Centre | Align::Upright => "middle",
        Align::Right => "end",
    };
    let turn = (align == Align::Upright).then(|| format!("rotate(270, {x}, {y})"));
    html! {
        text x=(x) y=(y) dy="0.5ex" text-anchor=(anchor) font-size=(units(size)) fill=(BLACK.hex())
            transform=[turn] { (printable(words)) }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_line_keeps_its_course_outside_the_plot() {
        let svg = super::line(&[[0.0, -2.5], [1.0, 3.0]], super::BLACK, 1.0).0;
        assert!(svg.starts_with("<polyline") && svg.contains("points=\"0,-25 10,30 \""), "{svg}");
    }
}
