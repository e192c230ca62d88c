//! The value column, with NaN for every gap.

use fomo_core::error::{Error, Result};

use super::roles::ColumnRoles;
use crate::layout::columns;
use crate::layout::file::quote;
use crate::layout::numbers::{self, DecimalMark};
use crate::layout::table::{CellValue, InputTable};
use crate::request::{Code, ReadRequest};

/// From this size on a number is likely a fill value, such as NetCDF's 9.97e36.
pub(super) const HUGE: f64 = 1e30;
/// The relative error of a `HUGE` code that is quoted with three digits.
const QUOTED_CODE_TOLERANCE: f64 = 2e-3;
/// A code of this size matches any value that is the same `f32`.
const LARGE_CODE: f64 = 1e15;
/// The relative error of a fractional code that was stored as an `f32` and printed with nine digits.
const PRINTED_F32_TOLERANCE: f64 = 1e-8;
/// Just under 2⁵³, beyond which neighbouring whole numbers are the same `f64`.
const MAX_EXACT_LABEL: f64 = 9e15;

/// One entry for each row, in the file's order.
#[derive(Default)]
pub(crate) struct ValueColumn {
    pub coordinates: Vec<Vec<f64>>,
    pub lines: Vec<u32>,
    /// Whether the row passed `keep`.
    pub kept: Vec<bool>,
    /// A column for each input. Where one of them is NaN, so is each coordinate.
    pub inputs: Vec<Vec<f64>>,
}

impl ValueColumn {
    pub fn has_value(&self, row: usize) -> bool {
        self.coordinates.iter().any(|values| !values[row].is_nan())
    }

    pub fn has_inputs(&self, row: usize) -> bool {
        self.inputs.iter().all(|input| !input[row].is_nan())
    }
}

pub(crate) fn read(
    table: &InputTable,
    roles: &ColumnRoles,
    request: &ReadRequest,
    warnings: &mut Vec<String>,
) -> Result<ValueColumn> {
    let measured: Vec<usize> = roles.measured().collect();
    let decimals: Vec<DecimalMark> =
        measured.iter().map(|&column| table.decimal(column, warnings)).collect::<Result<_>>()?;
    let mut filters = Vec::new();
    for (&column, (_, codes)) in roles.keep.iter().zip(&request.keep) {
        filters.push((CodeSet::new(codes, true), table.decimal(column, warnings)?));
    }
    let missing = CodeSet::new(&request.missing, false);
    let scanned: Vec<usize> = measured.iter().chain(&roles.keep).copied().collect();

    let mut rows = ValueColumn {
        coordinates: vec![Vec::new(); roles.values.len()],
        inputs: vec![Vec::new(); roles.inputs.len()],
        ..ValueColumn::default()
    };
    let empty_line = table.scan(&scanned, |line, cells| {
        let kept = (filters.iter().zip(&cells[measured.len()..]))
            .all(|((codes, decimal), &cell)| codes.hold(cell, cell.number(*decimal)));
        let number = |at: usize, key: &str| match cells[at].number(decimals[at]) {
            number if !kept || missing.hold(cells[at], number) => Ok(f64::NAN),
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
    if let (Some(line), None, None) = (empty_line, &roles.time, roles.track) {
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
            // Labels too long for an `f64` are compared as text, below.
            _ if self.is_exact => number == code && (self.texts.is_empty() || number.abs() < MAX_EXACT_LABEL),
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
        || (code.is_finite() && code.abs() >= HUGE && (value / code - 1.0).abs() < QUOTED_CODE_TOLERANCE)
        || (code.abs() >= LARGE_CODE && code.abs() < HUGE && value as f32 == code as f32)
        || (code.fract() != 0.0
            && (value - f64::from(code as f32)).abs() < PRINTED_F32_TOLERANCE * code.abs())
}

fn not_a_value(table: &InputTable, line: usize, column: usize, key: &str, cell: CellValue) -> Error {
    let name = columns::label(&table.names, column);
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
             otherwise mend the line, or choose another column for `{key}` (--{key})"
        )
    };
    let kind = if is_infinite { "finite number" } else { "number" };
    table.file.error_at(line, format!("{shown} in {name} is not a {kind}")).help(help)
}
