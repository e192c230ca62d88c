//! The time from first reaching one level to first reaching another, along long paths or along data.
//!
//! Each path gives the mean and the distribution of the passages that it completes, and the paths count equally.
//! For a renewal process that is unbiased, but for passages longer than a path. Pooling would instead favour
//! the draws of the parameters under which passages are frequent.

use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::SavedFit;
use super::drawing::{DrawSettings, Progress, streams, unfinished};
use super::parameters::ParameterLaw;
use super::stationary::repeated_inputs;
use super::units::{Units, Variable, check_finite_level, check_near};
use crate::control::Control;
use crate::data::Observations;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::model::features::{Features, Wandering};
use crate::model::noise::Noise;
use crate::number::short;
use crate::simulate::{Scratch, Simulation};
use crate::stats::sample::Moments;

/// The length of a path in substeps. It grows fourfold until the paths average `ENOUGH_PASSAGES`.
const SHORTEST_PATH: usize = 1 << 14;
const LONGEST_PATH: usize = 1 << 22;
const ENOUGH_PASSAGES: usize = 30;
/// A path that is stuck in one passage is drawn again, so many times as long.
const LENGTHENING: usize = 16;
/// The paths that try a length out, and the most that are then drawn.
const TRIAL_PATHS: usize = 4;
const MOST_PATHS: usize = 400;
/// The substeps of all paths, which bounds the time. White noise is quicker, and gets twice as many.
const MOST_SUBSTEPS: usize = 1 << 27;
/// Long paths are large, so only this many are drawn at once.
const PATHS_AT_ONCE: usize = 8;
/// Passages that begin in this first share of a path do not count.
const BURN_IN_SHARE: f64 = 1.0 / 16.0;
/// The mean is unknown if more than this share of the paths spend their second half in one passage.
const MOST_STUCK: f64 = 0.01;
/// With no more passages for each path than this, a path that is stuck needs no other cause than their rarity.
const RARE_PASSAGES: usize = 10;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PassageLevels {
    pub from: f64,
    pub to: f64,
}

/// Times are in the unit of Δt. What the paths were too short to show is NaN.
#[derive(Debug, Clone, PartialEq)]
pub struct Passage {
    /// How many were completed, and how many were under way when their path or segment ended.
    pub passages: usize,
    pub unfinished: usize,
    /// The paths that spent their second half in one passage.
    pub stuck: usize,
    pub mean: f64,
    /// Its Monte Carlo error. For data, the standard error if passages are independent.
    pub mean_error: f64,
    pub median: f64,
    /// The middle 95% of the times.
    pub band: [f64; 2],
    /// The paths or segments, and how long they were together.
    pub paths: usize,
    pub time_observed: f64,
    /// The shares of the paths, and of their samples, that lay outside the range of a fit's data.
    pub outside: [f64; 2],
}

/// What one path shows, in steps.
#[derive(Default)]
struct Waits {
    completed: Vec<f64>,
    /// The length so far of a passage that is under way at the end.
    open: Option<f64>,
    length: f64,
    samples: usize,
    outside: usize,
}

impl Waits {
    /// Whether it spends its second half in one passage.
    fn is_stuck(&self) -> bool {
        self.open.is_some_and(|steps| steps > self.length / 2.0)
    }
}

type DrawPath<'a> = dyn Fn(&mut Xoshiro256PlusPlus, &mut Scratch) -> Result<Observations> + Sync + 'a;

impl PassageLevels {
    fn check(self) -> Result<()> {
        check_finite_level("from", self.from)?;
        check_finite_level("to", self.to)?;
        if self.from == self.to {
            let message = format!("from and to are both {}", short(self.to));
            return Err(Error::input(message).help("choose two different levels"));
        }
        Ok(())
    }

    /// A passage starts at the first sample at or beyond `from`, on the side away from `to`, and ends at the next
    /// that is at or beyond `to`. Those that start before the point `settled` do not count.
    fn waits(self, series: &Observations, range: Range<usize>, settled: usize) -> Waits {
        let points = &series.points()[range.clone()];
        let place =
            |n: usize| if series.is_irregular() { series.inputs().place(range.start + n) } else { n as f64 };
        let (side, end) = ((self.to - self.from).signum(), place(points.len() - 1));
        let mut waits = Waits { length: end - place(0), samples: points.len(), ..Waits::default() };
        let mut start = None;
        for (n, &x) in points.iter().enumerate() {
            match start {
                None if side * (x - self.from) <= 0.0 => start = Some(n),
                Some(since) if side * (x - self.to) >= 0.0 => {
                    waits.completed.extend((since >= settled).then(|| place(n) - place(since)));
                    start = None;
                }
                _ => {}
            }
        }
        Waits { open: start.map(|since| end - place(since)), ..waits }
    }

    /// The passages that the segments of a series complete. The levels are values of the series.
    pub fn in_series(self, series: &Observations) -> Passage {
        let segments: Vec<Waits> =
            series.segment_ranges().iter().map(|range| self.waits(series, range.clone(), 0)).collect();
        let mut times: Vec<(f64, f64)> =
            segments.iter().flat_map(|own| &own.completed).map(|&steps| (steps * series.dt, 1.0)).collect();
        let moments: Moments = times.iter().map(|&(time, _)| time).collect();
        Passage::new(&segments, series.dt, moments, &mut times, f64::INFINITY)
    }

    /// Along paths of a model that is known everywhere, so that nothing is extrapolated.
    pub fn in_model(self, model: &Simulation, seed: u64, control: Control<'_>) -> Result<Passage> {
        self.check()?;
        let of_length = |steps: usize| -> Result<Box<DrawPath<'_>>> {
            let burn_in = model.burn_in.min(LONGEST_PATH / model.substeps);
            let model = Simulation { steps, burn_in, ..model.clone() };
            let simulator = model.simulator(&mut Scratch::default())?;
            Ok(Box::new(move |rng, scratch| simulator.draw(rng, scratch).map_err(unfinished)))
        };
        // Only a long path shows what levels are within reason.
        let check_levels = |series: &Observations| {
            let range = [series.spread.min, series.spread.max];
            check_near("from", self.from, self.from, range, 0.0)?;
            check_near("to", self.to, self.to, range, 0.0)
        };
        let search = LengthSearch {
            levels: self,
            model: &model.model(),
            seed,
            control,
            count_outside: &|_| 0,
            samples: &|path, rng| model.features.samples(path, rng),
        };
        search.run(&of_length, &check_levels)
    }
}

impl SavedFit {
    /// The variable that the levels refer to, and the levels as values of x. With a cycle or increments, only
    /// x itself is stationary.
    pub fn passage_levels(
        &self,
        levels: PassageLevels,
        drawing: &DrawSettings,
    ) -> Result<(Variable, PassageLevels)> {
        levels.check()?;
        let preparation = &self.provenance.preparation;
        let units =
            Units::new(self, drawing.anomaly || preparation.cycle.is_some() || preparation.increments);
        let from = units.checked_level("from", levels.from, 0)?;
        let fitted = PassageLevels { from, to: units.checked_level("to", levels.to, 0)? };
        fitted.check().map(|()| (units.variable, fitted))
    }

    /// The passages of the data that were fitted, which are `samples`. None if the levels are refused.
    pub fn passage_in(
        &self,
        samples: &Observations,
        levels: PassageLevels,
        drawing: &DrawSettings,
    ) -> Option<Passage> {
        let (variable, levels) = self.passage_levels(levels, drawing).ok()?;
        let features = if variable == Variable::Fitted {
            &self.fit.features
        } else {
            &Features { outliers: self.fit.features.outliers.clone(), ..Features::default() }
        };
        Some(levels.in_series(&features.process(samples)))
    }

    /// The features of long paths, which must be stationary. So a trend, a level that does not return within
    /// the record, and the jumps are fixed where the data ended.
    fn features_from_now(&self) -> Features {
        let Features { cycles, wandering, .. } = &self.fit.features;
        let from_now = |own: Wandering| Wandering { first_step: 0, start: self.end_features.level, ..own };
        let wandering = wandering.filter(|own| own.filter.rate * self.fit.steps as f64 > 1.0).map(from_now);
        let held = if wandering.is_some() { 0.0 } else { self.end_features.level[0] };
        let offset = self.fit.features.baseline_at(self.record_steps()) + held;
        Features { cycles: cycles.clone(), offset, wandering, ..Features::default() }
    }

    /// Along paths that each have their own draw of the parameters. The time, and any inputs, run through their
    /// record again and again.
    pub fn passage(
        &self,
        levels: PassageLevels,
        drawing: &DrawSettings,
        control: Control<'_>,
    ) -> Result<Passage> {
        let (variable, levels) = self.passage_levels(levels, drawing)?;
        let columns = drawing.input_columns(self, 1)?;
        let given = columns.iter().map(|column| column.len()).filter(|&count| count > 0).min();
        let period = given.unwrap_or(self.record_steps().max(1.0) as usize);
        let law = &ParameterLaw::new(&self.fit, self.spread, drawing.exact_parameters)?;
        let of_length = |steps: usize| -> Result<Box<DrawPath<'_>>> {
            let inputs = repeated_inputs(self.fit.model.dt, &columns, period, steps);
            let build = move |rng: &mut Xoshiro256PlusPlus, scratch: &mut Scratch| {
                self.drawn_simulator(law, steps, 0, inputs.clone(), rng, scratch)
            };
            if law.is_exact() {
                let simulator = build(&mut streams("passage", 0).member_rng(0), &mut Scratch::default())?;
                return Ok(Box::new(move |rng, scratch| simulator.draw(rng, scratch).map_err(unfinished)));
            }
            Ok(Box::new(move |rng, scratch| build(rng, scratch)?.draw(rng, scratch).map_err(unfinished)))
        };
        let count_outside = &|points: &[f64]| self.count_outside(points);
        let features = self.features_from_now();
        let has_features = variable != Variable::Fitted && features.has_level();
        let samples = &|path: &Observations, _: &mut Xoshiro256PlusPlus| {
            has_features.then(|| features.samples(path).into_owned())
        };
        let search = LengthSearch {
            levels,
            model: &self.fit.model,
            seed: drawing.seed,
            control,
            count_outside,
            samples,
        };
        search.run(&of_length, &|_| Ok(()))
    }
}

/// Lengthens the paths until they complete enough passages, and then measures those.
struct LengthSearch<'a> {
    levels: PassageLevels,
    model: &'a Model,
    seed: u64,
    control: Control<'a>,
    count_outside: &'a (dyn Fn(&[f64]) -> usize + Sync),
    /// From a path of x to its samples, if those differ.
    samples: &'a (dyn Fn(&Observations, &mut Xoshiro256PlusPlus) -> Option<Observations> + Sync),
}

impl LengthSearch<'_> {
    /// `check_longest` sees a path of the greatest length, if it comes to that.
    fn run<'a>(
        &self,
        of_length: &dyn Fn(usize) -> Result<Box<DrawPath<'a>>>,
        check_longest: &dyn Fn(&Observations) -> Result<()>,
    ) -> Result<Passage> {
        let Model { substeps, dt, ref noise, .. } = *self.model;
        let is_white = noise.correlation.is_none() && noise.driving().values == Noise::default().values;
        let budget = MOST_SUBSTEPS * if is_white { 2 } else { 1 };
        let mut length = SHORTEST_PATH;
        // The loop ends at `LONGEST_PATH`, if not before.
        loop {
            let draw = of_length((length / substeps).max(ENOUGH_PASSAGES))?;
            let is_longest = length == LONGEST_PATH;
            let is_enough = is_longest || {
                let trial = self.paths(
                    &*draw,
                    &format!("passage trial {length}"),
                    &Vec::from_iter(0..TRIAL_PATHS),
                    self.control.quiet(),
                )?;
                trial.iter().map(|own| own.completed.len()).sum::<usize>() >= ENOUGH_PASSAGES * TRIAL_PATHS
            };
            if is_longest {
                check_longest(&draw(
                    &mut streams("passage range", self.seed).member_rng(0),
                    &mut Scratch::default(),
                )?)?;
            }
            if !is_enough {
                length *= 4;
                continue;
            }
            let count = MOST_PATHS.min(budget / length);
            let mut paths = self.paths(&*draw, "passage", &Vec::from_iter(0..count), self.control)?;
            if !is_longest {
                self.lengthen_stuck(
                    &mut paths,
                    &*of_length(LONGEST_PATH.min(LENGTHENING * length) / substeps)?,
                )?;
            }
            return Ok(Passage::of_paths(&paths, dt));
        }
    }

    /// Some passages are far longer than most. Draws the paths that are stuck in one again, longer and under the same
    /// parameters, until too few are left to matter or too many have stayed stuck.
    fn lengthen_stuck(&self, paths: &mut [Waits], draw: &DrawPath<'_>) -> Result<()> {
        let allowed = (MOST_STUCK * paths.len() as f64) as usize;
        let stuck: Vec<usize> = (0..paths.len()).filter(|&path| paths[path].is_stuck()).collect();
        let mut still_stuck = 0;
        for numbers in stuck.chunks(allowed + 1).take_while(|_| stuck.len() > allowed) {
            for (&path, longer) in numbers.iter().zip(self.paths(draw, "passage", numbers, self.control)?) {
                still_stuck += usize::from(longer.is_stuck());
                paths[path] = longer;
            }
            if still_stuck > allowed {
                break;
            }
        }
        Ok(())
    }

    /// Draws and times the paths with these `numbers`, in their order.
    fn paths(
        &self,
        draw: &DrawPath<'_>,
        purpose: &str,
        numbers: &[usize],
        control: Control<'_>,
    ) -> Result<Vec<Waits>> {
        let progress = Progress::new(control, "passage", numbers.len());
        let one_thread = |own: &[usize]| {
            let mut scratch = Scratch::default();
            let one = |&path: &usize| {
                let mut rng = streams(purpose, self.seed).member_rng(path as u64);
                let series = draw(&mut rng, &mut scratch)?;
                let samples = (self.samples)(&series, &mut rng);
                let count = series.points().len();
                let settled = (BURN_IN_SHARE * count as f64) as usize;
                let waits = self.levels.waits(samples.as_ref().unwrap_or(&series), 0..count, settled);
                let outside = (self.count_outside)(series.points());
                scratch.recycle(series);
                progress.advance(1).map(|()| Waits { outside, ..waits })
            };
            own.iter().map(one).collect::<Result<Vec<_>>>()
        };
        // Each share has its own buffers and FFT plan, which cost as much as a path.
        let at_once = PATHS_AT_ONCE.min(rayon::current_num_threads());
        let shares: Vec<Vec<Waits>> =
            numbers.par_chunks(numbers.len().div_ceil(at_once)).map(one_thread).collect::<Result<_>>()?;
        Ok(shares.into_iter().flatten().collect())
    }
}

impl Passage {
    /// Whether the paths complete so few passages that they say nothing of a typical one.
    pub fn is_too_rare(&self) -> bool {
        self.passages <= RARE_PASSAGES * self.paths
    }

    fn of_paths(paths: &[Waits], dt: f64) -> Self {
        let mut means = Moments::default();
        let mut times = Vec::new();
        for Waits { completed, open, .. } in paths {
            let weight = 1.0 / completed.len() as f64;
            times.extend(completed.iter().map(|&steps| (steps * dt, weight)));
            match (completed.len(), open) {
                (0, Some(_)) => times.push((f64::INFINITY, 1.0)),
                (0, None) => {}
                _ => means.add(completed.iter().sum::<f64>() * dt * weight),
            }
        }
        let half = paths.iter().map(|own| own.length / 2.0).reduce(f64::min).unwrap_or(0.0);
        let stuck = paths.iter().filter(|own| own.is_stuck()).count();
        let has_mean = stuck as f64 <= MOST_STUCK * means.count as f64 && means.count > 1;
        let means = if has_mean { means } else { Moments::default() };
        Self { stuck, ..Self::new(paths, dt, means, &mut times, half * dt) }
    }

    /// `times` has a weight for each. Percentiles past `longest` are unknown.
    fn new(paths: &[Waits], dt: f64, means: Moments, times: &mut [(f64, f64)], longest: f64) -> Self {
        times.sort_by(|a, b| a.0.total_cmp(&b.0));
        let total: f64 = times.iter().map(|(_, weight)| weight).sum();
        let percentile = |share: f64| {
            let mut sum = 0.0;
            let reached = times.iter().find(|(_, weight)| {
                sum += weight;
                sum >= share * total
            });
            reached.map(|&(time, _)| time).filter(|&time| time < longest).unwrap_or(f64::NAN)
        };
        let sum = |count: &dyn Fn(&Waits) -> usize| paths.iter().map(count).sum::<usize>();
        Self {
            passages: sum(&|own| own.completed.len()),
            unfinished: sum(&|own| own.open.is_some().into()),
            stuck: 0,
            mean: means.mean(),
            mean_error: means.error(),
            median: percentile(0.5),
            band: [percentile(0.025), percentile(0.975)],
            paths: paths.len(),
            time_observed: paths.iter().map(|own| own.length).sum::<f64>() * dt,
            outside: [
                sum(&|own| (own.outside > 0).into()) as f64 / paths.len() as f64,
                sum(&|own| own.outside) as f64 / sum(&|own| own.samples) as f64,
            ],
        }
    }
}
