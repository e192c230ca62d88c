//! The time and memory that a plan's members and its tables take.

use std::collections::HashMap;

use fomo_core::format::identity::CorrelationIdentity;
use fomo_core::model::noise::{CUTOFF, Noise};
use fomo_core::simulate::{MAX_SEQUENTIAL, Sampler};

use super::cost::{self, EnsembleCost, Resources};
use super::machine::Footprint;
use super::plan::{Ensemble, Plan, Role};
use super::trial;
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
            self.ensembles.iter().map(|ensemble| self.cost(ensemble, 1.0, &mut samplers)).collect()
        })
    }

    /// For members with this `share` of their steps.
    fn cost(&self, ensemble: &Ensemble, share: f64, samplers: &mut Samplers) -> EnsembleCost {
        let case = self.case(ensemble);
        let part = |steps: usize| (share * steps as f64) as usize;
        let steps = part(case.spanned_steps());
        let longest = case.measured().map_or(steps, |data| part(data.longest));
        let sampling = case.sampling();
        let estimators = self.estimators(ensemble);
        let first = &estimators[0].estimator;
        let fits: f64 = estimators.iter().map(|chosen| cost::fit(&chosen.estimator, steps, sampling)).sum();
        let mut recursion = |noise: &Noise, dt: f64, steps: usize| {
            if samplers.is_sequential(noise, dt, steps) { cost::recursion(steps) } else { 0.0 }
        };
        let (member, recursion, thread_bytes) = match (&case.source, ensemble.role) {
            (Source::Simulated(model), _) => {
                let drawn = part(model.integrated_steps());
                (
                    fits + cost::simulation(drawn),
                    recursion(&model.noise, model.dt, drawn),
                    cost::thread_bytes(estimators, Some(&model.noise), drawn),
                )
            }
            (Source::Measured(data), Role::Bootstrap(_)) => {
                let drawn = steps * cost::substeps(first, sampling);
                (
                    cost::refit(first, steps, sampling) + cost::simulation(drawn) + cost::statistics(steps),
                    recursion(&first.noise, data.dt, longest) * steps as f64 / longest.max(1) as f64,
                    cost::thread_bytes(estimators, Some(&first.noise), drawn),
                )
            }
            _ => (fits, 0.0, cost::thread_bytes(estimators, None, steps)),
        };
        let set_up: f64 = estimators.iter().map(|chosen| cost::set_up(&chosen.estimator, longest)).sum();
        // The recursion runs once more at the start, to check the correlation.
        EnsembleCost::new(set_up + recursion, member + recursion, thread_bytes)
    }

    /// For each ensemble, the seconds that this machine takes for a second of its cost. The heaviest ensemble of
    /// each kind is timed for all of that kind.
    fn time_scales(&self) -> &[f64] {
        let weight = |index: usize| self.ensembles[index].size as f64 * self.member_seconds(index);
        let is_bootstrap = |index: usize| matches!(self.ensembles[index].role, Role::Bootstrap(_));
        self.time_scales.get_or_init(|| {
            let all = 0..self.ensembles.len();
            let [of_fits, of_bootstraps] = [false, true].map(|kind| {
                let of_kind = all.clone().filter(|&index| is_bootstrap(index) == kind);
                let heaviest = of_kind.max_by(|&a, &b| weight(a).total_cmp(&weight(b)));
                heaviest.and_then(|index| self.time_scale(index)).unwrap_or(1.0)
            });
            all.map(|index| if is_bootstrap(index) { of_bootstraps } else { of_fits }).collect()
        })
    }

    /// None if the short member cannot be drawn or fitted.
    fn time_scale(&self, index: usize) -> Option<f64> {
        let ensemble = &self.ensembles[index];
        // A bootstrap's trial starts with the fit that it draws from.
        let first = if let Role::Bootstrap(fit) = ensemble.role { fit } else { index };
        let share =
            (trial::MOST_SECONDS / self.member_seconds(first).max(self.member_seconds(index))).min(1.0);
        let seconds = trial::member_seconds(self, ensemble, share)?;
        Some(seconds / self.cost(ensemble, share, &mut Samplers::default()).member)
    }

    /// The rough CPU seconds of one member of the ensemble with this number.
    pub fn member_seconds(&self, ensemble: usize) -> f64 {
        self.costs()[ensemble].member
    }

    /// The same for each ensemble, as whole numbers of four digits, which every machine agrees on.
    pub(super) fn member_nanoseconds(&self) -> impl Iterator<Item = u128> + Clone {
        self.costs().iter().map(|cost| cost.member_nanoseconds)
    }

    /// The CPU seconds that these members of each ensemble should take here. The first call times a short member.
    pub fn seconds(&self, members: &[Members]) -> f64 {
        let to_do = members.iter().enumerate().filter(|(_, members)| !members.is_empty());
        to_do.fold(0.0, |sum, (index, members)| {
            let cost = &self.costs()[index];
            sum + cost.set_up + members.count() as f64 * cost.member * self.time_scales()[index]
        })
    }

    /// The memory that a thread needs for the largest of these members.
    pub fn thread_bytes(&self, members: &[Members]) -> f64 {
        let to_do = self.costs().iter().zip(members).filter(|(_, members)| !members.is_empty());
        to_do.map(|(cost, _)| cost.thread_bytes).fold(0.0, f64::max)
    }

    /// The peak memory of a process that loads this plan, as this one has, and computes these members.
    pub fn bytes(&self, members: &[Members], threads: usize, loaded: Footprint) -> f64 {
        loaded.peak_with(self.thread_bytes(members) * threads as f64)
    }

    /// What it takes to write the tables and the report, beyond holding the plan.
    pub fn collecting(&self) -> Resources {
        let mut total = Resources { seconds: cost::REPORT_SECONDS, bytes: 0.0 };
        // Ensembles are collected one at a time, so only the largest transient memory counts.
        let mut most_bytes: f64 = 0.0;
        for ensemble in &self.ensembles {
            let estimators = self.estimators(ensemble);
            let steps = self.case(ensemble).spanned_steps();
            let is_detailed = ensemble.role == Role::DataFit && self.has_detailed_tables();
            let transient = match ensemble.role {
                Role::Simulation => cost::gathering(estimators, ensemble.size, false),
                Role::Bootstrap(_) => cost::gathering(estimators, ensemble.size, true),
                Role::Holdout => cost::describing(steps),
                Role::DataFit if is_detailed => cost::describing(steps),
                Role::DataFit => Resources::default(),
            };
            let retained = match ensemble.role {
                Role::DataFit if !is_detailed => cost::ROWS_OF_GROUP,
                _ => cost::rows_of_case(estimators, is_detailed),
            };
            total.seconds += transient.seconds + retained.seconds;
            total.bytes += retained.bytes;
            most_bytes = most_bytes.max(transient.bytes);
            if self.spec.scaling.is_some() {
                total.bytes += cost::KEPT_ERROR_BYTES * (ensemble.size * estimators.len() as u64) as f64;
            }
        }
        Resources { bytes: total.bytes + most_bytes, ..total }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::spec;

    #[test]
    fn a_search_for_features_is_given_the_memory_that_it_takes() {
        let bytes_per_step = |keys: &str| {
            let text = format!(
                "[model]\ndrift = '-x'\ndiffusion = 1\nhurst = 0.7\ndt = 0.1\nsteps = 1e6\n\
                 [estimators.own]\nmethod = 'fomo'\ndrift = {{ bins = 2 }}\ndiffusion = {{ bins = 2 }}\n{keys}"
            );
            Plan::new(spec(&text).unwrap()).unwrap().costs()[0].thread_bytes / 1e6
        };
        // A second thread adds 370 MB to the default fit of 10⁶ steps.
        assert!(bytes_per_step("level = 'auto'") > 370.0);
        assert!(bytes_per_step("") < 370.0);
    }

    #[test]
    fn the_quadratic_sampler_is_foreseen() {
        let seconds = |correlation: &str| {
            let text = format!(
                "[model]\ndrift = '-x'\ndiffusion = 1\nhurst = 0.5\ndt = 0.1\nsteps = 1e5\ncorrelation = '{correlation}'\n\
                 [estimators.markov]\nmethod = 'markov'\ndrift = {{ bins = 2 }}\ndiffusion = {{ bins = 2 }}"
            );
            Plan::new(spec(&text).unwrap()).unwrap().member_seconds(0)
        };
        // The second has a negative spectrum in every circulant embedding that is tried.
        assert!(100.0 * seconds("exp(-k)") < seconds("0.5*cos(0.3*k) + 0.5*exp(-k)"));
    }
}
