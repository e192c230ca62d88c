//! A model x' = x + f(x)·Δt + g(x)·Δξ, and paths drawn from it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use rand::{Rng, RngExt};

use super::euler::{Euler, StepNoise};
use super::irregular::{self, ModelTimes};
use super::system::{SystemPart, SystemSimulator};
use super::{FftScratch, InnovationLaw, ModelFeatures, Sampler};
use crate::data::Observations;
use crate::data::inputs::{self, Inputs, TIME};
use crate::error::Error;
use crate::expression::Expression;
use crate::failure::Failure;
use crate::limits;
use crate::model::basis::Curve;
use crate::model::continuation::Continuation;
use crate::model::noise::{Convention, Noise};
use crate::model::slopes::mean_rate;
use crate::model::{MEASUREMENT_SIGMA, Model, SegmentStart, exposure_window, is_averaged};

/// An imitated stationary start runs for this many relaxation times, within this range of steps.
const BURN_IN_RELAXATIONS: f64 = 20.0;
const BURN_IN_STEPS: RangeInclusive<usize> = 50..=5000;

/// Everything that decides a simulated path, but for the random numbers.
#[derive(Debug, Clone)]
pub struct Simulation {
    pub drift: Expression,
    pub diffusion: Expression,
    pub noise: Noise,
    pub convention: Convention,
    pub dt: f64,
    pub steps: usize,
    pub burn_in: usize,
    pub start: Start,
    pub substeps: usize,
    pub features: ModelFeatures,
}

#[derive(Debug, Clone, Copy)]
pub enum Start {
    At(f64),
    Uniform(f64, f64),
}

/// Draws series of a given shape. It is built once and shared between threads.
pub struct Simulator {
    model: Model,
    /// For an equation of a system: its simulator, and the index of this variable.
    system: Option<(SystemSimulator, usize)>,
    /// None on a grid.
    times: Option<IrregularTimes>,
    /// The start and the steps of each segment.
    segments: Vec<(Start, usize)>,
    burn_in: usize,
    /// The points that are to be missing.
    gaps: Vec<usize>,
    inputs: Inputs,
    euler: Euler,
    innovations: InnovationLaw,
    /// For the noise and the second noise, by the most values that they can draw.
    samplers: BTreeMap<usize, (Sampler, Option<Sampler>)>,
}

enum IrregularTimes {
    OfModel(ModelTimes),
    OfSeries(Box<Observations>),
}

/// A thread's working memory, reused from member to member.
#[derive(Default)]
pub struct Scratch {
    sampler: FftScratch,
    noise: Vec<f64>,
    extra: Vec<f64>,
    /// Every substep of a segment, before the exposure averages them.
    unexposed: Vec<f64>,
    points: Vec<f64>,
}

impl Start {
    pub(super) fn draw(self, rng: &mut impl Rng) -> f64 {
        match self {
            Self::At(x0) => x0,
            Self::Uniform(low, high) => low + (high - low) * rng.random::<f64>(),
        }
    }
}

impl Scratch {
    pub fn recycle(&mut self, series: Observations) {
        self.points = series.into_points();
    }
}

impl Simulation {
    pub fn model(&self) -> Model {
        let Self { mut drift, mut diffusion, noise, convention, dt, substeps, .. } = self.clone();
        if drift.uses_inputs() || diffusion.uses_inputs() {
            // The other variables of a system have no mean before there is a path.
            let row = |step: usize| [&[step as f64 * dt][..], &[f64::NAN; limits::VARIABLES]].concat();
            let rows: Vec<_> = inputs::sampled(self.steps).into_iter().map(row).collect();
            drift.average_inputs(&rows);
            diffusion.average_inputs(&rows);
        }
        Model {
            drift: Curve::fixed(drift),
            diffusion: Curve::fixed(diffusion),
            noise,
            convention,
            dt,
            substeps,
            is_continuous: self.features.times.is_some(),
        }
    }

    /// The Euler steps of one member.
    pub fn integrated_steps(&self) -> usize {
        ((self.steps + self.burn_in) * self.substeps).saturating_mul(
            self.segments() * self.features.system.as_ref().map_or(1, |own| own.system.names.len()),
        )
    }

    /// One for each coordinate of each track.
    pub fn segments(&self) -> usize {
        self.features.tracks.as_ref().map_or(1, |tracks| tracks.count * tracks.coordinates)
    }

    pub fn simulator(&self, scratch: &mut Scratch) -> Result<Simulator, Error> {
        if let Some(SystemPart { system, variable }) = &self.features.system {
            let system = Some((system.simulator(&mut scratch.sampler)?, *variable));
            return Ok(Simulator {
                system,
                ..Simulator::without_samplers(self.model(), Vec::new(), self.burn_in)
            });
        }
        let segments = vec![(self.start, self.steps); self.segments()];
        let mut simulator = match self.features.times.clone() {
            Some(times) => {
                Simulator::irregular(self.model(), segments, self.burn_in, IrregularTimes::OfModel(times))
            }
            None => Simulator::new(self.model(), segments, self.burn_in, scratch)?,
        };
        if let Some(tracks) = &self.features.tracks {
            let lengths = vec![self.steps + 1; self.segments()];
            let blank = Observations::new(vec![0.0; lengths.iter().sum()], &lengths, self.dt);
            simulator.inputs = blank.with_owners(tracks.owners()).inputs().clone();
        }
        Ok(simulator.with_innovations(self.features.innovations))
    }
}

impl Simulator {
    /// Draws series with the segments, gaps and inputs of `series`. Each segment starts from the point where the
    /// measured one starts, and for a stationary start first runs until it has forgotten that.
    pub fn imitating(
        series: &Observations,
        model: Model,
        start: SegmentStart,
        scratch: &mut Scratch,
    ) -> Result<Self, Error> {
        let segments = series.segments().map(|points| (Start::At(points[0]), points.len() - 1)).collect();
        let rate = mean_rate(&model.drift, series) * model.dt;
        let burn_in = match start {
            SegmentStart::Stationary if rate > 0.0 => {
                ((BURN_IN_RELAXATIONS / rate) as usize).clamp(*BURN_IN_STEPS.start(), *BURN_IN_STEPS.end())
            }
            _ => 0,
        };
        if series.is_irregular() {
            return Ok(Self::irregular(
                model,
                segments,
                burn_in,
                IrregularTimes::OfSeries(Box::new(series.clone())),
            ));
        }
        let gaps = (0..).zip(series.points()).filter(|(_, x)| x.is_nan()).map(|(n, _)| n).collect();
        Ok(Self { gaps, inputs: series.inputs().clone(), ..Self::new(model, segments, burn_in, scratch)? })
    }

    #[must_use]
    pub fn with_innovations(self, innovations: InnovationLaw) -> Self {
        Self { innovations, ..self }
    }

    /// For the curves of a fit, which are continued outside the range of its data.
    pub(crate) fn continued(mut self, continuation: Continuation, inputs: Inputs) -> Self {
        self.euler.continuation = Some(continuation);
        Self { inputs, ..self }
    }

    pub(crate) fn new(
        model: Model,
        segments: Vec<(Start, usize)>,
        burn_in: usize,
        scratch: &mut Scratch,
    ) -> Result<Self, Error> {
        let dt = model.substep();
        let noise = &model.noise;
        // The first sample is exposed over the step before it.
        let burn_in = burn_in.max(usize::from(is_averaged(&noise.values)));
        let mut lengths: Vec<usize> =
            segments.iter().map(|(_, steps)| (steps + burn_in) * model.substeps).collect();
        lengths.sort_unstable_by(|a, b| b.cmp(a));
        let mut samplers = BTreeMap::new();
        // A sampler serves all segments of more than half its length.
        for len in lengths {
            if samplers.keys().next().is_none_or(|&shortest| 2 * len <= shortest) {
                let mut sampler = |noise: &Noise| Sampler::new(noise, dt, len, &mut scratch.sampler);
                let extra = noise.second().map(|second| sampler(&second));
                samplers.insert(len, (sampler(noise)?, extra.transpose()?));
            }
        }
        Ok(Self { samplers, ..Self::without_samplers(model, segments, burn_in) })
    }

    fn without_samplers(model: Model, segments: Vec<(Start, usize)>, burn_in: usize) -> Self {
        Self {
            system: None,
            times: None,
            segments,
            burn_in,
            gaps: Vec::new(),
            inputs: Inputs::time_alone(model.dt),
            euler: Euler::new(&model, model.substep()),
            innovations: InnovationLaw::default(),
            samplers: BTreeMap::new(),
            model,
        }
    }

    fn irregular(model: Model, segments: Vec<(Start, usize)>, burn_in: usize, times: IrregularTimes) -> Self {
        Self { times: Some(times), ..Self::without_samplers(model, segments, burn_in) }
    }

    pub fn draw(&self, rng: &mut impl Rng, scratch: &mut Scratch) -> Result<Observations, Failure> {
        if let Some((system, variable)) = &self.system {
            return Ok(system.series_of(*variable, system.draw(rng, &mut scratch.sampler)?));
        }
        let shape = match &self.times {
            None => return self.draw_on_grid(rng, scratch),
            Some(IrregularTimes::OfSeries(series)) => series,
            Some(IrregularTimes::OfModel(times)) => {
                let (start, steps) = self.segments[0];
                let blank = Observations::new(vec![start.draw(rng); steps + 1], &[steps + 1], self.model.dt);
                &blank.at_places(times.places(steps, self.model.dt, rng))
            }
        };
        irregular::draw(&self.model, shape, self.burn_in, self.innovations, rng)
    }

    fn draw_on_grid(&self, rng: &mut impl Rng, scratch: &mut Scratch) -> Result<Observations, Failure> {
        let Model { ref noise, substeps, dt, .. } = self.model;
        let window = is_averaged(&noise.values).then(|| exposure_window(&noise.values, substeps));
        scratch.points.clear();
        scratch.points.reserve_exact(self.segments.iter().map(|(_, steps)| steps + 1).sum());
        for &(start, steps) in &self.segments {
            let x0 = start.draw(rng);
            let len = (steps + self.burn_in) * substeps;
            let (_, (main, extra)) = self.samplers.range(len..).next().expect("every segment has a sampler");
            let first_point = scratch.points.len();
            let tails = self.innovations.tails;
            let noise = main.draw_with_tails(len, tails, rng, &mut scratch.sampler, &mut scratch.noise);
            self.innovations.apply_volatility(noise, substeps);
            let forcing = StepNoise {
                row: &|substep, row| self.write_row(first_point, substep, row),
                noise,
                extra: extra
                    .as_ref()
                    .map(|extra| &*extra.draw(len, rng, &mut scratch.sampler, &mut scratch.extra)),
            };
            let Some(window) = &window else {
                self.euler.integrate(x0, forcing, self.burn_in, substeps, &mut scratch.points)?;
                continue;
            };
            scratch.unexposed.clear();
            self.euler.integrate(x0, forcing, (self.burn_in - 1) * substeps, 1, &mut scratch.unexposed)?;
            let exposed = |step: &[f64]| step.iter().zip(window).map(|(x, weight)| x * weight).sum::<f64>();
            scratch.points.extend(scratch.unexposed.windows(substeps + 1).step_by(substeps).map(exposed));
        }
        if noise.has(MEASUREMENT_SIGMA) {
            let sigma = noise.get(MEASUREMENT_SIGMA);
            scratch.noise.resize(scratch.points.len(), 0.0);
            super::fill_with_normals(&mut scratch.noise, rng);
            scratch.points.iter_mut().zip(&scratch.noise).for_each(|(point, error)| *point += sigma * error);
        }
        self.gaps.iter().for_each(|&n| scratch.points[n] = f64::NAN);
        let lengths: Vec<usize> = self.segments.iter().map(|(_, steps)| steps + 1).collect();
        let build = if self.gaps.is_empty() { Observations::new } else { Observations::with_gaps };
        Ok(build(std::mem::take(&mut scratch.points), &lengths, dt).having(self.inputs.clone()))
    }

    /// The time runs on through substeps, and back through the burn-in. The other inputs are held there.
    fn write_row(&self, first_point: usize, substep: usize, row: &mut Vec<f64>) {
        let substeps = self.model.substeps;
        let step = (substep / substeps).saturating_sub(self.burn_in);
        self.inputs.write_row(first_point + step, row);
        row[TIME] += (substep as f64 - ((step + self.burn_in) * substeps) as f64) * self.model.substep();
    }
}
