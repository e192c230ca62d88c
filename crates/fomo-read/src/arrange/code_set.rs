//! The codes that `missing` or `keep` lists, and whether a cell holds one.

use fomo_core::data::artefacts::codes::HUGE;

use crate::layout::cell::CellValue;
use crate::layout::numbers::{self, DecimalMark};
use crate::request::Code;

/// The relative error of a `HUGE` code that is quoted with three digits.
const QUOTED_CODE_TOLERANCE: f64 = 2e-3;
/// A code of this size matches any value that is the same `f32`.
const LARGE_CODE: f64 = 1e15;
/// The relative error of a fractional code that was stored as an `f32` and printed with nine digits.
const PRINTED_F32_TOLERANCE: f64 = 1e-8;
/// Just under 2⁵³, beyond which neighbouring whole numbers are the same `f64`.
const MAX_EXACT_LABEL: f64 = 9e15;

pub(super) struct CodeSet<'a> {
    numbers: Vec<f64>,
    texts: Vec<&'a str>,
    /// Labels must be equal, while a code for no value may have passed through single precision.
    is_exact: bool,
}

impl<'a> CodeSet<'a> {
    pub fn new(codes: impl IntoIterator<Item = &'a Code>, is_exact: bool) -> Self {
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

    pub fn matches(&self, cell: CellValue, number: Option<f64>) -> bool {
        let is_equal = |number: f64, code: f64| {
            if self.is_exact {
                // Labels too long for an `f64` are compared as text, below.
                number == code && (self.texts.is_empty() || number.abs() < MAX_EXACT_LABEL)
            } else {
                is_same_code(number, code)
            }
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
