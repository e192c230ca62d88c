//! Draws and fits the members of one ensemble.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use fomo_core::Failure;
use fomo_core::control::Control;
use fomo_core::data::Observations;
use fomo_core::diagnostics::accuracy::{Term, rmse, true_coefficients};
use fomo_core::diagnostics::density::Histogram;
use fomo_core::diagnostics::segmentation;
use fomo_core::diagnostics::statistics::StatisticsGrid;
use fomo_core::error::{Error, Result};
use fomo_core::fit::Fit;
use fomo_core::likelihood::stationary::routes::SharedRoutes;
use fomo_core::model::Model;
use fomo_core::model::basis::Curve;
use fomo_core::model::noise::levinson::NotPositiveDefinite;
use fomo_core::simulate::{Scratch, Simulation, Simulator};
use fomo_spec::data::Dataset;

use super::diagnosis;
use super::plan::{Ensemble, Plan};
use super::timed_fit::{TimedFit, timed_fit};
use crate::record::{Estimate, Record};
use crate::spec::{EstimatorSpec, Source};

/// A path is blowing up if its drift alone would take it out of range in this many more steps.
const STEPS_TO_BLOW_UP: usize = 8;

/// What the members of one ensemble share. The costly parts are built by the first thread to need them.
pub struct EnsembleContext<'a> {
    plan: &'a Plan,
    ensemble: &'a Ensemble,
    estimators: Vec<EstimatorSpec>,
    members: MemberSource<'a>,
    data: OnceLock<Result<Arc<Dataset>>>,
    simulator: OnceLock<Result<Simulator>>,
    routes: Vec<OnceLock<Result<Option<SharedRoutes>>>>,
}

enum MemberSource<'a> {
    /// The one member is the measured series itself.
    Data,
    /// The one member is the start of that series.
    Training(&'a Observations),
    Model(&'a Simulation, Truth),
    Bootstrap {
        fit: &'a Fit,
        truth: Truth,
        statistics: OnceLock<StatisticsGrid>,
    },
}

/// What the fits are scored against.
struct Truth {
    model: Model,
    /// f and g in the form that is quickest to evaluate.
    simplified: [Curve; 2],
}

impl Truth {
    fn new(model: Model) -> Self {
        Self { simplified: [&model.drift, &model.diffusion].map(Curve::simplified), model }
    }
}

impl<'a> EnsembleContext<'a> {
    /// `data_fit` is the fit that a bootstrap draws from.
    pub fn new(plan: &'a Plan, ensemble: &'a Ensemble, data_fit: Option<&'a Fit>) -> Self {
        let mut estimators = plan.estimators(ensemble).to_vec();
        let members = match (&plan.case(ensemble).source, data_fit) {
            (Source::Simulated(model), _) => MemberSource::Model(model, Truth::new(model.model())),
            (Source::Unusable(_), _) => unreachable!("an unusable group has no ensemble"),
            (Source::Measured(_), None) => match plan.training_series(ensemble) {
                Some(training) => {
                    estimators[0] = estimators[0].for_holdout();
                    MemberSource::Training(training)
                }
                None => MemberSource::Data,
            },
            (Source::Measured(_), Some(fit)) => {
                estimators[0] = estimators[0].for_bootstrap(fit);
                MemberSource::Bootstrap {
                    fit,
                    truth: Truth::new(fit.model.clone()),
                    statistics: OnceLock::new(),
                }
            }
        };
        let routes = estimators.iter().map(|_| OnceLock::new()).collect();
        Self {
            plan,
            ensemble,
            estimators,
            members,
            data: OnceLock::new(),
            simulator: OnceLock::new(),
            routes,
        }
    }

    /// A record for each of the `wanted` estimators.
    pub fn run(
        &self,
        member: u64,
        wanted: &[usize],
        scratch: &mut Scratch,
        control: Control<'_>,
    ) -> Result<Vec<Record>> {
        let routes = wanted.iter().map(|&k| self.routes(k, control)).collect::<Result<Vec<_>>>()?;
        let (simulator, truth, statistics) = match &self.members {
            MemberSource::Data => {
                return Ok(vec![diagnosis::fit_data(
                    &self.estimators[0],
                    self.series()?,
                    routes[0],
                    control,
                )]);
            }
            MemberSource::Training(series) => {
                return Ok(vec![diagnosis::fit_unchecked(&self.estimators[0], series, routes[0], control)]);
            }
            MemberSource::Model(model, truth) => (self.simulator(|| model.simulator(scratch))?, truth, None),
            MemberSource::Bootstrap { fit, truth, statistics } => {
                let data = self.series()?;
                (
                    self.simulator(|| fit.simulator(data, scratch))?,
                    truth,
                    Some(statistics.get_or_init(|| StatisticsGrid::new(data, self.plan.spec.dfa))),
                )
            }
        };
        let mut rng = self.ensemble.paths.member_rng(member);
        let switching = if let MemberSource::Model(model, _) = &self.members {
            model.draw_switching(&mut rng)
        } else {
            None
        };
        let (switching, true_segments) = switching.unzip();
        let series = match switching.map_or_else(|| simulator.draw(&mut rng, scratch), Ok) {
            Ok(series) => series,
            Err(failure) => {
                return Ok(wanted.iter().map(|_| Record::of(Err(failure.clone()), 0.0)).collect());
            }
        };
        // The fits see the features too, while their errors are measured along the path itself.
        let samples = match &self.members {
            MemberSource::Model(model, _) => model.features.samples(&series, &mut rng).map(Cow::Owned),
            MemberSource::Bootstrap { fit, .. } => Some(fit.features.samples(&series)),
            MemberSource::Data | MemberSource::Training(_) => None,
        };
        let samples = samples.as_deref().unwrap_or(&series);
        let fit =
            |(&k, routes): (&usize, _)| timed_fit(&self.estimators[k], samples, routes, control.quiet());
        let mut records = scored(wanted.iter().zip(routes).map(fit).collect(), truth, &series);
        if self.plan.spec.system.is_none() {
            blame_divergence(&mut records, &truth.model, &series);
        }
        let histogram = Histogram::of(&series);
        for record in &mut records {
            if let (Ok(fit), Some(truth)) = (&mut record.outcome, &true_segments) {
                fit.segment_scores =
                    fit.features.states.as_ref().map(|found| segmentation::scores(truth, found));
            }
            record.histogram = Some(histogram.clone());
            record.statistics = statistics.map(|grid| Box::new(grid.measure(samples)));
        }
        scratch.recycle(series);
        Ok(records)
    }

    /// The measured series. A cell of a field is read on first use.
    fn series(&self) -> Result<&Observations> {
        let load = || self.plan.case(self.ensemble).measured().expect("the case is measured").load();
        self.data.get_or_init(load).as_ref().map(|data| data.series()).map_err(Error::clone)
    }

    fn simulator(&self, build: impl FnOnce() -> Result<Simulator>) -> Result<&Simulator> {
        let simulator = self.simulator.get_or_init(|| build().map_err(|error| self.refusal("model", error)));
        simulator.as_ref().map_err(Error::clone)
    }

    fn routes(&self, index: usize, control: Control<'_>) -> Result<Option<&SharedRoutes>> {
        let EstimatorSpec { label, estimator, dfa, .. } = &self.estimators[index];
        let build = || match &self.plan.case(self.ensemble).source {
            // Each member then has its own H, so nothing can be shared.
            _ if dfa.is_some() => Ok(None),
            Source::Simulated(model) => {
                estimator.shared_routes(model.dt, &vec![model.steps; model.segments()], control)
            }
            Source::Unusable(_) => Ok(None),
            Source::Measured(_) => {
                let Some(series) = self.plan.training_series(self.ensemble).or(self.series().ok()) else {
                    return Ok(None);
                };
                estimator.shared_routes(series.dt, &series.lengths().collect::<Vec<_>>(), control)
            }
        };
        let refusal =
            |failure: NotPositiveDefinite| self.refusal(&format!("estimator {label}"), failure.refusal());
        self.routes[index]
            .get_or_init(|| build().map_err(refusal))
            .as_ref()
            .map(Option::as_ref)
            .map_err(Error::clone)
    }

    fn refusal(&self, owner: &str, error: Error) -> Error {
        error.at(owner).at(self.plan.spec.document.path.display())
    }
}

/// A path can end while it blows up, still finite. That, and not the basis, is then why a fit failed.
fn blame_divergence(records: &mut [Record], model: &Model, series: &Observations) {
    let runs_away = |points: &[f64]| {
        let onward =
            (0..STEPS_TO_BLOW_UP).fold(points[points.len() - 1], |x, _| x + model.drift.value(x) * model.dt);
        onward.is_nan() || onward.abs() > 1e100
    };
    for failure in records.iter_mut().filter_map(|record| record.outcome.as_mut().err()) {
        if series.segments().any(runs_away) {
            *failure = Failure::diverged(
                "the path was diverging when it ended; a smaller dt, or substeps, may help",
            );
        }
    }
}

/// The records of one path's fits, with their errors against the truth.
fn scored(fits: Vec<TimedFit>, truth: &Truth, series: &Observations) -> Vec<Record> {
    let succeeded: Vec<&Fit> =
        fits.iter().filter_map(|fit| fit.outcome.as_ref().ok()).map(|(fit, _)| fit).collect();
    let mut scores = Term::BOTH.map(|term| {
        let true_curve = [&truth.model.drift, &truth.model.diffusion][term as usize];
        let curves: Vec<_> =
            succeeded.iter().map(|fit| [&fit.model.drift, &fit.model.diffusion][term as usize]).collect();
        let truths: Vec<_> =
            curves.iter().map(|curve| true_coefficients(term, true_curve, curve, series)).collect();
        rmse(series, term, &truth.simplified[term as usize], &curves).into_iter().zip(truths)
    });
    let record = |TimedFit { outcome, seconds }| {
        let score = |(fit, dfa): (Fit, _)| {
            let mut estimate = Estimate::of(&fit, dfa);
            for (term, (rmse, truth)) in
                estimate.terms.iter_mut().zip(scores.iter_mut().filter_map(Iterator::next))
            {
                (term.rmse, term.truth) = (Some(rmse).filter(|rmse| rmse.is_finite()), truth);
            }
            estimate
        };
        Record::of(outcome.map(score), seconds)
    };
    fits.into_iter().map(record).collect()
}
