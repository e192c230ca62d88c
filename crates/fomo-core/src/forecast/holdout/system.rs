//! The holdout of a system: all its equations run on together from each origin.

use rayon::prelude::*;

use super::{SkillScores, Split};
use crate::control::Control;
use crate::data::Observations;
use crate::diagnostics::system::noise_correlations;
use crate::error::Result;
use crate::fit::Fit;
use crate::forecast::drawing::{Progress, streams, unfinished};
use crate::forecast::scores::{ForecastDraws, Scores};
use crate::forecast::shocks::Normals;
use crate::forecast::system::SystemLaw;
use crate::forecast::{EndState, FeatureState, Tracking};
use crate::model::system::others;
use crate::simd::BLOCK;

/// The state of every equation is held at every origin, so there are at most this many.
const MOST_ORIGINS: usize = 1000;

impl Split {
    /// Gives each equation the other variables as inputs. They come from their own splits, so that their
    /// cycles too were fitted to the training part alone.
    pub fn couple(names: &[String], splits: &mut [Self]) {
        let alone = splits.to_vec();
        for (own, split) in splits.iter_mut().enumerate() {
            let coupled = |pick: fn(&Self) -> &Observations| {
                let series = pick(&alone[own]);
                let starts: Vec<i64> =
                    series.segment_ranges().iter().map(|own| series.inputs().step(own.start)).collect();
                let inputs =
                    others(names, own).into_iter().map(|other| pick(&alone[other]).points().to_vec());
                series.clone().with_inputs(&starts, inputs.collect())
            };
            (split.training.series, split.whole) =
                (coupled(|own| &own.training.series), coupled(|own| &own.whole));
            let every = split.origins.iter().map(|own| own.1.len()).sum::<usize>().div_ceil(MOST_ORIGINS);
            split.origins.iter_mut().for_each(|own| own.1 = own.1.iter().copied().step_by(every).collect());
            split.stride *= every;
        }
    }

    fn states(&self, fit: &Fit) -> Result<Vec<(EndState, FeatureState)>> {
        let fitted = &fit.process(&self.training.series).map_err(unfinished)?;
        let series = &fit.process(&self.whole).map_err(unfinished)?;
        let mut states = Vec::new();
        for (segment, origins) in &self.origins {
            let tracking =
                Tracking { fitted, series, segment: segment.clone(), origins, ahead: 0, kept_values: 0 };
            let mut visit = |state: EndState| {
                states.push(state);
                Ok(())
            };
            fit.track(&tracking, &mut visit).map_err(unfinished)?;
        }
        let origins = self.origins.iter().flat_map(|(_, points)| points).copied();
        Ok(states.into_iter().zip(FeatureState::along(&fit.features, series, origins)).collect())
    }

    /// [`Self::scores`] for each variable. Each equation is a split that was coupled, and a fit to its start.
    pub fn score_system(
        names: &[String],
        equations: &[(&Self, &Fit)],
        seed: u64,
        control: Control<'_>,
    ) -> Result<Vec<SkillScores>> {
        let fits: Vec<_> = equations.iter().map(|&(split, fit)| (fit, &split.training.series)).collect();
        let spreads: Vec<_> = fits.iter().map(|&(fit, series)| (fit, series.spread)).collect();
        let law = SystemLaw::new(names, &spreads, &noise_correlations(&fits).map_err(unfinished)?, false)?;
        let states: Vec<_> = equations.iter().map(|(split, fit)| split.states(fit)).collect::<Result<_>>()?;
        let first = equations[0].0;
        let origins: Vec<_> = first
            .origins
            .iter()
            .flat_map(|(segment, points)| points.iter().map(move |&point| (segment, point)))
            .collect();
        let progress = Progress::new(control, "holdout", origins.len());
        let from_origin = |number: usize| {
            let (segment, origin) = origins[number];
            let outlooks = law.outlooks(states.iter().map(|own| &own[number].0), first.longest_horizon())?;
            let features: Vec<FeatureState> = states.iter().map(|own| own[number].1).collect();
            let normals = Normals::new(streams("holdout", seed).member_rng(origin as u64), true);
            let mut paths =
                law.start(&outlooks, &features, first.whole.inputs().place(origin) * first.whole.dt, normals);
            let mut scores = vec![vec![Scores::default(); first.horizons.len()]; names.len()];
            for step in 1..=first.longest_horizon().min(segment.end - 1 - origin) {
                let samples = paths.step()?;
                let Ok(horizon) = first.horizons.binary_search(&step) else { continue };
                for ((scores, samples), (split, _)) in scores.iter_mut().zip(samples).zip(equations) {
                    let outcome = split.value(origin + step);
                    let errors = ForecastDraws::new(samples.iter().map(|sample| sample - outcome).collect());
                    scores[horizon] =
                        errors.expect("a block has many paths").score_errors(outcome - split.centre());
                }
            }
            let outside: Vec<usize> = (0..names.len()).map(|own| paths.count_outside(own, BLOCK)).collect();
            progress.advance(1).map(|()| (scores, outside))
        };
        let all: Vec<_> = (0..origins.len()).into_par_iter().map(from_origin).collect::<Result<_>>()?;
        let of_variable = |variable: usize| {
            let skill = |(place, &horizon): (usize, &usize)| {
                let mut sum = Scores::default();
                all.iter().for_each(|own| sum.add(own.0[variable][place]));
                sum.skill(horizon)
            };
            let outside =
                all.iter().map(|own| own.1[variable]).sum::<usize>() as f64 / (BLOCK * all.len()) as f64;
            let skills = first.horizons.iter().enumerate().map(skill).collect();
            SkillScores { skills, conditional: Vec::new(), outside }
        };
        Ok((0..names.len()).map(of_variable).collect())
    }
}
