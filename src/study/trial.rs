//! Times one short member, so that an estimate holds for this machine and this model.

use std::time::Instant;

use fomo_core::control::Control;
use fomo_core::data::Observations;
use fomo_core::simulate::{Scratch, Simulation};

use super::cost;
use super::diagnosis::fit_data;
use super::plan::{Ensemble, Plan, Role};
use crate::spec::{EstimatorSpec, Source};

/// A member is cut down to about this cost. A longer one predicts the whole better, and keeps the user waiting.
pub const MOST_SECONDS: f64 = 1.0;
/// A quick member is repeated for this long, since its first run finds the caches cold.
const LEAST_SECONDS: f64 = 0.05;

/// The CPU seconds of a member with this share of its steps. None if it cannot be drawn or fitted.
pub fn member_seconds(plan: &Plan, ensemble: &Ensemble, share: f64) -> Option<f64> {
    let estimators = plan.estimators(ensemble);
    let part = |steps: usize| (share * steps as f64).ceil() as usize;
    let timed = || match &plan.case(ensemble).source {
        Source::Simulated(model) => {
            let short =
                Simulation { steps: part(model.steps), burn_in: part(model.burn_in), ..*model.clone() };
            simulated(&short, estimators, ensemble)
        }
        Source::Measured(data) => {
            let data = data.load().ok()?;
            let series = data.series();
            let short = (share < 1.0).then(|| series.subsample(part(series.steps())));
            measured(short.as_ref().unwrap_or(series), &estimators[0], ensemble.role)
        }
        Source::Unusable(_) => None,
    };
    // On one thread, the time on the clock is the CPU time.
    rayon::ThreadPoolBuilder::new().num_threads(1).build().ok()?.install(timed)
}

fn simulated(model: &Simulation, estimators: &[EstimatorSpec], ensemble: &Ensemble) -> Option<f64> {
    let mut scratch = Scratch::default();
    let simulator = model.simulator(&mut scratch).ok()?;
    let shared = |chosen: &EstimatorSpec| match chosen.dfa {
        // Each member then has its own H.
        Some(_) => Ok(None),
        None => chosen.estimator.shared_routes(model.dt, &[model.steps], Control::none()),
    };
    let routes: Vec<_> = estimators.iter().map(shared).collect::<Result<_, _>>().ok()?;
    let mut members = 0..;
    mean_seconds(|| {
        let series = simulator.draw(&mut ensemble.paths.member_rng(members.next()?), &mut scratch).ok()?;
        for (chosen, routes) in estimators.iter().zip(&routes) {
            chosen.fit(&series, routes.as_ref(), Control::none()).ok()?;
        }
        scratch.recycle(series);
        Some(())
    })
}

fn measured(series: &Observations, chosen: &EstimatorSpec, role: Role) -> Option<f64> {
    let Role::Bootstrap(_) = role else {
        return mean_seconds(|| fit_data(chosen, series, None, Control::none()).outcome.ok().map(drop));
    };
    let (fit, _) = chosen.fit(series, None, Control::none()).ok()?;
    let frozen = chosen.estimator.frozen_at(&fit);
    let refit = mean_seconds(|| frozen.fit_under(series, None, Control::none()).ok().map(drop))?;
    Some(refit + cost::simulation(series.steps() * fit.model.substeps) + cost::statistics(series.steps()))
}

fn mean_seconds(mut member: impl FnMut() -> Option<()>) -> Option<f64> {
    let start = Instant::now();
    let mut runs = 0.0;
    while runs == 0.0 || start.elapsed().as_secs_f64() < LEAST_SECONDS {
        member()?;
        runs += 1.0;
    }
    Some(start.elapsed().as_secs_f64() / runs)
}
