//! From measured values to the series that is fitted.

use std::ops::Range;

use super::Observations;
use crate::expression::Expression;
use crate::stats::season::{self, FittedCycle};

/// The steps of a series must have a root mean square in this range, so that their squares can be summed.
const STEP_SIZES: Range<f64> = 1e-100..1e100;
/// The values must span this share of a cycle, as the days of one year do of 365.25.
const WHOLE_CYCLE: f64 = 0.98;

/// What is done to the values, in the order of the fields.
#[derive(Debug, Clone)]
pub struct Preparation {
    pub scale: f64,
    pub transform: Option<Expression>,
    pub cycle: Option<Cycle>,
    /// Time runs backwards.
    pub reverse: bool,
    /// The values are Δx, and x starts at 0 in each segment.
    pub increments: bool,
    /// For each input, how many steps it is delayed by. Empty if none is. A run then loses its first samples.
    pub input_lags: Vec<usize>,
}

/// A cycle to remove, with the mean.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cycle {
    /// In steps.
    pub period: f64,
    pub harmonics: usize,
}

/// Values as they were read.
#[derive(Debug, Clone)]
pub struct MeasuredValues<'a> {
    /// A NaN inside a run is a missing sample that is bridged. Increments have none.
    pub values: &'a [f64],
    /// Each has a number for each value.
    pub inputs: Vec<&'a [f64]>,
    /// The grid steps of each run of consecutive values, in their order. At irregular times they count samples.
    pub runs: Vec<Range<i64>>,
    /// At irregular times, the time of each value in steps of `dt`. Empty on a grid.
    pub places: &'a [f64],
    pub dt: f64,
}

impl<'a> MeasuredValues<'a> {
    /// One run without inputs, from this step of a grid on.
    pub fn unbroken(values: &'a [f64], first_step: i64, dt: f64) -> Self {
        let runs = std::iter::once(first_step..first_step + values.len() as i64).collect();
        Self { values, inputs: Vec::new(), runs, places: &[], dt }
    }

    /// The time of each value, in steps of `dt`.
    pub fn all_places(&self) -> impl Iterator<Item = f64> + Clone {
        let steps = self.runs.iter().cloned().flatten().enumerate();
        steps.map(|(index, step)| self.places.get(index).copied().unwrap_or(step as f64))
    }

    /// The latest time, in steps of `dt`.
    pub fn last_place(&self) -> f64 {
        let on_grid = || self.runs.iter().map(|run| run.end - 1).max().unwrap_or(0) as f64;
        self.places.iter().copied().reduce(f64::max).unwrap_or_else(on_grid)
    }
}

/// A prepared series, and what it takes to go back to the values.
#[derive(Debug, Clone)]
pub struct Measurement {
    pub series: Observations,
    /// Where each segment starts, in steps of the series' own time.
    pub starts: Vec<i64>,
    /// The step of the values' time grid at which the last segment ends. At irregular times it is no whole number.
    pub last_step: f64,
    /// The mean, then the weights of the sine and the cosine of each harmonic. Empty without a cycle.
    pub cycle_weights: Vec<f64>,
    /// See [`FittedCycle::allows_for_trend`].
    pub cycle_allows_for_trend: bool,
    /// For each input, the values that were measured but, being delayed, act only after the last sample.
    pub pending_inputs: Vec<Vec<f64>>,
}

#[derive(Debug, PartialEq)]
pub enum PreparationError {
    /// The transform has no finite value at this x.
    Transform(f64),
    CycleNotCovered,
    StepsOutOfRange,
    /// No run is longer than the inputs are delayed.
    LagTooLong,
}

impl Default for Preparation {
    fn default() -> Self {
        Self {
            scale: 1.0,
            transform: None,
            cycle: None,
            reverse: false,
            increments: false,
            input_lags: Vec::new(),
        }
    }
}

impl Preparation {
    /// The inputs are only put in the series' order, and delayed. Irregular times allow no increments and no delay.
    pub fn apply(&self, measured: &MeasuredValues<'_>) -> Result<Measurement, PreparationError> {
        self.apply_with_cycle(measured, None)
    }

    /// With `known_cycle`, the weights of the cycle are those, and are not fitted to these values.
    pub fn apply_with_cycle(
        &self,
        measured: &MeasuredValues<'_>,
        known_cycle: Option<&[f64]>,
    ) -> Result<Measurement, PreparationError> {
        let MeasuredValues { values, ref inputs, ref runs, places, dt } = *measured;
        let mut values: Vec<f64> = values.iter().map(|value| value * self.scale).collect();
        if let Some(formula) = &self.transform {
            transform(formula, &mut values)?;
        }
        let fitted = match (self.cycle, known_cycle) {
            (None, _) => FittedCycle { weights: Vec::new(), allows_for_trend: false },
            (Some(cycle), None) => cycle.remove(&mut values, measured)?,
            (Some(cycle), Some(weights)) => {
                for (value, place) in values.iter_mut().zip(measured.all_places()) {
                    *value -= season::value(weights, place / cycle.period);
                }
                FittedCycle { weights: weights.to_vec(), allows_for_trend: false }
            }
        };
        let mut runs = runs.to_vec();
        let end = runs.iter().map(|run| run.end).max().unwrap_or(0);
        let mut inputs: Vec<Vec<f64>> = inputs.iter().map(|input| input.to_vec()).collect();
        let (mut places, latest) = (places.to_vec(), measured.last_place());
        if self.reverse {
            places = places.iter().rev().map(|place| latest - place).collect();
            inputs.iter_mut().chain([&mut values]).for_each(|column| column.reverse());
            runs = runs.iter().rev().map(|run| end - run.end..end - run.start).collect();
        }
        let mut pending_inputs = Vec::new();
        if !self.input_lags.is_empty() {
            pending_inputs = self.delay(&mut values, &mut inputs, &mut runs)?;
        }
        let (series, kept) = self.segments(values, &runs, dt).ok_or(PreparationError::StepsOutOfRange)?;
        let places = if places.is_empty() { places } else { self.at_points(&places, &runs) };
        let last = places.last().copied().unwrap_or((kept[kept.len() - 1].end - 1) as f64);
        let starts: Vec<i64> = kept.iter().map(|run| run.start).collect();
        Ok(Measurement {
            series: series
                .with_inputs(&starts, inputs.iter().map(|input| self.at_points(input, &runs)).collect())
                .at_places(places),
            starts,
            last_step: if self.reverse { latest - last } else { last },
            cycle_weights: fitted.weights,
            cycle_allows_for_trend: fitted.allows_for_trend,
            pending_inputs,
        })
    }

    /// The indices in a run that are left to fit, since its first samples have no delayed inputs.
    /// `is_present` is asked about each index, in the series' order. None if no step is left.
    pub fn fitted_part(&self, len: usize, is_present: impl Fn(usize) -> bool) -> Option<Range<usize>> {
        let longest = self.input_lags.iter().copied().max().unwrap_or(0);
        let first = (longest..len).find(|&index| is_present(index))?;
        (self.increments || first + 1 < len).then_some(first..len)
    }

    /// Moves each input later by its lag. Returns the values that this moves past the end of the last run.
    fn delay(
        &self,
        values: &mut Vec<f64>,
        inputs: &mut [Vec<f64>],
        runs: &mut Vec<Range<i64>>,
    ) -> Result<Vec<Vec<f64>>, PreparationError> {
        let mut kept = Vec::new();
        let mut start = 0;
        runs.retain_mut(|run| {
            let len = (run.end - run.start) as usize;
            let part = self.fitted_part(len, |index| !values[start + index].is_nan());
            if let Some(part) = &part {
                run.start += part.start as i64;
                kept.push(start + part.start..start + part.end);
            }
            start += len;
            part.is_some()
        });
        let end = kept.last().ok_or(PreparationError::LagTooLong)?.end;
        let delayed = |column: &[f64], lag: usize| {
            kept.iter().flat_map(|own| &column[own.start - lag..own.end - lag]).copied().collect()
        };
        *values = delayed(values, 0);
        let mut pending = Vec::new();
        for (input, &lag) in inputs.iter_mut().zip(&self.input_lags) {
            pending.push(input[end - lag..end].to_vec());
            *input = delayed(input, lag);
        }
        Ok(pending)
    }

    /// An input at each point of the series. It and the `runs` are in the series' order.
    fn at_points(&self, input: &[f64], runs: &[Range<i64>]) -> Vec<f64> {
        let mut rest = input;
        let mut at_points = Vec::with_capacity(input.len() + runs.len());
        for run in runs {
            let own =
                rest.split_off(..(run.end - run.start) as usize).expect("the runs add up to the values");
            if self.increments || own.len() > 1 {
                at_points.extend_from_slice(own);
            }
            // A row's input drives that row's increment, so the point after the last has none of its own.
            at_points.extend(own.last().filter(|_| self.increments));
        }
        at_points
    }

    /// The series, and the runs that have a step in them. None unless the steps are of a size to fit.
    fn segments(
        &self,
        values: Vec<f64>,
        runs: &[Range<i64>],
        dt: f64,
    ) -> Option<(Observations, Vec<Range<i64>>)> {
        let mut points = Vec::with_capacity(values.len() + runs.len());
        let mut lengths = Vec::new();
        let mut kept = Vec::new();
        let mut rest = &values[..];
        for run in runs {
            let own =
                rest.split_off(..(run.end - run.start) as usize).expect("the runs add up to the values");
            let before = points.len();
            if self.increments {
                points.push(0.0);
                own.iter().for_each(|step| points.push(points[points.len() - 1] + step));
            } else if own.len() > 1 {
                points.extend_from_slice(own);
            } else {
                continue;
            }
            lengths.push(points.len() - before);
            kept.push(run.clone());
        }
        let series = (!kept.is_empty()).then(|| Observations::with_gaps(points, &lengths, dt))?;
        STEP_SIZES.contains(&series.spread.step).then_some((series, kept))
    }
}

fn transform(formula: &Expression, values: &mut [f64]) -> Result<(), PreparationError> {
    let mut function = formula.evaluator();
    for value in values.iter_mut().filter(|value| !value.is_nan()) {
        *value = Some(function(*value))
            .filter(|new| new.is_finite())
            .ok_or(PreparationError::Transform(*value))?;
    }
    Ok(())
}

impl Cycle {
    /// How many harmonics a period of so many steps has room for: each needs two steps.
    pub fn most_harmonics(period: f64) -> usize {
        (period / 2.0 + 1e-9) as usize
    }

    fn remove(
        self,
        values: &mut [f64],
        measured: &MeasuredValues<'_>,
    ) -> Result<FittedCycle, PreparationError> {
        let span = measured.last_place() + 1.0 - measured.all_places().fold(f64::INFINITY, f64::min);
        if span < WHOLE_CYCLE * self.period {
            return Err(PreparationError::CycleNotCovered);
        }
        let lengths = measured.runs.iter().map(|run| (run.end - run.start) as usize);
        season::remove(values, measured.all_places(), lengths, self.period, self.harmonics)
            .ok_or(PreparationError::CycleNotCovered)
    }
}
