//! A model x' = x + f(x)·Δt + g(x)·Δξ, and paths drawn from it.

use std::collections::BTreeMap;

use rand::{Rng, RngExt};

use super::basis::Curve;
use super::dynamics::Dynamics;
use super::euler::{Euler, Forcing};
use super::expression::Expression;
use super::noise::{self, Convention, FftScratch, Noise, Sampler};
use super::series::Series;
use crate::failure::Failure;

/// Everything that decides a simulated path, but for the random numbers.
#[derive(Debug, Clone)]
pub struct Model {
    pub drift: Expression,
    pub diffusion: Expression,
    pub noise: Noise,
    pub convention: Convention,
    pub dt: f64,
    pub steps: usize,
    pub burn_in: usize,
    pub start: Start,
    pub substeps: usize,
    pub measurement_sigma: f64,
}

#[derive(Debug, Clone, Copy)]
pub enum Start {
    At(f64),
    Uniform(f64, f64),
}

/// Draws series of a given shape. It is built once and shared between threads.
pub struct Simulator {
    pub dynamics: Dynamics,
    /// The start and the steps of each segment.
    segments: Vec<(Start, usize)>,
    burn_in: usize,
    substeps: usize,
    measurement_sigma: f64,
    euler: Euler,
    /// For the noise and the second noise, by the most values that they can draw.
    samplers: BTreeMap<usize, (Sampler, Option<Sampler>)>,
}

/// A thread's working memory, reused from member to member.
#[derive(Default)]
pub struct Scratch {
    sampler: FftScratch,
    noise: Vec<f64>,
    extra: Vec<f64>,
    points: Vec<f64>,
}

impl Scratch {
    pub fn recycle(&mut self, series: Series) {
        self.points = series.into_points();
    }
}

impl Model {
    pub fn dynamics(&self) -> Dynamics {
        let [drift, diffusion] = [&self.drift, &self.diffusion].map(|formula| Curve::fixed(formula.clone()));
        Dynamics { drift, diffusion, noise: self.noise.clone(), convention: self.convention, dt: self.dt }
    }

    /// The Euler steps of one path.
    pub fn integrated_steps(&self) -> usize {
        (self.steps + self.burn_in) * self.substeps
    }

    pub fn simulator(&self, scratch: &mut Scratch) -> Result<Simulator, String> {
        let segments = vec![(self.start, self.steps)];
        let simulator = Simulator::new(self.dynamics(), segments, self.burn_in, self.substeps, scratch)?;
        Ok(Simulator { measurement_sigma: self.measurement_sigma, ..simulator })
    }
}

impl Simulator {
    /// Draws series with the segments of `series`, each from the point where the measured one starts.
    pub fn imitating(series: &Series, dynamics: Dynamics, scratch: &mut Scratch) -> Result<Self, String> {
        let segments = series.segments().map(|points| (Start::At(points[0]), points.len() - 1)).collect();
        Self::new(dynamics, segments, 0, 1, scratch)
    }

    fn new(
        dynamics: Dynamics,
        segments: Vec<(Start, usize)>,
        burn_in: usize,
        substeps: usize,
        scratch: &mut Scratch,
    ) -> Result<Self, String> {
        let dt = dynamics.dt / substeps as f64;
        let noise = &dynamics.noise;
        let mut lengths: Vec<usize> =
            segments.iter().map(|(_, steps)| (steps + burn_in) * substeps).collect();
        lengths.sort_unstable_by(|a, b| b.cmp(a));
        let mut samplers = BTreeMap::new();
        for len in lengths {
            if samplers.keys().next().is_none_or(|&shortest| 2 * len <= shortest) {
                let mut sampler = |noise: &Noise| Sampler::new(noise, dt, len, &mut scratch.sampler);
                let extra = noise.second().map(|second| sampler(&second));
                samplers.insert(len, (sampler(noise)?, extra.transpose()?));
            }
        }
        let euler = Euler::new(&dynamics, dt);
        Ok(Self { dynamics, segments, burn_in, substeps, measurement_sigma: 0.0, euler, samplers })
    }

    pub fn draw(&self, rng: &mut impl Rng, scratch: &mut Scratch) -> Result<Series, Failure> {
        scratch.points.clear();
        scratch.points.reserve_exact(self.segments.iter().map(|(_, steps)| steps + 1).sum());
        for &(start, steps) in &self.segments {
            let x0 = match start {
                Start::At(x0) => x0,
                Start::Uniform(low, high) => low + (high - low) * rng.random::<f64>(),
            };
            let len = (steps + self.burn_in) * self.substeps;
            let (_, (main, extra)) = self.samplers.range(len..).next().expect("every segment has a sampler");
            let forcing = Forcing {
                noise: main.draw(len, rng, &mut scratch.sampler, &mut scratch.noise),
                extra: extra
                    .as_ref()
                    .map(|extra| extra.draw(len, rng, &mut scratch.sampler, &mut scratch.extra)),
            };
            self.euler.integrate(x0, forcing, self.burn_in, self.substeps, &mut scratch.points)?;
        }
        if self.measurement_sigma > 0.0 {
            scratch.noise.resize(scratch.points.len(), 0.0);
            noise::fill_with_normals(&mut scratch.noise, rng);
            scratch
                .points
                .iter_mut()
                .zip(&scratch.noise)
                .for_each(|(point, error)| *point += self.measurement_sigma * error);
        }
        let lengths: Vec<usize> = self.segments.iter().map(|(_, steps)| steps + 1).collect();
        Ok(Series::new(std::mem::take(&mut scratch.points), &lengths, self.dynamics.dt))
    }
}
