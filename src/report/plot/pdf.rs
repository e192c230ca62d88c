//! A drawing as a PDF of one page, in vectors and with its font embedded.

use std::collections::BTreeSet;

use pdf_writer::types::LineJoinStyle;
use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref, Str, TextStr};

use super::colour::{BLACK, Colour};
use super::drawing::{Align, Drawing, Pixel, Shape};
use super::pdf_font::EmbeddedFont;
use crate::store::MARK;

/// Opens the last lines of a PDF.
const END: &[u8] = b"startxref";
const FONT: Name<'_> = Name(b"F");
/// From the middle of a small letter down to its baseline, as a share of the text's size.
const HALF_X_HEIGHT: f64 = 0.27;
/// Four Bézier curves with handles of this share of the radius make a circle.
const CIRCLE_HANDLE: f32 = 0.552_284_8;

struct Painter {
    content: Content,
    font: EmbeddedFont,
    /// In percent. Each needs an entry in the page's resources.
    opacities: BTreeSet<u8>,
}

impl Drawing {
    pub fn pdf(&self, points_per_pixel: f64) -> Vec<u8> {
        let [scale, width, height] =
            [1.0, self.width, self.height].map(|pixels| (pixels * points_per_pixel) as f32);
        let mut painter =
            Painter { content: Content::new(), font: EmbeddedFont::new(), opacities: BTreeSet::new() };
        // From here on, coordinates are pixels from the top left.
        painter
            .content
            .transform([scale, 0.0, 0.0, -scale, 0.0, height])
            .set_line_join(LineJoinStyle::RoundJoin);
        self.shapes.iter().for_each(|shape| painter.paint(shape));

        let mut pdf = Pdf::new();
        let mut next = Ref::new(1);
        let [catalog, pages, page, content, info] = [(); 5].map(|()| next.bump());
        let font = painter.font.write(&mut pdf, &mut next);
        pdf.catalog(catalog).pages(pages);
        pdf.pages(pages).kids([page]).count(1);
        pdf.document_info(info).title(TextStr(&self.title));
        pdf.stream(content, &painter.content.finish());
        let mut page = pdf.page(page);
        page.media_box(Rect::new(0.0, 0.0, width, height)).parent(pages).contents(content);
        let mut resources = page.resources();
        resources.fonts().pair(FONT, font);
        let mut states = resources.ext_g_states();
        for percent in painter.opacities {
            let name = opacity_name(percent);
            states.insert(Name(name.as_bytes())).dict().pair(Name(b"ca"), f32::from(percent) / 100.0);
        }
        states.finish();
        resources.finish();
        page.finish();
        let mut bytes = pdf.finish();
        // A comment after the last object moves none of their offsets, whatever checksum it is given.
        let end = bytes.windows(END.len()).rposition(|window| window == END).unwrap_or(bytes.len());
        bytes.splice(end..end, format!("%{MARK}\n").into_bytes());
        bytes
    }
}

fn opacity_name(percent: u8) -> String {
    format!("O{percent}")
}

/// To a hundredth of a pixel, which keeps the file short.
fn rounded(pixel: Pixel) -> [f32; 2] {
    pixel.map(|length| ((100.0 * length).round() / 100.0) as f32)
}

impl Painter {
    fn paint(&mut self, shape: &Shape) {
        self.content.save_state();
        match shape {
            Shape::Line { pixels, colour, width, dashes } => {
                self.set_colour(*colour).set_line_width(*width as f32);
                if let Some(own) = dashes {
                    self.content.set_dash_pattern([own.dash as f32, own.gap as f32], own.offset as f32);
                }
                self.path(pixels).stroke();
            }
            Shape::Fill { pixels, colour, opacity } => {
                let percent = (100.0 * opacity).round() as u8;
                self.opacities.insert(percent);
                self.set_colour(*colour).set_parameters(Name(opacity_name(percent).as_bytes()));
                self.path(pixels).fill_nonzero();
            }
            Shape::Dot { centre, colour, radius } => {
                self.set_colour(*colour);
                self.circle(*centre, *radius as f32).fill_nonzero();
            }
            Shape::Text { words, place, size, align } => self.text(words, *place, *size, *align),
            Shape::Panel { corner, size, shapes } => {
                let [x, y] = rounded(*corner);
                let [width, height] = rounded(*size);
                self.content.transform([1.0, 0.0, 0.0, 1.0, x, y]);
                self.content.rect(0.0, 0.0, width, height).clip_nonzero().end_path();
                shapes.iter().for_each(|shape| self.paint(shape));
            }
        }
        self.content.restore_state();
    }

    fn set_colour(&mut self, Colour(red, green, blue): Colour) -> &mut Content {
        let [red, green, blue] = [red, green, blue].map(|level| f32::from(level) / 255.0);
        self.content.set_fill_rgb(red, green, blue).set_stroke_rgb(red, green, blue)
    }

    fn path(&mut self, pixels: &[Pixel]) -> &mut Content {
        for (place, [x, y]) in pixels.iter().copied().map(rounded).enumerate() {
            _ = if place == 0 { self.content.move_to(x, y) } else { self.content.line_to(x, y) };
        }
        &mut self.content
    }

    fn circle(&mut self, centre: Pixel, radius: f32) -> &mut Content {
        let [x, y] = rounded(centre);
        let handle = CIRCLE_HANDLE * radius;
        (self.content.move_to(x + radius, y))
            .cubic_to(x + radius, y + handle, x + handle, y + radius, x, y + radius)
            .cubic_to(x - handle, y + radius, x - radius, y + handle, x - radius, y)
            .cubic_to(x - radius, y - handle, x - handle, y - radius, x, y - radius)
            .cubic_to(x + handle, y - radius, x + radius, y - handle, x + radius, y)
    }

    fn text(&mut self, words: &str, [x, y]: Pixel, size: f64, align: Align) {
        let (glyphs, ems) = self.font.encode(words);
        let width = ems * size;
        let drop = HALF_X_HEIGHT * size;
        // The page is upside down, so each matrix also mirrors the letters.
        let matrix = match align {
            Align::Left => [1.0, 0.0, 0.0, -1.0, x, y + drop],
            Align::Centre => [1.0, 0.0, 0.0, -1.0, x - width / 2.0, y + drop],
            Align::Right => [1.0, 0.0, 0.0, -1.0, x - width, y + drop],
            Align::Upright => [0.0, -1.0, -1.0, 0.0, x + drop, y + width / 2.0],
        };
        self.set_colour(BLACK).begin_text().set_font(FONT, size as f32);
        self.content.set_text_matrix(matrix.map(|entry| entry as f32)).show(Str(&glyphs)).end_text();
    }
}
