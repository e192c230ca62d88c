//! The bases of f and g on one series, and the θ that weights them.
//!
//! θ holds the drift's weights, the lag weights and the diffusion's, in units of one step and with the factor
//! 1 − Σρ of the lags taken in. That makes the lagged steps just more columns of the drift.

use nalgebra::{DMatrix, DVector};

use crate::data::Observations;
use crate::failure::Failure;
use crate::fit::{Estimator, Fit};
use crate::model::basis::{Basis, Curve, Family};
use crate::model::lag_factor;

/// From this many coefficients on, the information is most of the cost of a pass.
const WIDE_FROM: usize = 20;

pub struct Expansion {
    pub drift: Basis,
    pub lags: usize,
    pub diffusion: Basis,
    pub inverse: bool,
}

impl Expansion {
    pub fn new(estimator: &Estimator, series: &Observations) -> Result<Self, Failure> {
        let drift = estimator.drift.place(series, "drift")?;
        let diffusion = match (&estimator.drift, &estimator.diffusion) {
            // Finding quantiles takes as long as a plain pass.
            (Family::Bins(a), Family::Bins(b)) | (Family::Spline(a), Family::Spline(b)) if a == b => {
                drift.clone()
            }
            (_, family) => family.place(series, "diffusion")?,
        };
        Ok(Self { drift, lags: estimator.lags, diffusion, inverse: estimator.inverse })
    }

    /// The expansion and the θ that a fit came from.
    pub fn of_fit(fit: &Fit) -> (Self, DVector<f64>) {
        let (drift, diffusion) = (fit.model.drift.basis.clone(), fit.model.diffusion.basis.clone());
        let expansion = Self { drift, lags: fit.lags(), diffusion, inverse: fit.model.diffusion.inverse };
        let theta = expansion.theta(&fit.model.drift.weights, &fit.model.diffusion.weights, fit);
        (expansion, theta)
    }

    /// The θ that comes nearest to a fit, which may have other degrees and lags, or be to another part of the series.
    pub fn theta_near(&self, fit: &Fit, series: &Observations) -> DVector<f64> {
        let drift = self.drift.nearest_weights(&fit.model.drift, series.spread);
        self.theta(&drift, &self.diffusion.nearest_weights(&fit.model.diffusion, series.spread), fit)
    }

    /// With these weights of f and g, and the fit's lags and units.
    fn theta(&self, drift: &[f64], diffusion: &[f64], fit: &Fit) -> DVector<f64> {
        let mut lags = fit.model.noise.lag_weights();
        lags.resize(self.lags, 0.0);
        let units = self.units(fit.model.dt, fit.model.step_scale(), lag_factor(&lags));
        DVector::from_vec([drift, &lags, diffusion].concat()).component_div(&units)
    }

    pub fn size(&self) -> usize {
        self.linear_size() + self.diffusion.size()
    }

    /// The coefficients that the mean of a step is linear in: those of the drift, then the lag weights.
    pub fn linear_size(&self) -> usize {
        self.drift.size() + self.lags
    }

    pub fn lag_weights<'a>(&self, theta: &'a DVector<f64>) -> &'a [f64] {
        &theta.as_slice()[self.drift.size()..self.linear_size()]
    }

    pub fn uses_inputs(&self) -> bool {
        self.drift.uses_inputs() || self.diffusion.uses_inputs()
    }

    /// The centre and scale of the variable, where f and g are polynomials in the same one.
    pub fn shared_variable(&self) -> Option<[f64; 2]> {
        let [of_drift, of_diffusion] = [&self.drift, &self.diffusion].map(|basis| match *basis {
            Basis::Polynomial { centre, scale, .. } => Some([centre, scale]),
            _ => None,
        });
        of_drift.filter(|_| of_drift == of_diffusion && !self.inverse)
    }

    /// Whether the functions of g are the first of those of f.
    pub fn has_nested_powers(&self) -> bool {
        self.shared_variable().is_some() && self.diffusion.size() <= self.drift.size()
    }

    pub fn is_wide(&self) -> bool {
        self.size() >= WIDE_FROM
    }

    /// The factors that turn θ into the weights of f, the lag weights and the weights of g.
    fn units(&self, dt: f64, step_scale: f64, lag_factor: f64) -> DVector<f64> {
        let diffusion = if self.inverse { step_scale * lag_factor } else { 1.0 / (step_scale * lag_factor) };
        let mut units = DVector::repeat(self.size(), diffusion);
        units.rows_mut(0, self.drift.size()).fill(1.0 / (dt * lag_factor));
        units.rows_mut(self.drift.size(), self.lags).fill(1.0);
        units
    }

    /// The weights of f, the lag weights and the weights of g, in the user's units.
    pub fn weights(&self, theta: &DVector<f64>, dt: f64, step_scale: f64) -> DVector<f64> {
        theta.component_mul(&self.units(dt, step_scale, lag_factor(self.lag_weights(theta))))
    }

    /// The derivatives of [`Self::weights`] by θ.
    pub fn weight_slopes(&self, theta: &DVector<f64>, dt: f64, step_scale: f64) -> DMatrix<f64> {
        let factor = lag_factor(self.lag_weights(theta));
        let mut slopes = DMatrix::from_diagonal(&self.units(dt, step_scale, factor));
        let mut by_lag = self.weights(theta, dt, step_scale) / factor;
        by_lag.rows_mut(self.drift.size(), self.lags).fill(0.0);
        if self.inverse {
            by_lag.rows_mut(self.linear_size(), self.diffusion.size()).neg_mut();
        }
        for lag in self.drift.size()..self.linear_size() {
            slopes.column_mut(lag).axpy(1.0, &by_lag, 1.0);
        }
        slopes
    }

    /// From [`Self::weights`].
    pub fn curves(&self, weights: &[f64]) -> (Curve, Curve) {
        let (drift, diffusion) = (&weights[..self.drift.size()], &weights[self.linear_size()..]);
        (
            Curve { basis: self.drift.clone(), weights: drift.to_vec(), inverse: false },
            Curve { basis: self.diffusion.clone(), weights: diffusion.to_vec(), inverse: self.inverse },
        )
    }

    /// The failure for a function that the series cannot settle.
    pub fn undetermined(&self, index: usize, is_zero: bool) -> Failure {
        if (self.drift.size()..self.linear_size()).contains(&index) {
            return Failure::singular(format!(
                "the series does not settle lag {}; use fewer lags",
                index + 1 - self.drift.size()
            ));
        }
        let (term, basis, index) = match index.checked_sub(self.linear_size()) {
            None => ("drift", &self.drift, index),
            Some(index) => ("diffusion", &self.diffusion, index),
        };
        let name = basis.name(index);
        Failure::singular(match (basis, is_zero) {
            (Basis::Cells { .. }, true) => {
                format!("the {term} cell {name} is empty; use fewer or other edges")
            }
            (Basis::Cells { .. }, false) => {
                format!("the {term} cell {name} has too few points; use wider cells")
            }
            (_, true) => format!("the {term} term `{name}` is zero wherever the series goes; leave it out"),
            (_, false) => format!("the {term} term `{name}` depends on the terms before it; leave it out"),
        })
    }
}
