//! Cycles of any period and shape, one after another.
//!
//! A line of the periodogram proposes one. It is kept if taking it out improves the best linear model by more than
//! its penalty, so that a resonance or a wandering level is not taken for one.

mod harmonics;
mod lines;

use std::f64::consts::{PI, TAU};

use harmonics::Period;
use lines::{Periodogram, Tapered};

use super::record::{Filled, Record};
use crate::likelihood::bands::{BandFit, LevelPoles};
use crate::limits;
use crate::model::features::Wave;
use crate::select::memory::{Survey, Surveyed, penalty_per_parameter};
use crate::stats::sample::interpolated;

/// A cycle must come round this often.
const FEWEST_PERIODS: f64 = 1.9;
/// From this many periods on, its line has enough neighbours for the F test.
const FEWEST_FOR_LINE: f64 = 5.0;
/// Up to here that test is weak, and the likelihood alone may decide.
const MOST_WITHOUT_LINE: f64 = 16.0;
/// The chance that a record without cycles is given one.
const FALSE_ALARMS: f64 = 0.005;
/// Each sweep over a record with gaps leaves about their share of the error.
const SWEEPS_WITH_GAPS: usize = 4;

/// The cycles so far, each with its values over the record.
#[derive(Clone)]
struct FoundCycles<'a> {
    values: &'a [f64],
    first_step: i64,
    cycles: Vec<(Period, Wave, Vec<f64>)>,
}

/// `values` are those of the `record`, less any other features. `periods` are in steps.
pub fn with_periods(record: &Record, values: &[f64], periods: impl Iterator<Item = f64>) -> Vec<Wave> {
    let start = FoundCycles { values, first_step: record.first_step, cycles: Vec::new() };
    periods.fold(start, |found, period| found.with(Period::Given(period))).finish()
}

pub fn find(record: &Record, values: &[f64], dt: f64) -> Vec<Wave> {
    let mut found = FoundCycles { values, first_step: record.first_step, cycles: Vec::new() };
    let Some(mut filled) = Filled::of(values.to_vec()) else { return Vec::new() };
    let mut survey = survey_of(&filled);
    for _ in 0..limits::CYCLES {
        let periodogram = Tapered::of(&interpolated(found.rest())).periodogram();
        let proposals =
            [strongest_line(&periodogram, values.len()), slow_peak(&periodogram, &survey, values.len())];
        let tried = proposals.into_iter().flatten().find_map(|cycles| {
            let more = found.clone().with(Period::Near { cycles, dt });
            let rest = Filled::of(more.rest())?;
            let after = survey_of(&rest);
            let wave = &more.cycles[more.cycles.len() - 1].1;
            let inflation = rest.inflation.min(filled.inflation);
            is_real(wave, [&survey, &after], inflation, values.len()).then_some((more, rest, after))
        });
        let Some(next) = tried else { break };
        (found, filled, survey) = next;
    }
    found.finish()
}

/// A cycle that is left in can look like volatility clustering, so the deviances are compared without allowing for
/// that.
fn survey_of(filled: &Filled) -> Survey {
    Survey::rough(Surveyed { inflation: 1.0, ..filled.surveyed() })
}

/// The slowest of the lines that are about as large as any, since the others may be its harmonics.
fn strongest_line(periodogram: &Periodogram, samples: usize) -> Option<f64> {
    let amplitude = |cycles: f64| periodogram.power(cycles).sqrt() / (PI * cycles / samples as f64).sin();
    let lines = periodogram.lines(FEWEST_FOR_LINE);
    let largest = lines.iter().copied().map(amplitude).reduce(f64::max)?;
    lines.into_iter().filter(|&cycles| amplitude(cycles) >= largest / 2.0).reduce(f64::min)
}

/// The slow peak that stands highest over the best model that has no resonance of its own.
fn slow_peak(periodogram: &Periodogram, survey: &Survey, samples: usize) -> Option<f64> {
    let spectrum = &survey.best(cannot_swing)?.spectrum;
    let height = |cycles: f64| periodogram.power(cycles) / spectrum.at(&[TAU * cycles / samples as f64])[0];
    let slow = periodogram.peaks(FEWEST_PERIODS).take_while(|&cycles| cycles <= MOST_WITHOUT_LINE);
    slow.max_by(|a, b| height(*a).total_cmp(&height(*b)))
}

fn cannot_swing(fit: &BandFit) -> bool {
    fit.shape.level != Some(LevelPoles::Pair)
}

/// Against a level that oscillates, a cycle pays only its parameters' penalty, since that was searched for as widely.
fn is_real(wave: &Wave, [before, after]: [&Survey; 2], inflation: f64, samples: usize) -> bool {
    let periods = samples as f64 / wave.period;
    let of_harmonics = 4.0 * (wave.harmonics.len() - 1) as f64;
    let gain = |is_wanted: fn(&BandFit) -> bool| {
        (before.least(is_wanted) - after.least(|_| true)) / inflation - of_harmonics
    };
    let of_search = 2.0 * (2.0 * periods.max(MOST_WITHOUT_LINE) * (samples as f64).ln() / FALSE_ALARMS).ln();
    periods >= FEWEST_PERIODS
        && gain(cannot_swing) > of_search
        && gain(|_| true) > LevelPoles::Pair.parameters() as f64 * penalty_per_parameter(samples)
}

impl FoundCycles<'_> {
    fn rest(&self) -> Vec<f64> {
        let rest =
            |(index, value): (usize, &f64)| value - self.cycles.iter().map(|own| own.2[index]).sum::<f64>();
        self.values.iter().enumerate().map(rest).collect()
    }

    fn with(mut self, period: Period) -> Self {
        let nothing = Wave { period: 1.0, harmonics: Vec::new(), std_error: 0.0 };
        self.cycles.push((period, nothing, vec![0.0; self.values.len()]));
        let has_gaps = self.values.iter().any(|value| value.is_nan());
        (0..if has_gaps { SWEEPS_WITH_GAPS } else { 1 }).for_each(|_| self.refit(self.cycles.len() - 1));
        self
    }

    /// Refits one cycle to what the others leave. In a gap the record is taken to follow the cycles so far.
    fn refit(&mut self, index: usize) {
        let mut values = interpolated(self.rest());
        let (period, wave, own) = &mut self.cycles[index];
        values.iter_mut().zip(&*own).for_each(|(value, own)| *value += own);
        *wave = harmonics::fit(&values, self.first_step, *period);
        (self.first_step..).zip(own).for_each(|(step, own)| *own = wave.value(step as f64));
    }

    /// Each was fitted while the later ones were still in the record, so it is fitted once more.
    fn finish(mut self) -> Vec<Wave> {
        (0..self.cycles.len().saturating_sub(1)).for_each(|index| self.refit(index));
        self.cycles.into_iter().map(|(_, wave, _)| wave).collect()
    }
}
