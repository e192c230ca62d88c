//! The standard errors of a population. They allow for each step's state being unknown, which the M-step's information
//! does not.

use nalgebra::{DMatrix, DVector};

use super::ascent::Iterate;
use super::cohorts::Cohorts;
use super::population::Population;
use crate::stats::sample::{Interval, Z95};

/// Each parameter is nudged by this share of its scale.
const NUDGE: f64 = 1e-3;
/// In units of those scales, no eigenvalue of the information counts as less than this.
const LEAST_CURVATURE: f64 = 1e-3;

/// The observed information: the complete-data information less the missing information. The latter is how the gradient
/// changes with the probabilities of the states (Oakes 1999).
pub struct Information {
    /// Over [`Population::vector`], in units of the `scales`.
    curvature: DMatrix<f64>,
    /// Roughly the standard errors, if the states of the steps were known.
    scales: DVector<f64>,
}

/// The covariance of the parameters that a population fits.
pub struct PopulationCovariance<'a> {
    population: &'a Population,
    indices: Vec<usize>,
    scales: &'a DVector<f64>,
    matrix: DMatrix<f64>,
}

impl Information {
    pub fn of(iterate: &Iterate, cohorts: &Cohorts<'_>) -> Self {
        let population = &iterate.population;
        let (vector, objective) = (population.vector(), population.objective(cohorts, &iterate.evidence));
        let counts =
            iterate.counts().starts.iter().chain(&iterate.counts().moves).map(|count| count.max(0.0) + 1.0);
        let known = objective.information.diagonal();
        let scales = DVector::from_vec(
            known.iter().copied().chain(counts).map(|own| own.max(1.0).sqrt().recip()).collect(),
        );
        let mut curvature = DMatrix::zeros(vector.len(), vector.len());
        for index in free_indices(population) {
            let mut moved = vector.clone();
            moved[index] += NUDGE * scales[index];
            let moved = population.at(&moved);
            let evidence = population.evidence(cohorts, &moved);
            let with_chain = Population { chain: moved.chain, ..population.clone() };
            let mut fall = &objective.gradient - with_chain.objective(cohorts, &evidence).gradient;
            if index < known.len() {
                fall.rows_mut(0, known.len()).axpy(
                    NUDGE * scales[index],
                    &objective.information.column(index),
                    1.0,
                );
            }
            curvature.set_column(index, &(fall.component_mul(&scales) / NUDGE));
        }
        Self { curvature, scales }
    }

    /// The `population` may fix more parameters than the one that this information is of.
    pub fn covariance<'a>(&'a self, population: &'a Population) -> PopulationCovariance<'a> {
        let indices = free_indices(population);
        let own = self
            .curvature
            .select_rows(&indices)
            .select_columns(&indices)
            .map(|own| if own.is_finite() { own } else { 0.0 });
        let mut matrix = (&own + own.transpose()) / 2.0;
        if !indices.is_empty() {
            let mut eigen = matrix.symmetric_eigen();
            eigen.eigenvalues.apply(|value| *value = value.abs().max(LEAST_CURVATURE).recip());
            matrix = eigen.recompose();
        }
        PopulationCovariance { population, indices, scales: &self.scales, matrix }
    }
}

/// The probabilities of starting in the first state, and of staying in each, follow from the others.
fn free_indices(population: &Population) -> Vec<usize> {
    let count = population.states.len();
    let of_chain =
        (0..count).map(|state| state > 0).chain((0..count * count).map(|entry| entry % (count + 1) != 0));
    population.fitted().into_iter().chain(of_chain).enumerate().filter(|own| own.1).map(|own| own.0).collect()
}

impl PopulationCovariance<'_> {
    /// Of any smooth function of the population, by the delta method.
    pub fn std_error(&self, function: impl Fn(&Population) -> f64) -> f64 {
        let (vector, value) = (self.population.vector(), function(self.population));
        let bare = Population { effects: Vec::new(), ..self.population.clone() };
        let slope = |&index: &usize| {
            let mut moved = vector.clone();
            moved[index] += NUDGE * self.scales[index];
            (function(&bare.at(&moved)) - value) / NUDGE
        };
        let slopes = DVector::from_iterator(self.indices.len(), self.indices.iter().map(slope));
        slopes.dot(&(&self.matrix * &slopes)).sqrt()
    }
}

/// The 95% interval of a number that is normal on another scale. `back` is the increasing map from that scale.
pub fn interval(centre: f64, std_error: f64, back: impl Fn(f64) -> f64) -> Interval {
    // Past this many e-folds a bound says nothing more, and would overflow.
    let reach = (Z95 * std_error).min(30.0);
    Interval { estimate: back(centre), lower: back(centre - reach), upper: back(centre + reach) }
}
