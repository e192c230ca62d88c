//! Keeps every k-th sample of the grid.

use fomo_core::data::time_axis::TimeAxis;

use super::placement::PlacedRows;
use super::values::RowValues;

/// Keeps the rows at steps 0, `every`, 2·`every`, …, so a gap that falls between two of them is gone.
pub(crate) fn thin(placed: PlacedRows, rows: &RowValues, every: usize) -> PlacedRows {
    if every == 1 {
        return placed;
    }
    let PlacedRows { mut order, positions, mut facts } = placed;
    let is_kept = |position: i64| position % every as i64 == 0;
    for (&row, _) in order.rows.iter().zip(&positions).filter(|(_, position)| !is_kept(**position)) {
        facts.skipped += rows.coordinates.iter().filter(|values| !values[row as usize].is_nan()).count();
    }
    order.retain(|at| is_kept(positions[at]));
    let positions =
        positions.into_iter().filter(|&step| is_kept(step)).map(|step| step / every as i64).collect();
    facts.step.length *= every as f64;
    facts.time_axis = stretched(facts.time_axis, every);
    // Whether a weekend still leaves a gap depends on the new step.
    facts.skips_weekends = false;
    PlacedRows { order, positions, facts }
}

fn stretched(mut axis: TimeAxis, every: usize) -> TimeAxis {
    match &mut axis {
        TimeAxis::Rows => {}
        TimeAxis::Numbers { step, .. } | TimeAxis::Days { step_days: step, .. } => *step *= every as f64,
        TimeAxis::Months { step_months, .. } => *step_months = step_months.saturating_mul(every as u32),
    }
    axis
}
