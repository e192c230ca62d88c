//! The keys under which results are stored. `fomo_core::format::identity` has the models and estimators in them.

use fomo_core::data::preparation::Preparation;
use fomo_core::diagnostics::dfa::Dfa;
use fomo_core::fit::Estimator;
use fomo_core::format::identity::{EstimatorIdentity, formula};
use fomo_core::key::Key;
use fomo_read::Reading;
use serde::Serialize;

/// Part of every result's key. Raise it with any change that moves stored numbers by more than rounding, so
/// that old and new are never mixed in one ensemble. `report` and `status` must then fall back on the older
/// version's keys, which the studies in tests/stored/ check.
const NUMERICS_VERSION: u32 = 1;

/// All that decides a fit to a given series. Its label is no part of that.
#[derive(Serialize)]
pub struct FitIdentity<'a> {
    is_markov: bool,
    estimator: EstimatorIdentity<'a>,
    dfa: Option<DfaIdentity>,
    /// Further settings by name, each only when it is not at its default, so that stored keys stay valid.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    later: Vec<&'static str>,
}

#[derive(Serialize)]
struct DfaIdentity {
    order: usize,
    of_increments: bool,
    scales: Option<(usize, usize)>,
}

impl<'a> FitIdentity<'a> {
    pub fn new(is_markov: bool, estimator: &'a Estimator, dfa: Option<Dfa>, interpolates: bool) -> Self {
        let dfa =
            dfa.map(|Dfa { order, of_increments, scales }| DfaIdentity { order, of_increments, scales });
        Self {
            is_markov,
            estimator: EstimatorIdentity::new(estimator),
            dfa,
            later: Vec::from_iter(interpolates.then_some("interpolate")),
        }
    }

    /// The key of its results on these `paths`. A bootstrap's records also hold a DFA, which is `statistics`.
    pub fn result_key(&self, paths: Key, statistics: Option<Dfa>) -> Key {
        Key::of(&(NUMERICS_VERSION, paths, self, statistics.map(|dfa| (dfa.order, dfa.of_increments))))
    }

    /// Seeds the paths that are drawn from this fit to the `data`.
    pub fn bootstrap_key(&self, seed: i64, data: Key) -> Key {
        Key::of(&(seed, data, self))
    }
}

/// Hashes the numbers read and what is done to them, so a file saved another way keeps its results. The prepared
/// numbers would not do: their last bits can differ between the nodes of a cluster.
pub fn data_key(reading: &Reading, preparation: &Preparation) -> Key {
    let Preparation { scale, transform, cycle, reverse, increments, input_lags } = preparation;
    let cycle = cycle.map(|cycle| (cycle.period, cycle.harmonics));
    // Where a run starts matters only to the phase of a cycle.
    let runs: Vec<_> = reading.runs.iter().map(|run| (cycle.map(|_| run.first_step), run.len)).collect();
    let preparation = (scale, transform.as_ref().map(formula), cycle, reverse, increments);
    let key = Key::of(&(&reading.values, runs, reading.dt, preparation));
    let key = if reading.inputs.is_empty() { key } else { Key::of(&(key, &reading.inputs)) };
    let key = if reading.is_irregular() { Key::of(&(key, "times", &reading.places)) } else { key };
    if input_lags.is_empty() { key } else { Key::of(&(key, input_lags)) }
}
