//! The M-step: one bounded scoring step for the means, then the chain, the spreads and the random effects.

use nalgebra::{DMatrix, DVector, Vector2, Vector4};

use super::cohorts::Cohorts;
use super::evidence::{Evidence, Quadratic};
use super::population::{ALPHA, Population, RandomEffect, alpha_at, normalised};
use crate::likelihood::tracks::switching::Chain;
use crate::stats::search::maximum;

/// The exposure's prior is normal, and as wide as a flat one. In a single state it settles blur against noise.
const EXPOSURE_DEVIATION: f64 = 0.29;
/// A pseudo-count for each start and transition, so that none has probability 0.
const PRIOR_COUNT: f64 = 0.1;
/// Keeps a step finite where the tracks say nothing.
const DAMPING: f64 = 1e-4;
/// No coordinate moves further than this in one step.
const LONGEST_MOVE: f64 = 1.5;
/// The noise keeps at least this share of its variance in one step.
const LEAST_NOISE_KEPT: f64 = 0.1;
const WIDEST_SPREAD: f64 = 2.0;
const SPREAD_TOLERANCE: f64 = 0.005;

/// The log-likelihood with its priors, and with the random effects integrated out.
pub struct Objective {
    pub value: f64,
    /// For the whole vector.
    pub gradient: DVector<f64>,
    /// For the entries before the chain, and as though the states of the steps were known.
    pub information: DMatrix<f64>,
}

impl Population {
    fn indices(&self, state: usize) -> [usize; 4] {
        [2 * state, 2 * state + 1, self.noise_index(), self.noise_index() + 1]
    }

    pub(super) fn spread_of(&self, cohorts: &Cohorts<'_>, cohort: usize, state: usize) -> Vector2<f64> {
        self.states[state].spread * f64::from(cohorts.all[cohort].has_effects)
    }

    pub(super) fn objective(&self, cohorts: &Cohorts<'_>, evidence: &Evidence) -> Objective {
        let (vector, fitted) = (self.vector(), self.fitted());
        let mut value = evidence.log_likelihood;
        let mut gradient = DVector::zeros(vector.len());
        let mut information = DMatrix::identity(fitted.len(), fitted.len()) * DAMPING;
        for (cohort, quadratics) in evidence.quadratics.iter().enumerate() {
            for (state, quadratic) in quadratics.iter().enumerate() {
                let marginal = quadratic.marginal(self.spread_of(cohorts, cohort, state));
                value += marginal.value;
                for (i, row) in self.indices(state).into_iter().enumerate() {
                    gradient[row] += marginal.gradient[i];
                    for (j, column) in self.indices(state).into_iter().enumerate() {
                        information[(row, column)] += marginal.information[(i, j)];
                    }
                }
            }
        }
        let of_alphas =
            (0..self.states.len()).map(|state| 2 * state + ALPHA).map(|own| (own, alpha_prior(vector[own])));
        let priors = of_alphas.chain([(self.noise_index() + 1, exposure_prior(self.exposure))]);
        for (index, [log_density, slope, curvature]) in priors.filter(|(index, _)| fitted[*index]) {
            value += log_density;
            gradient[index] += slope;
            information[(index, index)] += curvature;
        }
        value += PRIOR_COUNT * vector.iter().skip(fitted.len()).sum::<f64>();
        let Chain { starts, mut moves } = with_prior(&evidence.counts);
        let total: f64 = starts.iter().sum();
        let of_starts =
            starts.iter().zip(&self.chain.starts).map(|(count, probability)| count - total * probability);
        moves
            .row_iter_mut()
            .zip(self.chain.moves.row_iter())
            .for_each(|(mut row, probabilities)| row -= probabilities * row.sum());
        gradient
            .iter_mut()
            .skip(fitted.len())
            .zip(of_starts.chain(moves.iter().copied()))
            .for_each(|(own, new)| *own = new);
        Objective { value, gradient, information }
    }

    /// The step to the maximum of the objective's quadratic model. An entry that would pass a bound is fixed there.
    fn scoring_step(&self, Objective { gradient, information, .. }: &Objective) -> DVector<f64> {
        let (vector, mut is_free) = (self.vector(), self.fitted());
        let reach = |index: usize| {
            let [low, high] = self.bounds(index).map(|bound| bound - vector[index]);
            match index == self.noise_index() {
                true => [(LEAST_NOISE_KEPT - 1.0) * vector[index], high],
                false => [low.clamp(-LONGEST_MOVE, LONGEST_MOVE), high.clamp(-LONGEST_MOVE, LONGEST_MOVE)],
            }
        };
        let mut step = DVector::zeros(is_free.len());
        loop {
            let free: Vec<usize> = (0..is_free.len()).filter(|&index| is_free[index]).collect();
            let left = (gradient.rows(0, step.len()) - information * &step).select_rows(&free);
            let factor = information.select_rows(&free).select_columns(&free).cholesky();
            let Some(wanted) = factor.filter(|_| !free.is_empty()).map(|factor| factor.solve(&left)) else {
                return step;
            };
            let allowed = |(&index, &wanted): (&usize, &f64)| {
                (index, wanted, wanted.clamp(reach(index)[0], reach(index)[1]))
            };
            let moves = free.iter().zip(&wanted).map(allowed);
            let first_stopped =
                moves.clone().filter(|own| own.1 != own.2).min_by(|a, b| (a.2 / a.1).total_cmp(&(b.2 / b.1)));
            let Some((index, _, allowed)) = first_stopped else {
                moves.for_each(|(index, wanted, _)| step[index] = wanted);
                return step;
            };
            (step[index], is_free[index]) = (allowed, false);
        }
    }

    pub(super) fn updated(&self, cohorts: &Cohorts<'_>, evidence: &Evidence, objective: &Objective) -> Self {
        let step = self.scoring_step(objective);
        let mut vector = self.vector();
        vector.iter_mut().zip(&step).for_each(|(entry, step)| *entry += step);
        let mut next = Self { chain: normalised(with_prior(&evidence.counts)), ..self.at(&vector) };
        next.effects = vec![Vec::new(); cohorts.all.len()];
        for state in 0..self.states.len() {
            let by = Vector4::from(self.indices(state).map(|index| step[index]));
            let moved: Vec<Quadratic> = evidence.quadratics.iter().map(|own| own[state].moved(by)).collect();
            for coordinate in (0..2).filter(|&coordinate| self.states[state].fits_spread[coordinate]) {
                let gain =
                    |spread: f64| next.gain_of_spread(cohorts, moved.iter(), state, coordinate, spread);
                next.states[state].spread[coordinate] = maximum(0.0, WIDEST_SPREAD, SPREAD_TOLERANCE, gain);
            }
            for (cohort, quadratic) in moved.iter().enumerate() {
                let covariance = quadratic.effect_covariance(next.spread_of(cohorts, cohort, state));
                let offset = covariance * quadratic.gradient.xy();
                let step_penalty = covariance.dot(&quadratic.information.fixed_view::<2, 2>(0, 0))
                    / 2.0
                    / (quadratic.steps + 1.0);
                let factor = quadratic.error_squares / quadratic.steps / cohorts.error_square;
                let noise_factor =
                    if factor > 0.0 { factor } else { self.effect(cohort, state).noise_factor };
                next.effects[cohort].push(RandomEffect { offset, covariance, noise_factor, step_penalty });
            }
        }
        next
    }

    /// The gain in log-likelihood if one coordinate of a state had this spread. There is a quadratic for each cohort.
    pub(super) fn gain_of_spread<'a>(
        &self,
        cohorts: &Cohorts<'_>,
        quadratics: impl Iterator<Item = &'a Quadratic>,
        state: usize,
        coordinate: usize,
        spread: f64,
    ) -> f64 {
        let mut spreads = self.states[state].spread;
        spreads[coordinate] = spread;
        quadratics
            .zip(&cohorts.all)
            .filter(|(_, cohort)| cohort.has_effects)
            .map(|(own, _)| own.gain(spreads))
            .sum()
    }
}

fn with_prior(counts: &Chain) -> Chain {
    let starts = counts.starts.iter().map(|count| count + PRIOR_COUNT).collect();
    Chain { starts, moves: counts.moves.map(|count| count.max(0.0) + PRIOR_COUNT) }
}

/// ln(α·(2 − α)), its slope and its curvature. Motion at α = 0 looks like noise, and the prior favours noise.
fn alpha_prior(coordinate: f64) -> [f64; 3] {
    let alpha = alpha_at(coordinate);
    [(alpha * (2.0 - alpha)).ln(), alpha.recip() - 1.0, (1.0 - alpha / 2.0) / (alpha * alpha)]
}

fn exposure_prior(exposure: f64) -> [f64; 3] {
    let distance = (exposure - 0.5) / EXPOSURE_DEVIATION;
    [-distance * distance / 2.0, -distance / EXPOSURE_DEVIATION, EXPOSURE_DEVIATION.powi(-2)]
}
