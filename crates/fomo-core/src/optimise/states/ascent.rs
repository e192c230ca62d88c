//! Iterates EM until it converges. States that overlap make that slow, so each two steps are extrapolated, as in
//! Varadhan and Roland's SQUAREM.

use super::cohorts::Cohorts;
use super::evidence::Evidence;
use super::population::Population;
use crate::control::Control;
use crate::failure::Failure;
use crate::likelihood::tracks::switching::Chain;

const MOST_ROUNDS: usize = 20;
/// A round that gains less log-likelihood than this is the last.
const SETTLED: f64 = 0.1;
/// The iteration is abandoned if this many more rounds like the last would not reach its goal.
const ROUNDS_TO_GOAL: f64 = 6.0;
/// An extrapolation reaches at most this many steps ahead.
const LONGEST_EXTRAPOLATION: f64 = 12.0;

/// One iterate of EM: a population, its E-step, and the population that the M-step gives.
pub struct Iterate {
    pub population: Population,
    pub log_likelihood: f64,
    pub(super) evidence: Evidence,
    next: Population,
}

impl Iterate {
    pub fn at(population: Population, cohorts: &Cohorts<'_>) -> Self {
        let evidence = population.evidence(cohorts, &population);
        let objective = population.objective(cohorts, &evidence);
        let next = population.updated(cohorts, &evidence, &objective);
        let log_likelihood = if objective.value.is_finite() { objective.value } else { f64::NEG_INFINITY };
        Self { population, log_likelihood, evidence, next }
    }

    #[must_use]
    pub fn step(&self, cohorts: &Cohorts<'_>) -> Self {
        Self::at(self.next.clone(), cohorts)
    }

    /// It may end early if it cannot reach the log-likelihood `goal`.
    pub fn settle(mut self, cohorts: &Cohorts<'_>, goal: f64, control: Control<'_>) -> Result<Self, Failure> {
        for round in 0..MOST_ROUNDS {
            control.check()?;
            let second = self.step(cohorts);
            let [start, middle, end] =
                [&self.population, &second.population, &second.next].map(Population::vector);
            let (first_move, second_difference) = (&middle - &start, &end - 2.0 * &middle + &start);
            let reach = (first_move.norm() / second_difference.norm().max(f64::MIN_POSITIVE))
                .clamp(1.0, LONGEST_EXTRAPOLATION);
            let extrapolated =
                second.next.near(start + 2.0 * reach * first_move + reach * reach * second_difference);
            let extrapolated = Self::at(extrapolated, cohorts).step(cohorts);
            let next = if extrapolated.log_likelihood >= second.log_likelihood {
                extrapolated
            } else {
                second.step(cohorts)
            };
            let gain = next.log_likelihood - self.log_likelihood;
            // The first round is always kept, since the random effects do not yet belong to the starting population.
            if gain > 0.0 || (round == 0 && gain.is_finite()) {
                self = next;
            }
            if !gain.is_finite()
                || gain.abs() < SETTLED
                || (round > 0 && (gain < 0.0 || self.log_likelihood + ROUNDS_TO_GOAL * gain < goal))
            {
                break;
            }
        }
        Ok(self)
    }

    /// How often particles are expected to start in each state, and to move from each to each.
    pub fn counts(&self) -> &Chain {
        &self.evidence.counts
    }

    /// The log-likelihood that a state owes to the spread of this coordinate.
    pub fn gain_of_spread(&self, cohorts: &Cohorts<'_>, state: usize, coordinate: usize) -> f64 {
        let quadratics = || self.evidence.quadratics.iter().map(|own| &own[state]);
        let at =
            |spread: f64| self.population.gain_of_spread(cohorts, quadratics(), state, coordinate, spread);
        at(self.population.states[state].spread[coordinate]) - at(0.0)
    }
}
