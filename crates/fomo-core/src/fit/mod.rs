//! Maximum likelihood for f, g and the noise. The Markov estimator is the same with white noise.

mod columns;
mod curvature;
mod degrees;
mod expansion;
mod pace;
mod pass;
mod profile;
mod result;
mod route;
mod scoring;
mod search;
mod slope;
mod start;
mod superposed;
#[cfg(test)]
mod tests;

use expansion::Expansion;
use pass::Problem;
pub use result::{Fit, NoiseEstimate, Warning, WarningKind};
pub use route::Prepared;
use route::Route;
use serde::Serialize;

use super::Failure;
use super::basis::Family;
use super::likelihood::Resolution;
use super::likelihood::levinson::NotPositiveDefinite;
use super::noise::{Convention, Noise, NoiseKey};
use super::series::Series;

/// What to fit, and under which noise.
#[derive(Debug, Clone, Serialize)]
pub struct Estimator {
    pub drift: Family,
    pub diffusion: Family,
    /// The diffusion's basis expands 1/g.
    pub inverse: bool,
    /// The values of the keys in `fitted` play no part.
    pub noise: Noise,
    pub fitted: Vec<NoiseKey>,
    pub solver: Solver,
    pub convention: Convention,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub enum Solver {
    Modes,
    Toeplitz,
}

impl Estimator {
    /// Polynomials under plain fGn.
    pub fn polynomial(drift: usize, diffusion: usize, hurst: f64) -> Self {
        Self {
            drift: Family::Polynomial(drift),
            diffusion: Family::Polynomial(diffusion),
            inverse: false,
            noise: Noise::fractional(hurst),
            fitted: Vec::new(),
            solver: Solver::Modes,
            convention: Convention::Standard,
        }
    }

    pub fn unknowns(&self) -> usize {
        self.drift.size() + self.diffusion.size() + self.fitted.len()
    }

    /// With fewer steps than this there are more unknowns than the series can settle.
    pub fn fewest_steps(&self) -> usize {
        2 * self.unknowns()
    }

    /// The set-up that all series with these segment lengths share. There is none while the noise is fitted.
    pub fn prepare(
        &self,
        dt: f64,
        lengths: impl Iterator<Item = usize> + Clone,
        progress: &dyn Fn(f64),
    ) -> Result<Option<Prepared>, NotPositiveDefinite> {
        if !self.fitted.is_empty() {
            return Ok(None);
        }
        let exact = Route::exact(&self.noise, self.solver, dt, lengths.clone(), progress)?;
        let rough = Route::can_be_coarse(&self.noise)
            .then(|| Route::by_modes(&self.noise, dt, lengths, Resolution::ROUGH));
        Ok(Some(Prepared { exact, rough }))
    }

    /// `prepared` comes from [`Self::prepare`]. Without it the set-up is done here.
    pub fn fit(&self, series: &Series, prepared: Option<&Prepared>) -> Result<Fit, Failure> {
        if series.steps() < self.fewest_steps() {
            let (steps, fewest) = (series.steps(), self.fewest_steps());
            return Err(Failure::singular(format!("the fit needs {fewest} steps, and there are {steps}")));
        }
        if series.spread.step == 0.0 {
            return Err(Failure::singular("the series is constant"));
        }
        if degrees::is_automatic(self) {
            return degrees::choose(self, series, prepared);
        }
        let expansion = Expansion::new(self, series)?;
        let problem = Problem { series, expansion: &expansion, estimator: self, prepared };
        if self.fitted.is_empty() {
            let solution = scoring::solve(&problem, &self.noise, None, scoring::Effort::FULL)?;
            Ok(Fit::new(&problem, self.noise.clone(), &solution, None))
        } else {
            profile::fit(&problem)
        }
    }

    /// The fit's whitened residuals, one for each step: independent standard normals if it is right.
    pub fn residuals(&self, series: &Series, fit: &Fit) -> Result<Vec<f64>, Failure> {
        let (expansion, theta) = Expansion::of_fit(fit, series.dt, self.convention);
        Problem { series, expansion: &expansion, estimator: self, prepared: None }
            .residuals(&fit.noise, &theta)
    }
}
