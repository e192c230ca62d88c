//! From an estimator and a series to a fit: which search is needed, and in what order.

use super::substeps::{LEAST_EXPOSED_SUBSTEPS, substeps_needed};
use super::tails::TailInflation;
use super::{degrees, features, memory, particles, special_cases};
use crate::control::Control;
use crate::data::{Observations, Sampling};
use crate::failure::Failure;
use crate::fit::rules::Conflict;
use crate::fit::{Estimator, Fit, MemoryRange, OpenKeys, Substeps, Warning};
use crate::likelihood::stationary::routes::{Covariance, SharedRoutes};
use crate::limits;
use crate::model::EXPOSURE;
use crate::model::basis::Family;
use crate::model::noise::levinson::NotPositiveDefinite;
use crate::model::noise::{HURST, Noise, Resolution};
use crate::optimise::effort::Effort;
use crate::optimise::given;
use crate::optimise::problem::FitContext;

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
        let exact = Covariance {
            noise: &self.noise,
            dt,
            lengths,
            solver: self.solver,
            resolution: Resolution::STANDARD,
        };
        let build = || SharedRoutes::new(exact, control);
        (self.fitted.is_empty()
            && !self.free
            && !self.selects()
            && !self.open.any()
            && !self.features.any()
            && !self.runs_side_by_side(Sampling::Regular))
        .then(build)
        .transpose()
    }

    /// The estimator that keeps the bases, short memory and substeps of one of its fits, and the noise that it did not
    /// fit itself.
    #[must_use]
    pub fn frozen_at(&self, fit: &Fit) -> Self {
        let features = self.features.narrowed_to(&fit.features, fit.model.dt);
        if self.free {
            return Self { features, ..self.clone() };
        }
        let (drift, diffusion) = (fit.model.drift.basis.frozen(), fit.model.diffusion.basis.frozen());
        let substeps = Substeps::Given(fit.model.substeps);
        let mut fitted = self.fitted.clone();
        fitted.extend(fit.short_memory().keys.into_iter().filter(|key| !self.fitted.contains(key)));
        Self {
            drift,
            diffusion,
            noise: fit.model.noise.clone(),
            fitted,
            lags: fit.lags(),
            substeps,
            open: OpenKeys::default(),
            features,
            ..self.clone()
        }
    }

    /// `shared` comes from [`Self::shared_routes`]. Without it the set-up is done here.
    pub fn fit(&self, series: &Observations, shared: Option<&SharedRoutes>) -> Result<Fit, Failure> {
        self.fit_under(series, shared, Control::none())
    }

    /// [`Self::fit`] for a caller who may cancel it.
    pub fn fit_under(
        &self,
        series: &Observations,
        shared: Option<&SharedRoutes>,
        control: Control<'_>,
    ) -> Result<Fit, Failure> {
        if series.steps() < self.fewest_steps() {
            let steps = series.steps();
            let fewest = self.fewest_steps();
            return Err(Failure::singular(format!("the fit needs {fewest} steps, and there are {steps}")));
        }
        if series.spread.step == 0.0 {
            return Err(Failure::singular("the series is constant"));
        }
        if let Err(Conflict { key, problem, help }) = self.check(series.longest(), series.sampling()) {
            return Err(Failure::singular(format!("{key} {problem}; {help}")));
        }
        let own = if series.is_irregular() { &self.in_continuous_time() } else { self };
        if own.free {
            return particles::fit(own, series, control);
        }
        let context = FitContext { series, shared: shared.filter(|_| !series.is_irregular()), control };
        if let Family::Selected { terms, degrees } = &own.drift {
            return super::terms::fit(own, terms, degrees, context);
        }
        if own.features.any() {
            return features::fit(own, context);
        }
        features::chosen_on_filled(own, context, |context| own.fit_process(context, None))
    }

    /// The series is taken to be x itself. `pilot` is its [`memory::pilot`], if that is at hand.
    pub(super) fn fit_process(&self, context: FitContext<'_>, pilot: Option<&Fit>) -> Result<Fit, Failure> {
        let FitContext { series, control, .. } = context;
        // The pilot is used only if the search would have made the same one.
        let is_same = self.open.lags
            && !self.runs_side_by_side(series.sampling())
            && !memory::takes_as_free(self, series);
        let first = self.search(context, pilot.filter(|_| is_same));
        let is_choosing = self.open.short_memory && !memory::takes_as_free(self, series);
        let is_ahead =
            |simpler: &Fit| first.as_ref().map_or(true, |first| special_cases::loses_to(first, simpler));
        let Some(simpler) = is_choosing.then(|| self.best_special_case(context)).flatten().filter(is_ahead)
        else {
            control.check()?;
            return first;
        };
        let again = self.with_degrees(simpler.degrees()).search(context, Some(&simpler));
        control.check()?;
        Ok(special_cases::settle(self, first.ok(), again.ok(), simpler))
    }

    /// The fit with the least AIC among the [`special_cases`] of an estimator that chooses its short memory.
    pub(super) fn best_special_case(&self, context: FitContext<'_>) -> Option<Fit> {
        let fit = |own: &Self| own.fit_under(context.series, None, context.control.quiet()).ok();
        special_cases::estimators(self, context.series)
            .iter()
            .filter_map(fit)
            .min_by(|a, b| a.aic().total_cmp(&b.aic()))
    }

    /// `pilot` is where the choice of short memory sets out from, if not from a first fit of its own.
    fn search(&self, context: FitContext<'_>, pilot: Option<&Fit>) -> Result<Fit, Failure> {
        let series = context.series;
        let first = self.with_first_substeps(context)?;
        let mut fit = match (self.open.any(), self.has_automatic_degree()) {
            (true, _) => memory::choose(&first, context.on(series), pilot)?,
            (false, true) => degrees::choose(&first, context)?,
            (false, false) => given::fit(&first, context)?,
        };
        if self.substeps == Substeps::Auto || (self.open.substeps && fit.model.substeps > 1) {
            fit = self.with_enough_substeps(fit, context);
        }
        if memory::takes_as_free(self, series) {
            fit.warnings.push(Warning::Scattered);
        }
        self.conclude(fit, series)
    }

    /// Brings the range of H and the errors into line with the final fit.
    pub(super) fn conclude(&self, mut fit: Fit, series: &Observations) -> Result<Fit, Failure> {
        if let Some(range) = fit.memory.take() {
            let error = fit.hurst_error();
            let is_ill_conditioned = error.is_none() || fit.too_smooth(series).is_some();
            let range = range.with_final(fit.model.noise.hurst(), error.unwrap_or(0.0), fit.short_memory());
            fit.memory = Some(MemoryRange { is_ill_conditioned, ..range });
        }
        // A model that was given in full keeps the errors of plain maximum likelihood.
        if self.open.any() || self.has_automatic_degree() {
            TailInflation::of(&fit, series)?.allow_for(&mut fit);
        }
        Ok(fit)
    }

    /// If the substeps are open, fixes a number that is cheap enough for choosing the model.
    fn with_first_substeps(&self, context: FitContext<'_>) -> Result<Self, Failure> {
        if self.substeps != Substeps::Auto {
            return Ok(self.clone());
        }
        let mut count = LEAST_EXPOSED_SUBSTEPS;
        // At irregular times they cost a linear model nothing, so the choice is made with enough for any wells.
        if context.series.is_irregular() {
            let rough = Self {
                substeps: Substeps::Given(count),
                noise: Noise::default(),
                fitted: Vec::new(),
                ..self.without_instrument().with_degrees([3, 0])
            };
            count =
                given::fit(&rough, context).map_or(count, |fit| substeps_needed(self, &fit, context.series));
            return Ok(Self { substeps: Substeps::Given(count), ..self.clone() });
        }
        if !self.uses(EXPOSURE) && !self.open.exposure {
            let plain = self.without_instrument().with_degrees(degrees::LINEAR);
            count = count.min(substeps_needed(
                self,
                &given::fit(&plain, context.on(context.series.joined()))?,
                context.series,
            ));
        }
        let open = OpenKeys { lags: false, ma1: false, substeps: false, ..self.open };
        Ok(Self { substeps: Substeps::Given(count), open, ..self.clone() })
    }

    /// The rate decides the substeps, and they change the rate. This refits until the two agree. Each round has more.
    fn with_enough_substeps(&self, mut fit: Fit, context: FitContext<'_>) -> Fit {
        for _ in fit.model.substeps..limits::SUBSTEPS {
            let frozen = self.frozen_at(&fit);
            let count = substeps_needed(&frozen, &fit, context.series);
            if count <= fit.model.substeps {
                return fit;
            }
            let Ok(finer) =
                Self { substeps: Substeps::Given(count), ..frozen }.refit(context, &fit, Effort::FULL)
            else {
                fit.warnings.push(Warning::TooFewSubsteps { needed: count, used: fit.model.substeps });
                return fit;
            };
            fit = Fit { memory: fit.memory, ..finer };
        }
        fit
    }

    /// The least nll at each of these H, for an estimator that is [`Self::frozen_at`] `fit`.
    pub fn hurst_profile(
        &self,
        series: &Observations,
        fit: &Fit,
        hursts: &[f64],
        control: Control<'_>,
    ) -> Vec<(f64, f64)> {
        // Each side of the fit's H is walked outward, so that a point starts from its neighbour.
        let walk = |side: f64| {
            let mut own: Vec<f64> = hursts
                .iter()
                .copied()
                .filter(|hurst| side * (hurst - fit.model.noise.hurst()) > 0.0)
                .collect();
            own.sort_by(|a, b| (side * a).total_cmp(&(side * b)));
            let mut last = fit.clone();
            let mut points = Vec::new();
            for hurst in own {
                let effort = if last.nll - fit.nll > FAR_ABOVE { Effort::SCREEN } else { Effort::COMPARE };
                if let Ok(found) = self.fixing(HURST, hurst).refit(
                    FitContext { series, shared: None, control },
                    &last,
                    effort,
                ) {
                    points.push((hurst, found.nll));
                    last = found;
                }
            }
            points
        };
        let (below, above) = rayon::join(|| walk(-1.0), || walk(1.0));
        below.into_iter().rev().chain([(fit.model.noise.hurst(), fit.nll)]).chain(above).collect()
    }
}
