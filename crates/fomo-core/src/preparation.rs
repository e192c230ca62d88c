//! From measured values to the series that is fitted.

use std::ops::Range;

use crate::analysis::season::{self, FittedCycle};
use crate::expression::Expression;
use crate::series::Series;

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
}

/// A cycle to remove, with the mean.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cycle {
    /// In steps.
    pub period: f64,
    pub harmonics: usize,
}

/// A prepared series, and what it takes to go back to the values.
#[derive(Debug, Clone)]
pub struct Measurement {
    pub series: Series,
    /// Where each segment starts, in steps of the series' own time.
    pub starts: Vec<i64>,
    /// The step of the values' time grid at which the last segment ends.
    pub last_step: i64,
    /// The mean, then the weights of the sine and the cosine of each harmonic. Empty without a cycle.
    pub cycle_weights: Vec<f64>,
    /// See [`FittedCycle::allows_for_trend`].
    pub cycle_allows_for_trend: bool,
}

#[derive(Debug, PartialEq)]
pub enum PreparationError {
    /// The transform has no finite value at this x.
    Transform(f64),
    CycleNotCovered,
    StepsOutOfRange,
}

impl Default for Preparation {
    fn default() -> Self {
        Self { scale: 1.0, transform: None, cycle: None, reverse: false, increments: false }
    }
}

impl Preparation {
    /// `runs` gives the grid steps of each run of consecutive values, in the order of `values`.
    /// A NaN inside a run is a missing sample that is bridged. Increments have none.
    pub fn apply(
        &self,
        values: &[f64],
        runs: &[Range<i64>],
        dt: f64,
    ) -> Result<Measurement, PreparationError> {
        self.apply_with_inputs(values, &[], runs, dt)
    }

    /// Each of `inputs` has a number for each value. They are only put in the series' order.
    pub fn apply_with_inputs(
        &self,
        values: &[f64],
        inputs: &[&[f64]],
        runs: &[Range<i64>],
        dt: f64,
    ) -> Result<Measurement, PreparationError> {
        self.apply_with_cycle(values, inputs, runs, dt, None)
    }

    /// With `known_cycle`, the weights of the cycle are those, and are not fitted to these values.
    pub fn apply_with_cycle(
        &self,
        values: &[f64],
        inputs: &[&[f64]],
        runs: &[Range<i64>],
        dt: f64,
        known_cycle: Option<&[f64]>,
    ) -> Result<Measurement, PreparationError> {
        let mut values: Vec<f64> = values.iter().map(|value| value * self.scale).collect();
        if let Some(formula) = &self.transform {
            transform(formula, &mut values)?;
        }
        let fitted = match (self.cycle, known_cycle) {
            (None, _) => FittedCycle { weights: Vec::new(), allows_for_trend: false },
            (Some(cycle), None) => cycle.remove(&mut values, runs)?,
            (Some(cycle), Some(weights)) => {
                for (value, step) in values.iter_mut().zip(runs.iter().cloned().flatten()) {
                    *value -= season::value(weights, step as f64 / cycle.period);
                }
                FittedCycle { weights: weights.to_vec(), allows_for_trend: false }
            }
        };
        let mut runs = runs.to_vec();
        let end = runs.iter().map(|run| run.end).max().unwrap_or(0);
        if self.reverse {
            values.reverse();
            runs = runs.iter().rev().map(|run| end - run.end..end - run.start).collect();
        }
        let (series, kept) = self.segments(values, &runs, dt).ok_or(PreparationError::StepsOutOfRange)?;
        let last = kept[kept.len() - 1].end - 1;
        let starts: Vec<i64> = kept.iter().map(|run| run.start).collect();
        Ok(Measurement {
            series: series
                .with_inputs(&starts, inputs.iter().map(|input| self.at_points(input, &runs)).collect()),
            starts,
            last_step: if self.reverse { end - 1 - last } else { last },
            cycle_weights: fitted.weights,
            cycle_allows_for_trend: fitted.allows_for_trend,
        })
    }

    /// An input at each point of the series. `runs` are in the series' order.
    fn at_points(&self, input: &[f64], runs: &[Range<i64>]) -> Vec<f64> {
        let mut ordered = input.to_vec();
        if self.reverse {
            ordered.reverse();
        }
        let mut rest = &ordered[..];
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
    fn segments(&self, values: Vec<f64>, runs: &[Range<i64>], dt: f64) -> Option<(Series, Vec<Range<i64>>)> {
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
        let series = (!kept.is_empty()).then(|| Series::with_gaps(points, &lengths, dt))?;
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

    fn remove(self, values: &mut [f64], runs: &[Range<i64>]) -> Result<FittedCycle, PreparationError> {
        let end = runs.iter().map(|run| run.end).max().unwrap_or(0);
        let span = end - runs.iter().map(|run| run.start).min().unwrap_or(0);
        if (span as f64) < WHOLE_CYCLE * self.period {
            return Err(PreparationError::CycleNotCovered);
        }
        season::remove(values, runs, self.period, self.harmonics).ok_or(PreparationError::CycleNotCovered)
    }
}
