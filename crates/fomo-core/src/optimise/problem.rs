//! One estimator on one series, and its solutions.

use nalgebra::{DMatrix, DVector};

use super::convergence::ConvergenceRate;
use crate::control::Control;
use crate::data::{Observations, Spread};
use crate::failure::Failure;
use crate::fit::{Estimator, Fit, NoiseEstimate, Substeps, Warning, WarningKind};
use crate::likelihood::expansion::Expansion;
use crate::likelihood::stationary::pass::Pass;
use crate::likelihood::stationary::routes::SharedRoutes;
use crate::model::basis::Curve;
use crate::model::noise::Noise;
use crate::model::{LAG_KEYS, Model, lag_factor};
use crate::number::significant;
use crate::stats::sample::bisect;

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub series: &'a Observations,
    pub expansion: &'a Expansion,
    pub estimator: &'a Estimator,
    pub shared: Option<&'a SharedRoutes>,
    pub control: Control<'a>,
}

/// A series that several estimators are tried on.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub series: &'a Observations,
    /// Only while all of them have the same, known noise.
    pub shared: Option<&'a SharedRoutes>,
    pub control: Control<'a>,
}

impl<'a> Subject<'a> {
    pub fn problem(self, estimator: &'a Estimator, expansion: &'a Expansion) -> Problem<'a> {
        Problem { series: self.series, expansion, estimator, shared: self.shared, control: self.control }
    }

    /// Another series, or the same under other noises.
    pub fn on<'b>(self, series: &'b Observations) -> Subject<'b>
    where
        'a: 'b,
    {
        Subject { series, shared: None, control: self.control }
    }
}

/// The best θ under one noise.
#[derive(Debug, Clone)]
pub struct Solution {
    pub theta: DVector<f64>,
    pub covariance: DMatrix<f64>,
    pub nll: f64,
    pub rate: ConvergenceRate,
}

impl Solution {
    /// A start that is no solution yet.
    pub fn guess(theta: DVector<f64>) -> Self {
        let covariance = DMatrix::zeros(theta.len(), theta.len());
        Self { theta, covariance, nll: f64::INFINITY, rate: ConvergenceRate::UNKNOWN }
    }
}

/// What fitting the noise adds to a fit.
pub struct FittedNoise {
    pub estimates: Vec<NoiseEstimate>,
    /// Of [`Expansion::weights`] and then these estimates, as far as it is due to their uncertainty.
    pub covariance: DMatrix<f64>,
    pub warnings: Vec<Warning>,
}

impl Problem<'_> {
    /// The same fit on another series, which the shared routes do not suit.
    pub fn on<'b>(&'b self, series: &'b Observations) -> Problem<'b> {
        Problem { series, shared: None, ..*self }
    }

    pub fn step_scale(&self, noise: &Noise) -> f64 {
        self.estimator.convention.step_scale(self.series.dt, noise.hurst())
    }

    pub fn pass<'b>(&'b self, noise: &Noise, theta: &'b DVector<f64>) -> Pass<'b> {
        Pass { series: self.series, expansion: self.expansion, theta, step_scale: self.step_scale(noise) }
    }

    pub fn uses_filter(&self) -> bool {
        self.estimator.needs_filter(self.series.has_gaps()).is_some()
    }

    /// The model that θ stands for under this noise.
    pub fn model(&self, mut noise: Noise, theta: &DVector<f64>) -> Result<Model, Failure> {
        let lags = self.expansion.lag_weights(theta);
        if lag_factor(lags) <= 0.0 {
            let message = "the lag weights add up to 1 or more, so the steps themselves wander and f and g have no meaning";
            return Err(Failure::singular(message));
        }
        noise.set_lag_weights(lags);
        let Estimator { convention, substeps, .. } = *self.estimator;
        let Substeps::Given(substeps) = substeps else {
            unreachable!("the substeps are chosen before a problem is set")
        };
        let dt = self.series.dt;
        let (drift, diffusion) =
            self.expansion.curves(self.expansion.weights(theta, dt, self.step_scale(&noise)).as_slice());
        Ok(Model { drift, diffusion, noise, convention, dt, substeps })
    }

    /// The solution in the user's units.
    pub fn finish(
        &self,
        noise: Noise,
        solution: &Solution,
        fitted: Option<FittedNoise>,
    ) -> Result<Fit, Failure> {
        let expansion = self.expansion;
        let size = self.expansion.size();
        let slopes = expansion.weight_slopes(&solution.theta, self.series.dt, self.step_scale(&noise));
        let model = self.model(noise, &solution.theta)?;
        let none = || FittedNoise {
            estimates: Vec::new(),
            covariance: DMatrix::zeros(size, size),
            warnings: Vec::new(),
        };
        let FittedNoise { mut estimates, mut covariance, mut warnings } = fitted.unwrap_or_else(none);
        let mut of_theta = covariance.view_mut((0, 0), (size, size));
        of_theta += &slopes * &solution.covariance * slopes.transpose();

        // The lag weights move from their place in θ to the end, among the estimates of the noise.
        let lags = expansion.drift.size()..expansion.linear_size();
        for (position, key) in lags.clone().zip(LAG_KEYS) {
            let std_error = Some(covariance[(position, position)].sqrt());
            estimates.push(NoiseEstimate { key, estimate: model.noise.get(key), std_error });
        }
        let order: Vec<usize> = (0..lags.start).chain(lags.end..covariance.nrows()).chain(lags).collect();
        warnings.extend(vanishing(&model.diffusion, self.series.spread));
        Ok(Fit {
            model,
            covariance: covariance.select_rows(&order).select_columns(&order),
            noise_estimates: estimates,
            start: self.estimator.start,
            nll: solution.nll,
            steps: self.series.steps(),
            memory: None,
            warnings,
        })
    }
}

/// Looks a tenth of the visited range past each end, where a simulation from the fit would soon go.
fn vanishing(diffusion: &Curve, spread: Spread) -> Option<Warning> {
    let is_positive = |x: f64| diffusion.formula().is_some() || diffusion.value(x) > 0.0;
    let margin = |k: i32| (spread.max - spread.min) * f64::from(k) / 100.0;
    let mut brackets =
        (1..=10).flat_map(|k| [(spread.min, spread.min - margin(k)), (spread.max, spread.max + margin(k))]);
    let (inside, outside) =
        brackets.find(|&(inside, outside)| is_positive(inside) && !is_positive(outside))?;
    let x = bisect(inside, outside, is_positive);
    let message = format!(
        "the fitted {} reaches zero near x = {}, just outside the visited range; do not extrapolate it",
        if diffusion.inverse { "1/g" } else { "g" },
        significant(x, 4)
    );
    Some(Warning { kind: WarningKind::VanishingDiffusion, message })
}
