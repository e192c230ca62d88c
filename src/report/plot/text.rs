//! Text in a figure: its font, its width and its breaks.

use std::sync::LazyLock;

use ttf_parser::Face;

/// DejaVu Sans Condensed is as wide as Helvetica, which a browser shows in its place, and has Greek and superscripts.
pub fn font_file() -> &'static [u8] {
    dejavu::sans_condensed::regular()
}

/// "10⁻⁸".
pub fn power_of_ten(exponent: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |sign: char| sign.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    format!("10{}", exponent.to_string().chars().map(raised).collect::<String>())
}

/// XML has no way to write most control characters, not even escaped.
pub fn printable(text: &str) -> String {
    let is_barred = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    text.replace(is_barred, " ")
}

/// A letter that the font lacks is taken to be square, as Chinese ones are.
pub fn width(text: &str, size: f64) -> f64 {
    static FONT: LazyLock<Face<'static>> =
        LazyLock::new(|| Face::parse(font_file(), 0).expect("the built-in font is sound"));
    let em = FONT.units_per_em();
    let advance = |letter: char| FONT.glyph_index(letter).and_then(|glyph| FONT.glyph_hor_advance(glyph));
    size * text.chars().map(|letter| f64::from(advance(letter).unwrap_or(em))).sum::<f64>() / f64::from(em)
}

/// Cuts out the middle, since labels such as `fomo[hurst=0.6]` differ at the end.
pub fn shortened(text: &str, size: f64, room: f64) -> String {
    if width(text, size) <= room {
        return text.into();
    }
    let letters: Vec<char> = text.chars().collect();
    let cut = |kept: usize| {
        letters[..kept].iter().chain(&['…']).chain(&letters[letters.len() - kept..]).collect::<String>()
    };
    let fitting = (0..=letters.len() / 2).map(cut).take_while(|text| width(text, size) <= room);
    fitting.last().unwrap_or_default()
}

pub fn wrapped(text: &str, size: f64, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if width(&format!("{line} {word}"), size) <= room => *line += &format!(" {word}"),
            _ => lines.push(shortened(word, size, room)),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_text_is_broken_or_cut() {
        assert_eq!(shortened("0123456789", 10.0, 35.0), "01…89");
        assert_eq!(wrapped("00 11 22", 10.0, 30.0), ["00 11", "22"]);
    }
}
