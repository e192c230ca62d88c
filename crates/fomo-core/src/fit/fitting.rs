//! From an estimator and a series to a fit: which search is needed, and in what order.

use super::estimator::{Estimator, Solver};
use super::expansion::Expansion;
use super::pass::Pass;
use super::problem::Problem;
use super::result::Fit;
use super::routes::{self, SharedRoutes};
use super::scoring::Effort;
use super::solve::solve;
use super::{degrees, profile};
use crate::control::Control;
use crate::failure::Failure;
use crate::noise::levinson::NotPositiveDefinite;
use crate::series::Series;

impl Estimator {
    /// The set-up that all series with these segment lengths share. There is none while the noise is fitted.
    pub fn shared_routes(
        &self,
        dt: f64,
        lengths: &[usize],
        control: Control<'_>,
    ) -> Result<Option<SharedRoutes>, NotPositiveDefinite> {
        let build = || SharedRoutes::new(&self.noise, self.solver, dt, lengths, control);
        self.fitted.is_empty().then(build).transpose()
    }

    /// The estimator that keeps the bases of one of its fits, and the noise that it did not fit itself.
    #[must_use]
    pub fn frozen_at(&self, fit: &Fit) -> Self {
        let (drift, diffusion) = (fit.drift.basis.frozen(), fit.diffusion.basis.frozen());
        Self { drift, diffusion, noise: fit.noise.clone(), ..self.clone() }
    }

    /// `shared` comes from [`Self::shared_routes`]. Without it the set-up is done here.
    pub fn fit(&self, series: &Series, shared: Option<&SharedRoutes>) -> Result<Fit, Failure> {
        self.fit_under(series, shared, Control::none())
    }

    /// [`Self::fit`] for a caller who may cancel it.
    pub fn fit_under(
        &self,
        series: &Series,
        shared: Option<&SharedRoutes>,
        control: Control<'_>,
    ) -> Result<Fit, Failure> {
        if series.steps() < self.fewest_steps() {
            let (steps, fewest) = (series.steps(), self.fewest_steps());
            return Err(Failure::singular(format!("the fit needs {fewest} steps, and there are {steps}")));
        }
        if series.spread.step == 0.0 {
            return Err(Failure::singular("the series is constant"));
        }
        if degrees::is_automatic(self) {
            return degrees::choose(self, series.steps(), &|trial| trial.fit_under(series, shared, control));
        }
        let expansion = Expansion::new(self, series)?;
        let problem = Problem { series, expansion: &expansion, estimator: self, shared, control };
        if self.fitted.is_empty() {
            let solution = solve(&problem, &self.noise, None, Effort::FULL)?;
            Ok(problem.finish(self.noise.clone(), &solution, None))
        } else {
            profile::fit(&problem)
        }
    }
}

impl Fit {
    /// The whitened residuals, one for each step: independent standard normals if the fit is right.
    pub fn residuals(&self, series: &Series) -> Result<Vec<f64>, Failure> {
        let (expansion, theta) = Expansion::of_fit(self);
        let solver = if self.noise.correlation.is_some() { Solver::Toeplitz } else { Solver::Modes };
        let lengths: Vec<usize> = series.lengths().collect();
        let route = routes::exact(&self.noise, solver, series.dt, &lengths, Control::none())?;
        route.residuals(&Pass { series, expansion: &expansion, theta: &theta, step_scale: self.step_scale() })
    }
}
