//! Streams one ensemble's records into rows and summaries.

use fomo_core::diagnostics::accuracy::{Term, rescaled_rmse};
use fomo_core::diagnostics::density::{Density, Histogram};
use fomo_core::diagnostics::findings::findings;
use fomo_core::error::Result;
use fomo_core::expression::TIME;
use fomo_core::model::Model;

use super::particles::{self, SwitchingTotals};
use super::rows::{self, FitId};
use super::sink::Sink;
use super::summary::Summary;
use super::{features, memory};
use crate::record::{Record, TermEstimate};
use crate::spec::{EstimatorSpec, Source};
use crate::store::Index;
use crate::study::Stop;
use crate::study::plan::{Ensemble, Plan};

/// About this many records are in memory at once.
const CHUNK_RECORDS: u64 = 4096;
/// With many estimators, members are still loaded at least this many at a time.
const LEAST_CHUNK_MEMBERS: u64 = 64;
/// The grid of the curves is chosen from this many members.
const GRID_MEMBERS: usize = 200;

pub struct Gathered {
    /// For each estimator.
    pub summaries: Vec<Summary>,
    pub density: Option<Density>,
}

pub fn gather(
    plan: &Plan,
    ensemble: &Ensemble,
    index: &Index,
    truth: &Model,
    sink: &mut Sink<'_>,
    stop: &Stop,
) -> Result<Gathered> {
    let estimators = plan.estimators(ensemble);
    let (segments, true_states) = match &plan.case(ensemble).source {
        Source::Simulated(model) => {
            (model.segments(), model.features.tracks.as_ref().map_or(1, |own| own.states.len().max(1)))
        }
        _ => (plan.case(ensemble).measured().map_or(1, |data| data.starts.len()), 1),
    };
    let mut switching: Vec<SwitchingTotals> = estimators.iter().map(|_| SwitchingTotals::default()).collect();
    let mut summaries: Vec<Summary> = estimators.iter().map(|_| Summary::default()).collect();
    let mut pool = DensityPool::default();
    let chunk = (CHUNK_RECORDS / estimators.len() as u64).max(LEAST_CHUNK_MEMBERS);
    for first in (0..ensemble.size).step_by(chunk as usize) {
        stop.check()?;
        let members = first..ensemble.size.min(first + chunk);
        let mut loaded =
            ensemble.keys.iter().map(|&key| index.load(key, members.clone())).collect::<Result<Vec<_>>>()?;
        for member in members {
            let mut histogram = None;
            for (((chosen, records), summary), switching) in
                estimators.iter().zip(&mut loaded).zip(&mut summaries).zip(&mut switching)
            {
                let Some(mut record) = records[(member - first) as usize].take() else { continue };
                let coefficients = record
                    .outcome
                    .as_ref()
                    .map(|fit| rows::coefficients(chosen, fit, Some(&truth.noise)))
                    .unwrap_or_default();
                let id = FitId { case: ensemble.case, chosen, member: Some(member), segments };
                rows::write(sink, id, &record, &coefficients)?;
                record.outcome.iter().try_for_each(|fit| memory::write(sink, id, fit, false))?;
                if !plan.spec.is_measured() {
                    if let Ok(fit) = &record.outcome {
                        fit.features
                            .states
                            .iter()
                            .try_for_each(|own| particles::write_states(sink, id, own, truth.dt))?;
                        switching.add(fit, true_states);
                        if chosen.estimator.selects() {
                            let drift = &fit.terms[Term::Drift as usize];
                            summary.terms_right.add(f64::from(has_true_terms(drift)));
                        }
                        features::write(
                            sink,
                            id,
                            &findings(&fit.features, truth.dt, plan.case(ensemble).steps()),
                        )?;
                    }
                    let duration = plan.case(ensemble).steps() as f64 * truth.dt;
                    rescaled(chosen, &record, truth, duration)
                        .into_iter()
                        .for_each(|rmse| summary.rescaled_rmse.add(rmse));
                }
                // A path that no estimator could fit is often on its way to diverging, and would swamp the grid.
                histogram = histogram.or(record.histogram.take().filter(|_| record.outcome.is_ok()));
                summary.add(record, coefficients, truth.noise.hurst(), plan.spec.scaling.is_some());
            }
            histogram.into_iter().for_each(|histogram| pool.add(histogram));
        }
    }
    for (chosen, totals) in estimators.iter().zip(switching) {
        totals.write(sink, ensemble.case, &chosen.label, true_states)?;
    }
    pool.choose_grid();
    Ok(Gathered { summaries, density: pool.density })
}

/// Whether a selection kept the model's terms and no other: they express the truth, and none has a true weight of 0.
fn has_true_terms(TermEstimate { truth, rmse, weights, .. }: &TermEstimate) -> bool {
    if weights.is_empty() {
        return *rmse == Some(0.0);
    }
    truth.as_ref().is_some_and(|truth| !truth.contains(&0.0))
}

/// The RMSE of g in the unit of the true g. That unit holds Δt^H, so it differs for a fit with another H.
fn rescaled(chosen: &EstimatorSpec, record: &Record, truth: &Model, duration: f64) -> Option<f64> {
    let fit = record.outcome.as_ref().ok()?;
    let own = fit.terms[Term::Diffusion as usize].rmse?;
    let factor = chosen.estimator.convention.step_scale(truth.dt, fit.hurst)
        / truth.convention.step_scale(truth.dt, truth.noise.hurst());
    if factor == 1.0 {
        return Some(own);
    }
    let curve = fit.curve(&chosen.estimator, Term::Diffusion);
    // The histogram knows nothing of a system's other variables.
    if [&curve, &truth.diffusion].iter().any(|own| own.used_inputs().iter().any(|&input| input != TIME)) {
        return None;
    }
    Some(rescaled_rmse(&truth.diffusion, &curve, factor, record.histogram.as_ref()?, duration))
        .filter(|rmse| rmse.is_finite())
}

/// Adds the members' histograms into one density. The first ones wait, since they decide its grid.
#[derive(Default)]
struct DensityPool {
    waiting: Vec<Histogram>,
    density: Option<Density>,
}

impl DensityPool {
    fn add(&mut self, histogram: Histogram) {
        self.waiting.push(histogram);
        if self.density.is_some() || self.waiting.len() >= GRID_MEMBERS {
            self.choose_grid();
        }
    }

    fn choose_grid(&mut self) {
        self.density = self.density.take().or_else(|| Density::covering(&self.waiting));
        for histogram in self.waiting.drain(..) {
            self.density.iter_mut().for_each(|density| density.add(&histogram));
        }
    }
}
