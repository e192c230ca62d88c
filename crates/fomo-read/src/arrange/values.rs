//! The value column, with NaN for every gap.

use fomo_core::error::{Error, Result};

use super::roles::ColumnRoles;
use crate::layout::columns;
use crate::layout::file::quote;
use crate::layout::numbers::{self, DecimalMark};
use crate::layout::table::{CellValue, InputTable};
use crate::request::{Code, ReadRequest};

/// Fill values such as NetCDF's 9.97e36 are quoted with few digits.
pub(super) const HUGE: f64 = 1e30;

/// One entry for each row, in the file's order.
#[derive(Default)]
pub(crate) struct ValueColumn {
    pub values: Vec<f64>,
    pub lines: Vec<u32>,
    /// Whether the row passed `keep`.
    pub kept: Vec<bool>,
}

pub(crate) fn read(
    table: &InputTable,
    roles: &ColumnRoles,
    request: &ReadRequest,
    warnings: &mut Vec<String>,
) -> Result<ValueColumn> {
    let decimal = table.decimal(roles.value, warnings)?;
    let name = columns::label(&table.names, roles.value);
    let mut filters = Vec::new();
    for (&column, (_, codes)) in roles.keep.iter().zip(&request.keep) {
        filters.push((CodeSet::new(codes, true), table.decimal(column, warnings)?));
    }
    let missing = CodeSet::new(&request.missing, false);
    let scanned: Vec<usize> = [roles.value].into_iter().chain(roles.keep.iter().copied()).collect();

    let mut rows = ValueColumn::default();
    let empty_line = table.scan(&scanned, |line, cells| {
        let cell = cells[0];
        let kept = (filters.iter().zip(&cells[1..]))
            .all(|((codes, decimal), &cell)| codes.hold(cell, cell.number(*decimal)));
        let value = match cell.number(decimal) {
            number if !kept || missing.hold(cell, number) => f64::NAN,
            Some(number) if !number.is_infinite() => number,
            _ if cell.is_missing() => f64::NAN,
            _ => return Err(not_a_value(table, line, &name, cell)),
        };
        rows.values.push(value);
        rows.lines.push(line as u32);
        rows.kept.push(kept);
        Ok(true)
    })?;

    if !request.keep.is_empty() && !rows.kept.contains(&true) {
        let names = columns::list(&table.names, roles.keep.iter().copied());
        return Err(table
            .file
            .error("no row passes `keep`")
            .help(format!("list in `keep` (--keep) values that occur in {names}")));
    }
    if let (Some(line), None, None) = (empty_line, roles.time, roles.track) {
        warnings.push(format!(
            "{}: empty lines are passed over, so the rows around them count as consecutive; \
             if they mark gaps, name a `time` or `track` column (--time, --track)",
            table.file.place(line)
        ));
    }
    Ok(rows)
}

struct CodeSet<'a> {
    numbers: Vec<f64>,
    texts: Vec<&'a str>,
    /// Labels must be equal, while a code for no value may have passed through single precision.
    is_exact: bool,
}

impl<'a> CodeSet<'a> {
    fn new(codes: &'a [Code], is_exact: bool) -> Self {
        let mut numbers = Vec::new();
        let mut texts = Vec::new();
        for code in codes {
            match code {
                Code::Number(number) => numbers.push(*number),
                Code::Text(text) => {
                    texts.push(text.trim());
                    numbers.extend(
                        numbers::parse(text.trim(), DecimalMark::Point)
                            .filter(|n| is_exact || n.is_infinite() || !text.contains(',')),
                    );
                }
            }
        }
        Self { numbers, texts, is_exact }
    }

    fn hold(&self, cell: CellValue, number: Option<f64>) -> bool {
        let is_equal = |number: f64, code: f64| match cell {
            // Beyond 2⁵³ neighbouring labels are one float, so they are compared as text.
            _ if self.is_exact => number == code && (self.texts.is_empty() || number.abs() < 9e15),
            _ => is_same_code(number, code),
        };
        number.is_some_and(|number| self.numbers.iter().any(|&code| is_equal(number, code)))
            || self.texts.iter().any(|code| match cell {
                CellValue::Text(text) => code.eq_ignore_ascii_case(text),
                _ => *code == cell.to_string(),
            })
    }
}

/// Whether `value` is `code`, perhaps after being stored in single precision.
fn is_same_code(value: f64, code: f64) -> bool {
    value == code
        || (code.is_finite() && code.abs() >= HUGE && (value / code - 1.0).abs() < 2e-3)
        || (code.abs() >= 1e15 && code.abs() < HUGE && value as f32 == code as f32)
        || (code.fract() != 0.0 && (value - f64::from(code as f32)).abs() < 1e-8 * code.abs())
}

fn not_a_value(table: &InputTable, line: usize, name: &str, cell: CellValue) -> Error {
    let text = cell.to_string();
    let shown = quote(&text);
    let is_infinite = cell.number(DecimalMark::Point).is_some_and(f64::is_infinite);
    let unsigned = text.strip_prefix('(').and_then(|text| text.strip_suffix(')')).or(text.strip_suffix('-'));
    let help = if unsigned.is_some_and(numbers::is_number) {
        "save negative numbers with a minus sign in front".to_owned()
    } else if numbers::is_number(&text) && !is_infinite {
        "the column must keep to one decimal mark: mend the line, or set `decimal` (--decimal)".to_owned()
    } else {
        format!(
            "if it means no value, set `missing = [{shown}]` (--missing {shown}); \
             otherwise mend the line, or choose another `value` (--value)"
        )
    };
    let kind = if is_infinite { "finite number" } else { "number" };
    table.file.error_at(line, format!("{shown} in {name} is not a {kind}")).help(help)
}
