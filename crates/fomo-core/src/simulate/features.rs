//! What a spec's model adds to its path, so that a study can test the estimators on realistic records.

use std::f64::consts::TAU;

use rand::{Rng, RngExt};

use super::innovations::InnovationLaw;
use super::irregular::ModelTimes;
use super::normal;
use super::tracks::ModelTracks;
use crate::data::Observations;
use crate::expression::Expression;

/// Times are in the unit of dt, and sizes in that of x.
#[derive(Debug, Clone, Default)]
pub struct ModelFeatures {
    pub cycles: Vec<ModelCycle>,
    /// A formula in t.
    pub level: Option<Expression>,
    /// The standard deviation and the relaxation time of an independent Ornstein–Uhlenbeck level.
    pub wandering: Option<[f64; 2]>,
    /// How many, at random times, and the root mean square of their normal sizes.
    pub jumps: Option<[f64; 2]>,
    /// The distance between two levels, and the mean time for which one holds.
    pub regimes: Option<[f64; 2]>,
    /// The share of the samples that get a normal error, and its standard deviation.
    pub outliers: Option<[f64; 2]>,
    /// The samples are multiples of this.
    pub rounding: Option<f64>,
    pub innovations: InnovationLaw,
    /// None for one path.
    pub tracks: Option<ModelTracks>,
    /// None for a sample every dt.
    pub times: Option<ModelTimes>,
    /// The model is one equation of this system.
    pub system: Option<super::SystemPart>,
}

/// Each path has a phase of its own.
#[derive(Debug, Clone, Copy)]
pub struct ModelCycle {
    pub period: f64,
    pub amplitude: f64,
    pub shape: CycleShape,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CycleShape {
    Sine,
    Square,
    Sawtooth,
}

impl CycleShape {
    /// From −1 to 1, at a phase from 0 to 1.
    fn value(self, phase: f64) -> f64 {
        match self {
            Self::Sine => (TAU * phase).sin(),
            Self::Square => (0.5 - phase).signum(),
            Self::Sawtooth => 2.0 * phase - 1.0,
        }
    }
}

impl ModelFeatures {
    fn changes_samples(&self) -> bool {
        let Self {
            cycles,
            level,
            wandering,
            jumps,
            regimes,
            outliers,
            rounding,
            innovations: _,
            tracks: _,
            times: _,
            system: _,
        } = self;
        let has_random_part = [wandering, jumps, regimes, outliers].iter().any(|own| own.is_some());
        !cycles.is_empty() || level.is_some() || rounding.is_some() || has_random_part
    }

    /// The samples of one path. None if they are the path itself.
    pub fn samples(&self, path: &Observations, rng: &mut impl Rng) -> Option<Observations> {
        let mut values = self.changes_samples().then(|| path.points().to_vec())?;
        let dt = path.dt;
        // The time of a sample, and the length of the step that leads to it.
        let place = |point: usize| path.inputs().place(point);
        let moment = |point: usize| {
            (place(point) * dt, dt * if point > 0 { place(point) - place(point - 1) } else { 1.0 })
        };
        let mut add = |part: &mut dyn FnMut((f64, f64)) -> f64| {
            values.iter_mut().enumerate().for_each(|(point, value)| *value += part(moment(point)));
        };
        for cycle in &self.cycles {
            let phase: f64 = rng.random();
            add(&mut |(time, _)| cycle.amplitude * cycle.shape.value((time / cycle.period + phase).fract()));
        }
        if let Some(mut level) = self.level.as_ref().map(Expression::evaluator) {
            add(&mut |(time, _)| level(time));
        }
        if let Some([spread, time]) = self.wandering {
            let mut level = normal(rng);
            add(&mut |(_, length)| {
                let kept = (-length / time).exp();
                level = kept * level + (1.0 - kept * kept).sqrt() * normal(rng);
                spread * level
            });
        }
        if let Some([count, size]) = self.jumps {
            for _ in 0..count as usize {
                let (at, size) = (rng.random::<f64>() * path.duration() * dt, size * normal(rng));
                add(&mut |(time, _)| if time > at { size } else { 0.0 });
            }
        }
        if let Some([size, time]) = self.regimes {
            let mut is_high: bool = rng.random();
            add(&mut |(_, length)| {
                is_high ^= rng.random::<f64>() < length / time;
                size * (f64::from(is_high) - 0.5)
            });
        }
        if let Some([share, size]) = self.outliers {
            add(&mut |_| if rng.random::<f64>() < share { size * normal(rng) } else { 0.0 });
        }
        if let Some(resolution) = self.rounding {
            values.iter_mut().for_each(|value| *value = (*value / resolution).round() * resolution);
        }
        let len = values.len();
        Some(Observations::new(values, &[len], dt).having(path.inputs().clone()))
    }
}
