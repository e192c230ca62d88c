//! From an estimator and a series to a fit: which search is needed, and in what order.

use super::estimator::{Estimator, Substeps};
use super::expansion::Expansion;
use super::problem::Problem;
use super::result::Fit;
use super::routes::SharedRoutes;
use super::rules::Conflict;
use super::scoring::Effort;
use super::solve::solve;
use super::{degrees, filtered, profile};
use crate::control::Control;
use crate::failure::Failure;
use crate::noise::HURST;
use crate::noise::levinson::NotPositiveDefinite;
use crate::series::Series;

/// This far above the least nll, a point of the profile is only there to show its shape.
const FAR_ABOVE: f64 = 8.0;

impl Estimator {
    /// The set-up that all series with these segment lengths share. There is none while the noise is fitted,
    /// nor for the filter.
    pub fn shared_routes(
        &self,
        dt: f64,
        lengths: &[usize],
        control: Control<'_>,
    ) -> Result<Option<SharedRoutes>, NotPositiveDefinite> {
        let build = || SharedRoutes::new(&self.noise, self.solver, dt, lengths, control);
        (self.fitted.is_empty() && self.needs_filter(false).is_none()).then(build).transpose()
    }

    /// The estimator that keeps the bases and substeps of one of its fits, and the noise that it did not fit itself.
    #[must_use]
    pub fn frozen_at(&self, fit: &Fit) -> Self {
        let (drift, diffusion) = (fit.drift.basis.frozen(), fit.diffusion.basis.frozen());
        let substeps = Substeps::Given(fit.substeps);
        Self { drift, diffusion, noise: fit.noise.clone(), substeps, ..self.clone() }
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
        if let Err(Conflict { key, problem, help }) = self.check(series.longest(), series.has_gaps()) {
            return Err(Failure::singular(format!("{key} {problem}; {help}")));
        }
        if degrees::is_automatic(self) {
            return degrees::choose(self, series.steps(), &|trial| trial.fit_under(series, shared, control));
        }
        if self.substeps == Substeps::Auto {
            return self.fit_with_enough_substeps(series, control);
        }
        let expansion = Expansion::new(self, series)?;
        let problem = Problem { series, expansion: &expansion, estimator: self, shared, control };
        if problem.uses_filter() {
            filtered::fit(&problem)
        } else if self.fitted.is_empty() {
            problem.finish(self.noise.clone(), &solve(&problem, &self.noise, None, Effort::FULL)?, None)
        } else {
            profile::fit(&problem)
        }
    }

    /// The rate decides the substeps, and they change the rate. A plain fit's is too low, so they only ever grow.
    fn fit_with_enough_substeps(&self, series: &Series, control: Control<'_>) -> Result<Fit, Failure> {
        let with = |count: usize| Self { substeps: Substeps::Given(count), ..self.clone() };
        let plain = self.without_instrument().fit_under(series.joined(), None, control)?;
        let first = filtered::substeps_needed(self, &plain, series).min(filtered::LEAST_EXPOSED_SUBSTEPS);
        self.with_enough_substeps(with(first).fit_under(series, None, control)?, series, control)
    }

    /// Refits for as long as the fit calls for more substeps than it has.
    pub(super) fn with_enough_substeps(
        &self,
        mut fit: Fit,
        series: &Series,
        control: Control<'_>,
    ) -> Result<Fit, Failure> {
        loop {
            let count = filtered::substeps_needed(self, &fit, series);
            if count <= fit.substeps {
                return Ok(fit);
            }
            fit = Self { substeps: Substeps::Given(count), ..self.clone() }.refit(
                series,
                &fit,
                Effort::FULL,
                control,
            )?;
        }
    }

    /// The least nll at each of these H, for an estimator that is [`Self::frozen_at`] `fit`.
    pub fn hurst_profile(
        &self,
        series: &Series,
        fit: &Fit,
        hursts: &[f64],
        control: Control<'_>,
    ) -> Vec<(f64, f64)> {
        // Each side of the fit's H is walked outward, so that a point starts from its neighbour.
        let walk = |side: f64| {
            let mut own: Vec<f64> =
                hursts.iter().copied().filter(|hurst| side * (hurst - fit.noise.hurst()) > 0.0).collect();
            own.sort_by(|a, b| (side * a).total_cmp(&(side * b)));
            let (mut last, mut points) = (fit.clone(), Vec::new());
            for hurst in own {
                let effort = if last.nll - fit.nll > FAR_ABOVE { Effort::SCREEN } else { Effort::COMPARE };
                if let Ok(found) = self.holding(HURST, hurst).refit(series, &last, effort, control) {
                    points.push((hurst, found.nll));
                    last = found;
                }
            }
            points
        };
        let (below, above) = rayon::join(|| walk(-1.0), || walk(1.0));
        below.into_iter().rev().chain([(fit.noise.hurst(), fit.nll)]).chain(above).collect()
    }
}
