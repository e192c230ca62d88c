//! One sheet of an xlsx workbook as text, with a line for each row and tabs between the cells.

use std::fmt::Write;
use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use fomo_core::error::{Error, Result};
use zip::ZipArchive;

use super::file::{InputFile, quote};
use super::numbers::{self, DecimalMark};
use super::{bytes, calendar};

/// A sheet with numbers in fewer rows than this is notes, if another has more.
const FEWEST_ROWS: usize = 20;
/// Excel's own limits.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(crate) struct SheetText {
    pub text: String,
    /// A point, unless cells of text hold numbers with a comma.
    pub decimal: Option<DecimalMark>,
}

pub(crate) fn read(
    file: &InputFile,
    packed: &[u8],
    wanted: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<SheetText> {
    check_archive(file, packed)?;
    let mut workbook = Xlsx::new(Cursor::new(packed)).map_err(|reason| damaged(file, reason))?;
    let name = match wanted {
        Some(wanted) => named_sheet(file, &workbook.sheet_names(), wanted)?,
        None => first_table(file, &mut workbook, warnings)?,
    };
    as_text(file, &mut workbook, &name)
}

fn damaged(file: &InputFile, reason: impl std::fmt::Display) -> Error {
    file.error(format!("cannot be read as an xlsx workbook: {reason}"))
        .help("save the sheet as CSV or as xlsx; if it is a zip archive, unpack it")
}

/// The workbook's texts are all held in memory, so its unpacked size is measured first.
fn check_archive(file: &InputFile, packed: &[u8]) -> Result<()> {
    let mut archive = ZipArchive::new(Cursor::new(packed)).map_err(|reason| damaged(file, reason))?;
    let mut size = 0;
    for at in 0..archive.len() {
        let entry = archive.by_index(at).map_err(|reason| damaged(file, reason))?;
        bytes::check_size(file, entry.size().saturating_add(size))?;
        size += bytes::unpacked_size(entry).map_err(|reason| damaged(file, reason))?;
        bytes::check_size(file, size)?;
    }
    Ok(())
}

fn listed(names: &[String]) -> String {
    names.iter().map(|name| quote(name)).collect::<Vec<_>>().join(", ")
}

fn named_sheet(file: &InputFile, names: &[String], wanted: &str) -> Result<String> {
    let by_name = names.iter().find(|name| name.trim().to_lowercase() == wanted.trim().to_lowercase());
    let by_number = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    by_name.or_else(by_number).cloned().ok_or_else(|| {
        file.error(format!("there is no sheet {}; the sheets are {}", quote(wanted), listed(names)))
            .help("set `sheet` (--sheet) to one of these names, or to a number from 1")
    })
}

/// The first sheet that is shown and holds a table of numbers.
fn first_table(file: &InputFile, workbook: &mut Workbook, warnings: &mut Vec<String>) -> Result<String> {
    let shown: Vec<String> = (workbook.sheets_metadata().iter())
        .filter(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible)
        .map(|sheet| sheet.name.clone())
        .collect();
    let counts: Vec<usize> = shown.iter().map(|name| rows_of_numbers(workbook, name)).collect();
    let most = counts.iter().copied().max().unwrap_or(0);
    let tables: Vec<String> =
        shown.into_iter().zip(counts).filter(|(_, count)| *count == most).map(|(name, _)| name).collect();
    let (first, others) = tables.split_first().ok_or_else(|| damaged(file, "it shows no sheet"))?;
    if !others.is_empty() {
        warnings.push(format!(
            "{file}: the sheet {} is read; for another ({}), set `sheet` (--sheet)",
            quote(first),
            listed(others)
        ));
    }
    Ok(first.clone())
}

/// Counts up to `FEWEST_ROWS`. A fault is reported if the sheet is read.
fn rows_of_numbers(workbook: &mut Workbook, name: &str) -> usize {
    let Ok(mut cells) = workbook.worksheet_cells_reader(name) else { return 0 };
    let mut last_row = None;
    let mut count = 0;
    while count < FEWEST_ROWS
        && let Ok(Some(cell)) = cells.next_cell()
    {
        let is_number = match cell.get_value() {
            DataRef::SharedString(text) => numbers::is_number(text),
            DataRef::String(text) => numbers::is_number(text),
            other => matches!(other, DataRef::Int(_) | DataRef::Float(_)),
        };
        let row = Some(cell.get_position().0);
        if is_number && row != last_row {
            count += 1;
            last_row = row;
        }
    }
    count
}

fn as_text(file: &InputFile, workbook: &mut Workbook, name: &str) -> Result<SheetText> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(|reason| damaged(file, reason))?;
    let mut sheet = SheetText { text: String::new(), decimal: Some(DecimalMark::Point) };
    // The tabs in each line so far, of which the last is being written.
    let mut tabs = vec![0];
    let mut last = None;
    while let Some(cell) = cells.next_cell().map_err(|reason| damaged(file, reason))? {
        let (row, column) = cell.get_position();
        if last >= Some((row, column)) || row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(damaged(file, "its cells are out of order"));
        }
        last = Some((row, column));
        if *cell.get_value() == DataRef::Empty {
            continue;
        }
        sheet.text.extend(std::iter::repeat_n('\n', row as usize + 1 - tabs.len()));
        tabs.resize(row as usize + 1, 0);
        sheet.text.extend(std::iter::repeat_n('\t', (column - tabs[row as usize]) as usize));
        tabs[row as usize] = column;
        sheet.push(cell.get_value());
        bytes::check_size(file, sheet.text.len() as u64)?;
    }
    // A row that ends in empty cells is still as wide as the others.
    let widest = tabs.iter().copied().max().unwrap_or(0);
    bytes::check_size(file, sheet.text.len() as u64 + u64::from(widest) * tabs.len() as u64)?;
    let mut text = String::new();
    for (line, own) in sheet.text.split('\n').zip(tabs) {
        text.push_str(line);
        text.extend(std::iter::repeat_n('\t', if line.is_empty() { 0 } else { (widest - own) as usize }));
        text.push('\n');
    }
    Ok(SheetText { text, ..sheet })
}

impl SheetText {
    fn push(&mut self, value: &DataRef) {
        // Writing to a string cannot fail.
        match value {
            DataRef::Int(number) => _ = write!(self.text, "{number}"),
            DataRef::Float(number) => self.text.push_str(&fomo_core::number::exact(*number)),
            DataRef::Bool(flag) => _ = write!(self.text, "{flag}"),
            DataRef::Error(error) => _ = write!(self.text, "{error}"),
            DataRef::DateTime(time) => self.text.push_str(&spelled(time)),
            DataRef::SharedString(text) => self.push_text(text),
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                self.push_text(text)
            }
            DataRef::Empty => {}
        }
    }

    fn push_text(&mut self, text: &str) {
        if text.contains(',') && numbers::is_number(text.trim()) {
            self.decimal = None;
        }
        let plain = |c: char| {
            if c.is_control() {
                ' '
            } else if c == '"' {
                '\''
            } else {
                c
            }
        };
        self.text.extend(text.chars().map(plain));
    }
}

/// A date in ISO 8601, or a time of day or a duration as hours, minutes and seconds.
fn spelled(time: &ExcelDateTime) -> String {
    let days = time.as_f64();
    let millis = |days: f64| (days * 1000.0 * calendar::SECONDS_A_DAY).round() as i64;
    if days < 0.0 {
        return days.to_string();
    }
    if time.is_duration() || days < 1.0 {
        let seconds = millis(days) / 1000;
        let fraction = format!(".{:03}", millis(days) % 1000);
        let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
        return format!("{}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    }
    // Near midnight the parts may be rounded up into the next day, so the clock is added apart.
    let (year, month, day, hour, ..) = time.to_ymd_hms_milli();
    let carried = if hour == 0 && days.fract() > 0.5 { calendar::DAY } else { 0 };
    calendar::date(year.into(), month.into(), day.into()).map_or_else(
        || days.to_string(),
        |date| calendar::show(calendar::midnight(date) + 1000 * millis(days.fract()) - carried),
    )
}
