//! The nll of every number of lags from one pass of the stationary kernel.
//!
//! With the shape of g fixed, the drift and the lags are a regression, and fewer lags are its leading columns.

use nalgebra::DVector;

use crate::failure::Failure;
use crate::fit::{Estimator, Fit};
use crate::likelihood::expansion::Expansion;
use crate::model::basis::Curve;
use crate::model::lag_factor;
use crate::model::noise::{Noise, Resolution};
use crate::model::slopes::mean_rate;
use crate::optimise::problem::FitContext;

/// With 1 − Σρ below this, a fit that goes on from here soon reaches 0, and fails.
const LEAST_LAG_FACTOR: f64 = 0.01;

pub struct NestedLags<'a> {
    context: FitContext<'a>,
    /// With the most lags.
    estimator: &'a Estimator,
    expansion: Expansion,
    /// The pilot's, without lags.
    theta: DVector<f64>,
    /// What each of the drift's coefficients adds to the rate per step, and what a known drift has.
    rates: Vec<f64>,
    known_rate: f64,
}

/// The least nll for some number of lags, and −mean f′·Δt there.
pub struct LagRegression {
    pub nll: f64,
    pub rate: f64,
}

impl<'a> NestedLags<'a> {
    /// `pilot` gives the shape of g.
    pub fn new(estimator: &'a Estimator, context: FitContext<'a>, pilot: &Fit) -> Result<Self, Failure> {
        let series = context.series;
        let expansion = estimator.expansion(series)?;
        let mut theta = expansion.theta_near(&pilot.model, series);
        let size = expansion.drift.size();
        theta.rows_mut(size, expansion.lags).fill(0.0);
        let rate = |weights: Vec<f64>| {
            mean_rate(&Curve { basis: expansion.drift.clone(), weights, inverse: false }, series)
        };
        let rates = (0..size).map(|own| rate((0..size).map(|k| f64::from(k == own)).collect())).collect();
        let known_rate = if size == 0 { rate(Vec::new()) * series.dt } else { 0.0 };
        Ok(Self { context, estimator, expansion, theta, rates, known_rate })
    }

    /// For 0, 1, … lags. The nll is infinite where there is no fit.
    pub fn regressions(&self, noise: &Noise, resolution: Resolution) -> Result<Vec<LagRegression>, Failure> {
        let mut problem = self.context.problem(self.estimator, &self.expansion);
        (problem.parameters.keys, problem.parameters.given) = (&[], noise.clone());
        let (at, _) = problem.likelihood(resolution)?.score(&self.theta, None)?;
        let drift_size = self.expansion.drift.size();
        let steps = self.context.series.steps() as f64;
        let regression = |lags: usize| {
            let size = drift_size + lags;
            let descent = at.descent.rows(0, size);
            let step = at.information.view((0, 0), (size, size)).into_owned().cholesky()?.solve(&descent);
            let left = at.quadratic - step.dot(&descent);
            let gain = match self.expansion.diffusion.size() {
                0 => (at.quadratic - left) / 2.0,
                _ => (at.quadratic - steps - steps * (left / steps).ln()) / 2.0,
            };
            let fitted = self.theta.rows(0, size) + step;
            let factor = Some(lag_factor(&fitted.as_slice()[drift_size..]))
                .filter(|factor| *factor > LEAST_LAG_FACTOR)?;
            let rate: f64 = fitted.iter().zip(&self.rates).map(|(theta, rate)| theta * rate).sum();
            Some(LagRegression { nll: at.nll - gain, rate: self.known_rate + rate / factor })
                .filter(|found| found.nll.is_finite())
        };
        Ok((0..=self.expansion.lags)
            .map(|lags| regression(lags).unwrap_or(LagRegression { nll: f64::INFINITY, rate: 0.0 }))
            .collect())
    }
}
