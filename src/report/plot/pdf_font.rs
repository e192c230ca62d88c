//! The font of a PDF: DejaVu Sans Condensed, which is as wide as Helvetica and has Greek and superscripts.

use std::collections::BTreeMap;

use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Finish, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;
use ttf_parser::{Face, GlyphId};

use crate::format::Key;

/// The codes in the text are the glyphs' own numbers.
const IDENTITY: SystemInfo<'_> =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };
/// PDF measures glyphs in thousandths of the text's size.
const PER_EM: f32 = 1000.0;
/// PDF demands a width of the stems, which only a viewer that lacks the font would use.
const STEM_WIDTH: f32 = 80.0;

/// Keeps track of the glyphs used, since only those are embedded.
pub struct EmbeddedFont {
    face: Face<'static>,
    subset: GlyphRemapper,
    /// By their numbers in the subset, so that the text can be searched and copied.
    letters: BTreeMap<u16, char>,
}

impl EmbeddedFont {
    pub fn new() -> Self {
        let face = Face::parse(dejavu::sans_condensed::regular(), 0).expect("the built-in font is sound");
        Self { face, subset: GlyphRemapper::new(), letters: BTreeMap::new() }
    }

    /// The codes that show these words, and their width as a multiple of the size. A letter that the font lacks is a box.
    pub fn encode(&mut self, words: &str) -> (Vec<u8>, f64) {
        let mut codes = Vec::new();
        let mut width = 0.0;
        for letter in words.chars() {
            let glyph = self.face.glyph_index(letter).unwrap_or_default();
            let code = self.subset.remap(glyph.0);
            self.letters.insert(code, letter);
            codes.extend(code.to_be_bytes());
            width += self.width(glyph);
        }
        (codes, f64::from(width / PER_EM))
    }

    fn scaled(&self, length: impl Into<f32>) -> f32 {
        length.into() * PER_EM / f32::from(self.face.units_per_em())
    }

    fn width(&self, glyph: GlyphId) -> f32 {
        self.scaled(self.face.glyph_hor_advance(glyph).unwrap_or(0))
    }

    /// Takes its objects' numbers from `next`, and returns that of the font.
    pub fn write(&self, pdf: &mut Pdf, next: &mut Ref) -> Ref {
        let [font, glyphs, descriptor, unicode, file] = [(); 5].map(|()| next.bump());
        let outlines = subsetter::subset(self.face.raw_face().data, 0, &self.subset)
            .expect("the built-in font is sound");
        // Six capitals tell subsets apart, when several figures go into one paper.
        let tag: String =
            Key::of_bytes(&outlines).0[..6].iter().map(|byte| char::from(b'A' + byte % 26)).collect();
        let name = format!("{tag}+DejaVuSansCondensed");
        let name = Name(name.as_bytes());
        (pdf.type0_font(font).base_font(name).encoding_predefined(Name(b"Identity-H")))
            .descendant_font(glyphs)
            .to_unicode(unicode);

        let mut glyphs = pdf.cid_font(glyphs);
        glyphs.subtype(CidFontType::Type2).base_font(name).system_info(IDENTITY).font_descriptor(descriptor);
        glyphs.cid_to_gid_map_predefined(Name(b"Identity"));
        glyphs.widths().consecutive(0, self.subset.remapped_gids().map(|glyph| self.width(GlyphId(glyph))));
        glyphs.finish();

        let bounds = self.face.global_bounding_box();
        let [left, bottom, right, top] =
            [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max].map(|own| self.scaled(own));
        (pdf.font_descriptor(descriptor).name(name).flags(FontFlags::SYMBOLIC))
            .bbox(Rect::new(left, bottom, right, top))
            .italic_angle(0.0)
            .ascent(self.scaled(self.face.ascender()))
            .descent(self.scaled(self.face.descender()))
            .cap_height(self.scaled(self.face.capital_height().unwrap_or(self.face.ascender())))
            .stem_v(STEM_WIDTH)
            .font_file2(file);
        pdf.stream(file, &outlines).pair(Name(b"Length1"), outlines.len() as i32);

        let mut letters = UnicodeCmap::new(Name(b"Letters"), IDENTITY);
        self.letters.iter().for_each(|(&code, &letter)| letters.pair(code, letter));
        pdf.cmap(unicode, &letters.finish());
        font
    }
}
