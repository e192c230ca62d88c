//! The track column: labels into numbers whose order does not depend on that of the rows.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::fmt::Write;

use fomo_core::error::Result;

use super::find_track::{is_named_track, is_no_track};
use super::labels;
use crate::layout::cell::CellValue;
use crate::layout::cells::Cells;
use crate::layout::columns;
use crate::layout::file::quote;
use crate::layout::table::InputTable;

/// The track of a row whose label is missing.
pub(crate) const NO_TRACK: u32 = u32::MAX;

pub(crate) struct Tracks {
    pub of_row: Vec<u32>,
    pub labels: Vec<String>,
}

/// The order is that of the segments in a stored result's key, so it must stay: numbers, then text.
pub(crate) fn read(table: &InputTable, columns: &[usize]) -> Result<Tracks> {
    let number = |label: &str| label.parse().unwrap_or(f64::INFINITY);
    Ok(read_unsorted(table, columns, true, |_| {})?
        .sorted(|a, b| number(a).total_cmp(&number(b)).then_with(|| a.cmp(b))))
}

/// Labels in their natural order, and the line of each row.
pub(crate) fn read_with_lines(
    table: &InputTable,
    column: usize,
    are_tracks: bool,
) -> Result<(Tracks, Vec<u32>)> {
    let mut lines = Vec::new();
    let tracks = read_unsorted(table, &[column], are_tracks, |line| lines.push(line as u32))?;
    Ok((tracks.sorted(labels::natural_order), lines))
}

/// The label that each row has when this column is `by`, or None if it is left out.
pub fn group_labels(name: &str, cells: &Cells) -> Vec<Option<String>> {
    let are_tracks = is_named_track(&columns::words(name));
    let label = |cell: CellValue| has_label(&cell, are_tracks).then(|| cell.to_string());
    (0..cells.rows()).map(|row| label(cells.cell(row))).collect()
}

fn has_label(cell: &CellValue, is_track: bool) -> bool {
    if is_track { !is_no_track(cell) } else { !cell.is_missing() }
}

fn read_unsorted(
    table: &InputTable,
    columns: &[usize],
    are_tracks: bool,
    mut visit: impl FnMut(usize),
) -> Result<Tracks> {
    let mut seen: HashMap<String, u32> = HashMap::new();
    let mut tracks = Tracks { of_row: Vec::new(), labels: Vec::new() };
    let mut written = String::new();
    let mut last = NO_TRACK;
    table.scan(columns, |line, cells| {
        visit(line);
        let label = match *cells {
            _ if !cells.iter().all(|cell| has_label(cell, are_tracks)) => None,
            [CellValue::Text(text)] => Some(text),
            _ => {
                written.clear();
                cells.iter().try_for_each(|cell| write!(written, "/{cell}")).ok().map(|()| &written[1..])
            }
        };
        last = match label {
            None => NO_TRACK,
            // Most rows continue the track of the row before.
            Some(label) if tracks.labels.get(last as usize).is_some_and(|known| known == label) => last,
            Some(label) => seen.get(label).copied().unwrap_or_else(|| {
                let next = seen.len() as u32;
                seen.insert(label.to_owned(), next);
                tracks.labels.push(label.to_owned());
                next
            }),
        };
        tracks.of_row.push(last);
        Ok(true)
    })?;
    // Labels that differ only in such letters would be one.
    match tracks.labels.iter().find(|label| label.contains(char::REPLACEMENT_CHARACTER)) {
        Some(label) => Err(table.file.error(format!("the label {} cannot be read", quote(label)))),
        None => Ok(tracks),
    }
}

impl Tracks {
    fn sorted(mut self, order: impl Fn(&str, &str) -> Ordering) -> Self {
        let mut labels: Vec<(String, usize)> = self.labels.into_iter().zip(0..).collect();
        labels.sort_by(|a, b| order(&a.0, &b.0));
        let mut rank = vec![0; labels.len()];
        for (position, (_, track)) in labels.iter().enumerate() {
            rank[*track] = position as u32;
        }
        for track in self.of_row.iter_mut().filter(|track| **track != NO_TRACK) {
            *track = rank[*track as usize];
        }
        Self { of_row: self.of_row, labels: labels.into_iter().map(|(label, _)| label).collect() }
    }
}
