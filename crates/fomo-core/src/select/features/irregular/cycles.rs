//! Cycles at irregular times. The periodogram of the innovations proposes one, and the likelihood decides.

use std::f64::consts::TAU;

use nalgebra::Complex;

use super::linear::{LinearModel, Regressor};
use crate::model::features::{Harmonic, Wave};
use crate::optimise::problem::FitContext;
use crate::stats::fourier::transform;
use crate::stats::search::maximum;

/// More lines than this are a resonance.
const MOST_CYCLES: usize = 4;
const MOST_HARMONICS: usize = 6;
/// What a further harmonic must gain in deviance.
const HARMONIC_PENALTY: f64 = 6.0;
/// A cycle with fewer periods in the record is left to the wandering level.
const FEWEST_PERIODS: f64 = 4.0;
/// The chance that a record without cycles is given one.
const FALSE_ALARMS: f64 = 0.005;
/// The periodogram puts each time into one of so many cells for each sample. It reaches a period of four cells, so
/// it finds a cycle that is faster than the sampling too.
const CELLS_PER_SAMPLE: usize = 16;
const MOST_CELLS: usize = 1 << 22;
/// Gauss–Newton iterations for the period.
const PERIOD_ROUNDS: usize = 3;

/// The cycles, which are also subtracted from the model's series.
pub fn find(model: &mut LinearModel, context: FitContext<'_>) -> Vec<Wave> {
    let mut cycles = Vec::new();
    while let Some((wave, rest)) = (cycles.len() < MOST_CYCLES).then(|| next(model, context)).flatten() {
        cycles.push(wave);
        *model = rest;
    }
    cycles
}

/// `periods` are in steps.
pub fn with_periods(
    model: &mut LinearModel,
    periods: impl Iterator<Item = f64>,
    context: FitContext<'_>,
) -> Vec<Wave> {
    let take_out = |period: f64| {
        let (wave, rest) = fit(model, period, 0, context)?;
        *model = rest;
        Some(wave)
    };
    periods.filter_map(take_out).collect()
}

fn next(model: &LinearModel, context: FitContext<'_>) -> Option<(Wave, LinearModel)> {
    let (period, penalty) = proposal(model)?;
    let (wave, rest) = fit(model, period, PERIOD_ROUNDS, context)?;
    let gain = 2.0 * (model.fit.nll - rest.fit.nll) - HARMONIC_PENALTY * (wave.harmonics.len() - 1) as f64;
    (gain > penalty).then_some((wave, rest))
}

/// A period, and the deviance that the best of so many periods gains by chance.
fn proposal(model: &LinearModel) -> Option<(f64, f64)> {
    let present = model.series.joined();
    let scored = present.segment_ranges().iter().flat_map(|own| own.start + 1..own.end);
    let first = present.inputs().place(0);
    let times: Vec<f64> = scored.map(|point| present.inputs().place(point) - first).collect();
    let innovations = model.fit.residuals(&model.series).ok()?;
    let span = times.iter().copied().fold(0.0, f64::max);
    let cells = (CELLS_PER_SAMPLE * times.len()).next_power_of_two().min(MOST_CELLS);
    let mut sums = vec![0.0; cells + 1];
    times
        .iter()
        .zip(&innovations)
        .for_each(|(time, own)| sums[(time / span * cells as f64).round() as usize] += own);

    // Ordinate k has k/2 cycles over the record, and averages 1 without a cycle.
    let heights: Vec<f64> = transform(sums.into_iter(), 2 * cells)[..cells / 2]
        .iter()
        .map(|own| own.norm_sqr() / times.len() as f64)
        .collect();
    let by_chance = (heights.len() as f64 / FALSE_ALARMS).ln();
    let slowest = (2.0 * FEWEST_PERIODS) as usize;
    let highest = heights.get(slowest..)?.iter().copied().fold(0.0, f64::max);
    // The slowest of the high lines, since the others may be its harmonics or its aliases.
    let is_line = |&k: &usize| {
        heights[k] >= (highest / 2.0).max(by_chance / 1.5).max(heights[k - 1]).max(heights[k + 1])
    };
    let near = (slowest..heights.len() - 1).find(is_line)? as f64 / 2.0;
    let height = |cycles: f64| {
        let terms = times
            .iter()
            .zip(&innovations)
            .map(|(time, &own)| Complex::from_polar(own, TAU * cycles * time / span));
        terms.sum::<Complex<f64>>().norm_sqr()
    };
    Some((span / (near + maximum(-0.5, 0.5, 1e-3, |offset| height(near + offset))), 2.0 * by_chance))
}

fn sinusoids(period: f64, harmonics: usize) -> Vec<Regressor<'static>> {
    let pair = |number: usize| {
        let frequency = TAU * number as f64 / period;
        [f64::cos, f64::sin].map(|wave| Box::new(move |t: f64| wave(frequency * t)) as Regressor<'_>)
    };
    (1..=harmonics).flat_map(pair).collect()
}

/// The cycle, and the model of what it leaves. A strong cycle distorts the first model, so each round has a new one.
fn fit(
    model: &LinearModel,
    mut period: f64,
    rounds: usize,
    context: FitContext<'_>,
) -> Option<(Wave, LinearModel)> {
    let mut wave = shape(model, period)?;
    let mut rest = model.less(|t| wave.value(t), context)?;
    for round in 0..rounds.max(1) {
        let updated = LinearModel { series: model.series.clone(), fit: rest.fit };
        if round < rounds {
            period = better_period(&updated, &wave)?;
        }
        wave = shape(&updated, period)?;
        rest = updated.less(|t| wave.value(t), context)?;
    }
    Some((wave, rest))
}

fn shape(model: &LinearModel, period: f64) -> Option<Wave> {
    let regression = model.regression(&sinusoids(period, MOST_HARMONICS))?;
    let solutions = (1..=MOST_HARMONICS).filter_map(|count| regression.solve(2 * count));
    let score = |weights: usize, gain: f64| gain - HARMONIC_PENALTY * weights as f64 / 2.0;
    let best =
        solutions.max_by(|a, b| score(a.weights.len(), a.gain).total_cmp(&score(b.weights.len(), b.gain)))?;
    let harmonic = |(number, &[cosine, sine]): (usize, &[f64; 2])| Harmonic { number, cosine, sine };
    let harmonics = (1..).zip(best.weights.as_chunks().0).map(harmonic).collect();
    Some(Wave { period, harmonics, std_error: best.std_errors[0].hypot(best.std_errors[1]) / 2_f64.sqrt() })
}

fn better_period(model: &LinearModel, wave: &Wave) -> Option<f64> {
    /// In cycles over the record.
    const NUDGE: f64 = 1e-3;
    const LONGEST_MOVE: f64 = 0.3;
    let span = model.series.inputs().place(model.series.points().len() - 1) - model.series.inputs().place(0);
    let faster = |by: f64| 1.0 / (1.0 / wave.period + by / span);
    let nudged = Wave { period: faster(NUDGE), ..wave.clone() };
    let size = model.series.spread.deviation;
    let mut regressors = sinusoids(wave.period, wave.harmonics.len());
    regressors.push(Box::new(move |t| (nudged.value(t) - wave.value(t)) / (NUDGE * size)));
    let change = model.regression(&regressors)?.solve(regressors.len())?.weights.pop()? / size;
    Some(faster(change.clamp(-LONGEST_MOVE, LONGEST_MOVE)))
}
