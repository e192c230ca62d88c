//! A fit's features past some sample: from paths of x to paths of the samples.

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use crate::data::Observations;
use crate::fit::Fit;
use crate::model::features::{Features, Follower};
use crate::simd::{BLOCK, Column};
use crate::simulate::normal;

/// The state of the features, given the samples up to some point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FeatureState {
    /// See [`Follower::state`]. It is that of the next step.
    pub level: [f64; 2],
    /// What g is multiplied by in the next step.
    pub volatility: f64,
}

impl Default for FeatureState {
    fn default() -> Self {
        Self { level: [0.0; 2], volatility: 1.0 }
    }
}

impl FeatureState {
    /// At these points of the [`Fit::process`], which are in order.
    pub fn along(
        features: &Features,
        process: &Observations,
        points: impl Iterator<Item = usize>,
    ) -> Vec<Self> {
        let mut follower = features.wandering.map(|wandering| wandering.follower());
        let mut next = 0;
        let at = |point: usize| {
            if let Some(follower) = &mut follower {
                for own in next..=point {
                    _ = follower.given_process(process.inputs().step(own), process.points()[own]);
                }
            }
            next = point + 1;
            Self {
                level: follower.map_or([0.0; 2], |follower| follower.state),
                volatility: process.inputs().volatility().get(point).copied().unwrap_or(1.0),
            }
        };
        points.map(at).collect()
    }
}

/// A block of paths. Cycles and the trend go on, the level follows x, and jumps come as often as they have.
pub struct FeaturePaths<'a> {
    features: &'a Features,
    step: f64,
    followers: Vec<Follower>,
    /// Each path's error of the trend's slope, and the sum so far of that and of its jumps.
    slopes: Column,
    shifts: Column,
    jump_chance: f64,
    jump_size: f64,
    rng: Xoshiro256PlusPlus,
}

impl<'a> FeaturePaths<'a> {
    /// From the sample at `step`. With `is_exact` the trend has no error.
    pub fn new(
        fit: &'a Fit,
        step: f64,
        state: FeatureState,
        is_exact: bool,
        mut rng: Xoshiro256PlusPlus,
    ) -> Self {
        let features = &fit.features;
        let follower =
            features.wandering.map(|wandering| wandering.follower_from(step as i64 + 1, state.level));
        let mut slopes = Column::ZERO;
        if let Some(trend) = features.removed_trend().filter(|_| !is_exact) {
            slopes.iter_mut().for_each(|slope| *slope = trend.std_error * normal(&mut rng));
        }
        let jumps = features.jumps.len() as f64;
        Self {
            features,
            step,
            followers: follower.map_or(Vec::new(), |follower| vec![follower; BLOCK]),
            slopes,
            shifts: Column::ZERO,
            jump_chance: jumps / fit.steps as f64,
            jump_size: (features.jumps.iter().map(|jump| jump.size * jump.size).sum::<f64>() / jumps).sqrt(),
            rng,
        }
    }

    /// Turns each path's next x into its sample.
    pub fn add_to(&mut self, values: &mut Column) {
        if !self.features.has_level() {
            return;
        }
        self.step += 1.0;
        for (value, follower) in values.iter_mut().zip(&mut self.followers) {
            *value += follower.given_process(self.step as i64, *value);
        }
        self.shifts.update(&self.slopes, |shift, slope| shift + slope);
        for shift in self.shifts.iter_mut().filter(|_| self.jump_chance > 0.0) {
            if self.rng.random::<f64>() < self.jump_chance {
                *shift += self.jump_size * normal(&mut self.rng);
            }
        }
        let fixed = self.features.cycles_at(self.step) + self.features.baseline_at(self.step);
        values.update(&self.shifts, |value, shift| value + shift + fixed);
    }
}
