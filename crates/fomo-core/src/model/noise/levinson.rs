//! The Levinson–Durbin recursion: the best linear predictor of each order, in O(N²) time and O(N) memory.

use std::fmt;

use crate::error::Error;
use crate::failure::Failure;
use crate::simd::{dot, vectorised};

/// Predicts a value from all those before it.
pub struct Predictor<'a> {
    /// For the oldest value first.
    pub weights: &'a [f64],
    /// Of the prediction's error.
    pub variance: f64,
}

impl Predictor<'_> {
    pub fn predict(&self, past: &[f64]) -> f64 {
        dot(self.weights, past)
    }
}

pub const HELP: &str = "no noise has these correlations; try one that decays faster, or add a cutoff";

#[derive(Debug)]
pub struct NotPositiveDefinite {
    pub lag: usize,
}

impl fmt::Display for NotPositiveDefinite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the correlation is not positive definite: it fails at lag {}", self.lag)
    }
}

impl NotPositiveDefinite {
    pub fn refusal(self) -> Error {
        Error::input(self.to_string()).help(HELP)
    }
}

impl From<NotPositiveDefinite> for Failure {
    fn from(failure: NotPositiveDefinite) -> Self {
        Self::singular(failure.to_string())
    }
}

/// Shows `visit` the predictors from 0, 1, …, `gamma.len()` − 1 past values.
pub fn recurse(gamma: &[f64], mut visit: impl FnMut(Predictor<'_>)) -> Result<(), NotPositiveDefinite> {
    // The weights grow toward the front, so that the newest value's weight stays last.
    let len = gamma.len();
    let mut variance = gamma[0];
    let mut weights = vec![0.0; len];
    for order in 0..len {
        // Below this, rounding decides the sign.
        if variance.is_nan() || variance <= 1e-13 * gamma[0].abs() {
            return Err(NotPositiveDefinite { lag: order });
        }
        let (free, used) = weights.split_at_mut(len - order);
        visit(Predictor { weights: used, variance });
        let Some(next) = gamma.get(order + 1) else { break };
        let reflection = (next - dot(used, &gamma[1..])) / variance;
        variance *= 1.0 - reflection * reflection;
        if reflection.abs() > 1e-100 {
            free[len - order - 1] = reflection;
            reflect(used, reflection);
        }
    }
    Ok(())
}

/// weights −= reflection · (weights reversed)
fn reflect(weights: &mut [f64], reflection: f64) {
    let (front, rest) = weights.split_at_mut(weights.len() / 2);
    let (middle, back) = rest.split_at_mut(rest.len() - front.len());
    middle.iter_mut().for_each(|weight| *weight -= reflection * *weight);
    vectorised!(for (a, b) in front.iter_mut().zip(back.iter_mut().rev()) {
        (*a, *b) = (*a - reflection * *b, *b - reflection * *a);
    })
}
