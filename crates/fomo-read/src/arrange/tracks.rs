//! The track column: labels into numbers whose order does not depend on that of the rows.

use std::collections::HashMap;
use std::fmt::Write;

use fomo_core::error::Result;

use crate::layout::table::{CellValue, InputTable};

/// The track of a row whose label is missing.
pub(crate) const NO_TRACK: u32 = u32::MAX;

pub(crate) struct Tracks {
    pub of_row: Vec<u32>,
    pub count: usize,
}

pub(crate) fn read(table: &InputTable, column: usize) -> Result<Tracks> {
    let mut seen: HashMap<String, u32> = HashMap::new();
    let mut of_row = Vec::new();
    let mut written = String::new();
    table.scan(&[column], |_, cells| {
        let label = match cells[0] {
            cell if cell.is_missing() => None,
            CellValue::Text(text) => Some(text),
            cell => {
                written.clear();
                write!(written, "{cell}").ok().map(|()| written.as_str())
            }
        };
        of_row.push(label.map_or(NO_TRACK, |label| {
            seen.get(label).copied().unwrap_or_else(|| {
                let next = seen.len() as u32;
                seen.insert(label.to_owned(), next);
                next
            })
        }));
        Ok(true)
    })?;

    let mut labels: Vec<(f64, String, u32)> = seen
        .into_iter()
        .map(|(label, track)| (label.parse().unwrap_or(f64::INFINITY), label, track))
        .collect();
    labels.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then_with(|| a.1.cmp(&b.1)));
    let mut rank = vec![0; labels.len()];
    for (position, label) in labels.iter().enumerate() {
        rank[label.2 as usize] = position as u32;
    }
    for track in of_row.iter_mut().filter(|track| **track != NO_TRACK) {
        *track = rank[*track as usize];
    }
    Ok(Tracks { of_row, count: labels.len() })
}
