//! What a program's log has between the blocks of a table.

use super::fields::{self, Field, FieldKind, RecordReader, Separator};
use super::shape::RowShape;

/// This many consecutive rows resume the table. Fewer are numbers among the text.
const RESUMING_ROWS: usize = 3;
/// After at most this many lines of text, a single row resumes it.
const BRIEF_LINES: usize = 2;

/// Lines that are no rows.
pub(crate) struct Interlude {
    /// In bytes from its start.
    pub length: usize,
    pub lines: usize,
    /// It ends with the header, after which a new block starts.
    pub ends_in_header: bool,
    /// It holds a table under another header.
    pub has_other_table: bool,
}

/// `text` starts with a line that is no row. Returns the lines up to the next block or to the end, or up to the
/// next row if they are a program's warnings. Otherwise the line is a damaged row, and the error is how far the
/// rows were looked at.
pub(crate) fn interlude(
    text: &str,
    separator: Separator,
    shape: &RowShape,
    header: &str,
) -> Result<Interlude, usize> {
    let names = fields::split(header, separator);
    let mut records = RecordReader::new(text, 0, separator);
    let mut fields = Vec::new();
    // The width of the line before, if it could be a header.
    let mut heading_width = None;
    let mut other_width = None;
    let mut has_other_table = false;
    let mut are_warnings = separator == Separator::Spaces;
    // Where the rows that came last start, and how many they are.
    let mut resumed = None;
    let mut rows = 0;
    while let Some(record) = records.read(&mut fields) {
        if record.text == header || (!fields.is_empty() && fields == names) {
            let (length, lines) = records.cursor();
            return Ok(Interlude {
                length: length.min(text.len()),
                lines,
                ends_in_header: true,
                has_other_table,
            });
        }
        if fields.iter().all(|field| field.is_empty()) {
            continue;
        }
        let count = |kind| fields::count(&fields, kind);
        let is_data = count(FieldKind::Datum) > count(FieldKind::Text);
        if is_data && [heading_width, other_width].contains(&Some(fields.len())) {
            other_width = Some(fields.len());
            has_other_table = true;
        } else if fields.len() <= shape.width && shape.is_clean_row(&fields) {
            let (length, lines) = *resumed.get_or_insert((record.offset, record.line));
            rows += 1;
            if rows == RESUMING_ROWS || lines <= BRIEF_LINES {
                let warnings = Interlude { length, lines, ends_in_header: false, has_other_table };
                return if are_warnings { Ok(warnings) } else { Err(length) };
            }
        } else {
            other_width = None;
            resumed = None;
            rows = 0;
            are_warnings &= fields[0].ends_with(':');
        }
        // Other names straight after the rows are two files joined by mistake, and no log.
        let is_heading = record.line > 0 && fields.len() > 1 && count(FieldKind::Text) == fields.len();
        heading_width =
            (is_heading && !fields[0].ends_with(':') && fields[0] != fields[1]).then_some(fields.len());
    }
    Ok(Interlude { length: text.len(), lines: records.cursor().1, ends_in_header: false, has_other_table })
}

/// The first line after line `from` that has this name among others, above rows that are as wide. Spaces separate them.
pub(crate) fn later_header(text: &str, from: usize, name: &str) -> Option<usize> {
    let is_all = |fields: &[Field], kind| fields.iter().all(|field| fields::kind(field) == kind);
    let mut lines = text.lines().skip(from);
    let mut line = from;
    loop {
        let heading = lines.next()?.trim_start();
        line += 1;
        if !heading.starts_with(char::is_alphabetic) {
            continue;
        }
        let names = fields::split(heading, Separator::Spaces);
        let rows = lines.clone().take(RESUMING_ROWS).map(|row| fields::split(row, Separator::Spaces));
        if names.iter().any(|own| own.eq_ignore_ascii_case(name))
            && is_all(&names, FieldKind::Text)
            && rows.filter(|row| row.len() == names.len() && is_all(row, FieldKind::Datum)).count()
                == RESUMING_ROWS
        {
            return Some(line);
        }
    }
}
