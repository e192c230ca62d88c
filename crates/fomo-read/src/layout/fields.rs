//! Text into records, and records into fields without padding or quotes.

use std::borrow::Cow;

use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

use super::{dates, numbers};

/// How far a quoted field may reach. A quote that is not closed by then is an ordinary character.
const MAX_QUOTED_BYTES: usize = 4096;

/// It is copied only if quotes were doubled in it.
pub(crate) type Field<'a> = Cow<'a, str>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Separator {
    /// An ASCII character.
    Mark(u8),
    /// Any run of spaces and tabs.
    Spaces,
    /// Each line is one field.
    None,
}

impl Separator {
    pub fn named(name: &str) -> Option<Self> {
        match name.as_bytes() {
            b"tab" | b"\t" | b"\\t" => Some(Self::Mark(b'\t')),
            b"spaces" | b"space" | b" " => Some(Self::Spaces),
            &[mark] if mark.is_ascii_punctuation() && mark != b'"' => Some(Self::Mark(mark)),
            _ => None,
        }
    }

    fn is_padding(self, byte: u8) -> bool {
        matches!(byte, b' ' | b'\t' | b'\r') && self != Self::Mark(byte)
    }
}

/// What a field looks like, before its column is known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FieldKind {
    Missing,
    /// A number, a date or a time of day.
    Datum,
    Text,
}

pub(crate) fn kind(field: &str) -> FieldKind {
    if numbers::is_missing(field) {
        FieldKind::Missing
    } else if numbers::is_number(field) || dates::split(field).is_some() {
        FieldKind::Datum
    } else {
        FieldKind::Text
    }
}

pub(crate) fn count(fields: &[Field], wanted: FieldKind) -> usize {
    fields.iter().filter(|field| kind(field) == wanted).count()
}

/// The text after the mark, if the line is a comment.
pub(crate) fn comment(line: &str) -> Option<&str> {
    match line.as_bytes().first()? {
        b'#' if !is_spreadsheet_error(line) => Some(line.trim_start_matches('#')),
        b'%' => Some(line.trim_start_matches('%')),
        b'@' if is_grace_command(line) => Some(&line[1..]),
        b'/' => line.strip_prefix("//"),
        _ => None,
    }
}

/// Whether a line is one of Grace's commands, and not a row that happens to start with @.
pub(crate) fn is_grace_command(line: &str) -> bool {
    let Some(rest) = line.strip_prefix('@') else { return false };
    let word = rest.split([' ', '\t']).next().unwrap_or(rest);
    let is_numbered = word.strip_prefix(['s', 'g']).is_some_and(|number| number.parse::<u16>().is_ok());
    is_numbered || ["", "type", "target", "with", "version"].iter().any(|own| own.eq_ignore_ascii_case(word))
}

/// `#N/A` and its like start a row of data, not a comment.
fn is_spreadsheet_error(line: &str) -> bool {
    let field = line.split([',', ';', '\t', ' ']).next().unwrap_or(line);
    let is_error_code = field.len() > 3 && field.ends_with(['!', '?']) && !field.contains(char::is_lowercase);
    is_error_code || numbers::is_missing(field)
}

/// Also removes the byte-order marks that joined files have in the middle.
pub(crate) fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => text,
        _ => text.trim_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}'),
    }
}

pub(crate) fn split(line: &str, separator: Separator) -> Vec<Field<'_>> {
    let mut fields = Vec::new();
    RecordReader::new(line, 1, separator).read(&mut fields);
    fields
}

/// One row of a table: a line, or several if a quoted field has line breaks.
#[derive(Clone, Copy)]
pub(crate) struct TextRecord<'a> {
    pub line: usize,
    /// In bytes, from the start of the text being read.
    pub offset: usize,
    /// Its first line, trimmed.
    pub text: &'a str,
}

pub(crate) struct RecordReader<'a> {
    text: &'a str,
    position: usize,
    line: usize,
    separator: Separator,
    /// Made when the first quote is met.
    unquoter: Option<Box<(csv_core::Reader, [u8; MAX_QUOTED_BYTES])>>,
}

impl<'a> RecordReader<'a> {
    pub fn new(text: &'a str, first_line: usize, separator: Separator) -> Self {
        let position = text.len() - text.trim_start_matches('\u{FEFF}').len();
        Self { text, position, line: first_line, separator, unquoter: None }
    }

    /// Goes on from the start of this line.
    pub fn seek(&mut self, position: usize, line: usize) {
        self.position = position;
        self.line = line;
    }

    /// The position and the line of the next record.
    pub fn cursor(&self) -> (usize, usize) {
        (self.position, self.line)
    }

    /// The next record, with its fields in `fields`. A comment has none.
    pub fn read(&mut self, fields: &mut Vec<Field<'a>>) -> Option<TextRecord<'a>> {
        fields.clear();
        let rest = self.text.get(self.position..).filter(|rest| !rest.is_empty())?;
        let length = memchr::memchr(b'\n', rest.as_bytes()).unwrap_or(rest.len());
        let record = TextRecord { line: self.line, offset: self.position, text: trim(&rest[..length]) };
        let length =
            if comment(record.text).is_some() { length } else { self.read_fields(rest, length, fields) };
        self.position += length + 1;
        self.line += 1;
        Some(record)
    }

    /// Returns where the record ends.
    fn read_fields(&mut self, text: &'a str, mut line_end: usize, fields: &mut Vec<Field<'a>>) -> usize {
        let bytes = text.as_bytes();
        let separator = self.separator;
        let mut at = 0;
        loop {
            at += bytes[at..line_end].iter().take_while(|&&byte| separator.is_padding(byte)).count();
            if separator == Separator::Spaces && matches!(bytes[at..line_end], [] | [b'#', b' ', ..]) {
                return line_end;
            }
            let end = if let Some((field, length)) = self.quoted(&text[at..], line_end - at) {
                fields.push(field);
                let end = at + length;
                if end > line_end {
                    self.line += memchr::memchr_iter(b'\n', &bytes[at..end]).count();
                    line_end = memchr::memchr(b'\n', &bytes[end..]).map_or(bytes.len(), |more| end + more);
                }
                end
            } else {
                let rest = &bytes[at..line_end];
                let length = match separator {
                    Separator::Mark(mark) => memchr::memchr(mark, rest),
                    Separator::Spaces => memchr::memchr2(b' ', b'\t', rest),
                    Separator::None => None,
                };
                let end = length.map_or(line_end, |length| at + length);
                let field = trim(&text[at..end]);
                // An apostrophe hides no separator, but some programs put a pair around each field.
                let bare = field.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\''));
                fields.push(bare.map_or(field, trim).into());
                end
            };
            if end >= line_end {
                return line_end;
            }
            at = end + 1;
        }
    }

    /// The field that `text` starts with and its length, if it is in quotes as RFC 4180 has them.
    fn quoted(&mut self, text: &'a str, line_length: usize) -> Option<(Field<'a>, usize)> {
        if !text.starts_with('"') {
            return None;
        }
        let (mark, end, reach) = match self.separator {
            Separator::Mark(mark) => (mark, b'\n', text.len()),
            Separator::Spaces => (b' ', b'\t', line_length),
            Separator::None => (b'\n', b'\n', text.len()),
        };
        let build = || ReaderBuilder::new().delimiter(mark).terminator(Terminator::Any(end)).build();
        let (reader, unquoted) = &mut **self.unquoter.get_or_insert_with(|| Box::new((build(), [0; _])));
        reader.reset();
        let (outcome, read, written) = reader.read_field(&text.as_bytes()[..reach], unquoted);
        let length = match outcome {
            ReadFieldResult::Field { .. } => read - 1,
            ReadFieldResult::InputEmpty => read,
            _ => return None,
        };
        let inside = trim(&text[..length]).strip_prefix('"')?.strip_suffix('"')?;
        let field = match inside.contains("\"\"") {
            true => trim(&String::from_utf8_lossy(&unquoted[..written])).to_owned().into(),
            false if inside.contains('"') => return None,
            false => trim(inside).into(),
        };
        Some((field, length))
    }
}
