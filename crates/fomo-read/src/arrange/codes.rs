//! Refuses a code for "no value" that was not declared, and names its line.

use std::ops::Range;

use fomo_core::data::artefacts::{Measured, codes};
use fomo_core::error::Result;
use fomo_core::number::counted;

use super::runs::GriddedSeries;
use super::values::RowValues;
use crate::layout::file::InputFile;
use crate::layout::numbers;
use crate::reading::Run;

/// Codes from this size on are shown with an exponent.
const EXPONENT_FROM: f64 = 1e15;

/// `names` are those of the coordinates, then of the inputs.
pub(crate) fn check_all(
    file: &InputFile,
    names: &[String],
    series: &GriddedSeries,
    rows: &RowValues,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let mut check = |name: &str, runs: &[Run], values: &[f64], of_row: &[f64]| {
        let steps: Vec<Range<i64>> = runs.iter().map(Run::steps).collect();
        for far in codes::find(Measured { values, runs: &steps }) {
            let line = of_row.iter().position(|&own| own == far.value).map_or(0, |row| rows.line(row as u32));
            let [value, low, high] = [far.value, far.low, far.high].map(numbers::show);
            let what = format!(
                "{value} in {name} is far from the values around it (the rest run from {low} to {high})"
            );
            if far.is_code {
                let (code, times) = (as_typed(far.value), counted(far.count, "time"));
                let what = format!("{what}, and looks like a code for no value; it occurs {times}");
                return Err(file.error_at(line, what).help(format!(
                    "if so, add it to `missing`, as in `missing = [{code}]` (--missing={code}); \
                     if it was measured, set `allow_outliers = true` (--allow-outliers)"
                )));
            }
            let place = file.place(line);
            warnings
                .push(format!("{place}: {what}; if it is a code or a slip, add it to `missing` (--missing)"));
        }
        Ok(())
    };
    for (runs, values) in series.by_coordinate(&series.values) {
        let coordinate = runs[0].coordinate as usize;
        check(&names[coordinate], runs, values, &rows.coordinates[coordinate])?;
    }
    for (name, of_row) in names[series.coordinates..].iter().zip(&rows.inputs) {
        for (runs, values) in series.by_coordinate(&series.aligned(of_row)).take(1) {
            check(name, runs, values, of_row)?;
        }
    }
    Ok(())
}

/// With no more digits than it takes to match the code.
pub(super) fn as_typed(code: f64) -> String {
    if f64::from(code as f32) == code && code.fract() != 0.0 {
        (code as f32).to_string()
    } else if code.abs() < EXPONENT_FROM {
        code.to_string()
    } else {
        format!("{code:e}")
    }
}
