//! A quick choice of model for a long record with a few missing samples.
//!
//! Gaps need the filter, which is some twenty times slower than the stationary kernel. So the model is chosen on a
//! copy with a draw in each gap, and only the one that is chosen is fitted to the record itself.

use super::record::{Record, autoregression};
use crate::data::{Observations, Sampling};
use crate::failure::Failure;
use crate::fit::{Estimator, Fit, Warning};
use crate::key::Key;
use crate::model::slopes::nonlinearity;
use crate::optimise::effort::Effort;
use crate::optimise::problem::FitContext;
use crate::stats::sample::Moments;

/// On a shorter record the filter is quick enough, and with more missing the draws would weigh too much.
const FEWEST_STEPS: usize = 5000;
const MOST_MISSING: f64 = 0.1;
/// The draws are those of a linear model, and pass for faults where f′·Δt varies by more than this.
const MOST_NONLINEARITY: f64 = 0.1;
/// The size of a draw follows that of the innovations in its bin of x, one of `CELLS`, and in `NEIGHBOURS` steps on
/// either side.
const CELLS: usize = 24;
const NEIGHBOURS: usize = 50;
/// Both means are shrunk toward the overall one, which counts as this many innovations.
const PRIOR_COUNT: f64 = 4.0;

/// The fit that `choose` makes of the series, by way of a filled copy where that will do.
pub fn chosen_on_filled(
    estimator: &Estimator,
    context: FitContext<'_>,
    choose: impl Fn(FitContext<'_>) -> Result<Fit, Failure>,
) -> Result<Fit, Failure> {
    let has_choice = estimator.open.any() || estimator.has_automatic_degree();
    let quick = || {
        let filled = filled(context.series)?;
        refitted(estimator, choose(context.on(&filled)).ok()?, context)
    };
    has_choice.then(quick).flatten().map_or_else(|| choose(context), Ok)
}

fn missing_share(series: &Observations) -> f64 {
    1.0 - series.steps() as f64 / series.lengths().sum::<usize>() as f64
}

pub(super) fn filled(series: &Observations) -> Option<Observations> {
    let has_few_gaps = series.sampling() == Sampling::Bridged
        && series.steps() >= FEWEST_STEPS
        && missing_share(series) <= MOST_MISSING;
    let Record { mut values, first_step, .. } = has_few_gaps.then(|| Record::of(series))??;
    let model = autoregression(&values)?;
    let squares: Vec<f64> =
        model.residuals(&values).iter().map(|own| (own / model.deviation).powi(2)).collect();
    let sizes = error_sizes(&values, &squares, series);
    model.fill(&mut values, |row| sizes[row], &mut Key::of(&"missing samples").member_rng(0));
    Some(series.changed_by_segment(|_, step, _| values[(step - first_step) as usize]))
}

/// The standard deviation of each row's draw, relative to the usual one. Draws of one size would look like measurement
/// noise where g is small. The `squares` of the innovations are NaN near a gap.
fn error_sizes(values: &[f64], squares: &[f64], series: &Observations) -> Vec<f64> {
    let (low, width) = (series.spread.min, series.spread.max - series.spread.min);
    let mut last = 0;
    let cell_before = |value: &f64| {
        let cell = last;
        if !value.is_nan() {
            last = (((value - low) / width * CELLS as f64) as usize).min(CELLS - 1);
        }
        cell
    };
    let cells: Vec<usize> = values.iter().map(cell_before).collect();
    let mean = |sum: f64, count: f64| (sum + PRIOR_COUNT) / (count + PRIOR_COUNT);
    let mut of_cells = vec![Moments::default(); CELLS];
    for (&cell, &square) in cells.iter().zip(squares).filter(|(_, square)| !square.is_nan()) {
        of_cells[cell].add(square);
    }
    let of_cell = |own: &Moments| {
        if own.count == 0 { 1.0 } else { mean(own.mean() * own.count as f64, own.count as f64) }
    };
    let of_cells: Vec<f64> = of_cells.iter().map(of_cell).collect();
    // The sum and the count of what the cells leave, up to each row.
    let mut totals = vec![[0.0; 2]];
    for (&cell, &square) in cells.iter().zip(squares) {
        let [sum, count] = totals[totals.len() - 1];
        totals.push(if square.is_nan() {
            [sum, count]
        } else {
            [sum + square / of_cells[cell], count + 1.0]
        });
    }
    let size = |row: usize| {
        let (from, to) =
            (totals[row.saturating_sub(NEIGHBOURS)], totals[values.len().min(row + NEIGHBOURS + 1)]);
        (of_cells[cells[row]] * mean(to[0] - from[0], to[1] - from[1])).sqrt()
    };
    (0..values.len()).map(size).collect()
}

/// The model of `rough` on the series with its gaps. None if the draws may have misled the choice.
fn refitted(estimator: &Estimator, rough: Fit, context: FitContext<'_>) -> Option<Fit> {
    let is_sound = rough.memory.as_ref().is_none_or(|range| !range.is_ill_conditioned)
        && !rough.warnings.iter().any(|own| matches!(own, Warning::TooFewSubsteps { .. }))
        && nonlinearity(&rough.model.drift, context.series) <= MOST_NONLINEARITY;
    let process = is_sound.then(|| rough.process(context.series))?.ok()?;
    let fit = estimator.frozen_at(&rough).refit(context.on(&process), &rough, Effort::FULL).ok()?;
    let moved = fit.model.noise.hurst() - rough.model.noise.hurst();
    // The draws move H by a fraction of its error.
    if moved.abs() > 2.0 * fit.hurst_error().unwrap_or(0.0) {
        return None;
    }
    // A missing sample affects two steps, so the range widens by twice the missing share.
    let widening = 1.0 + 2.0 * missing_share(context.series);
    let memory = rough.memory.map(|range| range.moved(moved, widening));
    estimator.conclude(Fit { memory, features: rough.features, ..fit }, &process).ok()
}
