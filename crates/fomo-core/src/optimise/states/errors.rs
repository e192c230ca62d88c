//! The errors of a population. They allow for the doubt about each step's state, which the update's information lacks.

use nalgebra::{DMatrix, DVector};

use super::ascent::Climb;
use super::cohorts::Cohorts;
use super::population::Population;
use crate::stats::sample::{Interval, Z95};

/// Each place is nudged by this share of its scale.
const NUDGE: f64 = 1e-3;
/// In units of those scales, no direction counts as less settled than this.
const LEAST_CURVATURE: f64 = 1e-3;

/// The information if the states of the steps were known, less what their doubt takes off. That is how the gradient
/// follows their chances (Oakes 1999).
pub struct Information {
    /// Of the places of the vector, in units of their scales.
    curvature: DMatrix<f64>,
    /// About their errors, if the states of the steps were known.
    scales: DVector<f64>,
}

/// Of the places that a population fits.
pub struct Covariance<'a> {
    population: &'a Population,
    places: Vec<usize>,
    scales: &'a DVector<f64>,
    matrix: DMatrix<f64>,
}

impl Information {
    pub fn of(climb: &Climb, cohorts: &Cohorts<'_>) -> Self {
        let population = &climb.population;
        let (vector, objective) = (population.vector(), population.objective(cohorts, &climb.evidence));
        let counts =
            climb.counts().starts.iter().chain(&climb.counts().moves).map(|count| count.max(0.0) + 1.0);
        let known = objective.information.diagonal();
        let scales = DVector::from_vec(
            known.iter().copied().chain(counts).map(|own| own.max(1.0).sqrt().recip()).collect(),
        );
        let mut curvature = DMatrix::zeros(vector.len(), vector.len());
        for place in free_places(population) {
            let mut moved = vector.clone();
            moved[place] += NUDGE * scales[place];
            let moved = population.at(&moved);
            let evidence = population.evidence(cohorts, &moved);
            let with_chain = Population { chain: moved.chain, ..population.clone() };
            let mut fall = &objective.gradient - with_chain.objective(cohorts, &evidence).gradient;
            if place < known.len() {
                fall.rows_mut(0, known.len()).axpy(
                    NUDGE * scales[place],
                    &objective.information.column(place),
                    1.0,
                );
            }
            curvature.set_column(place, &(fall.component_mul(&scales) / NUDGE));
        }
        Self { curvature, scales }
    }

    /// The `population` may hold more than the one that this is of.
    pub fn covariance<'a>(&'a self, population: &'a Population) -> Covariance<'a> {
        let places = free_places(population);
        let own = self
            .curvature
            .select_rows(&places)
            .select_columns(&places)
            .map(|own| if own.is_finite() { own } else { 0.0 });
        let mut matrix = (&own + own.transpose()) / 2.0;
        if !places.is_empty() {
            let mut eigen = matrix.symmetric_eigen();
            eigen.eigenvalues.apply(|value| *value = value.abs().max(LEAST_CURVATURE).recip());
            matrix = eigen.recompose();
        }
        Covariance { population, places, scales: &self.scales, matrix }
    }
}

/// The chances of the first start and of staying follow from the others.
fn free_places(population: &Population) -> Vec<usize> {
    let count = population.states.len();
    let of_chain =
        (0..count).map(|state| state > 0).chain((0..count * count).map(|entry| entry % (count + 1) != 0));
    population.fitted().into_iter().chain(of_chain).enumerate().filter(|own| own.1).map(|own| own.0).collect()
}

impl Covariance<'_> {
    /// Of any smooth function of the population, by the delta method.
    pub fn std_error(&self, function: impl Fn(&Population) -> f64) -> f64 {
        let (vector, value) = (self.population.vector(), function(self.population));
        let bare = Population { own: Vec::new(), ..self.population.clone() };
        let slope = |&place: &usize| {
            let mut moved = vector.clone();
            moved[place] += NUDGE * self.scales[place];
            (function(&bare.at(&moved)) - value) / NUDGE
        };
        let slopes = DVector::from_iterator(self.places.len(), self.places.iter().map(slope));
        slopes.dot(&(&self.matrix * &slopes)).sqrt()
    }
}

/// The 95% interval of a number that is normal on another scale. `back` rises, and leads from that scale.
pub fn interval(centre: f64, std_error: f64, back: impl Fn(f64) -> f64) -> Interval {
    // Past this many e-folds a bound says nothing more, and would overflow.
    let reach = (Z95 * std_error).min(30.0);
    Interval { estimate: back(centre), lower: back(centre - reach), upper: back(centre + reach) }
}
