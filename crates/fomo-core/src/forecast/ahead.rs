//! The samples after the end of the data, given all that came before.

use rayon::prelude::*;

use super::SavedFit;
use super::drawing::{DrawSettings, Progress, check_count, streams};
use super::features::FeaturePaths;
use super::outlook::Outlook;
use super::parameters::ParameterLaw;
use super::paths::Paths;
use super::shocks::{Normals, Shocks};
use super::times::FileTimes;
use super::units::{Units, Variable, check_finite_level};
use crate::control::Control;
use crate::data::inputs::TIME;
use crate::error::{Error, Result};
use crate::limits;
use crate::model::continuation::Continuation;
use crate::number::short;
use crate::simd::{BLOCK, Column};
use crate::simulate::InnovationLaw;
use crate::stats::sample::{Moments, quantile};

/// Enough to find the ends of a 95% band to about 0.03 standard deviations.
const USUAL_PATHS: usize = 10_000;
/// Progress is reported, and a cancel noticed, after this many steps of a block.
const STEPS_BETWEEN_REPORTS: usize = 64;

#[derive(Debug, Clone, Default)]
pub struct ForecastRequest {
    /// In steps.
    pub horizon: usize,
    /// By default 10,000, or as many as the limit on paths times steps allows.
    pub paths: Option<usize>,
    /// A path has crossed once a sample is at or past either level.
    pub below: Option<f64>,
    pub above: Option<f64>,
    /// The shares, between 0 and 1, of any further quantiles.
    pub quantiles: Vec<f64>,
    /// Each step's value is the sum of the samples from the first step to that one.
    pub sum: bool,
    pub drawing: DrawSettings,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Forecast {
    pub variable: Variable,
    /// See [`ForecastRequest::sum`].
    pub is_sum: bool,
    /// Each share that was asked for, with that quantile at each step.
    pub quantiles: Vec<(f64, Vec<f64>)>,
    /// From one step after the last sample.
    pub steps: Vec<ForecastStep>,
    pub times: FileTimes,
    /// The time of the last sample, as text.
    pub origin: String,
    /// The last samples of the data in the same variable, the latest last. NaN is a missing one.
    pub recent: Vec<f64>,
    /// Where each of those lies, in steps after the last: 0 or less.
    pub recent_steps: Vec<f64>,
    pub paths: usize,
    /// The share of the paths that left the range of the data, where f and g are extrapolated.
    pub outside: f64,
}

/// The distribution of one future sample, with the blur and the noise of the instrument.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ForecastStep {
    pub mean: f64,
    pub sd: f64,
    pub median: f64,
    /// The middle 95% and the middle half of the paths.
    pub band: [f64; 2],
    pub quartiles: [f64; 2],
    /// The share of the paths that have crossed by this step. None without a level.
    pub crossed: Option<f64>,
}

/// One block of paths, in the variable that is reported.
pub(super) struct DrawnBlock {
    /// How many of its paths count.
    paths: usize,
    values: Vec<Column>,
    /// The last samples, as the fit has them.
    before: Column,
    has_crossed: [bool; BLOCK],
    /// For each step, the paths that have crossed by then.
    crossed: Vec<usize>,
    pub outside: usize,
}

/// What the blocks share.
struct Forecaster<'a> {
    saved: &'a SavedFit,
    request: &'a ForecastRequest,
    units: Units<'a>,
    law: ParameterLaw<'a>,
    outlook: Outlook<'a>,
    /// The row of inputs at each step's start.
    rows: Vec<Vec<f64>>,
}

impl SavedFit {
    /// Continues the last segment of the data.
    pub fn forecast(&self, request: &ForecastRequest, control: Control<'_>) -> Result<Forecast> {
        let ForecastRequest { horizon, ref drawing, .. } = *request;
        let units = Units::new(self, drawing.anomaly);
        let paths = request.checked_paths(self, &units, 1)?;
        let rows = self.rows_ahead(drawing, horizon)?;
        let law = ParameterLaw::new(&self.fit, self.spread, drawing.exact_parameters)?;
        let outlook = Outlook::new(&self.fit, &self.end, horizon, law.is_exact())?;
        let forecaster = Forecaster { saved: self, request, units, law, outlook, rows };

        let count = paths.div_ceil(BLOCK);
        let progress = Progress::new(control, "forecast", count * horizon);
        let draw = |block: usize| forecaster.draw(block, BLOCK.min(paths - block * BLOCK), &progress);
        let blocks: Vec<DrawnBlock> = (0..count).into_par_iter().map(draw).collect::<Result<_>>()?;
        Forecast::of(&blocks, &forecaster.units, request)
    }

    /// How many values of each input a forecast needs. A step is driven by the inputs at the sample before it, so
    /// the first by those of the data's end. An increment is driven by those of its own row.
    pub fn input_rows_ahead(&self, horizon: usize) -> usize {
        horizon.saturating_sub(usize::from(!self.provenance.preparation.increments))
    }

    fn rows_ahead(&self, drawing: &DrawSettings, horizon: usize) -> Result<Vec<Vec<f64>>> {
        let known = horizon - self.input_rows_ahead(horizon);
        let columns = drawing.input_columns(self, horizon - known)?;
        let row = |step: usize| {
            let mut row = self.end_inputs.clone();
            row[TIME] += step as f64 * self.fit.model.dt;
            for (input, column) in row[TIME + 1..].iter_mut().zip(&columns) {
                *input =
                    step.checked_sub(known).and_then(|index| column.get(index)).copied().unwrap_or(*input);
            }
            row
        };
        Ok((0..horizon).map(row).collect())
    }

    /// With the features, unless the fitted variable is wanted.
    fn recent_sample(&self, index: usize, units: &Units<'_>) -> f64 {
        self.recent[index] + self.recent_features.get(index).filter(|_| units.has_features()).unwrap_or(&0.0)
    }

    fn recent_in(&self, units: &Units<'_>) -> Vec<f64> {
        let steps = self.recent_steps();
        let value = |n: usize| {
            let step = self.step_after(steps[n]);
            let sample = self.recent_sample(n, units);
            let before = self.recent_sample(n.saturating_sub(1), units);
            if sample.is_nan() { sample } else { units.at(step)(sample, before) }
        };
        (usize::from(units.is_of_increments())..self.recent.len()).map(value).collect()
    }
}

impl ForecastRequest {
    /// The number of paths to draw, if the whole request is valid. The values of so many `variables` are kept.
    pub(super) fn checked_paths(
        &self,
        saved: &SavedFit,
        units: &Units<'_>,
        variables: usize,
    ) -> Result<usize> {
        let (longest, unit) = match saved.fit.model.noise.correlation {
            None => (limits::HORIZON, " steps"),
            Some(_) => (limits::SHORT_HORIZON, " steps, under a correlation"),
        };
        check_count("horizon", self.horizon, 1..=longest, unit)?;
        let room = limits::PATHS_TIMES_HORIZON / self.horizon / variables;
        let paths = self.paths.unwrap_or(USUAL_PATHS.min(room));
        check_count("paths", paths, 2..=limits::PATHS, "")?;
        let why = format!(", since paths × horizon is at most {}", limits::PATHS_TIMES_HORIZON / variables);
        check_count("paths", paths, 2..=room, &why)?;
        for (name, level) in [("below", self.below), ("above", self.above)] {
            match level {
                Some(level) if self.sum => check_finite_level(name, level)?,
                Some(level) => _ = units.checked_level(name, level, self.horizon)?,
                None => {}
            }
        }
        check_count("the number of quantiles", self.quantiles.len(), 0..=limits::QUANTILES, "")?;
        for (index, &share) in self.quantiles.iter().enumerate() {
            if !(share > 0.0 && share < 1.0) || self.quantiles[..index].contains(&share) {
                let message = format!("the quantile {} is out of range, or given twice", short(share));
                return Err(Error::input(message)
                    .help("give shares between 0 and 1, such as 0.01 for the first percentile"));
            }
        }
        match self.below.zip(self.above) {
            Some((below, above)) if below >= above => {
                let message = format!("below = {} is not under above = {}", short(below), short(above));
                Err(Error::input(message).help("every path would cross one of them; swap them, or give one"))
            }
            _ => Ok(paths),
        }
    }
}

impl DrawnBlock {
    pub fn new(paths: usize, units: &Units<'_>) -> Self {
        let before = Column::padded(&[units.saved.recent_sample(units.saved.recent.len() - 1, units)]);
        Self {
            paths,
            values: Vec::new(),
            before,
            has_crossed: [false; BLOCK],
            crossed: Vec::new(),
            outside: 0,
        }
    }

    /// Takes the samples of the next step.
    pub fn add(&mut self, samples: Column, units: &Units<'_>, request: &ForecastRequest) -> Result<()> {
        let step = self.values.len() + 1;
        check_finite_samples(&samples, step)?;
        let mut values = samples;
        values.update(&self.before, units.at(units.saved.step_after(step as f64)));
        units.check_undone(&values[..self.paths])?;
        self.before = samples;
        if let Some(earlier) = self.values.last().filter(|_| request.sum) {
            values.update(earlier, |value, sum| value + sum);
        }
        let (below, above) = (request.below.unwrap_or(f64::NAN), request.above.unwrap_or(f64::NAN));
        for (has_crossed, &value) in self.has_crossed.iter_mut().zip(values.iter()) {
            *has_crossed |= (value <= below) | (value >= above);
        }
        self.crossed.push(self.has_crossed[..self.paths].iter().filter(|&&own| own).count());
        self.values.push(values);
        Ok(())
    }
}

impl Forecast {
    pub(super) fn of(blocks: &[DrawnBlock], units: &Units<'_>, request: &ForecastRequest) -> Result<Self> {
        let saved = units.saved;
        let times = |steps: std::ops::RangeInclusive<usize>| {
            FileTimes::of(
                &saved.provenance.time_axis,
                saved.fit.model.dt,
                steps.map(|step| saved.step_after(step as f64)),
            )
        };
        let has_level = request.below.or(request.above).is_some();
        let of_step = |step: usize| summarise(blocks, step, has_level, &request.quantiles);
        let (steps, quantiles): (Vec<_>, Vec<Vec<f64>>) =
            (0..request.horizon).into_par_iter().map(of_step).unzip();
        let of_share =
            |(index, &share): (usize, &f64)| (share, quantiles.iter().map(|own| own[index]).collect());
        let recent = if request.sum { vec![0.0] } else { saved.recent_in(units) };
        let paths = blocks.iter().map(|block| block.paths).sum();
        Ok(Self {
            variable: units.variable,
            is_sum: request.sum,
            quantiles: request.quantiles.iter().enumerate().map(of_share).collect(),
            steps,
            times: times(1..=request.horizon)?,
            origin: times(0..=0)?.text(0),
            recent_steps: saved.recent_steps().split_off(saved.recent.len() - recent.len()),
            recent,
            paths,
            outside: blocks.iter().map(|block| block.outside).sum::<usize>() as f64 / paths as f64,
        })
    }
}

impl Forecaster<'_> {
    fn draw(&self, block: usize, count: usize, progress: &Progress<'_>) -> Result<DrawnBlock> {
        let Self { saved, request, units, law, outlook, rows } = self;
        let rng = streams("forecast", request.drawing.seed).member_rng(block as u64);
        let mut normals = Normals::new(rng, false);
        let mut paths = Paths::new(law, Continuation::new(saved.spread), &mut normals.rng);
        let innovations = InnovationLaw::of(&saved.fit.features);
        let mut shocks = Shocks::new(outlook, paths.changes(), saved.spread.step, innovations, &mut normals);
        paths.start(outlook, &shocks.start, saved.end_features);
        let rng = streams("forecast features", request.drawing.seed).member_rng(block as u64);
        let mut features =
            FeaturePaths::new(&saved.fit, saved.record_steps(), saved.end_features, law.is_exact(), rng);

        let mut drawn = DrawnBlock::new(count, units);
        let mut of_step = Vec::new();
        for stretch in rows.chunks(STEPS_BETWEEN_REPORTS) {
            for row in stretch {
                of_step.clear();
                shocks.draw_step(saved.fit.model.substeps, &mut normals, &mut of_step);
                let mut samples = paths.step(outlook, &of_step, &mut row.clone());
                if units.has_features() {
                    features.add_to(&mut samples);
                }
                drawn.add(samples, units, request)?;
            }
            progress.advance(stretch.len())?;
        }
        drawn.outside = paths.count_outside(count);
        Ok(drawn)
    }
}

/// Samples whose squares could overflow count as not finite.
pub fn check_finite_samples(samples: &Column, step: usize) -> Result<()> {
    if samples.iter().fold(true, |all, sample| all & (sample.abs() < 1e150)) {
        return Ok(());
    }
    Err(Error::unfinished(format!("a path has no finite value at step {step}"))
        .help("f or g has none at these inputs, or the fit is not stable; try another estimator"))
}

fn summarise(
    blocks: &[DrawnBlock],
    step: usize,
    has_level: bool,
    shares: &[f64],
) -> (ForecastStep, Vec<f64>) {
    let mut values: Vec<f64> =
        blocks.iter().flat_map(|block| &block.values[step][..block.paths]).copied().collect();
    let moments: Moments = values.iter().copied().collect();
    let crossed = blocks.iter().map(|block| block.crossed[step]).sum::<usize>() as f64 / values.len() as f64;
    let [median, lower, upper, first, third] =
        [0.5, 0.025, 0.975, 0.25, 0.75].map(|share| quantile(&mut values, share));
    let summary = ForecastStep {
        mean: moments.mean(),
        sd: moments.deviation(),
        median,
        band: [lower, upper],
        quartiles: [first, third],
        crossed: has_level.then_some(crossed),
    };
    (summary, shares.iter().map(|&share| quantile(&mut values, share)).collect())
}
