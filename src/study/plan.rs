//! What a spec asks to be computed, and how much of that is stored.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::OnceLock;

use fomo_core::error::{Error, Result};
use fomo_core::fit::Fit;
use fomo_core::noise::Noise;

use super::cost;
use super::member::path_key;
use super::record::Record;
use crate::spec::{Case, Measured, Recipe, Spec};
use crate::store::{Folder, Index, Key, Members};

/// Part of every result's identity. Raise it with any change that moves stored numbers by more than
/// rounding, so that old and new are never mixed in one ensemble. `report` and `status` must then
/// fall back on the older version's keys, which the study in tests/stored/ checks.
const NUMERICS_VERSION: u32 = 1;

pub struct Plan {
    pub spec: Spec,
    /// One for each case. For data, one for each estimator's fit, then one for each's bootstrap.
    pub ensembles: Vec<Ensemble>,
    nanoseconds: OnceLock<Vec<u128>>,
}

/// Paths from one source, each fitted by the same estimators.
pub struct Ensemble {
    pub case: usize,
    pub source: Source,
    /// With a member's number, this seeds its path.
    pub paths: Key,
    pub size: u64,
    /// Which of the case's recipes, and the key of each one's results.
    pub recipes: Range<usize>,
    pub keys: Vec<Key>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Model,
    Data,
    /// Paths from the fit that this ensemble made to the data.
    Bootstrap(usize),
}

/// Members, counted once for all their estimators.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Tally {
    /// Includes the failed ones.
    pub done: u64,
    pub failed: u64,
    pub missing: u64,
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), |a, b| Self {
            done: a.done + b.done,
            failed: a.failed + b.failed,
            missing: a.missing + b.missing,
        })
    }
}

impl Plan {
    pub fn new(spec: Spec) -> Result<Self> {
        if spec.cases[0].recipes.is_empty() {
            return Err(Error::input(format!(
                "{}:1: the spec has no estimators",
                spec.document.path.display()
            ))
            .help("add a table [estimators.fomo] with method, drift and diffusion"));
        }
        let ensemble = |case: usize, source: Source, paths: Key, size: u64, recipes: Range<usize>| {
            // DFA is among a bootstrap member's statistics.
            let dfa =
                matches!(source, Source::Bootstrap(_)).then_some((spec.dfa.order, spec.dfa.of_increments));
            let key = |recipe: &Recipe| Key::of(&(NUMERICS_VERSION, paths, recipe, dfa));
            Ensemble {
                case,
                source,
                paths,
                size,
                keys: spec.cases[case].recipes[recipes.clone()].iter().map(key).collect(),
                recipes,
            }
        };
        let mut ensembles = Vec::new();
        for (index, Case { model, recipes, .. }) in spec.cases.iter().enumerate() {
            if let Some(model) = model {
                ensembles.push(ensemble(
                    index,
                    Source::Model,
                    path_key(spec.seed, model),
                    spec.members,
                    0..recipes.len(),
                ));
            } else if let Some(data) = &spec.data {
                ensembles.extend(
                    (0..recipes.len()).map(|k| ensemble(index, Source::Data, data.identity, 1, k..k + 1)),
                );
                for (k, recipe) in recipes.iter().enumerate().filter(|_| spec.members > 0) {
                    let paths = Key::of(&(spec.seed, data.identity, recipe));
                    ensembles.push(ensemble(index, Source::Bootstrap(k), paths, spec.members, k..k + 1));
                }
            }
        }
        Ok(Self { spec, ensembles, nanoseconds: OnceLock::new() })
    }

    /// Equal for two plans exactly when they ask for the same results in the same order.
    pub fn identity(&self) -> Key {
        Key::of(&self.ensembles.iter().map(|ensemble| (&ensemble.keys, ensemble.size)).collect::<Vec<_>>())
    }

    pub fn recipes(&self, ensemble: &Ensemble) -> &[Recipe] {
        &self.spec.cases[ensemble.case].recipes[ensemble.recipes.clone()]
    }

    pub(super) fn data(&self) -> &Measured {
        self.spec.data.as_ref().expect("only a data study has such ensembles")
    }

    /// All members of each ensemble.
    pub fn everything(&self) -> Vec<Members> {
        self.ensembles.iter().map(|ensemble| (0..ensemble.size).into()).collect()
    }

    /// What `folder` holds of this plan. The stored records of `checked` members are read through.
    pub fn index(&self, folder: &Folder, checked: &[Members]) -> Result<Index> {
        let wanted: HashSet<Key> =
            self.ensembles.iter().flat_map(|ensemble| ensemble.keys.iter().copied()).collect();
        let mut spans = std::collections::HashMap::<Key, Vec<Range<u64>>>::new();
        for (ensemble, members) in self.ensembles.iter().zip(checked) {
            ensemble.keys.iter().for_each(|&key| spans.entry(key).or_default().extend(members.ranges()));
        }
        let verify = |key: Key, held: &Members| {
            spans.get(&key).is_some_and(|spans| spans.iter().any(|span| held.overlaps(span)))
        };
        folder.index(&|key| wanted.contains(&key), &verify)
    }

    /// A fit to the data that failed has no bootstrap.
    pub fn is_void(&self, ensemble: &Ensemble, index: &Index) -> bool {
        matches!(ensemble.source, Source::Bootstrap(fit) if !index.failed(self.ensembles[fit].keys[0]).is_empty())
    }

    /// Those of `among` that lack a result of any estimator.
    pub fn missing(&self, ensemble: &Ensemble, among: &Members, index: &Index) -> Members {
        let keys = ensemble.keys.iter().filter(|_| !among.is_empty() && !self.is_void(ensemble, index));
        keys.flat_map(|&key| among.without(&index.done(key)).ranges().collect::<Vec<_>>()).collect()
    }

    pub fn all_missing(&self, among: &[Members], index: &Index) -> Vec<Members> {
        self.ensembles
            .iter()
            .zip(among)
            .map(|(ensemble, among)| self.missing(ensemble, among, index))
            .collect()
    }

    pub fn tally(&self, ensemble: &Ensemble, index: &Index) -> Tally {
        let all = Members::from(0..if self.is_void(ensemble, index) { 0 } else { ensemble.size });
        let missing = self.missing(ensemble, &all, index);
        let done = all.without(&missing);
        let sound = ensemble.keys.iter().fold(done.clone(), |sound, &key| sound.without(&index.failed(key)));
        Tally { done: done.count(), failed: done.count() - sound.count(), missing: missing.count() }
    }

    pub fn total(&self, index: &Index) -> Tally {
        self.ensembles.iter().map(|ensemble| self.tally(ensemble, index)).sum()
    }

    /// The stored fit of a data ensemble, if it succeeded.
    pub(super) fn data_fit(&self, ensemble: &Ensemble, index: &Index) -> Result<Option<Fit>> {
        let record: Option<Record> = index.load(ensemble.keys[0], 0..1)?.pop().flatten();
        Ok(record.and_then(|record| {
            record.data_fit(&self.recipes(ensemble)[0].estimator, self.data().series.steps())
        }))
    }

    /// Names each ensemble for people.
    pub fn names(&self) -> Vec<String> {
        let cases = self.spec.case_names();
        let name = |ensemble: &Ensemble| match ensemble.source {
            Source::Model => cases[ensemble.case].clone(),
            Source::Data => format!("{} on the data", self.recipes(ensemble)[0].label),
            Source::Bootstrap(_) => format!("bootstrap of {}", self.recipes(ensemble)[0].label),
        };
        self.ensembles.iter().map(name).collect()
    }

    /// The estimated CPU seconds of one member.
    pub fn member_seconds(&self, ensemble: &Ensemble) -> f64 {
        let Case { model, steps, .. } = &self.spec.cases[ensemble.case];
        let fits: f64 = self.recipes(ensemble).iter().map(|recipe| cost::fit(recipe, *steps)).sum();
        match (ensemble.source, model) {
            (_, Some(model)) => fits + cost::model(model),
            // The profile of H takes some twenty more fits.
            (Source::Data, _) => 20.0 * fits,
            _ => fits + cost::simulation(&Noise::fractional(0.7), *steps) + cost::statistics(*steps),
        }
    }

    /// The same for each ensemble, as whole numbers of four digits, which every machine agrees on.
    pub(super) fn member_nanoseconds(&self) -> &[u128] {
        let cost = |ensemble| {
            (fomo_core::number::rounded(self.member_seconds(ensemble), 4) * 1e9).round() as u128 + 1
        };
        self.nanoseconds.get_or_init(|| self.ensembles.iter().map(cost).collect())
    }

    /// The estimated CPU seconds of these members of each ensemble.
    pub fn seconds(&self, members: &[Members]) -> f64 {
        let of = |(ensemble, members): (&Ensemble, &Members)| {
            let set_up = self
                .recipes(ensemble)
                .iter()
                .map(|recipe| cost::set_up(recipe, self.spec.cases[ensemble.case].steps));
            set_up.sum::<f64>() + members.count() as f64 * self.member_seconds(ensemble)
        };
        self.ensembles.iter().zip(members).filter(|(_, members)| !members.is_empty()).map(of).sum::<f64>()
            + 0.0
    }

    /// The memory that a thread needs for the largest of these members.
    pub fn thread_bytes(&self, members: &[Members]) -> f64 {
        let of = |(ensemble, _): (&Ensemble, &Members)| {
            let Case { model, steps, .. } = &self.spec.cases[ensemble.case];
            let steps = model.as_ref().map_or(*steps, |model| model.integrated_steps());
            cost::thread_bytes(self.recipes(ensemble), model.as_ref().map(|model| &model.noise), steps)
        };
        self.ensembles
            .iter()
            .zip(members)
            .filter(|(_, members)| !members.is_empty())
            .map(of)
            .fold(0.0, f64::max)
    }

    pub fn bytes(&self, members: &[Members], threads: usize) -> f64 {
        cost::process_bytes(self.thread_bytes(members), threads)
    }
}
