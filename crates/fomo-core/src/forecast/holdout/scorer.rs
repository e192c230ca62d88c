//! Forecasts with a fit from each origin of a [`Split`], and scores them.

use std::ops::Range;

use rayon::prelude::*;

use super::unknown_inputs::{UnknownInput, draw_start_shares};
use super::{FutureInputs, Split};
use crate::control::Control;
use crate::data::Spread;
use crate::error::Result;
use crate::failure::Failure;
use crate::fit::Fit;
use crate::forecast::ahead::check_finite_samples;
use crate::forecast::drawing::{Progress, streams, unfinished};
use crate::forecast::features::FeaturePaths;
use crate::forecast::outlook::Outlook;
use crate::forecast::parameters::ParameterLaw;
use crate::forecast::paths::Paths;
use crate::forecast::scores::{ForecastDraws, Scores, Skill};
use crate::forecast::shocks::{Normals, Shocks};
use crate::forecast::{EndState, FeatureState, NoiseMemory, Tracking};
use crate::model::continuation::Continuation;
use crate::simd::{BLOCK, Column};
use crate::simulate::InnovationLaw;

/// This many neighbouring origins share their random numbers and their draws of the parameters.
const ORIGINS_IN_GROUP: usize = 64;
/// This many groups are scored in parallel, so only their states are in memory.
const GROUPS_AT_ONCE: usize = 16;
/// A group shares its drawn noise too, while the variances of the noise and the state change by less than this share.
const SAME_VARIANCE: f64 = 0.005;
/// Under a `correlation`, a forecast is given this many noise values.
const KEPT_VALUES: usize = 1000;

impl Split {
    /// The skill of a fit to [`Self::training`], and the share of its paths that left the range of that part.
    /// Its parameters stay as they are, and its state follows the samples up to each origin.
    pub fn score(
        &self,
        fit: &Fit,
        inputs: FutureInputs,
        seed: u64,
        control: Control<'_>,
    ) -> Result<(Vec<Skill>, f64)> {
        if self.whole.is_irregular() {
            return Ok((self.score_at_own_times(fit, inputs, control)?, f64::NAN));
        }
        let fitted = fit.process(&self.training.series).map_err(unfinished)?;
        let process = fit.process(&self.whole).map_err(unfinished)?;
        let all_origins = self.origins.iter().flat_map(|(_, points)| points).copied();
        let mut feature_states = FeatureState::along(&fit.features, &process, all_origins).into_iter();
        let law = ParameterLaw::new(fit, fitted.spread, false)?;
        let count = self.origins.iter().map(|(_, points)| points.len()).sum();
        let is_unknown = inputs == FutureInputs::Unknown && fit.reads_measured_inputs();
        let columns = self.training.series.inputs().columns().iter().filter(|_| is_unknown);
        let unknown_inputs =
            columns.map(|column| UnknownInput::new(column, self.longest_horizon())).collect();
        let scorer = Scorer {
            split: self,
            spread: fitted.spread,
            law,
            unknown_inputs,
            seed,
            progress: Progress::new(control, "holdout", count),
        };
        let mut tally = Tally::new(self.horizons.len());
        let mut waiting: Vec<Origin> = Vec::new();
        for (segment, origins) in &self.origins {
            let tracking = Tracking {
                fitted: &fitted,
                series: &process,
                segment: segment.clone(),
                origins,
                ahead: 0,
                kept_values: KEPT_VALUES,
            };
            let mut points = origins.iter();
            let mut visit = |state: EndState| {
                let next = points.next().zip(feature_states.next());
                waiting.extend(next.map(|(&point, features)| Origin {
                    segment: segment.clone(),
                    point,
                    state,
                    features,
                }));
                if waiting.len() == ORIGINS_IN_GROUP * GROUPS_AT_ONCE {
                    scorer
                        .add(&std::mem::take(&mut waiting), &mut tally)
                        .map_err(|error| Failure::diverged(error.message))?;
                }
                Ok(())
            };
            fit.track(&tracking, &mut visit).map_err(unfinished)?;
        }
        scorer.add(&waiting, &mut tally)?;
        let skills = tally.scores.iter().zip(&self.horizons).map(|(scores, &horizon)| scores.skill(horizon));
        Ok((skills.collect(), tally.outside / count as f64))
    }
}

struct Origin {
    segment: Range<usize>,
    point: usize,
    state: EndState,
    features: FeatureState,
}

/// The sums over some origins.
struct Tally {
    /// For each horizon.
    scores: Vec<Scores>,
    /// The sum of the shares of the paths that left the range.
    outside: f64,
}

impl Tally {
    fn new(horizons: usize) -> Self {
        Self { scores: vec![Scores::default(); horizons], outside: 0.0 }
    }
}

/// Forecasts with one block of paths from each origin.
struct Scorer<'a> {
    split: &'a Split,
    /// Of x in the part that was fitted.
    spread: Spread,
    law: ParameterLaw<'a>,
    /// Empty where the forecasts are given the true inputs, or need none.
    unknown_inputs: Vec<UnknownInput>,
    seed: u64,
    progress: Progress<'a>,
}

/// Shocks that were drawn for one origin, and serve the next ones too.
struct SharedShocks {
    variances: [f64; 2],
    start: Vec<Column>,
    steps: Vec<Column>,
}

impl Scorer<'_> {
    fn add(&self, origins: &[Origin], tally: &mut Tally) -> Result<()> {
        let groups: Vec<Tally> =
            origins.par_chunks(ORIGINS_IN_GROUP).map(|own| self.group(own)).collect::<Result<_>>()?;
        for group in groups {
            tally.scores.iter_mut().zip(group.scores).for_each(|(sum, own)| sum.add(own));
            tally.outside += group.outside;
        }
        Ok(())
    }

    fn group(&self, origins: &[Origin]) -> Result<Tally> {
        let Self { split, law, .. } = self;
        let spread = self.spread;
        let innovations = InnovationLaw::of(&law.fit.features);
        let longest = split.longest_horizon();
        let rng = streams("holdout", self.seed).member_rng(origins[0].point as u64);
        let mut normals = Normals::new(rng, true);
        let mut paths = Paths::new(law, Continuation::new(spread), &mut normals.rng);
        let mut tally = Tally::new(split.horizons.len());
        let start_shares =
            draw_start_shares(&mut streams("holdout inputs", self.seed).member_rng(origins[0].point as u64));
        let mut shared: Option<SharedShocks> = None;
        for origin in origins {
            let outlook = Outlook::new(law.fit, &origin.state, longest, law.is_exact())?;
            let variances = variances(&origin.state, spread.step);
            let is_same = |old: &f64, new: f64| (old - new).abs() <= SAME_VARIANCE * new;
            shared.take_if(|old| !old.variances.iter().zip(variances).all(|(old, new)| is_same(old, new)));
            let shocks = shared.get_or_insert_with(|| {
                let mut shocks =
                    Shocks::new(&outlook, paths.changes(), spread.step, innovations, &mut normals);
                let mut steps = Vec::new();
                (0..longest).for_each(|_| shocks.draw_step(law.fit.model.substeps, &mut normals, &mut steps));
                SharedShocks { variances, start: shocks.start, steps }
            });
            self.forecast(origin, &outlook, shocks, &start_shares, &mut paths, &mut tally)?;
        }
        self.progress.advance(origins.len()).map(|()| tally)
    }

    fn forecast(
        &self,
        origin: &Origin,
        outlook: &Outlook<'_>,
        shocks: &SharedShocks,
        start_shares: &[f64],
        paths: &mut Paths,
        tally: &mut Tally,
    ) -> Result<()> {
        let split = self.split;
        paths.start(outlook, &shocks.start, origin.features);
        let rng = streams("holdout features", self.seed).member_rng(origin.point as u64);
        let mut features = FeaturePaths::new(
            self.law.fit,
            split.whole.inputs().place(origin.point),
            origin.features,
            false,
            rng,
        );
        let mut before = Column::padded(&split.whole.points()[origin.point..=origin.point]);
        let mut row = Vec::new();
        let of_steps = shocks.steps.chunks(shocks.steps.len() / split.longest_horizon());
        for (point, of_step) in (origin.point + 1..origin.segment.end).zip(of_steps) {
            split.whole.inputs().write_row(point - 1, &mut row);
            if !self.unknown_inputs.is_empty() {
                paths.give_own_inputs(self.inputs_as_known(origin.point, point - 1, start_shares));
            }
            let mut samples = paths.step(outlook, of_step, &mut row);
            features.add_to(&mut samples);
            let step = point - origin.point;
            if let (Ok(index), Some(outcome)) =
                (split.horizons.binary_search(&step), split.outcome(&origin.segment, point))
            {
                check_finite_samples(&samples, step)?;
                let error = |(sample, before): (&f64, &f64)| {
                    sample - outcome - if split.is_of_increments { *before } else { 0.0 }
                };
                let errors = ForecastDraws::new(samples.iter().zip(before.iter()).map(error).collect());
                let cycles = if split.is_of_increments {
                    0.0
                } else {
                    self.law.fit.features.cycles_at(split.whole.inputs().place(point))
                };
                if let Some(errors) = errors {
                    tally.scores[index].add(errors.score_errors(outcome - cycles - split.centre()));
                }
            }
            if split.is_of_increments {
                before = samples;
            }
        }
        tally.outside += paths.count_outside(BLOCK) as f64 / BLOCK as f64;
        Ok(())
    }

    /// Each input at a `point`: the true one if it had been measured by the `origin`, and else each path's draw.
    fn inputs_as_known(
        &self,
        origin: usize,
        point: usize,
        start_shares: &[f64],
    ) -> impl Iterator<Item = Column> {
        let split = self.split;
        let columns = split.whole.inputs().columns().iter().zip(&self.unknown_inputs).enumerate();
        columns.map(move |(input, (column, unknown))| {
            let lag = split.input_lags.get(input).copied().unwrap_or(0);
            // An increment's own row drives it, and that row is not there until the increment is.
            let last_known = origin + lag - usize::from(split.is_of_increments);
            match point.checked_sub(last_known) {
                Some(steps @ 1..) => unknown.ahead(column[last_known], steps, start_shares),
                _ => Column::padded(&column[point..=point]),
            }
        })
    }
}

/// The variances of the state and of the next noise, which tell whether two origins can share their shocks.
/// The first has a step's square added, so that rounding about 0 is no change.
fn variances(state: &EndState, step_size: f64) -> [f64; 2] {
    let of_state = state.uncertainty.as_ref().map_or(0.0, |own| own.covariance.trace());
    let of_noise = match &state.memory {
        NoiseMemory::Modes { first, second, explained, .. } => {
            first.variance + second.as_ref().map_or(0.0, |own| own.variance) - explained.sum()
        }
        NoiseMemory::Values(values) => values.len() as f64,
    };
    [of_state + step_size * step_size, of_noise]
}
