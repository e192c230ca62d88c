//! The bases of f and g on one series, and the θ that weights them.
//!
//! θ holds the drift's weights, the lag weights and the diffusion's, in units of one step and with the factor
//! 1 − Σρ of the lags taken in. That makes the lagged steps just more columns of the drift.

use nalgebra::{DMatrix, DVector};

use crate::data::Observations;
use crate::failure::Failure;
use crate::model::basis::{Basis, Curve, Family};
use crate::model::{Model, lag_factor};

/// From this many coefficients on, the information is most of the cost of a pass.
const WIDE_FROM: usize = 20;
/// A column counts as dependent on those before it if they leave less than this share of its square.
const SMALLEST_PIVOT: f64 = 1e-12;

pub struct Expansion {
    pub drift: Basis,
    pub lags: usize,
    pub diffusion: Basis,
    /// The diffusion's basis expands 1/g.
    pub inverse: bool,
}

impl Expansion {
    /// `families` are those of the drift and of the diffusion.
    pub fn new(
        families: [&Family; 2],
        lags: usize,
        inverse: bool,
        series: &Observations,
    ) -> Result<Self, Failure> {
        let drift = families[0].place(series, "drift")?;
        let diffusion = match families {
            // Finding quantiles takes as long as a plain pass.
            [Family::Bins(a), Family::Bins(b)] | [Family::Spline(a), Family::Spline(b)] if a == b => {
                drift.clone()
            }
            [_, family] => family.place(series, "diffusion")?,
        };
        Ok(Self { drift, lags, diffusion, inverse })
    }

    /// The expansion and the θ that give this model.
    pub fn of_model(model: &Model) -> (Self, DVector<f64>) {
        let (drift, diffusion) = (model.drift.basis.clone(), model.diffusion.basis.clone());
        let lags = model.noise.lag_weights().len();
        let expansion = Self { drift, lags, diffusion, inverse: model.diffusion.inverse };
        let theta = expansion.theta(&model.drift.weights, &model.diffusion.weights, model);
        (expansion, theta)
    }

    /// The θ that comes nearest to a model, which may have other degrees and lags, or come from a subsample.
    pub fn theta_near(&self, model: &Model, series: &Observations) -> DVector<f64> {
        let drift = self.drift.nearest_weights(&model.drift, series.spread);
        self.theta(&drift, &self.diffusion.nearest_weights(&model.diffusion, series.spread), model)
    }

    /// With these weights of f and g, and the model's lags and units.
    fn theta(&self, drift: &[f64], diffusion: &[f64], model: &Model) -> DVector<f64> {
        let mut lags = model.noise.lag_weights();
        lags.resize(self.lags, 0.0);
        let units = self.units(model.dt, model.step_scale(), lag_factor(&lags));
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

    /// The inverse of the information, or a failure that names the first function that is not identifiable.
    pub fn invert(&self, information: &DMatrix<f64>) -> Result<DMatrix<f64>, Failure> {
        let size = information.nrows();
        if let Some(index) = (0..size).find(|&k| information[(k, k)] == 0.0) {
            return Err(self.undetermined(index, true));
        }
        let scales = information.diagonal().map(|value| 1.0 / value.sqrt());
        let scales = &scales * scales.transpose();
        let scaled = information.component_mul(&scales);
        let factorised = |leading: usize| {
            let cholesky = scaled.view((0, 0), (leading, leading)).into_owned().cholesky()?;
            cholesky
                .l_dirty()
                .diagonal()
                .iter()
                .all(|pivot| pivot * pivot > SMALLEST_PIVOT)
                .then_some(cholesky)
        };
        match factorised(size) {
            Some(cholesky) => Ok(cholesky.inverse().component_mul(&scales)),
            None => Err(self.undetermined((1..size).take_while(|&k| factorised(k).is_some()).count(), false)),
        }
    }

    /// The failure for a parameter that is not identifiable. `is_zero` if it has no information at all.
    fn undetermined(&self, index: usize, is_zero: bool) -> Failure {
        if index >= self.size() {
            return Failure::singular(
                "the series does not settle the fitted noise; give one of its keys a value",
            );
        }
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
