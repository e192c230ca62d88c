//! One estimator on one series, and its solutions.

use nalgebra::{DMatrix, DVector};

use super::convergence::ConvergenceRate;
use super::estimator::Estimator;
use super::expansion::Expansion;
use super::pass::Pass;
use super::result::{Fit, NoiseEstimate, Warning, WarningKind};
use super::routes::SharedRoutes;
use crate::basis::Curve;
use crate::control::Control;
use crate::noise::Noise;
use crate::number::significant;
use crate::series::{Series, Spread};

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub series: &'a Series,
    pub expansion: &'a Expansion,
    pub estimator: &'a Estimator,
    pub shared: Option<&'a SharedRoutes>,
    pub control: Control<'a>,
}

/// The best θ under one noise.
#[derive(Debug, Clone)]
pub struct Solution {
    pub theta: DVector<f64>,
    pub covariance: DMatrix<f64>,
    pub nll: f64,
    pub rate: ConvergenceRate,
}

/// What fitting the noise adds to a fit.
pub struct FittedNoise {
    pub estimates: Vec<NoiseEstimate>,
    /// The part of [`Fit::covariance`] that is due to the uncertainty of these estimates.
    pub covariance: DMatrix<f64>,
    pub warnings: Vec<Warning>,
}

impl Problem<'_> {
    /// The same fit on another series, which the shared routes do not suit.
    pub fn on<'b>(&'b self, series: &'b Series) -> Problem<'b> {
        Problem { series, shared: None, ..*self }
    }

    pub fn step_scale(&self, noise: &Noise) -> f64 {
        self.estimator.convention.step_scale(self.series.dt, noise.hurst())
    }

    pub fn pass<'b>(&'b self, noise: &Noise, theta: &'b DVector<f64>) -> Pass<'b> {
        Pass { series: self.series, expansion: self.expansion, theta, step_scale: self.step_scale(noise) }
    }

    /// The solution in the user's units.
    pub fn finish(&self, noise: Noise, solution: &Solution, fitted: Option<FittedNoise>) -> Fit {
        let size = self.expansion.size();
        let units = self.expansion.units(self.series.dt, self.step_scale(&noise));
        let (drift, diffusion) = self.expansion.curves(solution.theta.component_mul(&units).as_slice());
        let none = || FittedNoise {
            estimates: Vec::new(),
            covariance: DMatrix::zeros(size, size),
            warnings: Vec::new(),
        };
        let FittedNoise { estimates, mut covariance, mut warnings } = fitted.unwrap_or_else(none);
        let mut of_weights = covariance.view_mut((0, 0), (size, size));
        of_weights += solution.covariance.component_mul(&(&units * units.transpose()));
        warnings.extend(vanishing(&diffusion, self.series.spread));
        Fit {
            drift,
            diffusion,
            covariance,
            noise,
            noise_estimates: estimates,
            convention: self.estimator.convention,
            dt: self.series.dt,
            nll: solution.nll,
            steps: self.series.steps(),
            warnings,
        }
    }
}

/// Looks a tenth of the visited range past each end, where a simulation from the fit would soon go.
fn vanishing(diffusion: &Curve, spread: Spread) -> Option<Warning> {
    let margin = |k: i32| (spread.max - spread.min) * f64::from(k) / 100.0;
    let mut outside = (1..=10).flat_map(|k| [spread.min - margin(k), spread.max + margin(k)]);
    let x = outside.find(|&x| diffusion.formula().is_none() && diffusion.value(x) <= 0.0)?;
    let message = format!(
        "the fitted {} reaches zero near x = {}, just outside the visited range; do not extrapolate it",
        if diffusion.inverse { "1/g" } else { "g" },
        significant(x, 4)
    );
    Some(Warning { kind: WarningKind::VanishingDiffusion, message })
}
