//! Which sheet of an xlsx workbook is read, and what the workbook says of its cells.

use std::io::{self, Cursor};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use fomo_core::error::{Error, Result};
use zip::ZipArchive;

use super::file::{InputFile, quote};
use super::sheet::{SavingProgram, Sheet};
use super::{bytes, numbers};

/// A sheet with numbers in fewer rows than this is notes, if another has more.
const FEWEST_ROWS: usize = 20;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(crate) fn read(
    file: &InputFile,
    packed: &[u8],
    wanted: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<(String, Sheet)> {
    let mut archive = ZipArchive::new(Cursor::new(packed)).map_err(|reason| damaged(file, reason))?;
    check_size(file, &mut archive)?;
    let mut workbook = Xlsx::new(Cursor::new(packed)).map_err(|reason| damaged(file, reason))?;
    let name = match wanted {
        Some(wanted) => named_sheet(file, &workbook.sheet_names(), wanted)?,
        None => first_table(file, &mut workbook, warnings)?,
    };
    let mut mentions = |entry: &str, words: &str| {
        archive.by_name(entry).is_ok_and(|own| io::read_to_string(own).is_ok_and(|xml| xml.contains(words)))
    };
    let writer = SavingProgram {
        leaves_formulas: mentions("xl/workbook.xml", "fullCalcOnLoad=\"1\""),
        has_1904_epoch: workbook.has_1904_epoch(),
        first_late_day: if mentions("docProps/app.xml", "LibreOffice") {
            f64::INFINITY
        } else if mentions("docProps/app.xml", "<AppVersion>12.") {
            f64::NEG_INFINITY
        } else {
            1.0
        },
    };
    let merged = workbook.merge_cells_by_sheet_name(&name).map_err(|reason| damaged(file, reason))?;
    let mut reader = workbook.worksheet_cells_reader(&name).map_err(|reason| damaged(file, reason))?;
    let cells = std::iter::from_fn(|| reader.next_cell_with_formula_metadata().transpose());
    let cells = cells.map(|cell| cell.map(|own| (own.pos, own.value, own.formula.is_some())));
    let cells = cells.collect::<std::result::Result<_, _>>().map_err(|reason| damaged(file, reason))?;
    Sheet::new(file, cells, &merged, &writer, warnings)
}

fn damaged(file: &InputFile, reason: impl std::fmt::Display) -> Error {
    file.error(format!("cannot be read as an xlsx workbook: {reason}"))
        .help("save the sheet as CSV or as xlsx; if it is a zip archive, unpack it")
}

/// The workbook's texts are all held in memory, so its unpacked size is measured first.
fn check_size(file: &InputFile, archive: &mut ZipArchive<Cursor<&[u8]>>) -> Result<()> {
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
