//! Where the rows of a text table start and end, and how to walk through them.

use std::cell::OnceCell;
use std::ops::Range;

use fomo_core::error::{Error, Result};

use super::fields::{self, Field, FieldKind, RecordReader, Separator, TextRecord};
use super::file::{InputFile, quote};
use super::numbers::{self, DecimalMark, MarkEvidence};
use super::overrides::Overrides;
use super::shape::{RowShape, SplitLine};
use super::stored::RowChoice;
use super::{blocks, declared, header, separator};

/// The guesses rest on this many lines from the start, not counting comments. `RowShape::of` ignores the first third,
/// so a preamble may have about 1000.
const SAMPLED_LINES: usize = 3000;
const SAMPLED_BYTES: usize = 8 << 20;
/// This many are sampled even if they pass `SAMPLED_BYTES`.
const FEWEST_SAMPLED_ROWS: usize = 3;
/// The times in a header step evenly to within this share, since they may be rounded.
const EVEN_STEPS: f64 = 0.05;
const MAX_FOOTER_LINES: usize = 100;
/// A last row that starts with one of these words is a footer, not a sample.
const TOTALS: [&str; 7] = ["total", "totals", "sum", "mean", "average", "summe", "gesamt"];

pub(crate) struct TextLayout {
    pub separator: Separator,
    /// The decimal mark that the first rows prove, in any column.
    pub decimal: Option<DecimalMark>,
    width: usize,
    body: Range<usize>,
    pub first_line: usize,
    /// What the rows look like, if text may come between blocks of them: there is a header, and they start with a number.
    block_shape: Option<RowShape>,
    /// The `#! FIELDS` line, which must not change.
    declaration: Option<String>,
    /// The header and its rows of units, which come again where files were joined.
    headings: Vec<String>,
    /// Empty lines are only layout, and mark no gaps.
    is_double_spaced: bool,
    /// Where each line of the body starts in it, once single lines have been asked for.
    line_starts: OnceCell<Vec<u32>>,
}

/// What a walk met between the rows.
#[derive(Default)]
pub(crate) struct PassedOver {
    pub first_empty_line: Option<usize>,
    /// The first and last line of each stretch of text.
    pub interludes: Vec<(usize, usize)>,
    pub has_other_table: bool,
    /// The lines at which a program starts again, or another file was joined on.
    pub restarts: Vec<usize>,
}

impl TextLayout {
    /// Returns the column names too, empty where there is none. `wanted` are names that the user gave.
    pub fn find(
        file: &InputFile,
        text: &str,
        overrides: &Overrides,
        wanted: &[&str],
        warnings: &mut Vec<String>,
    ) -> Result<(Self, Vec<String>)> {
        let (separator, earliest) = separator_and_start(file, text, overrides)?;
        let lines = sample(text, separator, earliest);
        let skipped = lines.partition_point(|line| line.record.line < earliest);
        let shape = RowShape::of(&lines[skipped..]).ok_or_else(|| no_rows(file, text))?;
        let first = match overrides.first_data_line {
            Some(_) => skipped,
            None => first_row(&lines, skipped, &shape, overrides.header_line.is_some())
                .ok_or_else(|| no_rows(file, text))?,
        };
        let (above, rows) = lines.split_at(first);
        let header = header::find(above, rows, &shape, separator, overrides.header_line, wanted);
        let mut names = header.as_ref().map_or_else(Vec::new, |header| header.names.clone());
        names.resize(names.len().max(shape.width), String::new());

        let start = rows[0].record.offset;
        let end = start + footer_start(&text[start..], separator, &shape);
        if let Some(footer) = text[end..].lines().map(fields::trim).find(|line| is_worth_a_warning(line)) {
            let line = memchr::memchr_iter(b'\n', &text.as_bytes()[..end]).count() + 1;
            let footer = quote(footer);
            warnings
                .push(format!("{file}: what follows {} is left out as a footer: {footer}", file.line(line)));
        }
        if let Some(line) = header.as_ref().and_then(|header| header.unexplained(above)) {
            let place = file.place(line.line);
            let text = quote(line.text);
            warnings.push(format!("{place}: {text} is passed over as part of the header"));
        }
        let headings =
            above[header.map_or(first, |header| header.index)..].iter().map(|line| line.record.text);
        let headings: Vec<String> =
            headings.filter(|text| text.contains(char::is_alphabetic)).map(String::from).collect();
        let may_have_blocks = !headings.is_empty()
            && shape.width > 1
            && !rows[0].record.text.starts_with(char::is_alphabetic)
            && shape.data_columns[0] == 0;
        let declaration =
            above.iter().map(|line| line.record.text).rfind(|text| text.starts_with(declared::FIELDS));
        let layout = Self {
            separator,
            decimal: proven_decimal(rows.iter().filter(|line| shape.is_clean_row(&line.fields))),
            width: names.len(),
            body: start..end,
            first_line: rows[0].record.line,
            block_shape: may_have_blocks.then_some(shape),
            declaration: declaration.map(String::from),
            headings,
            is_double_spaced: is_double_spaced(above, rows),
            line_starts: OnceCell::new(),
        };
        Ok((layout, names))
    }

    /// For a file in which each line is a track, and may have any length.
    pub fn of_track_rows(
        file: &InputFile,
        text: &str,
        overrides: &Overrides,
        warnings: &mut Vec<String>,
    ) -> Result<(Self, Vec<String>)> {
        let (separator, earliest) = separator_and_start(file, text, overrides)?;
        let lines = sample(text, separator, earliest);
        let skipped = lines.partition_point(|line| line.record.line < earliest);
        let is_track = |line: &SplitLine| {
            let count = |kind| fields::count(&line.fields, kind);
            line.fields.iter().any(|field| numbers::is_number(field))
                && count(FieldKind::Datum) > count(FieldKind::Text)
        };
        let mut first =
            skipped + lines[skipped..].iter().position(is_track).ok_or_else(|| no_rows(file, text))?;
        let is_guessed = overrides.header_line.is_none() && overrides.first_data_line.is_none();
        if is_guessed && first + 1 < lines.len() && counts_evenly(&lines[first].fields) {
            if !header::is_numbered(&lines[first].fields) && numbers::is_number(&lines[first].fields[0]) {
                warnings.push(format!(
                    "{}: these numbers rise evenly, and are read as a header; if they are a track, \
                     set `header_line = 0` (--header-line 0)",
                    file.place(lines[first].record.line)
                ));
            }
            first += 1;
        }
        let (above, rows) = lines.split_at(first);
        let width = rows.iter().map(|line| line.fields.len()).max().unwrap_or(0);
        let header = match overrides.header_line {
            Some(given) => above.iter().find(|line| line.record.line == given),
            None => above.last().filter(|line| line.fields.len() >= width),
        };
        let mut names: Vec<String> =
            header.iter().flat_map(|line| &line.fields).map(|name| name.to_string()).collect();
        names.resize(names.len().max(width), String::new());
        let layout = Self {
            separator,
            decimal: proven_decimal(rows.iter()),
            width: names.len(),
            body: rows[0].record.offset..text.len(),
            first_line: rows[0].record.line,
            block_shape: None,
            declaration: None,
            headings: header.iter().map(|line| line.record.text.into()).collect(),
            is_double_spaced: true,
            line_starts: OnceCell::new(),
        };
        Ok((layout, names))
    }

    /// Shows `visit` the line number and fields of each row, until it returns false.
    pub fn walk<'a>(
        &self,
        file: &InputFile,
        text: &'a str,
        rows: &RowChoice,
        may_be_ragged: bool,
        mut visit: impl FnMut(usize, &[Field<'a>]) -> Result<bool>,
    ) -> Result<PassedOver> {
        let body = &text[self.body.clone()];
        let mut records = RecordReader::new(body, self.first_line, self.separator);
        let mut lines = if let RowChoice::Lines(lines) = rows { Some(lines.iter()) } else { None };
        let mut rows_left = if let RowChoice::First(count) = rows { *count } else { usize::MAX };
        let mut fields = Vec::new();
        let mut passed = PassedOver::default();
        // The lines before this place are known to be no interlude.
        let mut looked_ahead = 0;
        while rows_left > 0 {
            if let Some(lines) = &mut lines {
                let Some(&line) = lines.next() else { break };
                records.seek(self.start_of(line as usize, body), line as usize);
            }
            let Some(record) = records.read(&mut fields) else { break };
            if record.text.is_empty() && fields.len() < 2 {
                // With one column, an empty line is how a spreadsheet saves an empty cell.
                if self.is_double_spaced {
                    continue;
                } else if self.width > 1 {
                    passed.first_empty_line.get_or_insert(record.line);
                    continue;
                }
            } else if fields.is_empty() {
                self.check_declaration(file, record)?;
                passed.restarts.extend(self.is_restart(record.text).then_some(record.line));
                continue;
            } else if self.is_restart(record.text) {
                passed.restarts.push(record.line);
                continue;
            } else if let Some(interlude) = self.interlude(body, record, &fields, &mut looked_ahead) {
                records.seek(record.offset + interlude.length, record.line + interlude.lines);
                let lines = interlude.lines - usize::from(interlude.ends_in_header);
                passed.interludes.extend((lines > 0).then_some((record.line, record.line + lines - 1)));
                passed.has_other_table |= interlude.has_other_table;
                passed.restarts.extend(interlude.ends_in_header.then_some(record.line));
                continue;
            } else if fields.len() != self.width && !may_be_ragged {
                let is_indented = body[record.offset..].starts_with([' ', '\t']);
                self.check_ragged(file, record, &fields, is_indented)?;
            }
            rows_left -= 1;
            if !visit(record.line, &fields)? {
                break;
            }
        }
        Ok(passed)
    }

    /// The header again, PLUMED's declaration, or the mark with which xvg ends a set.
    fn is_restart(&self, line: &str) -> bool {
        line == "&"
            || line.starts_with(declared::FIELDS)
            || self.headings.iter().any(|heading| heading == line)
    }

    /// The text that starts at this record, if it is no row but lies between blocks of rows.
    #[inline]
    fn interlude(
        &self,
        body: &str,
        record: TextRecord,
        fields: &[Field],
        looked_ahead: &mut usize,
    ) -> Option<blocks::Interlude> {
        let is_odd =
            fields.len() != self.width || record.text.as_bytes().first().is_some_and(u8::is_ascii_alphabetic);
        let shape = self.block_shape.as_ref().filter(|_| is_odd && record.offset >= *looked_ahead)?;
        let is_damaged_row = fields.len() == self.width
            && 2 * shape.count(fields, FieldKind::Datum) >= shape.data_columns.len();
        if fields::kind(&fields[0]) != FieldKind::Text || is_damaged_row {
            return None;
        }
        let found = blocks::interlude(&body[record.offset..], self.separator, shape, &self.headings[0]);
        found.inspect_err(|length| *looked_ahead = record.offset + length).ok()
    }

    fn check_declaration(&self, file: &InputFile, comment: TextRecord) -> Result<()> {
        let differs = |first: &String| first.split_whitespace().ne(comment.text.split_whitespace());
        if comment.text.starts_with(declared::FIELDS) && self.declaration.as_ref().is_some_and(differs) {
            return Err(file
                .error_at(comment.line, format!("the columns change here: {}", quote(comment.text)))
                .help("split the file at this line, or start after it with `first_data_line` (--first-data-line)"));
        }
        Ok(())
    }

    fn start_of(&self, line: usize, body: &str) -> usize {
        let starts = self.line_starts.get_or_init(|| {
            [0].into_iter()
                .chain(memchr::memchr_iter(b'\n', body.as_bytes()).map(|end| end as u32 + 1))
                .collect()
        });
        starts[line - self.first_line] as usize
    }

    /// A row may stop early, unless spaces hide which of its fields is absent.
    fn check_ragged(
        &self,
        file: &InputFile,
        record: TextRecord,
        fields: &[Field],
        is_indented: bool,
    ) -> Result<()> {
        let help = if fields.iter().skip(self.width).any(|field| !field.is_empty()) {
            "mend the line, or check `separator` (--separator) and `header_line` (--header-line); \
             if each line is a track, set `wide = \"tracks\"` (--wide tracks)"
        } else if self.separator == Separator::Spaces && (self.width > 2 || is_indented) {
            "write NA for a missing value, or start the line with # to leave it out"
        } else {
            return Ok(());
        };
        let what =
            format!("{} fields, where the table has {}: {}", fields.len(), self.width, quote(record.text));
        Err(file.error_at(record.line, what).help(help))
    }
}

/// The separator, and the earliest line that may be a row.
fn separator_and_start(file: &InputFile, text: &str, overrides: &Overrides) -> Result<(Separator, usize)> {
    let earliest = overrides.first_data_line.unwrap_or(overrides.header_line.unwrap_or(0).saturating_add(1));
    let separator = match overrides.separator {
        Some(separator) => separator,
        None => {
            let start = &text[..text.floor_char_boundary(SAMPLED_BYTES)];
            let from = overrides.header_line.filter(|&line| line > 0).unwrap_or(earliest);
            let lines: Vec<&str> = start.lines().skip(from - 1).take(SAMPLED_LINES).collect();
            separator::guess(file, &lines, from)?
        }
    };
    Ok((separator, earliest))
}

/// Every second line is empty. One empty line alone shows no such habit.
fn is_double_spaced(above: &[SplitLine], rows: &[SplitLine]) -> bool {
    let is_empty = |line: &SplitLine| line.record.text.is_empty();
    let mut between = rows.iter().skip(1).step_by(2);
    let is_repeated = between.len() > 1 || above.last().is_some_and(is_empty);
    is_repeated && between.all(is_empty)
}

/// Such as 0, 1, 2 or 0.1, 0.2, 0.3, after any labels.
fn counts_evenly(fields: &[Field]) -> bool {
    let numbers: Vec<f64> =
        fields.iter().filter_map(|field| numbers::parse(field, DecimalMark::Point)).collect();
    let step = numbers.get(1).map_or(0.0, |second| second - numbers[0]);
    numbers.len() > 3 && numbers.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < EVEN_STEPS * step)
}

fn sample(text: &str, separator: Separator, earliest: usize) -> Vec<SplitLine<'_>> {
    let mut records = RecordReader::new(text, 1, separator);
    let mut lines = Vec::new();
    let mut fields = Vec::new();
    let mut rows = 0;
    while let Some(record) = records.read(&mut fields) {
        if rows == SAMPLED_LINES || (record.offset > SAMPLED_BYTES && rows >= FEWEST_SAMPLED_ROWS) {
            break;
        }
        rows += usize::from(record.line >= earliest && !fields.is_empty());
        lines.push(SplitLine { record, fields: fields.clone() });
    }
    lines
}

fn first_row(lines: &[SplitLine], from: usize, shape: &RowShape, header_is_given: bool) -> Option<usize> {
    let is_row = |line: &SplitLine| shape.is_clean_row(&line.fields) && line.fields.len() <= shape.width + 1;
    let mut first = from + lines[from..].iter().position(is_row)?;
    if !header_is_given && header::is_numbered(&lines[first].fields) && first + 1 < lines.len() {
        return Some(first + 1);
    }
    // Rows above the first clean one may be short or hold text. They are taken in, so that they are
    // read or refused instead of being dropped silently as preamble.
    let clean = first;
    // Small whole numbers are as often part of a header, as the numbers of channels are.
    let is_measured = |field: &Field| numbers::is_number(field) && field.parse::<u8>().is_err();
    let has_numbers =
        |line: &SplitLine| line.fields.len() == shape.width && line.fields.iter().any(is_measured);
    let names_line = (0..clean).rfind(|&at| !has_numbers(&lines[at])).filter(|&at| {
        let names = &lines[at].fields;
        shape.count(names, FieldKind::Text) == shape.data_columns.len() && names.len() == shape.width
    });
    for index in (from..clean).rev().filter(|&index| !lines[index].record.text.is_empty()) {
        let fields = &lines[index].fields;
        let is_gap =
            !fields.is_empty() && fields.iter().all(|field| !field.is_empty() && numbers::is_missing(field));
        let is_damaged = names_line.is_some_and(|at| at < index) && has_numbers(&lines[index]);
        if !is_gap
            && !is_damaged
            && !shape.is_misdated_row(fields)
            && shape.lead(fields) != Some(FieldKind::Datum)
        {
            let is_under_header = header_is_given || fields.len() >= shape.filled_width;
            return Some(if is_under_header { first } else { clean });
        }
        first = index;
    }
    let is_whole = |line: &SplitLine| {
        line.fields.len() == shape.width || shape.count(&line.fields, FieldKind::Text) == 0
    };
    Some(if header_is_given || is_whole(&lines[first]) { first } else { clean })
}

/// Where the last row of data ends.
fn footer_start(body: &str, separator: Separator, shape: &RowShape) -> usize {
    let body = body.trim_end_matches(['\n', '\r', ' ']);
    let mut end = body.len();
    let mut notes = 0;
    for line in body.rsplit('\n') {
        let fields = fields::split(line, separator);
        let is_empty = fields.iter().all(|field| field.is_empty());
        let is_total =
            fields.first().is_some_and(|field| TOTALS.iter().any(|word| word.eq_ignore_ascii_case(field)));
        let has_text = fields.iter().any(|field| fields::kind(field) == FieldKind::Text);
        let is_row = match shape.lead(&fields) {
            Some(FieldKind::Datum) => !is_total,
            Some(FieldKind::Missing) => {
                !is_empty && !is_total && (!has_text || shape.count(&fields, FieldKind::Datum) > 0)
            }
            Some(FieldKind::Text) | None => shape.is_misdated_row(&fields),
        };
        // The last row may end in a quoted field with line breaks.
        if is_row || line.matches('"').count() % 2 == 1 {
            return end;
        }
        notes += usize::from(!is_empty);
        if notes > MAX_FOOTER_LINES {
            break;
        }
        end = end.saturating_sub(line.len() + 1);
    }
    body.len()
}

fn is_worth_a_warning(line: &str) -> bool {
    line.contains(char::is_alphanumeric) && fields::comment(line).is_none()
}

fn proven_decimal<'a>(rows: impl Iterator<Item = &'a SplitLine<'a>>) -> Option<DecimalMark> {
    rows.flat_map(|row| &row.fields).find_map(|field| match numbers::evidence(field) {
        MarkEvidence::Only(decimal) => Some(decimal),
        _ => None,
    })
}

fn no_rows(file: &InputFile, text: &str) -> Error {
    if fields::trim(text).is_empty() {
        return file.error("is empty").help("check `path`");
    }
    file.error("has no rows of numbers where they were looked for").help(
        "a table has one sample in each line; if this is one, set `separator` (--separator) \
         and `first_data_line` (--first-data-line)",
    )
}
