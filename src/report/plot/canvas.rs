//! Shapes and text in pixels, drawn by plotters.

use maud::{Markup, PreEscaped, html};
use plotters::prelude::{Color, DrawingBackend, FontTransform, IntoFont, SVGBackend};
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::colour::{BLACK, Colour};
use super::text::printable;

/// plotters rounds to whole units, which makes curves ragged unless a pixel has many of them.
pub const UNITS_PER_PIXEL: f64 = 10.0;
/// plotters divides a font's size by this.
const FONT_FACTOR: f64 = 1.24;
const FONTS: &str = "Helvetica, Arial, sans-serif";

/// From the top left corner.
pub type Pixel = [f64; 2];

pub fn units(pixels: f64) -> i32 {
    (pixels * UNITS_PER_PIXEL).round() as i32
}

fn point([x, y]: Pixel) -> (i32, i32) {
    (units(x), units(y))
}

fn points(pixels: &[Pixel]) -> Vec<(i32, i32)> {
    pixels.iter().copied().map(point).collect()
}

/// What plotters draws, without its root element. It can neither dash a path nor clip, so we nest its
/// shapes in elements that do. Its drawing areas would flatten a curve that leaves them along their edge.
fn shape<E>(draw: impl FnOnce(&mut SVGBackend<'_>) -> Result<(), E>) -> Markup {
    let mut svg = String::new();
    // Drawing into a string cannot fail.
    draw(&mut SVGBackend::with_string(&mut svg, (0, 0))).ok();
    let inner = svg.split_once('\n').and_then(|(_, rest)| rest.strip_suffix("</svg>\n"));
    PreEscaped(inner.unwrap_or_default().into())
}

pub fn line(pixels: &[Pixel], colour: Colour, width: f64) -> Markup {
    shape(|svg| svg.draw_path(points(pixels), &colour.stroke_width(units(width) as u32)))
}

pub fn dashes(pixels: &[Pixel], colour: Colour, width: f64) -> Markup {
    html! { g stroke-dasharray={ (units(5.0)) " " (units(4.0)) } { (line(pixels, colour, width)) } }
}

pub fn fill(pixels: &[Pixel], colour: Colour, opacity: f64) -> Markup {
    shape(|svg| svg.fill_polygon(points(pixels), &colour.mix(opacity).filled()))
}

pub fn dot(centre: Pixel, colour: Colour, radius: f64) -> Markup {
    shape(|svg| svg.draw_circle(point(centre), units(radius) as u32, &colour.filled(), true))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and read from the bottom up.
    Upright,
}

/// Centred vertically on `place`.
pub fn text(words: &str, place: Pixel, size: f64, align: Align) -> Markup {
    let anchor = match align {
        Align::Left => HPos::Left,
        Align::Centre | Align::Upright => HPos::Center,
        Align::Right => HPos::Right,
    };
    let turn = if align == Align::Upright { FontTransform::Rotate270 } else { FontTransform::None };
    let font = (FONTS, size * UNITS_PER_PIXEL * FONT_FACTOR).into_font().transform(turn);
    let style = font.color(&BLACK).pos(Pos::new(anchor, VPos::Center));
    shape(|svg| svg.draw_text(&printable(words), &style, point(place)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_line_keeps_its_course_outside_the_plot() {
        let svg = super::line(&[[0.0, -2.5], [1.0, 3.0]], super::BLACK, 1.0).0;
        assert!(svg.starts_with("<polyline") && svg.contains("points=\"0,-25 10,30 \""), "{svg}");
    }
}
