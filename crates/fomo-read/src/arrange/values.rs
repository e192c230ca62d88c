//! The values and inputs of each row, with NaN for every gap.

use fomo_core::error::{Error, Result};
use fomo_core::number::counted;

use super::code_set::CodeSet;
use super::keep::Filter;
use super::roles::ColumnRoles;
use crate::layout::cell::CellValue;
use crate::layout::columns;
use crate::layout::file::{InputFile, quote};
use crate::layout::numbers::{self, DecimalMark};
use crate::layout::overrides::Overrides;
use crate::layout::sheet::UNCALCULATED;
use crate::layout::table::InputTable;
use crate::layout::text::PassedOver;
use crate::request::ReadRequest;

/// One entry for each row, in the file's order.
#[derive(Default)]
pub(crate) struct RowValues {
    pub coordinates: Vec<Vec<f64>>,
    pub lines: Vec<u32>,
    /// A bit for each column of `keep` that the row fails. Empty without `keep`.
    pub failed: Vec<u32>,
    /// The bits of the columns that are only tested for codes, and so may pick one series of several.
    pub picking: u32,
    /// A column for each input. Where one of them is NaN, so is each coordinate.
    pub inputs: Vec<Vec<f64>>,
    /// The lines at which a program starts again.
    pub restarts: Vec<usize>,
}

impl RowValues {
    pub fn has_value(&self, row: usize) -> bool {
        self.coordinates.iter().any(|values| !values[row].is_nan())
    }

    pub fn is_kept(&self, row: usize) -> bool {
        self.failed.get(row).is_none_or(|failed| *failed == 0)
    }

    /// Whether two rows hold the same in every column that is used.
    pub fn are_equal(&self, one: u32, other: u32) -> bool {
        let is_same = |column: &Vec<f64>| column[one as usize].to_bits() == column[other as usize].to_bits();
        self.coordinates.iter().chain(&self.inputs).all(is_same)
    }

    pub fn line(&self, row: u32) -> usize {
        self.lines[row as usize] as usize
    }

    /// How many restarts lie above the row.
    pub fn block(&self, row: u32) -> usize {
        self.restarts.partition_point(|&line| line < self.line(row))
    }

    pub fn has_inputs(&self, row: usize) -> bool {
        self.inputs.iter().all(|input| !input[row].is_nan())
    }
}

pub(crate) fn read(
    table: &InputTable,
    roles: &ColumnRoles,
    request: &ReadRequest,
    overrides: &Overrides,
    warnings: &mut Vec<String>,
) -> Result<RowValues> {
    let measured: Vec<usize> = roles.measured().collect();
    let decimals: Vec<DecimalMark> =
        measured.iter().map(|&column| table.decimal(column, warnings)).collect::<Result<_>>()?;
    let mut filters = Vec::new();
    for (&column, (_, codes)) in roles.keep.iter().zip(&request.keep) {
        filters.push(Filter::new(table, column, codes, overrides, warnings)?);
    }
    let missing = CodeSet::new(&request.missing, false);
    let scanned: Vec<usize> = measured.iter().chain(&roles.keep).copied().collect();

    let mut rows = RowValues {
        coordinates: vec![Vec::new(); roles.values.len()],
        inputs: vec![Vec::new(); roles.inputs.len()],
        picking: (0..filters.len())
            .filter(|&at| !filters[at].compares())
            .map(bit)
            .fold(0, |all, own| all | own),
        ..RowValues::default()
    };
    let mut currencies = vec![None; measured.len()];
    let passed = table.scan(&scanned, |line, cells| {
        let mut failed = 0;
        for (at, (filter, &cell)) in filters.iter().zip(&cells[measured.len()..]).enumerate() {
            failed |= if filter.passes(table, line, cell)? { 0 } else { bit(at) };
        }
        let mut number = |at: usize, key: &str| match cells[at].number(decimals[at]) {
            number if failed != 0 || missing.matches(cells[at], number) => Ok(f64::NAN),
            Some(_) if changes_currency(&mut currencies[at], cells[at]) => {
                let name = columns::label(&table.names, measured[at]);
                let what = format!(
                    "{} in {name} is in another currency than the values above it",
                    quote(&cells[at].to_string())
                );
                Err(table
                    .file
                    .error_at(line, what)
                    .help("convert the values, or pick one series with `keep` (--keep)"))
            }
            Some(number) if !number.is_infinite() => Ok(number),
            _ if cells[at].is_missing() => Ok(f64::NAN),
            _ => Err(not_a_value(table, line, measured[at], key, cells[at])),
        };
        for (at, input) in (roles.values.len()..).zip(&mut rows.inputs) {
            input.push(number(at, "inputs")?);
        }
        let has_inputs = rows.has_inputs(rows.lines.len());
        for (at, values) in rows.coordinates.iter_mut().enumerate() {
            let value = number(at, "value")?;
            values.push(if has_inputs { value } else { f64::NAN });
        }
        rows.lines.push(line as u32);
        rows.failed.extend((!filters.is_empty()).then_some(failed));
        Ok(true)
    })?;

    if !request.keep.is_empty() && !rows.failed.contains(&0) {
        let names = columns::list(&table.names, roles.keep.iter().copied());
        return Err(table
            .file
            .error("no row passes `keep`")
            .help(format!("list in `keep` (--keep) values that occur in {names}")));
    }
    rows.restarts = table.restarts();
    warnings.extend(interludes(&table.file, &passed));
    if let (Some(line), None, []) = (passed.first_empty_line, &roles.time, &roles.track[..]) {
        warnings.push(format!(
            "{}: empty lines are passed over, so the rows around them count as consecutive; \
             if they mark gaps, name a `time` or `track` column (--time, --track)",
            table.file.place(line)
        ));
    }
    Ok(rows)
}

/// Columns past the last bit share it.
fn bit(filter: usize) -> u32 {
    1 << filter.min(u32::BITS as usize - 1)
}

/// `seen` is the first currency sign in the column.
#[inline]
fn changes_currency(seen: &mut Option<String>, cell: CellValue) -> bool {
    let CellValue::Text(text) = cell else { return false };
    if let [b'0'..=b'9', .., b'0'..=b'9'] | [b'-', b'0'..=b'9', .., b'0'..=b'9'] = text.as_bytes() {
        return false;
    }
    numbers::currency(text).is_some_and(|sign| seen.get_or_insert_with(|| sign.into()) != sign)
}

fn interludes(file: &InputFile, passed: &PassedOver) -> Option<String> {
    let (&(first, last), others) = passed.interludes.split_first()?;
    let elsewhere = if others.is_empty() {
        String::new()
    } else {
        format!(" and in {}", counted(others.len(), "more place"))
    };
    let other_table = if passed.has_other_table { ", with the rows under another header" } else { "" };
    Some(format!("{file}: the text in {}{elsewhere} is passed over{other_table}", file.lines(first, last)))
}

fn not_a_value(table: &InputTable, line: usize, column: usize, key: &str, cell: CellValue) -> Error {
    let name = columns::label(&table.names, column);
    let text = cell.to_string();
    let shown = quote(&text);
    let is_infinite = cell.number(DecimalMark::Point).is_some_and(f64::is_infinite);
    let unsigned = text.strip_prefix('(').and_then(|text| text.strip_suffix(')')).or(text.strip_suffix('-'));
    let help = if text == UNCALCULATED {
        "the formula was never calculated: open the workbook in a spreadsheet program, and save it".to_owned()
    } else if unsigned.is_some_and(numbers::is_number) {
        "save negative numbers with a minus sign in front".to_owned()
    } else if numbers::is_number(&text) && !is_infinite {
        "the column must keep to one decimal mark: mend the line, or set `decimal` (--decimal)".to_owned()
    } else {
        format!(
            "if it means no value, set `missing = [{shown}]` (--missing {shown}); \
             otherwise mend the line, or choose another column for `{key}` (--{key})"
        )
    };
    let kind = if is_infinite { "finite number" } else { "number" };
    table.file.error_at(line, format!("{shown} in {name} is not a {kind}")).help(help)
}
