//! The E-step: one pass over the tracks, which gives each cohort's expected log-likelihood in each state.

use nalgebra::{Matrix2, Matrix4, Vector2, Vector4};
use rayon::prelude::*;

use super::cohorts::{Cohort, Cohorts};
use super::population::{Population, RandomEffect, alpha_at, alpha_coordinate};
use crate::likelihood::tracks::predictor::{Motion, ORDERS, Predictor, Window, order_within, product};
use crate::likelihood::tracks::switching::{Chain, Expectation, WindowSums};

const NUDGE: f64 = 1e-6;
/// Below this variance of a random effect, the log-likelihood is taken as quadratic and needs no sigma points.
const NEGLIGIBLE_VARIANCE: f64 = 1e-4;
/// Fewer cohorts than this are too little work for a thread.
const COHORTS_A_THREAD: usize = 8;

/// A cohort's log-likelihood in one state, as a quadratic about the state's mean. Its variables are the state's two
/// coordinates, the noise's variance and the exposure.
#[derive(Debug, Clone, Copy, Default)]
pub struct Quadratic {
    /// What the uncertainty of the cohort's random effects adds to its log-likelihood, prior included.
    pub value: f64,
    pub gradient: Vector4<f64>,
    pub information: Matrix4<f64>,
    pub steps: f64,
    pub error_squares: f64,
}

pub struct Evidence {
    /// With the values of the quadratics, this is the variational bound on the log-likelihood.
    pub log_likelihood: f64,
    /// By cohort, then by state.
    pub quadratics: Vec<Vec<Quadratic>>,
    pub counts: Chain,
}

impl Quadratic {
    /// The posterior covariance of the cohort's random effects, if their prior has this spread.
    pub fn effect_covariance(&self, spread: Vector2<f64>) -> Matrix2<f64> {
        let scale = Matrix2::from_diagonal(&spread);
        scale * self.shrinkage(spread).try_inverse().unwrap_or_default() * scale
    }

    fn shrinkage(&self, spread: Vector2<f64>) -> Matrix2<f64> {
        Matrix2::identity()
            + self.information.fixed_view::<2, 2>(0, 0).component_mul(&(spread * spread.transpose()))
    }

    /// What such a spread adds to the log-likelihood.
    pub fn gain(&self, spread: Vector2<f64>) -> f64 {
        let gradient = self.gradient.xy();
        (gradient.dot(&(self.effect_covariance(spread) * gradient))
            - self.shrinkage(spread).determinant().ln())
            / 2.0
    }

    /// With the random effects integrated out.
    pub fn marginal(&self, spread: Vector2<f64>) -> Self {
        let with_own = self.information.fixed_columns::<2>(0);
        let explained = with_own * self.effect_covariance(spread);
        Self {
            gradient: self.gradient - explained * self.gradient.xy(),
            information: self.information - explained * with_own.transpose(),
            ..*self
        }
    }

    /// Expanded about a point that is offset `by` this much.
    pub fn moved(&self, by: Vector4<f64>) -> Self {
        Self { gradient: self.gradient - self.information * by, ..*self }
    }
}

impl Population {
    /// The probabilities of the states are those under `weighing`. That is this population, except while standard
    /// errors are computed.
    pub(super) fn evidence(&self, cohorts: &Cohorts<'_>, weighing: &Self) -> Evidence {
        let of_cohort = |(number, cohort): (usize, &Cohort<'_>)| {
            let (predictors, expectation, _) = weighing.expect(number, cohort);
            let of_state =
                |state: usize| self.quadratic(number, state, &predictors[state], &expectation.sums[state]);
            (expectation.log_likelihood, (0..self.states.len()).map(of_state).collect(), expectation.counts)
        };
        let found: Vec<_> =
            cohorts.all.par_iter().enumerate().with_min_len(COHORTS_A_THREAD).map(of_cohort).collect();
        let mut evidence =
            Evidence { log_likelihood: 0.0, quadratics: Vec::new(), counts: Chain::zeros(self.states.len()) };
        for (log_likelihood, quadratics, counts) in found {
            evidence.log_likelihood += log_likelihood;
            evidence.quadratics.push(quadratics);
            evidence.counts.moves += counts.moves;
            evidence.counts.starts.iter_mut().zip(counts.starts).for_each(|(total, count)| *total += count);
        }
        evidence
    }

    /// The forward and backward recursions over one cohort. The last item holds, for each stretch, each step's
    /// probability of each state.
    pub(super) fn expect(
        &self,
        number: usize,
        cohort: &Cohort<'_>,
    ) -> (Vec<Predictor>, Expectation, Vec<Vec<f64>>) {
        let count = self.states.len();
        let order = order_within(cohort.stretches.iter().map(|own| own.frames.len() - 1).max().unwrap_or(0));
        let predictors: Vec<Predictor> = (0..count)
            .map(|state| self.motion(state, self.effect(number, state), Vector2::zeros()).predictor(order))
            .collect();
        let step_penalties: Vec<f64> =
            (0..count).map(|state| self.effect(number, state).step_penalty).collect();
        let mut expectation = Expectation {
            log_likelihood: 0.0,
            sums: vec![WindowSums::default(); count],
            counts: Chain::zeros(count),
        };
        let probabilities = cohort
            .stretches
            .iter()
            .map(|own| own.expect(&predictors, &step_penalties, &self.chain, &mut expectation))
            .collect();
        // The penalties only weigh the states. The objective accounts for the random effects in full, so they are added
        // back.
        expectation.log_likelihood += step_penalties
            .iter()
            .zip(&expectation.sums)
            .map(|(step_penalty, sums)| step_penalty * sums.steps)
            .sum::<f64>();
        (predictors, expectation, probabilities)
    }

    /// The mean over the posterior of the cohort's random effects. At their mode alone the noise would come out too
    /// small, as a variance does that is taken about a sample's own mean.
    fn quadratic(&self, cohort: usize, state: usize, predictor: &Predictor, sums: &WindowSums) -> Quadratic {
        let Some(highest) = sums.counts.iter().rposition(|&count| count > 0.0) else {
            return Quadratic::default();
        };
        let own = self.effect(cohort, state);
        let points = sigma_points(own.covariance);
        let mut mean =
            Quadratic { steps: sums.steps, error_squares: sums.error_squares, ..Quadratic::default() };
        for &point in &points {
            let found = quadratic_at(self.motion(state, own, point), own.noise_factor, highest, sums);
            mean.value += found.value / points.len() as f64;
            mean.gradient += found.gradient / points.len() as f64;
            mean.information += found.information / points.len() as f64;
        }
        mean.value -= log_likelihood(predictor, sums) + divergence(own, self.states[state].spread);
        mean.moved(Vector4::new(-own.offset[0], -own.offset[1], 0.0, 0.0))
    }
}

/// The Kullback–Leibler divergence of a cohort's random effects from their prior. 0 for a cohort that has none.
fn divergence(own: RandomEffect, spread: Vector2<f64>) -> f64 {
    let is_own = own.covariance.diagonal().map(|variance| f64::from(variance > 0.0));
    let scale = is_own.zip_map(&spread, |is_own, spread| is_own / spread.max(f64::MIN_POSITIVE));
    let scale = Matrix2::from_diagonal(&scale);
    let covariance = scale * own.covariance * scale + Matrix2::from_diagonal(&is_own.map(|own| 1.0 - own));
    (covariance.trace() - 2.0 - covariance.determinant().ln() + (scale * own.offset).norm_squared()) / 2.0
}

/// Points with the mean 0 and this covariance: two for each direction in which it is not negligible.
fn sigma_points(covariance: Matrix2<f64>) -> Vec<Vector2<f64>> {
    let eigen = covariance.symmetric_eigen();
    let wide: Vec<usize> =
        (0..2).filter(|&direction| eigen.eigenvalues[direction] > NEGLIGIBLE_VARIANCE).collect();
    let along = |&direction: &usize| {
        eigen.eigenvectors.column(direction) * (eigen.eigenvalues[direction] * wide.len() as f64).sqrt()
    };
    if wide.is_empty() {
        vec![Vector2::zeros()]
    } else {
        wide.iter().map(along).flat_map(|own| [own, -own]).collect()
    }
}

fn weighted(products: &[Window; ORDERS], row: &Window) -> Window {
    std::array::from_fn(|entry| products.get(entry).map_or(0.0, |products| product(products, row)))
}

fn log_likelihood(predictor: &Predictor, sums: &WindowSums) -> f64 {
    let of_order = |order: usize| {
        let row = &predictor.rows[order];
        -product(&weighted(&sums.products[order], row), row) / 2.0
            - sums.counts[order] * predictor.log_scales[order]
    };
    (0..ORDERS).map(of_order).sum()
}

/// Over the predictor's orders up to `highest`, by finite differences.
fn quadratic_at(motion: Motion, noise_factor: f64, highest: usize, sums: &WindowSums) -> Quadratic {
    let Motion { alpha, step_variance, noise_variance, exposure } = motion;
    let noise_nudge = NUDGE * (step_variance + noise_variance);
    let predictor = motion.predictor(highest);
    let nudged = [
        (Motion { alpha: alpha_at(alpha_coordinate(alpha) + NUDGE), ..motion }, NUDGE),
        (Motion { step_variance: step_variance * NUDGE.exp(), ..motion }, NUDGE),
        (Motion { noise_variance: noise_variance + noise_nudge * noise_factor, ..motion }, noise_nudge),
        (Motion { exposure: exposure + NUDGE, ..motion }, NUDGE),
    ]
    .map(|(motion, nudge)| (motion.predictor(highest), nudge.recip()));
    let mut found = Quadratic { value: log_likelihood(&predictor, sums), ..Quadratic::default() };
    for order in 0..=highest {
        let (row, count) = (&predictor.rows[order], sums.counts[order]);
        let slopes = nudged.each_ref().map(|(other, scale)| {
            let of_row: Window = std::array::from_fn(|entry| (other.rows[order][entry] - row[entry]) * scale);
            (of_row, (other.log_scales[order] - predictor.log_scales[order]) * scale)
        });
        for (i, (of_row, of_scale)) in slopes.iter().enumerate() {
            let weighted = weighted(&sums.products[order], of_row);
            found.gradient[i] -= product(&weighted, row) + count * of_scale;
            for (j, other) in slopes.iter().enumerate() {
                found.information[(i, j)] += product(&weighted, &other.0) + count * of_scale * other.1;
            }
        }
    }
    found
}
