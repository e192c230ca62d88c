//! A drawing as SVG. maud escapes the text.

use maud::{Markup, PreEscaped, html};

use super::colour::BLACK;
use super::drawing::{Align, Drawing, Pixel, Shape};
use super::text::printable;
use crate::store::MARK;

/// Coordinates are written as whole numbers of this unit: short, and fine enough for a smooth curve.
const UNITS_PER_PIXEL: f64 = 10.0;
const FONTS: &str = "Helvetica, Arial, sans-serif";

impl Drawing {
    /// A whole document, which can also stand inside HTML. With `points_per_pixel` it has a size on paper.
    pub fn svg(&self, points_per_pixel: Option<f64>) -> String {
        let length = |pixels: f64| match points_per_pixel {
            Some(scale) => format!("{:.2}pt", pixels * scale),
            None => pixels.to_string(),
        };
        let document = html! {
            svg xmlns="http://www.w3.org/2000/svg" width=(length(self.width)) height=(length(self.height)) role="img"
                viewBox={ "0 0 " (units(self.width)) " " (units(self.height)) } stroke-linejoin="round"
                font-family=(FONTS) {
                (PreEscaped(MARK))
                title { (printable(&self.title)) }
                rect width="100%" height="100%" fill="white" {}
                @for shape in &self.shapes { (element(shape)) }
            }
        };
        document.into_string() + "\n"
    }
}

fn units(pixels: f64) -> i32 {
    (pixels * UNITS_PER_PIXEL).round() as i32
}

fn points(pixels: &[Pixel]) -> String {
    pixels.iter().map(|&[x, y]| format!("{},{} ", units(x), units(y))).collect()
}

fn element(shape: &Shape) -> Markup {
    match shape {
        Shape::Line { pixels, colour, width, dashes } => html! {
            polyline fill="none" stroke=(colour.hex()) stroke-width=(units(*width))
                stroke-dasharray=[dashes.map(|own| format!("{} {}", units(own.dash), units(own.gap)))]
                stroke-dashoffset=[dashes.map(|own| units(own.offset)).filter(|&offset| offset != 0)]
                points=(points(pixels)) {}
        },
        Shape::Fill { pixels, colour, opacity } => html! {
            polygon fill=(colour.hex()) opacity=(opacity) points=(points(pixels)) {}
        },
        Shape::Dot { centre: [x, y], colour, radius } => html! {
            circle cx=(units(*x)) cy=(units(*y)) r=(units(*radius)) fill=(colour.hex()) {}
        },
        Shape::Text { words, place, size, align } => {
            let [x, y] = place.map(units);
            let anchor = match align {
                Align::Left => "start",
                Align::Centre | Align::Upright => "middle",
                Align::Right => "end",
            };
            let turn = (*align == Align::Upright).then(|| format!("rotate(270, {x}, {y})"));
            html! {
                text x=(x) y=(y) dy="0.5ex" text-anchor=(anchor) font-size=(units(*size)) fill=(BLACK.hex())
                    transform=[turn] { (words) }
            }
        }
        // A nested svg element clips what it holds, and needs no id that could clash in a page.
        Shape::Panel { corner: [x, y], size: [width, height], shapes } => html! {
            svg x=(units(*x)) y=(units(*y)) width=(units(*width)) height=(units(*height)) {
                @for shape in shapes { (element(shape)) }
            }
        },
    }
}

#[cfg(test)]
mod tests {
    use super::super::drawing::line;

    #[test]
    fn a_line_keeps_its_course_outside_the_plot() {
        let svg = super::element(&line(&[[0.0, -2.5], [1.0, 3.0]], super::BLACK, 1.0)).0;
        assert!(svg.starts_with("<polyline") && svg.contains("points=\"0,-25 10,30 \""), "{svg}");
    }
}
