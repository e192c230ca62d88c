//! One member: how its path is seeded, and what is kept of its fits.

use std::sync::OnceLock;
use std::time::Instant;

use fomo_core::Failure;
use fomo_core::analysis::accuracy::{Term, rmse, true_coefficients};
use fomo_core::analysis::density::Histogram;
use fomo_core::analysis::dfa::DfaEstimate;
use fomo_core::analysis::statistics::Layout;
use fomo_core::error::{Error, Result};
use fomo_core::fit::{Estimator, Fit, NoiseEstimate, Prepared};
use fomo_core::likelihood::levinson;
use fomo_core::model::{Dynamics, Model, Scratch, Simulator};
use fomo_core::noise::NoiseKey;
use fomo_core::series::Series;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::diagnosis;
use super::plan::{Ensemble, Plan, Source};
use super::record::{Estimate, Record};
use crate::spec::Recipe;
use crate::store::Key;

pub fn path_key(seed: i64, model: &Model) -> Key {
    Key::of(&(seed, model))
}

pub fn member_rng(paths: Key, member: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::from_seed(paths.seed(member))
}

/// What the members of one ensemble share. The costly parts are built by the first thread to need them.
pub struct Bench<'a> {
    plan: &'a Plan,
    ensemble: &'a Ensemble,
    recipes: Vec<Recipe>,
    /// For a bootstrap: the fit to draw from, and where to take the statistics.
    imitated: Option<(Dynamics, Layout)>,
    simulator: OnceLock<Result<Simulator>>,
    prepared: Vec<OnceLock<Result<Option<Prepared>>>>,
}

impl<'a> Bench<'a> {
    /// `data_fit` is the fit that a bootstrap draws from.
    pub fn new(plan: &'a Plan, ensemble: &'a Ensemble, data_fit: Option<&Fit>) -> Self {
        let mut recipes = plan.recipes(ensemble).to_vec();
        let imitated = data_fit.map(|Fit { drift, diffusion, noise, .. }| {
            // Refits keep the basis, and an H from DFA, so that their coefficients compare with the fit's.
            let (recipe, series) = (&mut recipes[0], &plan.data().series);
            (recipe.estimator.drift, recipe.estimator.diffusion) =
                (drift.basis.frozen(), diffusion.basis.frozen());
            (recipe.estimator.noise, recipe.dfa) = (noise.clone(), None);
            let (drift, diffusion, convention) =
                (drift.clone(), diffusion.clone(), recipe.estimator.convention);
            (
                Dynamics { drift, diffusion, noise: noise.clone(), convention, dt: series.dt },
                Layout::new(series, plan.spec.dfa),
            )
        });
        let prepared = recipes.iter().map(|_| OnceLock::new()).collect();
        Self { plan, ensemble, recipes, imitated, simulator: OnceLock::new(), prepared }
    }

    /// A record for each of the `wanted` recipes. `progress` hears how far a long set-up has come.
    pub fn run(
        &self,
        member: u64,
        wanted: &[usize],
        scratch: &mut Scratch,
        progress: &dyn Fn(f64),
    ) -> Result<Vec<Record>> {
        let prepared = wanted.iter().map(|&k| self.prepared(k, progress)).collect::<Result<Vec<_>>>()?;
        if self.ensemble.source == Source::Data {
            return Ok(vec![diagnosis::fit_data(&self.recipes[0], &self.plan.data().series, prepared[0])]);
        }
        let simulator = self.simulator(scratch)?;
        let series = match simulator.draw(&mut member_rng(self.ensemble.paths, member), scratch) {
            Ok(series) => series,
            Err(failure) => {
                return Ok(wanted.iter().map(|_| Record::of(Err(failure.clone()), 0.0)).collect());
            }
        };
        let fits =
            wanted.iter().zip(prepared).map(|(&k, prepared)| timed_fit(&self.recipes[k], &series, prepared));
        let mut records = scored(fits.collect(), &simulator.dynamics, &series);
        blame_divergence(&mut records, &simulator.dynamics, &series);
        let histogram = Histogram::of(&series);
        for record in &mut records {
            record.histogram = Some(histogram.clone());
            record.statistics = self.imitated.as_ref().map(|(_, layout)| Box::new(layout.measure(&series)));
        }
        scratch.recycle(series);
        Ok(records)
    }

    fn simulator(&self, scratch: &mut Scratch) -> Result<&Simulator> {
        let build = || match (&self.imitated, &self.plan.spec.cases[self.ensemble.case].model) {
            (Some((dynamics, _)), _) => {
                Simulator::imitating(&self.plan.data().series, dynamics.clone(), scratch)
            }
            (None, model) => model.as_ref().expect("a simulated case has a model").simulator(scratch),
        };
        let simulator =
            self.simulator.get_or_init(|| { build }().map_err(|reason| self.refusal("model", &reason)));
        simulator.as_ref().map_err(Error::clone)
    }

    fn prepared(&self, recipe: usize, progress: &dyn Fn(f64)) -> Result<Option<&Prepared>> {
        let (Recipe { label, estimator, dfa, .. }, case) =
            (&self.recipes[recipe], &self.plan.spec.cases[self.ensemble.case]);
        let prepare = || match &case.model {
            _ if dfa.is_some() => Ok(None),
            Some(model) => estimator.prepare(model.dt, [model.steps].into_iter(), progress),
            None => {
                estimator.prepare(self.plan.data().series.dt, self.plan.data().series.lengths(), progress)
            }
        };
        let refusal = |failure: levinson::NotPositiveDefinite| {
            self.refusal(&format!("estimator {label}"), &failure.to_string())
        };
        self.prepared[recipe]
            .get_or_init(|| prepare().map_err(refusal))
            .as_ref()
            .map(Option::as_ref)
            .map_err(Error::clone)
    }

    fn refusal(&self, owner: &str, reason: &str) -> Error {
        Error::input(format!("{}: {owner}: {reason}", self.plan.spec.document.path.display()))
            .help(levinson::HELP)
    }
}

pub struct TimedFit {
    pub outcome: std::result::Result<(Fit, Option<DfaEstimate>), Failure>,
    pub seconds: f64,
}

pub fn timed_fit(recipe: &Recipe, series: &Series, prepared: Option<&Prepared>) -> TimedFit {
    let fit = || {
        let Some(dfa) = recipe.dfa else { return Ok((recipe.estimator.fit(series, prepared)?, None)) };
        let found = dfa.estimate(series).map_err(Failure::not_converged)?;
        let mut fit = with_hurst(&recipe.estimator, found.hurst).fit(series, None)?;
        fit.noise_estimates
            .insert(0, NoiseEstimate { key: NoiseKey::Hurst, estimate: found.hurst, std_error: None });
        Ok((fit, Some(found)))
    };
    let start = Instant::now();
    TimedFit { outcome: fit(), seconds: start.elapsed().as_secs_f64() }
}

/// The same estimator with H held at a value.
pub fn with_hurst(estimator: &Estimator, hurst: f64) -> Estimator {
    let mut held = estimator.clone();
    held.noise.hurst = hurst;
    held.fitted.retain(|&key| key != NoiseKey::Hurst);
    held
}

/// A path can end while it blows up, still finite. That, and not the basis, is then why a fit failed.
fn blame_divergence(records: &mut [Record], dynamics: &Dynamics, series: &Series) {
    let runs_away = |points: &[f64]| {
        let onward = (0..8).fold(points[points.len() - 1], |x, _| x + dynamics.drift.value(x) * dynamics.dt);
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
fn scored(fits: Vec<TimedFit>, truth: &Dynamics, series: &Series) -> Vec<Record> {
    let succeeded: Vec<&Fit> =
        fits.iter().filter_map(|fit| fit.outcome.as_ref().ok()).map(|(fit, _)| fit).collect();
    let mut scores = Term::BOTH.map(|term| {
        let true_curve = [&truth.drift, &truth.diffusion][term as usize];
        let curves: Vec<_> =
            succeeded.iter().map(|fit| [&fit.drift, &fit.diffusion][term as usize]).collect();
        let truths: Vec<_> =
            curves.iter().map(|curve| true_coefficients(term, true_curve, curve, series.spread)).collect();
        rmse(series, term, true_curve, &curves).into_iter().zip(truths)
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
