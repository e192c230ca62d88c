//! The time and memory that a plan's members and its tables take.

use std::collections::HashMap;

use fomo_core::format::identity::CorrelationIdentity;
use fomo_core::model::noise::{CUTOFF, Noise};
use fomo_core::simulate::{MAX_SEQUENTIAL, Sampler};

use super::cost::{self, EnsembleCost, Resources};
use super::machine::Footprint;
use super::plan::{Ensemble, Plan, Role};
use crate::format::Key;
use crate::spec::Source;
use crate::store::Members;

/// Which correlations need the O(N²) sampler. Finding out takes an FFT, and many cases share the answer.
#[derive(Default)]
struct Samplers(HashMap<Key, bool>);

impl Samplers {
    fn is_sequential(&mut self, noise: &Noise, dt: f64, steps: usize) -> bool {
        noise.correlation.as_ref().filter(|_| steps <= MAX_SEQUENTIAL).is_some_and(|correlation| {
            let key = Key::of(&(CorrelationIdentity::new(correlation), noise.get(CUTOFF) / dt, steps));
            *self.0.entry(key).or_insert_with(|| Sampler::is_sequential(noise, dt, steps))
        })
    }
}

impl Plan {
    fn costs(&self) -> &[EnsembleCost] {
        self.costs.get_or_init(|| {
            let mut samplers = Samplers::default();
            self.ensembles.iter().map(|ensemble| self.cost(ensemble, &mut samplers)).collect()
        })
    }

    fn cost(&self, ensemble: &Ensemble, samplers: &mut Samplers) -> EnsembleCost {
        let case = self.case(ensemble);
        let steps = case.spanned_steps();
        let has_gaps = steps > case.steps();
        let estimators = self.estimators(ensemble);
        let first = &estimators[0];
        let fits: f64 = estimators.iter().map(|chosen| cost::fit(chosen, steps, has_gaps)).sum();
        let mut recursion = |noise: &Noise, dt: f64, steps: usize| {
            if samplers.is_sequential(noise, dt, steps) { cost::sequential_draw(steps) } else { 0.0 }
        };
        let (member, recursion, thread_bytes) = match (&case.source, ensemble.role) {
            (Source::Simulated(model), _) => {
                let drawn = model.integrated_steps();
                (
                    fits + cost::simulation(&model.noise, drawn),
                    recursion(&model.noise, model.dt, drawn),
                    cost::thread_bytes(estimators, Some(&model.noise), drawn),
                )
            }
            (Source::Unusable(_), _) | (_, Role::DataFit) => (
                fits + cost::profile(first, steps, has_gaps),
                0.0,
                cost::thread_bytes(estimators, None, steps),
            ),
            (Source::Measured(_), Role::Holdout) => {
                let kept = self.spec.holdout.as_ref().map_or(1.0, |holdout| 1.0 - holdout.holdout.share);
                (kept * fits, 0.0, cost::thread_bytes(estimators, None, steps))
            }
            (Source::Measured(data), _) => {
                let series = data.series();
                let drawn = steps * cost::substeps(first, has_gaps);
                let simulation = cost::simulation(&Noise::fractional(0.7), drawn);
                (
                    cost::refit(first, steps, has_gaps) + simulation + cost::statistics(steps),
                    recursion(&first.estimator.noise, series.dt, series.longest()) * steps as f64
                        / series.longest() as f64,
                    cost::thread_bytes(estimators, Some(&first.estimator.noise), drawn),
                )
            }
        };
        let longest = case.dataset().map_or(steps, |data| data.series().longest());
        let set_up: f64 = estimators.iter().map(|chosen| cost::set_up(chosen, longest)).sum();
        // The recursion runs once more at the start, to check the correlation.
        EnsembleCost::new(set_up + recursion, member + recursion, thread_bytes)
    }

    /// The estimated CPU seconds of one member of the ensemble with this number.
    pub fn member_seconds(&self, ensemble: usize) -> f64 {
        self.costs()[ensemble].member
    }

    /// The same for each ensemble, as whole numbers of four digits, which every machine agrees on.
    pub(super) fn member_nanoseconds(&self) -> impl Iterator<Item = u128> + Clone {
        self.costs().iter().map(|cost| cost.member_nanoseconds)
    }

    fn costs_of<'a>(
        &'a self,
        members: &'a [Members],
    ) -> impl Iterator<Item = (&'a EnsembleCost, &'a Members)> {
        self.costs().iter().zip(members).filter(|(_, members)| !members.is_empty())
    }

    /// The estimated CPU seconds of these members of each ensemble.
    pub fn seconds(&self, members: &[Members]) -> f64 {
        self.costs_of(members)
            .fold(0.0, |sum, (cost, members)| sum + cost.set_up + members.count() as f64 * cost.member)
    }

    /// The memory that a thread needs for the largest of these members.
    pub fn thread_bytes(&self, members: &[Members]) -> f64 {
        self.costs_of(members).map(|(cost, _)| cost.thread_bytes).fold(0.0, f64::max)
    }

    /// The peak memory of a process that loads this plan, as this one has, and computes these members.
    pub fn bytes(&self, members: &[Members], threads: usize, loaded: Footprint) -> f64 {
        loaded.peak_with(self.thread_bytes(members) * threads as f64)
    }

    /// What it takes to write the tables and the report, beyond holding the plan.
    pub fn collecting(&self) -> Resources {
        let mut total = Resources { seconds: cost::REPORT_SECONDS, bytes: 0.0 };
        // One ensemble is gathered at a time, and one series measured.
        let mut most_bytes: f64 = 0.0;
        for ensemble in &self.ensembles {
            let estimators = self.estimators(ensemble);
            let steps = self.case(ensemble).spanned_steps();
            let is_detailed = ensemble.role == Role::DataFit && self.has_detailed_tables();
            let passing = match ensemble.role {
                Role::Simulation => cost::gathering(estimators, ensemble.size, false),
                Role::Bootstrap(_) => cost::gathering(estimators, ensemble.size, true),
                Role::Holdout => cost::describing(steps),
                Role::DataFit if is_detailed => cost::describing(steps),
                Role::DataFit => Resources::default(),
            };
            let lasting = match ensemble.role {
                Role::DataFit if !is_detailed => cost::ROWS_OF_GROUP,
                _ => cost::rows_of_case(estimators, is_detailed),
            };
            total.seconds += passing.seconds + lasting.seconds;
            total.bytes += lasting.bytes;
            most_bytes = most_bytes.max(passing.bytes);
            if self.spec.scaling.is_some() {
                total.bytes += cost::KEPT_ERROR_BYTES * (ensemble.size * estimators.len() as u64) as f64;
            }
        }
        Resources { bytes: total.bytes + most_bytes, ..total }
    }
}
