//! A fitted population in the user's units: its states, and each track's segments.

use nalgebra::{DVector, Matrix2, Vector2};

use super::ascent::Iterate;
use super::cohorts::Cohorts;
use super::errors::{Information, PopulationCovariance, interval};
use super::population::{ALPHA, Population, SIZE, alpha_at, alpha_coordinate};
use super::segments::runs;
use crate::likelihood::tracks::blur::mean_square_displacement;
use crate::model::features::{Segment, State, States};
use crate::stats::sample::Interval;

/// A state that is left less often than this has no dwell time to tell.
const FEWEST_DEPARTURES: f64 = 1.0;
const NOTHING: Interval = Interval::exact(0.0);

struct Summary<'a> {
    iterate: &'a Iterate,
    cohorts: &'a Cohorts<'a>,
    covariance: PopulationCovariance<'a>,
    unit: f64,
    dt: f64,
    /// How many stretches have a first step, a second, and so on.
    lasting: Vec<f64>,
}

/// `free_alphas` has each state's α as a coordinate with its error, from before any was fixed at 1.
pub fn summary(
    iterate: &Iterate,
    cohorts: &Cohorts<'_>,
    information: &Information,
    free_alphas: &[[f64; 2]],
    [unit, dt]: [f64; 2],
) -> States {
    let population = &iterate.population;
    let mut lasting = vec![0.0; cohorts.stretches().map(|own| own.frames.len()).max().unwrap_or(0)];
    cohorts
        .stretches()
        .for_each(|own| lasting[..own.frames.len()].iter_mut().for_each(|count| *count += 1.0));
    let summary =
        Summary { iterate, cohorts, covariance: information.covariance(population), unit, dt, lasting };
    let states: Vec<State> =
        free_alphas.iter().enumerate().map(|(state, &own)| summary.state(state, own)).collect();
    let mut order: Vec<usize> = (0..states.len()).collect();
    order.sort_by(|&a, &b| {
        states[a].apparent_diffusion_constant.total_cmp(&states[b].apparent_diffusion_constant)
    });
    let mut segments = summary.segments(&states, free_alphas);
    for segment in &mut segments {
        segment.state = order.iter().position(|&state| state == segment.state).expect("each has its place");
    }
    States {
        states: order.iter().map(|&state| states[state]).collect(),
        segments,
        localisation_error: unit * population.noise_variance.sqrt(),
        exposure: population.exposure,
        focal_depth: None,
    }
}

impl Summary<'_> {
    /// A cohort's coordinates in a state, and their covariance.
    fn coordinates(&self, cohort: usize, state: usize) -> (Vector2<f64>, Matrix2<f64>) {
        let population = &self.iterate.population;
        let point = population.states[state].mean + population.effect(cohort, state).offset;
        let spread = population.spread_of(self.cohorts, cohort, state);
        (point, self.iterate.evidence.quadratics[cohort][state].effect_covariance(spread))
    }

    fn log_diffusion_constant(&self, point: Vector2<f64>, exposure: f64) -> f64 {
        let alpha = alpha_at(point[ALPHA]);
        let seen = mean_square_displacement(alpha, exposure)(1.0);
        point[SIZE] + (self.unit * self.unit / 2.0 / seen).ln() - alpha * self.dt.ln()
    }

    /// Over the steps in a state.
    fn mean(&self, state: usize, value: impl Fn(Vector2<f64>, Matrix2<f64>) -> f64) -> f64 {
        let (mut sum, mut steps) = (0.0, 0.0);
        for (cohort, quadratics) in self.iterate.evidence.quadratics.iter().enumerate() {
            let ((point, covariance), weight) =
                (self.coordinates(cohort, state), quadratics[state].steps + f64::EPSILON);
            sum += weight * value(point, covariance);
            steps += weight;
        }
        sum / steps
    }

    fn state(&self, state: usize, [free_alpha, alpha_error]: [f64; 2]) -> State {
        let population = &self.iterate.population;
        let law = population.states[state];
        let mut found = State {
            share: self.share(state),
            alpha: NOTHING,
            alpha_spread: 0.0,
            diffusion_constant: NOTHING,
            apparent_diffusion_constant: 0.0,
            diffusion_spread: law.spread[SIZE],
            dwell: self.dwell(state),
        };
        if law.is_immobile {
            return found;
        }
        // An α that is fixed at 1 may lie just outside the interval of the fitted one.
        let (alpha, free) = (alpha_at(law.mean[ALPHA]), interval(free_alpha, alpha_error, alpha_at));
        found.alpha = [alpha, free.lower.min(alpha), free.upper.max(alpha)].into();
        let mut point = law.mean;
        if law.spread[ALPHA] > 0.0 {
            let mean = self.mean(state, |point, _| alpha_at(point[ALPHA]));
            let variance = self.mean(state, |point, covariance| {
                let alpha = alpha_at(point[ALPHA]);
                (alpha - mean).powi(2) + (1.0 - alpha / 2.0).powi(2) * covariance[(ALPHA, ALPHA)]
            });
            point[ALPHA] = alpha_coordinate(mean);
            (found.alpha, found.alpha_spread) =
                (interval(point[ALPHA], alpha_error, alpha_at), variance.sqrt());
        }
        point[SIZE] =
            self.mean(state, |point, covariance| (point[SIZE] + covariance[(SIZE, SIZE)] / 2.0).exp()).ln();
        let error = self
            .covariance
            .std_error(|own| self.log_diffusion_constant(own.states[state].mean, own.exposure));
        let of_normal = Vector2::new(alpha_coordinate(1.0), point[SIZE]);
        State {
            diffusion_constant: interval(
                self.log_diffusion_constant(point, population.exposure),
                error,
                f64::exp,
            ),
            apparent_diffusion_constant: self.log_diffusion_constant(of_normal, population.exposure).exp(),
            ..found
        }
    }

    fn share(&self, state: usize) -> Interval {
        let quadratics = &self.iterate.evidence.quadratics;
        let total: f64 = quadratics.iter().flatten().map(|own| own.steps).sum();
        let share = quadratics.iter().map(|own| own[state].steps).sum::<f64>() / total;
        if self.iterate.population.states.len() == 1 {
            return Interval::exact(1.0);
        }
        let log_odds = |share: f64| (share / (1.0 - share)).ln().clamp(-30.0, 30.0);
        let expected = |own: &Population| {
            let (mut probabilities, mut steps) = (DVector::from_column_slice(&own.chain.starts), 0.0);
            for count in &self.lasting {
                steps += count * probabilities[state];
                probabilities = own.chain.moves.tr_mul(&probabilities);
            }
            log_odds(steps / self.lasting.iter().sum::<f64>())
        };
        interval(log_odds(share), self.covariance.std_error(expected), |odds| 1.0 / (1.0 + (-odds).exp()))
    }

    fn dwell(&self, state: usize) -> Option<Interval> {
        let moves = &self.iterate.counts().moves;
        let log_stay = |own: &Population| -(own.chain.moves[(state, state)].recip() - 1.0).ln();
        let dwell = || {
            let error = self.covariance.std_error(log_stay);
            interval(log_stay(&self.iterate.population), error, |log| self.dt * (1.0 + log.exp()))
        };
        (moves.row(state).sum() - moves[(state, state)] >= FEWEST_DEPARTURES).then(dwell)
    }

    fn segments(&self, states: &[State], free_alphas: &[[f64; 2]]) -> Vec<Segment> {
        let population = &self.iterate.population;
        let mut all = Vec::new();
        for (number, cohort) in self.cohorts.all.iter().enumerate() {
            let (.., probabilities) = population.expect(number, cohort);
            for (stretch, probabilities) in cohort.stretches.iter().zip(probabilities) {
                for (steps, state) in runs(&probabilities, states.len()) {
                    let (law, (point, covariance)) =
                        (population.states[state], self.coordinates(number, state));
                    let own = if cohort.has_effects {
                        covariance[(ALPHA, ALPHA)]
                    } else {
                        law.spread[ALPHA].powi(2)
                    };
                    let alpha = match own > 0.0 {
                        true => interval(point[ALPHA], own.sqrt().hypot(free_alphas[state][1]), alpha_at),
                        false => states[state].alpha,
                    };
                    let diffusion_constant = if law.is_immobile {
                        0.0
                    } else {
                        self.log_diffusion_constant(point, population.exposure).exp()
                    };
                    let [start, end] = [steps.start, steps.end]
                        .map(|step| stretch.particle.first_step + (stretch.frames.start + step) as i64);
                    all.push(Segment {
                        track: stretch.particle.track,
                        start,
                        end,
                        state,
                        alpha,
                        diffusion_constant,
                    });
                }
            }
        }
        all.sort_by_key(|segment| (segment.track, segment.start));
        // The pieces of a long track join up again.
        all.dedup_by(|next, last| {
            let goes_on = (next.track, next.start, next.state) == (last.track, last.end, last.state);
            last.end = if goes_on { next.end } else { last.end };
            goes_on
        });
        all
    }
}
