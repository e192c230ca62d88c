//! Jumps of the level, one after another.
//!
//! A jump is one large step, so generalised least squares on the steps is a filter with the inverse of their
//! spectrum. It proposes a time. The jump is kept if taking it out improves the best linear model, which may have
//! a wandering level, by more than a search over N times and one large innovation there would.

use std::f64::consts::TAU;

use nalgebra::{Complex, DMatrix, DVector};

use super::record::{Filled, Record};
use crate::likelihood::bands::{BandFit, Bands};
use crate::model::features::Jump;
use crate::select::memory::{Survey, Surveyed};
use crate::stats::fourier::transform_back;

/// More than this are a level that wanders, or heavy tails.
const MOST_JUMPS: usize = 40;
/// A jump must gain 2·ln N and this much.
const PENALTY: f64 = 4.0;
/// A proposal must gain this much even under the spectrum that the jump itself has raised.
const WORTH_TRYING: f64 = 6.0;
/// A level holds for at least so many samples. Less is a fault of the sensor, or a kick.
const SHORTEST_STAY: usize = 5;
/// The Fourier transform joins the two ends of a record, so a jump within this share of an end must gain
/// `PENALTIES_NEAR_END` times its penalty.
const NEAR_END: f64 = 0.02;
const PENALTIES_NEAR_END: f64 = 4.0;

/// The steps d of a record as a circle, with the inverse W of their covariance.
struct MatchedFilter {
    /// W·d.
    filtered: Vec<f64>,
    /// W at each distance.
    weights: Vec<f64>,
}

/// `filled` is the `record`, less any other features.
pub fn find(record: &Record, filled: &Filled) -> Vec<Jump> {
    let survey_of = |jumps: &[Jump]| {
        Survey::rough(Surveyed { values: &less(&filled.values, jumps), ..filled.surveyed() })
    };
    let sized = |survey: &Survey, indices: &[usize]| {
        MatchedFilter::of(&filled.values, survey.best(|_| true)?).jumps(indices)
    };
    let penalty = 2.0 * (filled.values.len() as f64).ln() + PENALTY;
    let mut jumps: Vec<Jump> = Vec::new();
    let mut survey = survey_of(&jumps);
    let one_more = |jumps: &[Jump], survey: &Survey| {
        let mut indices: Vec<usize> = jumps.iter().map(|jump| jump.step as usize).collect();
        let rest = MatchedFilter::of(&less(&filled.values, jumps), survey.best(|_| true)?);
        let kick = |index: usize| filled.innovations[index].powi(2);
        let is_open = |&index: &usize| {
            !record.values[index].is_nan()
                && indices.iter().all(|other| other.abs_diff(index) >= SHORTEST_STAY)
        };
        let open = (SHORTEST_STAY..filled.values.len() - SHORTEST_STAY).filter(is_open);
        let extra_penalty = |index: usize| {
            let is_near_end =
                (index.min(filled.values.len() - index) as f64) < NEAR_END * filled.values.len() as f64;
            kick(index) + f64::from(is_near_end) * (PENALTIES_NEAR_END - 1.0) * penalty
        };
        let gains = open.map(|index| (index, rest.gain(index) - extra_penalty(index)));
        let (index, _) = gains.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|best| best.1 > WORTH_TRYING)?;
        indices.push(index);
        // The sizes are rough while the spectrum still holds the jump.
        let more = sized(&survey_of(&sized(survey, &indices)?), &indices)?;
        let after = survey_of(&more);
        let gain = survey.least(|_| true) - after.least(|_| true);
        (gain > penalty + extra_penalty(index) / filled.inflation).then_some((more, after))
    };
    for _ in 0..MOST_JUMPS {
        let Some(next) = one_more(&jumps, &survey) else { break };
        (jumps, survey) = next;
    }
    jumps.sort_by_key(|jump| jump.step);
    jumps.into_iter().map(|jump| Jump { step: record.first_step + jump.step, ..jump }).collect()
}

/// The jumps' steps count from the first value.
fn less(values: &[f64], jumps: &[Jump]) -> Vec<f64> {
    let mut rest = values.to_vec();
    jumps.iter().for_each(|jump| rest[jump.step as usize..].iter_mut().for_each(|value| *value -= jump.size));
    rest
}

impl MatchedFilter {
    fn of(values: &[f64], model: &BandFit) -> Self {
        let len = values.len();
        let frequencies: Vec<f64> = (1..=len / 2).map(|k| TAU * k as f64 / len as f64).collect();
        let inverses =
            model.spectrum.at(&frequencies).into_iter().map(|own| 1.0 / (own * model.factor * len as f64));
        // The mean step is a trend, and tells nothing.
        let inverses: Vec<f64> = [0.0].into_iter().chain(inverses).collect();
        let back = |spectrum: Vec<Complex<f64>>| transform_back(spectrum, len);
        Self {
            filtered: back(Bands::step_transform(values).iter().zip(&inverses).map(|(d, w)| d * w).collect()),
            weights: back(inverses.iter().map(Complex::from).collect()),
        }
    }

    /// The χ² of one jump, beside the step at 0 that closes the circle.
    fn gain(&self, index: usize) -> f64 {
        let shared = self.weights[index] / self.weights[0];
        (self.filtered[index] - shared * self.filtered[0]).powi(2)
            / (self.weights[0] * (1.0 - shared * shared))
    }

    /// The sizes of jumps at these indices, fitted jointly.
    fn jumps(&self, indices: &[usize]) -> Option<Vec<Jump>> {
        let all: Vec<usize> = indices.iter().copied().chain([0]).collect();
        let information =
            DMatrix::from_fn(all.len(), all.len(), |i, j| self.weights[all[i].abs_diff(all[j])]);
        let covariance = information.cholesky()?.inverse();
        let sizes =
            &covariance * DVector::from_iterator(all.len(), all.iter().map(|&index| self.filtered[index]));
        let jump =
            |k: usize| Jump { step: indices[k] as i64, size: sizes[k], std_error: covariance[(k, k)].sqrt() };
        Some((0..indices.len()).map(jump).collect())
    }
}
