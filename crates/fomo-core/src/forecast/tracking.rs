//! A fit run along one segment, which gives the state at chosen samples and its slopes in the parameters.
//!
//! The slopes are differences to copies of the fit with one parameter nudged, which run beside it.

use std::ops::Range;

use nalgebra::DMatrix;

use super::conditional::ConditionalNoise;
use super::state::{EndState, NoiseMemory, StateSlope, StateUncertainty};
use crate::data::{Block, Observations};
use crate::failure::Failure;
use crate::fit::Fit;
use crate::likelihood::expansion::Expansion;
use crate::likelihood::filter::{Filter, FilterModel, FilterState};
use crate::likelihood::stationary::columns::Columns;
use crate::model::continuation::Continuation;
use crate::model::noise::{EXTRA_SIGMA, Modes, Noise, Resolution};
use crate::model::{LAG_KEYS, Model, lag_factor};
use crate::simd::{Column, flush_tiny, vectorised};

/// A parameter is nudged by this share of its standard error.
const NUDGE: f64 = 0.01;
/// The slopes of this many noise values are kept. Earlier ones hardly reach the future.
const VALUES_WITH_SLOPES: usize = 10_000;
/// The modes stay valid for this many steps past the end of the series.
const STEPS_AHEAD: usize = 100_000;

/// One run along a segment.
pub struct Tracking<'a> {
    /// The series that was fitted, and the one that holds the segment. They may be the same.
    pub fitted: &'a Observations,
    pub series: &'a Observations,
    pub segment: Range<usize>,
    /// The points at which the state is wanted, in order.
    pub origins: &'a [usize],
    /// For how many steps past the segment's end a state must hold.
    pub ahead: usize,
    /// The most noise values that a state keeps.
    pub kept_values: usize,
}

/// The fit itself, or a copy with one parameter nudged.
pub(super) struct Variant {
    pub fit: Fit,
    pub parameter: usize,
    pub by: f64,
    /// Whether more than its means differ from the fit's, so that its whole state is needed.
    is_whole: bool,
}

type Visit<'a> = &'a mut dyn FnMut(EndState) -> Result<(), Failure>;

impl Fit {
    /// The fit, and then a copy for each parameter that has an error.
    pub(super) fn variants(&self) -> Vec<Variant> {
        let nudged = |parameter: usize| {
            let size = NUDGE * self.covariance[(parameter, parameter)].sqrt();
            let own = parameter.checked_sub(self.weight_count()).map(|index| self.noise_estimates[index]);
            let is_allowed = |by: &f64| own.is_none_or(|own| (own.key.is_allowed)(own.estimate + by));
            let by = [size, -size].into_iter().filter(|by| by.is_normal()).find(is_allowed)?;
            // Beside a second noise, the size of the first decides what the past explains.
            let is_whole = own.is_some_and(|own| !LAG_KEYS.contains(&own.key))
                || (self.model.noise.has(EXTRA_SIGMA) && parameter >= self.model.drift.weights.len());
            Some(Variant { fit: self.nudged(parameter, by), parameter, by, is_whole })
        };
        let own = Variant { fit: self.clone(), parameter: 0, by: 0.0, is_whole: true };
        [own].into_iter().chain((0..self.parameters()).filter_map(nudged)).collect()
    }

    /// At the last sample of the last segment.
    pub fn end_state(&self, series: &Observations) -> Result<EndState, Failure> {
        let segment = series.segment_ranges().last().expect("a series has a segment").clone();
        let origins = &[segment.end - 1];
        let tracking = Tracking {
            fitted: series,
            series,
            segment,
            origins,
            ahead: STEPS_AHEAD,
            kept_values: usize::MAX,
        };
        let mut end = None;
        self.track(&tracking, &mut |state| {
            end = Some(state);
            Ok(())
        })?;
        Ok(end.expect("the one origin was visited"))
    }

    /// Calls `visit` with the state at each origin, for as long as it returns Ok.
    pub fn track(&self, tracking: &Tracking<'_>, visit: Visit<'_>) -> Result<(), Failure> {
        let variants = self.variants();
        match self.uses_filter(tracking.series) {
            true => tracking.through_filter(&variants, visit),
            false => tracking.through_residuals(&variants, visit),
        }
    }
}

/// `whole` gives a variant's state without slopes, and `means` only its two sets of means.
fn with_slopes(
    variants: &[Variant],
    whole: impl Fn(usize) -> EndState,
    means: impl Fn(usize) -> [Vec<f64>; 2],
) -> EndState {
    let mut state = whole(0);
    let fitted = means(0);
    let unmoved = StateSlope::Means { state: vec![0.0; fitted[0].len()], noise: Vec::new() };
    state.slopes = vec![unmoved; variants[0].fit.parameters()];
    for (index, &Variant { parameter, by, is_whole, .. }) in variants.iter().enumerate().skip(1) {
        state.slopes[parameter] = if is_whole {
            StateSlope::Nudged { by, state: Box::new(whole(index)) }
        } else {
            let mut slopes = means(index);
            for (own, fitted) in slopes.iter_mut().flatten().zip(fitted.iter().flatten()) {
                *own = (*own - fitted) / by;
            }
            let [state, noise] = slopes;
            StateSlope::Means { state, noise }
        };
    }
    state
}

impl Tracking<'_> {
    fn through_filter(&self, variants: &[Variant], visit: Visit<'_>) -> Result<(), Failure> {
        let ahead = self.ahead + (self.segment.len() - 1).saturating_sub(self.fitted.longest());
        let model = |Variant { fit, .. }: &Variant| {
            FilterModel::new(&fit.model, fit.start, self.fitted, ahead, Resolution::STANDARD)
        };
        let models: Vec<FilterModel> = variants.iter().map(model).collect();
        let mut filter = Filter::of(&models, self.fitted.spread);
        let mut next = self.segment.start;
        for &origin in self.origins {
            filter.advance(self.series, self.segment.start, next..origin + 1);
            next = origin + 1;
            let whole = |index: usize| {
                let FilterState { mean, covariance, with_noise, noise_mean, explained } = filter.state(index);
                let [first, second] = models[index].modes.clone();
                let second = (models[index].second_scale > 0.0).then_some(second);
                EndState {
                    x: mean[0],
                    last_steps: mean[1..].to_vec(),
                    uncertainty: Some(StateUncertainty { covariance, with_noise }),
                    memory: NoiseMemory::Modes { first, second, mean: noise_mean, explained },
                    slopes: Vec::new(),
                }
            };
            let means = |index: usize| {
                let (kernel, lane) = filter.lane(index);
                kernel.means(lane)
            };
            visit(with_slopes(variants, whole, means))?;
        }
        Ok(())
    }

    fn through_residuals(&self, variants: &[Variant], visit: Visit<'_>) -> Result<(), Failure> {
        let fit = &variants[0].fit;
        let segment = self.series.part(std::slice::from_ref(&self.segment));
        let expansions: Vec<_> = variants.iter().map(|own| Expansion::of_model(&own.fit.model)).collect();
        let mut columns: Vec<Columns<'_>> = expansions
            .iter()
            .zip(variants)
            .map(|((expansion, theta), own)| {
                Columns::new(expansion, theta, segment.dt, own.fit.model.step_scale())
            })
            .collect();
        let residual_column = expansions[0].0.size();
        let mut memory = Memory::new(variants, segment.steps() + self.ahead, self.kept_values);
        let mut origins = self.origins.iter().map(|origin| origin - self.segment.start).peekable();
        let mut blocks = segment
            .blocks_with(fit.lags(), fit.model.drift.uses_inputs() || fit.model.diffusion.uses_inputs());
        let mut residuals = vec![Column::ZERO; variants.len()];
        let mut done = 0;
        while let Some(block) = blocks.advance() {
            if !memory.is_white() {
                let continued = self.continued(fit, block);
                for (own, residuals) in columns.iter_mut().zip(&mut residuals) {
                    own.fill_residuals(continued.as_ref().unwrap_or(block))?;
                    *residuals = own.main[residual_column];
                }
            }
            let mut row = 0;
            while let Some(origin) = origins.next_if(|origin| *origin <= done + block.len) {
                memory.take(row..origin - done, &residuals, &columns);
                row = origin - done;
                let points = &segment.points()[..=origin];
                let steps =
                    points.windows(2).rev().map(|pair| pair[1] - pair[0]).chain(std::iter::repeat(0.0));
                let last_steps: Vec<f64> = steps.take(fit.lags()).collect();
                let whole = |index: usize| EndState {
                    x: points[origin],
                    last_steps: last_steps.clone(),
                    uncertainty: None,
                    memory: memory.whole(index),
                    slopes: Vec::new(),
                };
                visit(with_slopes(variants, whole, |index| {
                    [vec![0.0; 1 + fit.lags()], memory.means(index)]
                }))?;
            }
            memory.take(row..block.len, &residuals, &columns);
            done += block.len;
        }
        Ok(())
    }

    /// A block that leaves the fitted range, rewritten so that the fitted f and g give the residuals of their
    /// continuation. None for any other.
    fn continued(&self, fit: &Fit, block: &Block) -> Option<Block> {
        let continuation = Continuation::new(self.fitted.spread);
        block.x.iter().find(|&&x| continuation.nearest(x) != x)?;
        let factor = lag_factor(&fit.model.noise.lag_weights()) * fit.model.dt;
        let slope = continuation.slope(continuation.bulk.map(|x| factor * fit.model.drift.value(x)));
        let mut continued = block.clone();
        continued.x.apply(|x| continuation.nearest(x));
        continued.dx.update(&block.x, |dx, x| dx - slope * (x - continuation.nearest(x)));
        Some(continued)
    }
}

/// What the residuals so far say of the noise to come, for each variant.
enum Memory {
    /// One for each variant that `is_whole`. The others share the first.
    Modes(Vec<ModeMemory>),
    Values {
        values: Vec<Vec<f64>>,
        kept: usize,
    },
}

struct ModeMemory {
    first: Modes,
    second: Option<Modes>,
    second_scale: f64,
    law: ConditionalNoise,
    /// Each variant that shares this law, with its X. The noise and the scales are those of the first.
    means: Vec<(usize, Vec<f64>)>,
}

impl ModeMemory {
    fn take(&mut self, rows: Range<usize>, residuals: &[Column], scales: &Column) {
        vectorised!(for row in rows {
            let deviation = self.law.observe([Some(scales[row]), Some(self.second_scale)]);
            for (variant, means) in &mut self.means {
                let [first, second] = self.law.ranges.clone().map(|own| means[own].iter().sum::<f64>());
                let error = (residuals[*variant][row] - first) * scales[row] - second * self.second_scale;
                for ((mean, decay), gain) in means.iter_mut().zip(&self.law.decays).zip(&self.law.gains) {
                    *mean = decay * *mean + gain * (error / deviation);
                }
            }
        });
        self.means.iter_mut().for_each(|(_, means)| flush_tiny(means));
    }
}

impl Memory {
    fn new(variants: &[Variant], steps: usize, kept: usize) -> Self {
        if variants[0].fit.model.noise.correlation.is_some() {
            return Self::Values { values: vec![Vec::new(); variants.len()], kept };
        }
        let mut all: Vec<ModeMemory> = Vec::new();
        for (variant, Variant { fit, is_whole, .. }) in variants.iter().enumerate() {
            if *is_whole {
                let Model { noise, dt, .. } = &fit.model;
                let modes = |noise: &Noise| noise.modes(*dt, steps, Resolution::STANDARD);
                let (first, second) = (modes(noise), noise.second().as_ref().map(modes));
                let law = ConditionalNoise::new(&first, second.as_ref(), &DMatrix::zeros(0, 0));
                all.push(ModeMemory {
                    first,
                    second,
                    second_scale: lag_factor(&noise.lag_weights()) * noise.extra_step(*dt),
                    law,
                    means: Vec::new(),
                });
            }
            let serving = if *is_whole { all.len() - 1 } else { 0 };
            let count = all[serving].law.ranges[1].end;
            all[serving].means.push((variant, vec![0.0; count]));
        }
        Self::Modes(all)
    }

    /// White noise remembers nothing, and needs no residuals.
    fn is_white(&self) -> bool {
        matches!(self, Self::Modes(all) if all.iter().all(|own| own.law.decays.is_empty()))
    }

    /// Takes in these rows of the block.
    fn take(&mut self, rows: Range<usize>, residuals: &[Column], columns: &[Columns<'_>]) {
        match self {
            _ if self.is_white() => {}
            Self::Modes(all) => {
                all.iter_mut()
                    .for_each(|own| own.take(rows.clone(), residuals, &columns[own.means[0].0].scales));
            }
            Self::Values { values, .. } => {
                values.iter_mut().zip(residuals).for_each(|(own, column)| own.extend(&column[rows.clone()]));
            }
        }
    }

    fn whole(&self, variant: usize) -> NoiseMemory {
        match self {
            Self::Modes(all) => {
                let own = all.iter().find(|own| own.means[0].0 == variant).expect("the variant is whole");
                let (first, second, mean) = (own.first.clone(), own.second.clone(), own.means[0].1.clone());
                NoiseMemory::Modes { first, second, mean, explained: own.law.explained() }
            }
            Self::Values { values, kept } => NoiseMemory::Values(last(&values[variant], *kept)),
        }
    }

    fn means(&self, variant: usize) -> Vec<f64> {
        match self {
            Self::Modes(all) => {
                let mut served = all.iter().flat_map(|own| &own.means);
                served.find(|own| own.0 == variant).expect("each variant is served").1.clone()
            }
            Self::Values { values, kept } => last(&values[variant], VALUES_WITH_SLOPES.min(*kept)),
        }
    }
}

fn last(values: &[f64], count: usize) -> Vec<f64> {
    values[values.len().saturating_sub(count)..].to_vec()
}
