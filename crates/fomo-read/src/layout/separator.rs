//! Which character separates the fields.

use fomo_core::error::Result;

use super::fields::{self, FieldKind, Separator};
use super::file::InputFile;
use super::numbers::{self, DecimalMark};

const COMMA: Separator = Separator::Mark(b',');
/// Each separator is scored on this many rows.
const SCORED_ROWS: usize = 500;
/// Two separators tie if their mean `share_of_data` differs by no more than this.
const TIE_MARGIN: f64 = 0.05;

/// Guesses from some lines of the file, the first of which has the number `from`.
pub(crate) fn guess(file: &InputFile, lines: &[&str], from: usize) -> Result<Separator> {
    let first = lines.first().map_or("", |line| fields::trim(line).trim_matches('"'));
    if let Some(declared) = first.strip_prefix("sep=").and_then(Separator::named) {
        return Ok(declared);
    }
    let rows: Vec<&str> = (lines.iter().copied())
        .filter(|line| {
            line.contains(|c: char| c.is_ascii_digit()) && fields::comment(fields::trim(line)).is_none()
        })
        .collect();
    // Score the last of the rows, since the first may be a preamble.
    let rows = &rows[rows.len().saturating_sub(SCORED_ROWS)..];
    let score = |separator| rows.iter().map(|row| share_of_data(row, separator)).sum::<f64>();

    // These are never part of a number or a date, so they win wherever most rows have them.
    for mark in [b';', b'\t', b'|'].map(Separator::Mark) {
        if 2 * rows.iter().filter(|row| share_of_data(row, mark) > 0.0).count() > rows.len() {
            return Ok(mark);
        }
    }
    let comma = score(COMMA);
    let spaces = score(Separator::Spaces);
    let none = score(Separator::None);
    let close = TIE_MARGIN * rows.len() as f64;
    if comma > 0.0 && none > 0.5 * rows.len() as f64 && none + close >= comma {
        return comma_or_decimal_mark(file, lines, from, rows);
    }
    Ok(if comma > none && comma + close >= spaces {
        COMMA
    } else if spaces > 0.0 && spaces >= none {
        Separator::Spaces
    } else {
        Separator::None
    })
}

/// The share of a row's fields that are numbers or dates, or 0 if the separator does not split it.
fn share_of_data(row: &str, separator: Separator) -> f64 {
    let fields = fields::split(row, separator);
    // In "1,\t2" the tab is padding.
    if (fields.len() < 2 && separator != Separator::None)
        || fields.first().is_some_and(|field| field.ends_with(','))
    {
        return 0.0;
    }
    let count = |kind| fields::count(&fields, kind) as f64;
    let data = count(FieldKind::Datum);
    data / (data + count(FieldKind::Text)).max(1.0)
}

/// Rows such as `3,14` are one number or two.
fn comma_or_decimal_mark(file: &InputFile, lines: &[&str], from: usize, rows: &[&str]) -> Result<Separator> {
    let is_datum = |line: &str| fields::kind(fields::trim(line)) == FieldKind::Datum;
    let rows: Vec<&str> = rows.iter().map(|row| fields::trim(row)).filter(|row| is_datum(row)).collect();
    if !rows.iter().all(|row| numbers::is_number(row)) {
        return Ok(COMMA);
    }
    let heading = (lines.iter().map(|line| fields::trim(line)))
        .take_while(|line| !is_datum(line))
        .filter(|line| line.contains(char::is_alphabetic) && !numbers::is_missing(line))
        .last()
        .map(|line| fields::split(fields::comment(line).unwrap_or(line), COMMA).len());
    let pairs: Vec<(&str, &str)> = rows.iter().filter_map(|row| row.split_once(',')).collect();
    let firsts: Vec<f64> =
        pairs.iter().filter_map(|pair| numbers::parse(pair.0, DecimalMark::Point)).collect();
    let counts_up = firsts.windows(2).all(|pair| pair[0] < pair[1]);
    let is_fraction = |(whole, part): &(&str, &str)| {
        *whole == "-0" || (part.starts_with('0') && part.len() > 1 && !part.contains('.'))
    };
    if counts_up {
        Ok(COMMA)
    } else if pairs.iter().any(is_fraction) || heading == Some(1) {
        Ok(Separator::None)
    } else if heading.is_some() {
        Ok(COMMA)
    } else {
        let example = rows.iter().find(|row| row.contains(',')).unwrap_or(&"");
        let line = lines.iter().position(|line| fields::trim(line) == *example).unwrap_or(0) + from;
        Err(file.error_at(line, format!("\"{example}\" may be one number or two")).help(
            "set `separator = \",\"` (--separator ,) for two, or `separator = \";\"` for one with a decimal comma",
        ))
    }
}
