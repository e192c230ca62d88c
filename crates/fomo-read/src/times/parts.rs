//! Times that are spread over neighbouring columns.

use std::collections::HashSet;

use fomo_core::error::Result;

use crate::layout::table::{CellValue, InputTable};
use crate::layout::{columns, dates};

/// How many rows are searched for a repeated date.
const SAMPLED_ROWS: usize = 2000;
const HOUR: &[&str] = &["hour", "hr", "hh", "stunde"];
/// The names of each part, and the largest value that it takes.
const CALENDAR: [(&[&str], u16); 6] = [
    (&["year", "yr", "yy", "yyyy", "jahr"], 9999),
    (&["month", "mon", "mo", "mm", "monat"], 12),
    (&["day", "dy", "dd", "da", "tag"], 31),
    (HOUR, 24),
    (&["minute", "min", "mn", "mm"], 59),
    (&["second", "sec", "ss"], 59),
];

/// The columns that give the time together.
#[derive(Clone)]
pub(crate) struct TimeParts {
    /// The columns that a spec names to get these.
    pub named: Vec<usize>,
    pub columns: Vec<usize>,
    /// What to write after each cell to spell one date.
    pub joints: &'static [&'static str],
}

impl TimeParts {
    pub fn single(column: usize) -> Self {
        Self { named: vec![column], columns: vec![column], joints: &[""] }
    }

    /// Year, month, day and so on; or a date and its time of day; or just this column.
    pub fn around(table: &InputTable, column: usize) -> Result<Self> {
        // A Parquet column of a type that cannot be read is no part of the time.
        let text =
            |at: usize| table.names.get(at).and_then(|_| first_text(table, at).ok()).unwrap_or_default();
        let is_part = |at: usize, (names, largest): (&[&str], u16)| {
            table.names.get(at).is_some_and(|name| names.contains(&columns::words(name).concat().as_str()))
                && text(at).parse().is_ok_and(|number: u16| number <= largest)
        };
        let span = |start: usize, joints: &'static [&'static str]| Self {
            named: vec![column],
            columns: (start..start + joints.len()).collect(),
            joints,
        };
        let with_clock = |date: usize| match text(date + 2).to_lowercase().as_str() {
            "am" | "pm" => span(date, &[" ", " ", ""]),
            _ => span(date, &[" ", ""]),
        };
        let own = first_text(table, column)?;
        Ok(match (0..CALENDAR.len()).take_while(|&part| is_part(column + part, CALENDAR[part])).count() {
            2 => span(column, &["-", ""]),
            3 => span(column, &["-", "-", ""]),
            4 => span(column, &["-", "-", " ", ":00"]),
            5 => span(column, &["-", "-", " ", ":", ""]),
            6 => span(column, &["-", "-", " ", ":", ":", ""]),
            _ if dates::is_clock(&own) && column > 0 && dates::is_day(&text(column - 1)) => {
                with_clock(column - 1)
            }
            // If the dates never repeat, they give the time alone: a clock beside them is a measurement,
            // such as the time of sunrise.
            _ if !dates::is_day(&own) || !repeats(table, column)? => Self::single(column),
            _ if dates::is_clock(&text(column + 1)) => with_clock(column),
            _ if is_part(column + 1, (HOUR, 24)) => span(column, &[" ", ":00"]),
            _ => Self::single(column),
        })
    }

    pub fn join(&self, cells: &[CellValue]) -> String {
        cells.iter().zip(self.joints).map(|(cell, joint)| format!("{cell}{joint}")).collect()
    }
}

/// The first cell that is not missing, or nothing.
pub(crate) fn first_text(table: &InputTable, column: usize) -> Result<String> {
    let mut first = None;
    table.scan(&[column], |_, cells| {
        first = Some(cells[0]).filter(|cell| !cell.is_missing()).map(|cell| cell.to_string());
        Ok(first.is_none())
    })?;
    Ok(first.unwrap_or_default())
}

/// Whether a cell comes twice among the first rows.
fn repeats(table: &InputTable, column: usize) -> Result<bool> {
    let mut seen = HashSet::new();
    let mut repeats = false;
    table.scan(&[column], |_, cells| {
        repeats = !cells[0].is_missing() && !seen.insert(cells[0].to_string());
        Ok(!repeats && seen.len() < SAMPLED_ROWS)
    })?;
    Ok(repeats)
}
