//! A finished fit, in the user's units.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::pass::Problem;
use super::scoring::Solution;
use crate::basis::Curve;
use crate::noise::{Noise, NoiseKey};
use crate::number::significant;
use crate::series::Spread;

#[derive(Debug, Clone)]
pub struct Fit {
    pub drift: Curve,
    pub diffusion: Curve,
    /// Of the drift's weights, then the diffusion's. It includes the uncertainty of the fitted noise.
    pub covariance: DMatrix<f64>,
    /// With the fitted values in place.
    pub noise: Noise,
    pub noise_estimates: Vec<NoiseEstimate>,
    pub nll: f64,
    pub steps: usize,
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct NoiseEstimate {
    pub key: NoiseKey,
    pub estimate: f64,
    /// None at a boundary, or where the series does not settle the value.
    pub std_error: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Warning {
    pub kind: WarningKind,
    pub message: String,
}

/// Stored with results: add variants at the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum WarningKind {
    VanishingDiffusion,
    Boundary,
    SecondMinimum,
    Confounded,
    Dfa,
    Unsettled,
}

/// What fitting the noise adds to a fit.
pub struct FittedNoise {
    pub estimates: Vec<NoiseEstimate>,
    /// The extra covariance of the weights.
    pub covariance: DMatrix<f64>,
    pub warnings: Vec<Warning>,
}

impl Fit {
    pub(super) fn new(
        problem: &Problem<'_>,
        noise: Noise,
        solution: &Solution,
        fitted: Option<FittedNoise>,
    ) -> Self {
        let units = problem.expansion.units(problem.series.dt, problem.step_scale(&noise));
        let (drift, diffusion) = problem.expansion.curves(solution.theta.component_mul(&units).as_slice());
        let mut covariance = solution.covariance.component_mul(&(&units * units.transpose()));
        let (mut noise_estimates, mut warnings) = (Vec::new(), Vec::new());
        if let Some(fitted) = fitted {
            covariance += fitted.covariance;
            (noise_estimates, warnings) = (fitted.estimates, fitted.warnings);
        }
        warnings.extend(vanishing(&diffusion, problem.series.spread));
        let steps = problem.series.steps();
        Self { drift, diffusion, covariance, noise, noise_estimates, nll: solution.nll, steps, warnings }
    }

    pub fn parameters(&self) -> usize {
        self.covariance.nrows() + self.noise_estimates.len()
    }

    pub fn aic(&self) -> f64 {
        2.0 * self.nll + 2.0 * self.parameters() as f64
    }

    pub fn bic(&self) -> f64 {
        2.0 * self.nll + (self.steps as f64).ln() * self.parameters() as f64
    }

    /// The drift and the diffusion, each with the covariance of its weights.
    pub fn terms(&self) -> [(&Curve, DMatrix<f64>); 2] {
        [(&self.drift, 0), (&self.diffusion, self.drift.weights.len())].map(|(curve, first)| {
            let size = curve.weights.len();
            (curve, self.covariance.view((first, first), (size, size)).into_owned())
        })
    }

    /// Of the [`Curve::coefficients`] of the drift and of the diffusion.
    pub fn std_errors(&self) -> [Vec<f64>; 2] {
        self.terms().map(|(curve, covariance)| {
            let named = curve.basis.to_named();
            (&named * covariance * named.transpose())
                .diagonal()
                .iter()
                .map(|variance| variance.sqrt())
                .collect()
        })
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
