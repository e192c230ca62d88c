//! Forecasts of the end of a series from a fit to its start.
//!
//! What is scored is the value after `scale` and `transform`: the increment, if the column holds those.

mod irregular;
mod scorer;
mod system;
mod unknown_inputs;

use std::ops::Range;

use rayon::prelude::*;

use super::drawing::check_count;
use super::scores::{ForecastDraws, Scores, Skill};
use crate::control::Control;
use crate::data::Observations;
use crate::data::preparation::{MeasuredValues, Measurement, Preparation, PreparationError};
use crate::error::{Error, Result};
use crate::fit::Fit;
use crate::limits;
use crate::model::features::{Features, Wave};
use crate::number::short;

/// Limits on origins × the longest horizon, and on origins. Past either, origins are taken at a stride.
const MOST_ORIGIN_STEPS: usize = 300_000;
const MOST_ORIGINS: usize = 10_000;

#[derive(Debug, Clone, PartialEq)]
pub struct Holdout {
    /// The share of the samples that is held out, at the end.
    pub share: f64,
    /// In steps, and increasing.
    pub horizons: Vec<usize>,
}

/// What a forecast is told of the inputs after its origin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FutureInputs {
    /// Only what had been measured by then.
    Unknown,
    /// Their true values, which makes the forecast a conditional one.
    Given,
}

/// A series in two parts.
#[derive(Clone)]
pub struct Split {
    /// The start, prepared as though the end did not exist. Fit this.
    pub training: Measurement,
    /// All of the series, less the cycle of the start.
    whole: Observations,
    is_of_increments: bool,
    input_lags: Vec<usize>,
    horizons: Vec<usize>,
    /// Each segment that has origins, with those points.
    origins: Vec<(Range<usize>, Vec<usize>)>,
    /// One in so many samples is an origin.
    pub stride: usize,
}

/// How one fit, or a baseline, forecasts the end. Each list has the skill at each horizon.
#[derive(Clone)]
pub struct SkillScores {
    pub skills: Vec<Skill>,
    /// Given the inputs' true future. Empty without inputs.
    pub conditional: Vec<Skill>,
    /// The share of the paths that left the range of the start.
    pub outside: f64,
}

impl SkillScores {
    /// Each horizon and its origins, with the other columns of the table `skill` in their order.
    pub fn rows(&self) -> impl Iterator<Item = (usize, usize, [f64; 8])> {
        self.skills.iter().enumerate().map(|(index, own)| {
            let [rmse, crps, coverage] =
                self.conditional.get(index).map_or([f64::NAN; 3], |own| [own.rmse, own.crps, own.coverage]);
            (
                own.horizon,
                own.origins,
                [
                    own.rmse,
                    own.crps,
                    own.coverage,
                    self.outside,
                    rmse,
                    crps,
                    coverage,
                    own.anomaly_correlation,
                ],
            )
        })
    }
}

impl Holdout {
    pub fn new(share: f64, mut horizons: Vec<usize>) -> Result<Self> {
        if !(share > 0.0 && share < 1.0) {
            let message = format!("share = {} is out of range", short(share));
            return Err(Error::input(message).help("choose 0 < share < 1; 0.2 holds out the last fifth"));
        }
        horizons.sort_unstable();
        horizons.dedup();
        check_count("the number of horizons", horizons.len(), 1..=limits::SHORT_HORIZON, "")?;
        horizons
            .iter()
            .try_for_each(|&steps| check_count("horizon", steps, 1..=limits::SHORT_HORIZON, " steps"))?;
        Ok(Self { share, horizons })
    }

    /// The grid steps of the part that is fitted.
    pub fn training_steps(&self, preparation: &Preparation, measured: &MeasuredValues<'_>) -> Range<i64> {
        let cut = self.cut(preparation, measured) as i64;
        if preparation.reverse { 1 - cut..i64::MAX } else { i64::MIN..cut }
    }

    /// The time in steps of the first sample that is held out, negated if time runs backwards.
    fn cut(&self, preparation: &Preparation, measured: &MeasuredValues<'_>) -> f64 {
        let direction = if preparation.reverse { -1.0 } else { 1.0 };
        let present = measured.all_places().zip(measured.values).filter(|(_, x)| !x.is_nan());
        let mut times: Vec<f64> = present.map(|(place, _)| direction * place).collect();
        let kept = (((1.0 - self.share) * times.len() as f64).round() as usize).min(times.len() - 1);
        *times.select_nth_unstable_by(kept, f64::total_cmp).1
    }

    /// All runs are cut at one time, so that no track or coordinate shows the fit what another holds out.
    pub fn split(&self, preparation: &Preparation, measured: &MeasuredValues<'_>) -> Result<Split> {
        let MeasuredValues { values, ref inputs, ref runs, dt, .. } = *measured;
        let refusal = |problem: &str| {
            Error::input(format!("with share = {} held out, {problem}", short(self.share)))
                .help("lower the share")
        };
        let unprepared = |problem: PreparationError| match problem {
            PreparationError::CycleNotCovered => refusal("the rest does not cover one period of the cycle"),
            _ => refusal("the rest has no steps to fit"),
        };
        let direction = if preparation.reverse { -1.0 } else { 1.0 };
        let cut = self.cut(preparation, measured);

        let mut early_indices = Vec::new();
        let mut early_runs = Vec::new();
        let mut first = 0;
        for run in runs {
            let index = |step: i64| first + (step - run.start) as usize;
            let time = |step: i64| measured.places.get(index(step)).copied().unwrap_or(step as f64);
            let is_early = |&step: &i64| direction * time(step) < cut && !values[index(step)].is_nan();
            if let Some((start, last)) = run.clone().find(is_early).zip(run.clone().rfind(is_early)) {
                early_runs.push(start..last + 1);
                early_indices.push(index(start)..index(last) + 1);
            }
            first = index(run.end);
        }
        let early = |column: &[f64]| {
            early_indices.iter().flat_map(|own| &column[own.clone()]).copied().collect::<Vec<_>>()
        };
        let early_inputs: Vec<Vec<f64>> = inputs.iter().map(|input| early(input)).collect();
        let early_inputs: Vec<&[f64]> = early_inputs.iter().map(Vec::as_slice).collect();
        if early_runs.is_empty() {
            return Err(unprepared(PreparationError::StepsOutOfRange));
        }
        let early_places = if measured.places.is_empty() { Vec::new() } else { early(measured.places) };
        let start = MeasuredValues {
            values: &early(values),
            inputs: early_inputs,
            runs: early_runs,
            places: &early_places,
            dt,
        };
        let training = preparation.apply(&start).map_err(unprepared)?;
        let whole =
            preparation.apply_with_cycle(measured, Some(&training.cycle_weights)).map_err(unprepared)?.series;

        // In the series' own steps. The point of an increment comes one step after its row.
        let first_held = cut
            + if preparation.reverse { measured.last_place() } else { 0.0 }
            + f64::from(preparation.increments);
        let is_of_increments = preparation.increments;
        let horizons = self.horizons.clone();
        let mut split = Split {
            training,
            whole,
            is_of_increments,
            input_lags: preparation.input_lags.clone(),
            horizons,
            origins: Vec::new(),
            stride: 1,
        };
        split.place_origins(first_held);
        let longest = split.longest_horizon();
        let reaches = |(segment, origins): &(Range<usize>, Vec<usize>)| origins[0] + longest < segment.end;
        if !split.origins.iter().any(reaches) {
            let message =
                format!("the part that is held out has no unbroken stretch for horizon = {longest}");
            return Err(Error::input(message).help("raise the share, or choose shorter horizons"));
        }
        Ok(split)
    }
}

impl Split {
    fn longest_horizon(&self) -> usize {
        self.horizons[self.horizons.len() - 1]
    }

    /// Puts origins at the last sample before `first_held`, and at those after it.
    fn place_origins(&mut self, first_held: f64) {
        let later = |segment: &Range<usize>| {
            let fitted =
                segment.clone().take_while(|&point| self.whole.inputs().place(point) < first_held).count();
            let first = segment.start + fitted.saturating_sub(1).max(self.is_of_increments.into());
            let points = first..segment.end.saturating_sub(self.horizons[0]);
            (segment.clone(), points.filter(|&point| !self.value(point).is_nan()).collect::<Vec<_>>())
        };
        let mut origins: Vec<_> = self.whole.segment_ranges().iter().map(later).collect();
        let count: usize = origins.iter().map(|(_, points)| points.len()).sum();
        self.stride = count.div_ceil(MOST_ORIGINS.min(MOST_ORIGIN_STEPS / self.longest_horizon())).max(1);
        let mut seen = 0..;
        for (_, points) in &mut origins {
            points.retain(|_| seen.next().is_some_and(|index| index % self.stride == 0));
        }
        origins.retain(|(_, points)| !points.is_empty());
        self.origins = origins;
    }

    /// Sums of values are taken about this, so that they keep their digits far from 0.
    fn centre(&self) -> f64 {
        if self.is_of_increments { 0.0 } else { self.training.series.spread.mean }
    }

    fn value(&self, point: usize) -> f64 {
        let points = self.whole.points();
        if self.is_of_increments { points[point] - points[point - 1] } else { points[point] }
    }

    /// None past the segment's end, and at a missing sample.
    fn outcome(&self, segment: &Range<usize>, point: usize) -> Option<f64> {
        segment.contains(&point).then(|| self.value(point)).filter(|value| !value.is_nan())
    }

    /// The training part's values that are scored, segment by segment.
    fn training_values(&self) -> Vec<Vec<f64>> {
        let own = |points: &[f64]| match self.is_of_increments {
            true => points.windows(2).map(|pair| pair[1] - pair[0]).collect(),
            false => points.to_vec(),
        };
        self.training.series.segments().map(own).collect()
    }

    /// `score` is given the value at an origin and the outcome.
    fn baseline(&self, horizon: usize, score: impl Fn(f64, f64) -> Option<Scores>) -> Skill {
        let mut scores = Scores::default();
        for (segment, origins) in &self.origins {
            let own = |&origin: &usize| score(self.value(origin), self.outcome(segment, origin + horizon)?);
            origins.iter().filter_map(own).for_each(|own| scores.add(own));
        }
        scores.skill(horizon)
    }

    /// The skill of a fit to the training part, without and with the true future of its inputs.
    pub fn scores(&self, fit: &Fit, seed: u64, control: Control<'_>) -> Result<SkillScores> {
        let given = |inputs| self.score(fit, inputs, seed, control);
        let (skills, outside) = given(FutureInputs::Unknown)?;
        let conditional =
            if fit.reads_measured_inputs() { given(FutureInputs::Given)?.0 } else { Vec::new() };
        Ok(SkillScores { skills, conditional, outside })
    }

    /// Climatology and persistence. They know the `cycles` that a fit found in the start as well.
    pub fn baselines(&self, cycles: &[Wave]) -> [SkillScores; 2] {
        let split = self.less_cycles(cycles);
        [split.climatology(), split.persistence()].map(|skills| SkillScores {
            skills,
            conditional: Vec::new(),
            outside: f64::NAN,
        })
    }

    fn less_cycles(&self, cycles: &[Wave]) -> Self {
        let features = Features { cycles: cycles.to_vec(), ..Features::default() };
        let mut split = self.clone();
        split.training.series = features.process(&self.training.series).into_owned();
        Self { whole: features.process(&self.whole).into_owned(), ..split }
    }

    /// The forecast that ignores the present: the distribution of the training part about its cycle.
    pub fn climatology(&self) -> Vec<Skill> {
        let centre = self.centre();
        let values = self.training_values().into_iter().flatten().filter(|x| !x.is_nan()).map(|x| x - centre);
        let ensemble = ForecastDraws::new(values.collect());
        let score = |_, outcome: f64| Some(ensemble.as_ref()?.score(outcome - centre));
        self.horizons.iter().map(|&horizon| self.baseline(horizon, score)).collect()
    }

    /// The forecast that the last value stays, with the training part's changes over the horizon about it.
    pub fn persistence(&self) -> Vec<Skill> {
        let values = self.training_values();
        let skill = |&horizon: &usize| {
            let changes =
                values.iter().flat_map(|own| own.windows(horizon + 1)).map(|own| own[horizon] - own[0]);
            let ensemble = ForecastDraws::new(changes.filter(|change| !change.is_nan()).collect());
            self.baseline(horizon, |last, outcome| {
                Some(
                    ensemble
                        .as_ref()?
                        .score(outcome - last)
                        .with_error(outcome - last)
                        .with_anomalies(last - self.centre(), outcome - self.centre()),
                )
            })
        };
        self.horizons.par_iter().map(skill).collect()
    }
}
