//! Draws of a fit's parameters from the normal law that its covariance describes.

use nalgebra::{DMatrix, DVector};
use rand::Rng;

use crate::data::Spread;
use crate::error::{Error, Result};
use crate::fit::Fit;
use crate::model::noise::{MA1, Noise};
use crate::model::{Model, lag_factor, lags_are_stable};
use crate::simulate::fill_with_normals;
use crate::stats::sample::evenly;

/// After this many invalid draws, the last change is halved until it is valid, up to as many times.
const MOST_TRIES: usize = 100;
/// A drawn diffusion keeps at least this share of the fitted sum, at this many points of the visited range.
const LEAST_SHARE: f64 = 0.1;
const CHECKED_POINTS: usize = 32;
/// The share of a change over which its first-order effect is taken.
const SMALL_SHARE: f64 = 1e-4;
/// An eigenvalue of the correlation matrix below this is no rounding error.
const LEAST_EIGENVALUE: f64 = -1e-3;

pub struct ParameterLaw<'a> {
    pub fit: &'a Fit,
    /// A square root of the covariance. None if the parameters are taken as exact.
    root: Option<DMatrix<f64>>,
    /// The diffusion's functions at the points that are checked, each row over the fitted sum there.
    relative_diffusion: DMatrix<f64>,
}

pub struct DrawnParameters {
    /// From the estimates, to first order, in the order of the fit's covariance.
    pub change: DVector<f64>,
    /// Of the drift and of the diffusion.
    pub weights: [Vec<f64>; 2],
    pub noise: Noise,
}

impl<'a> ParameterLaw<'a> {
    pub fn new(fit: &'a Fit, spread: Spread, is_exact: bool) -> Result<Self> {
        let mut relative_diffusion = DMatrix::zeros(0, 0);
        if !fit.model.diffusion.weights.is_empty() {
            relative_diffusion =
                fit.model.diffusion.basis.design(&evenly(spread.min, spread.max, CHECKED_POINTS));
            let sums = &relative_diffusion * DVector::from_column_slice(&fit.model.diffusion.weights);
            for (mut row, &sum) in relative_diffusion.row_iter_mut().zip(&sums) {
                if sum > 0.0 { row /= sum } else { row.fill(0.0) }
            }
        }
        let root = (!is_exact && fit.parameters() > 0).then(|| square_root(&fit.covariance)).transpose()?;
        Ok(Self { fit, root, relative_diffusion })
    }

    pub fn is_exact(&self) -> bool {
        self.root.is_none()
    }

    /// The normal law is truncated to valid models: at a key's bounds, at unstable lags, and where g vanishes.
    pub fn draw(&self, rng: &mut impl Rng) -> DrawnParameters {
        let mut change = DVector::zeros(self.fit.parameters());
        let Some(root) = &self.root else { return self.changed_by(change) };
        let mut normals = change.clone();
        for tries in 0.. {
            if tries < MOST_TRIES {
                fill_with_normals(normals.as_mut_slice(), rng);
                root.mul_to(&normals, &mut change);
            } else if tries < 2 * MOST_TRIES {
                change /= 2.0;
            } else {
                break;
            }
            let drawn = self.changed_by(change.clone());
            if self.is_valid(&drawn) {
                return drawn;
            }
        }
        self.changed_by(change * 0.0)
    }

    /// The data determine the mean and the size of a step, and f and g follow through factors such as Δt^H.
    /// So the change is applied to the step, whose estimate is nearly normal, and then converted. Applied to g
    /// directly, it would be far off wherever Δt is far from 1.
    fn changed_by(&self, change: DVector<f64>) -> DrawnParameters {
        let fit = self.fit;
        let noise_at = |share: f64| {
            let keys = fit.noise_estimates.iter().zip(&change.as_slice()[fit.weight_count()..]);
            keys.fold(fit.model.noise.clone(), |noise, (own, change)| {
                noise.with(own.key, own.estimate + share * change)
            })
        };
        let noise = noise_at(1.0);
        let [fitted, near, drawn] =
            [&fit.model.noise, &noise_at(SMALL_SHARE), &noise].map(|own| self.step_factors(own));
        let weights = [(0, &fit.model.drift, 0), (1, &fit.model.diffusion, fit.model.drift.weights.len())]
            .map(|(term, curve, first)| {
                let linear = 1.0 + (near[term] / fitted[term] - 1.0) / SMALL_SHARE;
                let pairs = curve.weights.iter().zip(&change.as_slice()[first..]);
                pairs
                    .map(|(weight, change)| (weight * linear + change) * (fitted[term] / drawn[term]))
                    .collect()
            });
        DrawnParameters { change, weights, noise }
    }

    /// What the weights of the drift and of the diffusion are multiplied by in a step, but for constants.
    fn step_factors(&self, noise: &Noise) -> [f64; 2] {
        let lags = lag_factor(&noise.lag_weights());
        let scale = lags * self.fit.model.dt.powf(noise.hurst()) / (1.0 + noise.get(MA1));
        [lags, if self.fit.model.diffusion.inverse { 1.0 / scale } else { scale }]
    }

    fn is_valid(&self, drawn: &DrawnParameters) -> bool {
        let diffusion = &drawn.weights[1];
        let factors = [&drawn.noise, &self.fit.model.noise].map(|noise| self.step_factors(noise)[1]);
        let keeps_diffusion = |row: usize| {
            let row = self.relative_diffusion.row(row);
            let share: f64 = row.iter().zip(diffusion).map(|(function, weight)| function * weight).sum();
            share == 0.0 || share * factors[0] > LEAST_SHARE * factors[1]
        };
        self.fit.noise_estimates.iter().all(|own| (own.key.is_allowed)(drawn.noise.get(own.key)))
            && (lags_are_stable(&drawn.noise.lag_weights())
                || !lags_are_stable(&self.fit.model.noise.lag_weights()))
            && (0..self.relative_diffusion.nrows()).all(keeps_diffusion)
    }
}

impl DrawnParameters {
    pub fn applied_to(self, model: &Model) -> Model {
        let mut model = Model { noise: self.noise, ..model.clone() };
        [model.drift.weights, model.diffusion.weights] = self.weights;
        model
    }
}

/// A matrix L with L·Lᵀ = `covariance`.
/// It goes through the correlation matrix, since the parameters may differ by many orders of magnitude.
fn square_root(covariance: &DMatrix<f64>) -> Result<DMatrix<f64>> {
    let damaged =
        || Error::input("the fit is damaged: `covariance` is no covariance matrix").help("save it again");
    let errors = covariance.diagonal().map(f64::sqrt);
    let size = errors.len();
    let correlation = DMatrix::from_fn(size, size, |i, j| match errors[i] * errors[j] {
        0.0 => 0.0,
        product => covariance[(i, j)] / product,
    });
    if !correlation.iter().all(|value| value.abs() < 2.0) {
        return Err(damaged());
    }
    let eigen = correlation.symmetric_eigen();
    if eigen.eigenvalues.min() < LEAST_EIGENVALUE {
        return Err(damaged());
    }
    let roots = eigen.eigenvalues.map(|value| value.max(0.0).sqrt());
    Ok(DMatrix::from_fn(size, size, |i, j| errors[i] * eigen.eigenvectors[(i, j)] * roots[j]))
}
