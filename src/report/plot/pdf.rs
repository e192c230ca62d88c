//! A drawing as a PDF of one page, in vectors and with its font embedded. It is converted from the SVG.

use krilla::Document;
use krilla::geom::Size;
use krilla::metadata::Metadata;
use krilla::page::PageSettings;
use krilla_svg::{SurfaceExt, SvgSettings};

use super::drawing::Drawing;
use super::text::{font_file, printable};
use crate::store::MARK;

/// Opens the last lines of a PDF.
const END: &[u8] = b"startxref";
const POINTS_PER_INCH: f32 = 72.0;

impl Drawing {
    pub fn pdf(&self, points_per_pixel: f64) -> Vec<u8> {
        let mut options = usvg::Options { dpi: POINTS_PER_INCH, ..Default::default() };
        options.fontdb_mut().load_font_data(font_file().to_vec());
        options.font_resolver.select_font = Box::new(|_, fonts| fonts.faces().next().map(|face| face.id));
        let tree =
            usvg::Tree::from_str(&self.svg(Some(points_per_pixel)), &options).expect("our SVG is sound");
        let size = Size::from_wh(tree.size().width(), tree.size().height()).expect("a drawing has an area");

        let mut document = Document::new();
        document.set_metadata(Metadata::new().title(printable(&self.title)));
        let mut page = document.start_page_with(PageSettings::new(size));
        let mut surface = page.surface();
        surface.draw_svg(&tree, size, SvgSettings::default());
        surface.finish();
        page.finish();
        let mut bytes = document.finish().expect("the built-in font can be embedded");
        // A comment after the last object moves none of their offsets, whatever checksum it is given.
        let end = bytes.windows(END.len()).rposition(|window| window == END).unwrap_or(bytes.len());
        bytes.splice(end..end, format!("%{MARK}\n").into_bytes());
        bytes
    }
}
