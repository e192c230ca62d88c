//! A fitted population in the user's units: its states, and each track's segments.

use nalgebra::{DVector, Matrix2, Vector2};

use super::ascent::Climb;
use super::cohorts::Cohorts;
use super::errors::{Covariance, Information, interval};
use super::population::{ALPHA, Population, SIZE, alpha_at, alpha_coordinate};
use super::segments::runs;
use crate::likelihood::tracks::blur::mean_square_displacement;
use crate::model::features::{Segment, State, States};
use crate::stats::sample::Interval;

/// A state that is left less often than this has no dwell time to tell.
const FEWEST_DEPARTURES: f64 = 1.0;
const NOTHING: Interval = Interval::exact(0.0);

struct Summary<'a> {
    climb: &'a Climb,
    cohorts: &'a Cohorts<'a>,
    covariance: Covariance<'a>,
    unit: f64,
    dt: f64,
    /// How many stretches have a first step, a second, and so on.
    lasting: Vec<f64>,
}

/// `free_alphas` has each state's α as a coordinate with its error, from before any was held at 1.
pub fn summary(
    climb: &Climb,
    cohorts: &Cohorts<'_>,
    information: &Information,
    free_alphas: &[[f64; 2]],
    [unit, dt]: [f64; 2],
) -> States {
    let population = &climb.population;
    let mut lasting = vec![0.0; cohorts.stretches().map(|own| own.frames.len()).max().unwrap_or(0)];
    cohorts
        .stretches()
        .for_each(|own| lasting[..own.frames.len()].iter_mut().for_each(|count| *count += 1.0));
    let summary =
        Summary { climb, cohorts, covariance: information.covariance(population), unit, dt, lasting };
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
    fn own(&self, cohort: usize, state: usize) -> (Vector2<f64>, Matrix2<f64>) {
        let population = &self.climb.population;
        let place = population.states[state].mean + population.own(cohort, state).offset;
        let spread = population.spread_of(self.cohorts, cohort, state);
        (place, self.climb.evidence.quadratics[cohort][state].own_covariance(spread))
    }

    fn log_diffusion_constant(&self, place: Vector2<f64>, exposure: f64) -> f64 {
        let alpha = alpha_at(place[ALPHA]);
        let seen = mean_square_displacement(alpha, exposure)(1.0);
        place[SIZE] + (self.unit * self.unit / 2.0 / seen).ln() - alpha * self.dt.ln()
    }

    /// Over the steps in a state.
    fn mean(&self, state: usize, value: impl Fn(Vector2<f64>, Matrix2<f64>) -> f64) -> f64 {
        let (mut sum, mut steps) = (0.0, 0.0);
        for (cohort, quadratics) in self.climb.evidence.quadratics.iter().enumerate() {
            let ((place, covariance), weight) =
                (self.own(cohort, state), quadratics[state].steps + f64::EPSILON);
            sum += weight * value(place, covariance);
            steps += weight;
        }
        sum / steps
    }

    fn state(&self, state: usize, [free_alpha, alpha_error]: [f64; 2]) -> State {
        let population = &self.climb.population;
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
        // An α that is held at 1 may lie just outside the free interval.
        let (alpha, free) = (alpha_at(law.mean[ALPHA]), interval(free_alpha, alpha_error, alpha_at));
        found.alpha = [alpha, free.lower.min(alpha), free.upper.max(alpha)].into();
        let mut place = law.mean;
        if law.spread[ALPHA] > 0.0 {
            let mean = self.mean(state, |place, _| alpha_at(place[ALPHA]));
            let variance = self.mean(state, |place, covariance| {
                let alpha = alpha_at(place[ALPHA]);
                (alpha - mean).powi(2) + (1.0 - alpha / 2.0).powi(2) * covariance[(ALPHA, ALPHA)]
            });
            place[ALPHA] = alpha_coordinate(mean);
            (found.alpha, found.alpha_spread) =
                (interval(place[ALPHA], alpha_error, alpha_at), variance.sqrt());
        }
        place[SIZE] =
            self.mean(state, |place, covariance| (place[SIZE] + covariance[(SIZE, SIZE)] / 2.0).exp()).ln();
        let error = self
            .covariance
            .std_error(|own| self.log_diffusion_constant(own.states[state].mean, own.exposure));
        let of_normal = Vector2::new(alpha_coordinate(1.0), place[SIZE]);
        State {
            diffusion_constant: interval(
                self.log_diffusion_constant(place, population.exposure),
                error,
                f64::exp,
            ),
            apparent_diffusion_constant: self.log_diffusion_constant(of_normal, population.exposure).exp(),
            ..found
        }
    }

    fn share(&self, state: usize) -> Interval {
        let quadratics = &self.climb.evidence.quadratics;
        let total: f64 = quadratics.iter().flatten().map(|own| own.steps).sum();
        let share = quadratics.iter().map(|own| own[state].steps).sum::<f64>() / total;
        if self.climb.population.states.len() == 1 {
            return Interval::exact(1.0);
        }
        let log_odds = |share: f64| (share / (1.0 - share)).ln().clamp(-30.0, 30.0);
        let expected = |own: &Population| {
            let (mut chances, mut steps) = (DVector::from_column_slice(&own.chain.starts), 0.0);
            for count in &self.lasting {
                steps += count * chances[state];
                chances = own.chain.moves.tr_mul(&chances);
            }
            log_odds(steps / self.lasting.iter().sum::<f64>())
        };
        interval(log_odds(share), self.covariance.std_error(expected), |odds| 1.0 / (1.0 + (-odds).exp()))
    }

    fn dwell(&self, state: usize) -> Option<Interval> {
        let moves = &self.climb.counts().moves;
        let log_stay = |own: &Population| -(own.chain.moves[(state, state)].recip() - 1.0).ln();
        let dwell = || {
            let error = self.covariance.std_error(log_stay);
            interval(log_stay(&self.climb.population), error, |log| self.dt * (1.0 + log.exp()))
        };
        (moves.row(state).sum() - moves[(state, state)] >= FEWEST_DEPARTURES).then(dwell)
    }

    fn segments(&self, states: &[State], free_alphas: &[[f64; 2]]) -> Vec<Segment> {
        let population = &self.climb.population;
        let mut all = Vec::new();
        for (number, cohort) in self.cohorts.all.iter().enumerate() {
            let (.., chances) = population.expect(number, cohort);
            for (stretch, chances) in cohort.stretches.iter().zip(chances) {
                for (steps, state) in runs(&chances, states.len()) {
                    let (law, (place, covariance)) = (population.states[state], self.own(number, state));
                    let own =
                        if cohort.has_own { covariance[(ALPHA, ALPHA)] } else { law.spread[ALPHA].powi(2) };
                    let alpha = match own > 0.0 {
                        true => interval(place[ALPHA], own.sqrt().hypot(free_alphas[state][1]), alpha_at),
                        false => states[state].alpha,
                    };
                    let diffusion_constant = if law.is_immobile {
                        0.0
                    } else {
                        self.log_diffusion_constant(place, population.exposure).exp()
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
