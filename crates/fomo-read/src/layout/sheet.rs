//! The cells of one sheet. People lay a sheet out as freely as text, so its header and footer are found in a text
//! with a line for each row. Its numbers and dates are handed on as they are.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;

use calamine::{DataRef, Dimensions};
use fomo_core::error::Result;

use super::bytes;
use super::calendar::{self, DAY, Nanos};
use super::cell::CellValue;
use super::file::InputFile;

/// Stands for the value of a formula that has none.
pub(crate) const UNCALCULATED: &str = "=…";
/// Excel's own limit.
const MAX_ROWS: u32 = 1 << 20;
/// The serial number of 1970-01-01, in a workbook that counts from 1900 and in one that counts from 1904.
const SERIAL_OF_1970: [f64; 2] = [25_569.0, 24_107.0];
/// The serial number of Excel's 29 February 1900, which never was.
const FALSE_LEAP_DAY: f64 = 60.0;

/// Row and column, from 0.
type Position = (u32, u32);

/// The habits of the program that saved the workbook.
pub(crate) struct SavingProgram {
    /// It does not calculate, and may save 0 for each formula.
    pub leaves_formulas: bool,
    pub has_1904_epoch: bool,
    /// Serial numbers from this one up to the false leap day mean one day later than `SERIAL_OF_1970` gives. That
    /// is all of them for XlsxWriter, which poses as Excel 2007, and none for LibreOffice.
    pub first_late_day: f64,
}

/// The cells that hold no text, in the order of their positions.
pub(crate) struct Sheet(Vec<(Position, CellValue<'static>)>);

impl Sheet {
    /// The flag of each cell says whether it has a formula. Returns the sheet as text too.
    pub fn new(
        file: &InputFile,
        cells: Vec<(Position, DataRef, bool)>,
        merged: &[Dimensions],
        writer: &SavingProgram,
        warnings: &mut Vec<String>,
    ) -> Result<(String, Self)> {
        let is_blank = |value: &DataRef| match value {
            DataRef::DateTime(time) => time.as_f64() == 0.0,
            other => matches!(other, DataRef::Empty | DataRef::Float(0.0)),
        };
        let has_no_results = writer.leaves_formulas && cells.iter().all(|cell| !cell.2 || is_blank(&cell.1));
        let mut serials = HashMap::<u32, Vec<f64>>::new();
        for ((_, column), value, has_formula) in &cells {
            if let (DataRef::DateTime(time), false) = (value, *has_formula && has_no_results) {
                serials.entry(*column).or_default().push(time.as_f64());
            }
        }
        let mut columns: HashMap<u32, TimeColumn> =
            serials.into_iter().map(|(column, own)| (column, TimeColumn::of(&own, writer))).collect();
        let mut grid = BTreeMap::new();
        for (position, value, has_formula) in &cells {
            let cell = match value {
                _ if *has_formula && (has_no_results || *value == DataRef::Empty) => {
                    CellValue::Text(UNCALCULATED)
                }
                DataRef::Empty => continue,
                DataRef::Int(number) => CellValue::Integer(*number),
                DataRef::Float(number) => CellValue::Number(*number),
                DataRef::DateTime(time) => {
                    let column = columns.get_mut(&position.1).expect("each column with a time is listed");
                    column.cell(time.as_f64(), time.is_duration(), writer)
                }
                DataRef::Bool(flag) => CellValue::Text(if *flag { "true" } else { "false" }),
                DataRef::Error(calamine::CellErrorType::NA) => CellValue::Text("#N/A"),
                DataRef::Error(_) => CellValue::Text("#ERROR!"),
                DataRef::SharedString(text) => CellValue::Text(text),
                DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                    CellValue::Text(text)
                }
            };
            grid.insert(*position, cell);
        }
        fill_merged(&mut grid, merged);
        let sheet =
            Self(grid.iter().filter_map(|(&position, &cell)| Some((position, typed(cell)?))).collect());
        if let Some(((row, _), _)) = sheet.0.iter().find(|(_, cell)| matches!(cell, CellValue::Text(_))) {
            let place = file.place(*row as usize + 1);
            warnings
                .push(format!("{place}: formulas were never calculated, so their columns hold no numbers"));
        }
        Ok((as_text(file, &grid)?, sheet))
    }

    pub fn cell(&self, line: usize, column: usize) -> Option<CellValue<'static>> {
        let at = self.0.binary_search_by_key(&(line as u32 - 1, column as u32), |cell| cell.0);
        Some(self.0[at.ok()?].1)
    }
}

/// Turns one column's serial numbers into dates or clocks.
///
/// Python's writers give two days the serial number 0: openpyxl the last two of 1899, and XlsxWriter the last of
/// 1899 and the first of 1900.
struct TimeColumn {
    is_clock: bool,
    /// Day 0 is always the later day. Otherwise each of its serial numbers stands for the two days in turn.
    has_later_day_only: bool,
    seen_once: HashSet<u64>,
}

impl TimeColumn {
    fn of(serials: &[f64], writer: &SavingProgram) -> Self {
        let has = |days: Range<f64>| serials.iter().any(|own| days.contains(own));
        let has_earlier = has(f64::MIN..0.0);
        // A clock may run on past midnight, but leaves out no day.
        let is_clock = !has_earlier && has(0.0..1.0) && (has(1.0..2.0) || !has(2.0..f64::MAX));
        // The earlier day is there if the day before it is. So is 31 December among the ends of months or years.
        let has_ends = writer.first_late_day < 0.0 && has_earlier && (has(31.0..32.0) || has(366.0..367.0));
        let has_later_day_only = !has(-1.0..0.0) && !has_ends;
        Self { is_clock, has_later_day_only, seen_once: HashSet::new() }
    }

    fn cell(&mut self, days: f64, is_duration: bool, writer: &SavingProgram) -> CellValue<'static> {
        // A serial number resolves little more than milliseconds.
        let nanos =
            |days: f64| Nanos::from((days * 1000.0 * calendar::SECONDS_A_DAY).round() as i64) * 1_000_000;
        if self.is_clock || is_duration {
            return if days < 0.0 { CellValue::Number(days) } else { CellValue::Clock(nanos(days)) };
        }
        let is_shared = writer.first_late_day <= 1.0 && days.floor() == 0.0;
        let mut is_second =
            || !self.seen_once.insert(days.to_bits()) && self.seen_once.remove(&days.to_bits());
        let is_later = is_shared && (self.has_later_day_only || is_second());
        let late = u8::from(is_later) + u8::from((writer.first_late_day..FALSE_LEAP_DAY).contains(&days));
        let since_1970 = nanos(days - SERIAL_OF_1970[usize::from(writer.has_1904_epoch)]);
        CellValue::of_date(since_1970 + if writer.has_1904_epoch { 0 } else { Nanos::from(late) * DAY })
    }
}

/// None for plain text, which is read from the text of the sheet.
fn typed(cell: CellValue) -> Option<CellValue<'static>> {
    match cell {
        CellValue::Text(text) => (text == UNCALCULATED).then_some(CellValue::Text(UNCALCULATED)),
        CellValue::Number(number) => Some(CellValue::Number(number)),
        CellValue::Integer(number) => Some(CellValue::Integer(number)),
        CellValue::Date(date) => Some(CellValue::Date(date)),
        CellValue::Clock(clock) => Some(CellValue::Clock(clock)),
    }
}

/// A cell that is merged downwards belongs to each of those rows that has numbers.
fn fill_merged(grid: &mut BTreeMap<Position, CellValue>, merged: &[Dimensions]) {
    for Dimensions { start, end } in merged.iter().filter(|range| range.start.0 < range.end.0) {
        let Some(&cell) = grid.get(start) else { continue };
        let below = grid.range((start.0 + 1, 0)..=(end.0, u32::MAX));
        let mut rows: Vec<u32> =
            below.filter(|own| own.1.any_number().is_some()).map(|own| own.0.0).collect();
        rows.dedup();
        grid.extend(rows.into_iter().map(|row| ((row, start.1), cell)));
    }
}

/// With tabs between the cells. Each row that has any is as wide as the widest.
fn as_text(file: &InputFile, grid: &BTreeMap<Position, CellValue>) -> Result<String> {
    let width = grid.keys().map(|position| u64::from(position.1) + 1).max().unwrap_or(0);
    let height = grid.keys().next_back().map_or(0, |position| position.0.min(MAX_ROWS) + 1);
    bytes::check_size(file, width * u64::from(height))?;
    let mut text = String::new();
    for row in 0..height {
        let mut tabs = 0;
        for (&(_, column), cell) in grid.range((row, 0)..(row + 1, 0)) {
            text.extend(std::iter::repeat_n('\t', (column - tabs) as usize));
            tabs = column;
            text += &match *cell {
                CellValue::Text(UNCALCULATED) => "0".into(),
                CellValue::Text(own) if own.contains('"') => format!("\"{}\"", own.replace('"', "\"\"")),
                CellValue::Number(number) => fomo_core::number::exact(number),
                other => other.to_string(),
            }
            .replace(char::is_control, " ");
        }
        let is_empty = text.is_empty() || text.ends_with('\n');
        text.extend(std::iter::repeat_n(
            '\t',
            if is_empty { 0 } else { (width - 1 - u64::from(tabs)) as usize },
        ));
        text.push('\n');
        bytes::check_size(file, text.len() as u64)?;
    }
    Ok(text)
}
