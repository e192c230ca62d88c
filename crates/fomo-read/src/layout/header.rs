//! Which line above the data names the columns.

use super::fields::{self, Field, FieldKind, Separator, TextRecord};
use super::shape::{RowShape, SplitLine};
use super::{columns, dates, declared, numbers, stacked};

const UNITS: [&str; 34] = [
    "s", "sec", "ms", "us", "µs", "ns", "min", "h", "d", "days", "yr", "years", "m", "km", "cm", "mm", "um",
    "µm", "nm", "px", "v", "mv", "k", "c", "degc", "pa", "hpa", "utc", "-", "1", "volt", "volts", "second",
    "sequence",
];

/// A comment with one of these words is a sentence, however many words it has.
const PROSE_WORDS: [&str; 16] = [
    "the", "of", "by", "with", "for", "is", "was", "are", "were", "this", "and", "in", "on", "at", "from",
    "using",
];
/// With one of these, a word such as "in" or "from" is a name after all.
const PAIRED_WORDS: [&str; 3] = ["out", "off", "to"];
/// With a colon, these may stand before the names.
const LIST_WORDS: [&str; 7] = ["columns", "column", "cols", "fields", "names", "format", "variables"];

/// Up to this many columns, a line of prose may have as many fields as a header.
const MAX_NARROW: usize = 3;
/// A name with a slash is a unit such as `m/s` if it has at most this many bytes.
const MAX_UNIT_BYTES: usize = 7;

pub(crate) struct Header {
    /// Among the lines above the data.
    pub index: usize,
    pub names: Vec<String>,
    /// The lines between it and the data are all known to belong to it.
    pub is_whole: bool,
}

impl Header {
    /// A line under the header that is no row of units, and could be a damaged row.
    pub fn unexplained<'a>(&self, above: &[SplitLine<'a>]) -> Option<TextRecord<'a>> {
        let is_odd = |line: &&SplitLine| {
            let fields: Vec<String> = line.fields.iter().map(|field| field.to_string()).collect();
            let has_numbers = 2 * fields::count(&line.fields, FieldKind::Datum) >= self.names.len();
            !self.is_whole
                && (self.names.len() <= MAX_NARROW || has_numbers)
                && line.record.text.contains(char::is_alphanumeric)
                && !are_units(&fields)
        };
        above[self.index + 1..].iter().find(is_odd).map(|line| line.record)
    }
}

/// The header that pandas writes for columns without names: `,0` or `0,1,2`.
pub(crate) fn is_numbered(fields: &[Field]) -> bool {
    let counts = |names: &[Field]| names.iter().enumerate().all(|(number, name)| *name == number.to_string());
    match fields {
        [index, names @ ..] if index.is_empty() => !names.is_empty() && counts(names),
        names => names.len() > 2 && counts(names),
    }
}

/// The given line, else the names that the format declares, else the lines that have most of the `wanted` names,
/// else the nearest that is wide enough.
pub(crate) fn find(
    above: &[SplitLine],
    rows: &[SplitLine],
    shape: &RowShape,
    separator: Separator,
    given_line: Option<usize>,
    wanted: &[&str],
) -> Option<Header> {
    let header_at = |index: usize| Header {
        index,
        names: names(&above[index], &rows[0], shape, separator),
        is_whole: false,
    };
    let declared = |lines: &[SplitLine]| {
        declared::names(lines, shape.width).map(|names| Header {
            index: above.len() - 1,
            names,
            is_whole: true,
        })
    };
    if let Some(given) = given_line {
        let index = above.iter().position(|line| line.record.line == given)?;
        return declared(&above[index..=index]).or_else(|| Some(header_at(index)));
    }
    let has_plain_line = above.iter().any(|line| line.fields.len() == shape.width);
    if let Some(header) = declared(above).filter(|_| !has_plain_line) {
        return Some(header);
    }
    let nearest_first: Vec<Header> = (0..above.len())
        .rev()
        .filter(|&index| above[index].record.text.contains(char::is_alphanumeric))
        .map(header_at)
        .collect();
    let stack = stack(above, &nearest_first, shape);
    let top = stack.last().map_or(0, |header| header.index);
    let joinings = stacked::joinings(&stack.iter().map(|header| &header.names[..]).collect::<Vec<_>>());
    let single = single_line(above, nearest_first, shape, separator, wanted);

    // Several rows are joined if that finds more of the wanted names, or tells equal names apart.
    let found =
        |names: &[String]| wanted.iter().filter(|name| columns::matches(names, name).len() == 1).count();
    let merit = |names: &[String]| (found(names), !stacked::has_repeats(names));
    let to_beat = single.as_ref().map_or((0, true), |header| merit(&header.names));
    let best = joinings
        .into_iter()
        .rev()
        .max_by_key(|names| (merit(names), filled(names)))
        .filter(|names| merit(names) > to_beat);
    best.map(|names| Header { index: top, names, is_whole: true }).or(single)
}

/// The lines next to the data that are as wide as it is, if there are several.
fn stack<'a>(above: &[SplitLine], nearest_first: &'a [Header], shape: &RowShape) -> &'a [Header] {
    let belongs = |(height, header): &(usize, &Header)| {
        header.index + height == nearest_first[0].index
            && above[header.index].fields.len() == shape.width
            && header.names.len() == shape.width
    };
    let count = nearest_first.iter().enumerate().take(stacked::MAX_ROWS).take_while(belongs).count();
    &nearest_first[..if count > 1 { count } else { 0 }]
}

/// A sentence, or a setting such as `units = nm` or `Station: Oslo`.
fn is_prose(names: &[String], is_comment: bool, separator: Separator) -> bool {
    let has = |words: &[&str]| names.iter().any(|name| words.contains(&name.as_str()));
    let is_setting = has(&["=", ":"])
        || (names.first().is_some_and(|name| name.ends_with(':'))
            && !names.iter().all(|name| name.ends_with(':')));
    // The last word does not count, since no sentence ends in one of these.
    let has_prose_word = names.iter().rev().skip(1).any(|name| PROSE_WORDS.contains(&name.as_str()));
    let is_sentence = is_comment && has_prose_word && !has(&PAIRED_WORDS);
    separator == Separator::Spaces && (is_setting || is_sentence)
}

fn single_line(
    above: &[SplitLine],
    nearest_first: Vec<Header>,
    shape: &RowShape,
    separator: Separator,
    wanted: &[&str],
) -> Option<Header> {
    let is_comment = |header: &Header| fields::comment(above[header.index].record.text).is_some();
    // Spaces split a line of prose into many fields too, so with them a header must have the exact width.
    let fits = |header: &Header| match separator {
        _ if is_prose(&header.names, is_comment(header), separator) => false,
        Separator::Spaces => header.names.len() == shape.width,
        _ => header.names.len() >= shape.filled_width,
    };
    // A line above the header that mentions a column does not name it.
    let lowest =
        nearest_first.iter().find(|header| fits(header) && !is_comment(header) && !are_units(&header.names));
    let lowest = lowest.map(|header| (header.index, header.names.len()));
    let may_name = |header: &Header| {
        let is_aside =
            |(index, width)| header.index < index && (is_comment(header) || filled(&header.names) > width);
        fits(header) && !lowest.is_some_and(is_aside)
    };
    let hits = |header: &Header| {
        wanted.iter().filter(|name| !columns::matches(&header.names, name).is_empty()).count()
    };
    let most_hits = nearest_first.iter().filter(|header| may_name(header)).map(hits).max().unwrap_or(0);
    if most_hits > 0 {
        return nearest_first.into_iter().find(|header| may_name(header) && hits(header) == most_hits);
    }

    let has_plain = nearest_first.iter().find(|header| !is_comment(header)).is_some_and(fits);
    let mut candidates = nearest_first.into_iter().filter(|header| !(has_plain && is_comment(header)));
    let mut best = candidates.next().filter(fits)?;
    // A header of several lines has the names on top and short names or units below, so climb to its top.
    // In a wide table any full line belongs to it; in a narrow one that line could be prose.
    let is_wide = shape.width > MAX_NARROW && separator != Separator::Spaces && has_plain;
    for upper in candidates {
        // An oscilloscope adds its settings to the right of both lines.
        let is_as_long = upper.names.len() == best.names.len() || best.names.len() > shape.width;
        let is_as_full = filled(&upper.names) >= filled(&best.names) && is_as_long;
        let names: Vec<Field> = upper.names.iter().map(Field::from).collect();
        let is_damaged_row = shape.width == 1 && best.names.iter().any(|name| is_damaged_number(name));
        let is_above_units = is_wide
            || is_damaged_row
            || are_units(&best.names)
            || filled(&upper.names) > filled(&best.names) + 1;
        if upper.index + 1 != best.index
            || !is_as_full
            || !is_above_units
            || shape.count(&names, FieldKind::Datum) > 0
        {
            break;
        }
        best = upper;
    }
    Some(best)
}

/// Such as `#DIV/0!` or `about 1.5`, which are no names.
fn is_damaged_number(text: &str) -> bool {
    !text.starts_with(char::is_alphabetic)
        || text.split(' ').any(|word| word.contains('.') && numbers::is_number(word))
}

fn filled(names: &[String]) -> usize {
    names.iter().filter(|name| !name.is_empty()).count()
}

fn are_units(names: &[String]) -> bool {
    let is_unit = |name: &&String| {
        let is_spelled_so =
            name.starts_with(['(', '[', '°', '%']) || (name.contains('/') && name.len() <= MAX_UNIT_BYTES);
        is_spelled_so || UNITS.contains(&name.to_lowercase().as_str())
    };
    2 * names.iter().filter(is_unit).count() >= filled(names)
}

/// The names in a line, each above its own column.
fn names(line: &SplitLine, first_row: &SplitLine, shape: &RowShape, separator: Separator) -> Vec<String> {
    let comment = fields::comment(line.record.text).map(without_list_word);
    let fields = comment.map_or_else(|| line.fields.clone(), |text| fields::split(text, separator));
    let mut names: Vec<String> = fields.iter().map(|name| name.replace(['\r', '\n'], " ")).collect();
    if separator == Separator::Spaces && names.len() > shape.width {
        names = names_with_spaces(comment.unwrap_or(line.record.text), names, shape.width);
    }
    if names.len() + 1 == shape.filled_width {
        let row = &first_row.fields;
        let is_blank_separated = matches!(separator, Separator::Spaces | Separator::Mark(b'\t'));
        let clock =
            (1..row.len()).find(|&column| dates::is_clock(&row[column]) && dates::is_day(&row[column - 1]));
        let has_row_names = first_row.record.text.starts_with('"')
            || (is_blank_separated && row.first().is_some_and(|first| first == "1"));
        match clock.filter(|&column| separator == Separator::Spaces && column <= names.len()) {
            // One name stands above a date and its time of day.
            Some(column) => names.insert(column, String::new()),
            // R writes no name above its row names.
            None if has_row_names
                && comment.is_none()
                && (names.len() > 1 || line.record.text.starts_with('"')) =>
            {
                names.insert(0, String::new());
            }
            None => {}
        }
    }
    names
}

/// `Columns: t x` lists two names.
fn without_list_word(comment: &str) -> &str {
    let is_list =
        |(word, _): &(&str, &str)| LIST_WORDS.iter().any(|own| own.eq_ignore_ascii_case(word.trim()));
    comment.split_once(':').filter(is_list).map_or(comment, |(_, names)| names)
}

/// `time (s)  position (m)` is two names.
fn names_with_spaces(text: &str, words: Vec<String>, width: usize) -> Vec<String> {
    let apart: Vec<&str> = text
        .split('\t')
        .flat_map(|part| part.split("  "))
        .map(str::trim)
        .filter(|part| !part.is_empty())
        .collect();
    if apart.len() == width {
        return apart.into_iter().map(String::from).collect();
    }
    let mut names: Vec<String> = Vec::new();
    for word in words {
        match names.last_mut() {
            Some(name) if word.starts_with(['(', '[']) => *name = format!("{name} {word}"),
            _ => names.push(word),
        }
    }
    names
}
