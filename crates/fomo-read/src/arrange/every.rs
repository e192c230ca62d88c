//! Keeps every k-th sample of the grid.

use fomo_core::time_axis::TimeAxis;

use super::runs::{GridStep, GriddedSeries};
use crate::reading::Run;

/// Keeps the samples at steps 0, `every`, 2·`every`, …, so a gap that falls between two of them is gone.
pub(crate) fn thin(series: GriddedSeries, every: usize) -> GriddedSeries {
    if every == 1 {
        return series;
    }
    let mut values = Vec::with_capacity(series.values.len() / every);
    let mut runs = Vec::<Run>::new();
    let mut gaps = Vec::new();
    // The new step that would continue the last run, if that is of the same track.
    let mut next = None;
    let mut rest = series.values.as_slice();
    for (run, gap) in series.runs.iter().zip(&series.gaps) {
        next = next.filter(|_| gap.is_some());
        let samples = rest.split_off(..run.len).expect("the runs add up to the values");
        for (step, &value) in (run.first_step..).zip(samples).filter(|(step, _)| step % every as i64 == 0) {
            let step = step / every as i64;
            match runs.last_mut() {
                Some(last) if next == Some(step) => last.len += 1,
                _ => {
                    runs.push(Run { first_step: step, len: 1 });
                    gaps.push(next.map(|next| (step - next) as usize));
                }
            }
            next = Some(step + 1);
            values.push(value);
        }
    }
    GriddedSeries {
        skipped: series.values.len() - values.len(),
        values,
        runs,
        gaps,
        step: GridStep { length: series.step.length * every as f64, ..series.step },
        time_axis: stretched(series.time_axis, every),
        // Whether a weekend still leaves a gap depends on the new step.
        skips_weekends: false,
        ..series
    }
}

fn stretched(mut axis: TimeAxis, every: usize) -> TimeAxis {
    match &mut axis {
        TimeAxis::Rows => {}
        TimeAxis::Numbers { step, .. } | TimeAxis::Days { step_days: step, .. } => *step *= every as f64,
        TimeAxis::Months { step_months, .. } => *step_months = step_months.saturating_mul(every as u32),
    }
    axis
}
