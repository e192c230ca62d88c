//! Rows whose label starts with #, such as `#2` or `#ff0000`, and which would pass for comments.

use std::collections::HashSet;

use super::fields::{self, FieldKind, Separator};

/// Puts those labels in quotes. None if there is no such row. A row that was commented out stays a comment: it has
/// a number after the #, where the other rows start with one, or the label of other rows.
pub(crate) fn quoted(text: &str) -> Option<String> {
    memchr::memmem::find(text.as_bytes(), b"\n#")?;
    let last = text.lines().rfind(|line| is_marked(line) && line.contains(|c: char| c.is_ascii_digit()))?;
    let mark = [b'\t', b';', b'|', b','].into_iter().find(|mark| last.as_bytes().contains(mark));
    let separator = mark.map_or(Separator::Spaces, Separator::Mark);
    // The label and the width of a line that has numbers beside its label.
    let as_row = |line: &str| {
        let own = fields::split(line, separator);
        (fields::count(own.get(1..)?, FieldKind::Datum) > 0).then(|| (own[0].to_string(), own.len()))
    };
    let plain = text.lines().rev().find_map(as_row);
    if plain.as_ref().is_some_and(|(label, _)| fields::kind(label) != FieldKind::Text) {
        return None;
    }
    let width = plain.or_else(|| as_row(&last[1..]))?.1;
    let marked_label = |line: &str| as_row(is_marked(line).then(|| &line[1..])?).filter(|own| own.1 == width);
    text.lines().find_map(marked_label)?;
    let labels: HashSet<String> = text.lines().filter_map(|line| Some(as_row(line)?.0)).collect();
    // Comments above a header are never rows.
    let header = text.lines().position(|line| !line.starts_with('#'));
    let header = header
        .filter(|&at| text.lines().nth(at).is_some_and(|line| !line.is_empty() && as_row(line).is_none()));
    let line = |(at, line): (usize, &str)| match marked_label(line) {
        Some((label, _)) if Some(at) > header && !labels.contains(&label) => {
            format!("\"#{label}\"{}", &line[1 + label.len()..])
        }
        _ => line.into(),
    };
    Some(text.split_inclusive('\n').enumerate().map(line).collect())
}

fn is_marked(line: &str) -> bool {
    line.strip_prefix('#').is_some_and(|rest| rest.starts_with(char::is_alphanumeric))
        && fields::comment(line).is_some()
}
