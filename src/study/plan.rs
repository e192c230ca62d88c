//! What a spec asks to be computed, and how much of that is stored.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::OnceLock;

use fomo_core::data::Observations;
use fomo_core::error::{Error, Result};
use fomo_core::fit::Fit;
use fomo_core::forecast::Split;
use fomo_core::format::identity::path_key;
use fomo_core::limits;

use super::cost::EnsembleCost;
use super::expect::Expectation;
use crate::format::Key;
use crate::spec::{Case, EstimatorSpec, Field, Source, Spec, keys};
use crate::store::{Folder, Index, Members};
use crate::tables::{
    CoefficientRow, CurveRow, FeatureRow, FitRow, MemoryRow, ParameterRow, ScalingRow, StateRow, SummaryRow,
    SwitchingRow, TableRow, TableSchema,
};

pub struct Plan {
    pub spec: Spec,
    pub expectations: Vec<Expectation>,
    /// By case. A simulated one has one. A measured one has each estimator's fit, then the holdouts, then the bootstraps.
    pub ensembles: Vec<Ensemble>,
    /// For each ensemble. `estimate.rs` fills both on first use.
    pub(super) costs: OnceLock<Vec<EnsembleCost>>,
    pub(super) time_scales: OnceLock<Vec<f64>>,
}

/// Paths from one source, each fitted by the same estimators.
pub struct Ensemble {
    pub case: usize,
    pub role: Role,
    /// With a member's number, this seeds its path.
    pub paths: Key,
    pub size: u64,
    /// Which of the case's estimators, and the key of each one's results.
    pub estimators: Range<usize>,
    pub keys: Vec<Key>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Simulation,
    DataFit,
    /// The fit to the start of the data, which forecasts its end.
    Holdout,
    /// Paths drawn from a fit to the data, whose ensemble has this index.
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

/// A holdout's estimators may start their segments in another way than the case's own.
fn estimators_in(spec: &Spec, case: usize, role: Role) -> &[EstimatorSpec] {
    let holdout = spec.holdout.as_ref().filter(|_| role == Role::Holdout);
    holdout.map_or(&spec.cases[case].estimators, |holdout| &holdout.estimators[case])
}

/// A swept parameter is a column of every table of a simulation, so it cannot have the name of another.
fn check_swept_parameters(spec: &Spec) -> Result<()> {
    const TABLES: [&TableSchema; 7] = [
        FitRow::SCHEMA,
        CoefficientRow::SCHEMA,
        SummaryRow::SCHEMA,
        MemoryRow::SCHEMA,
        CurveRow::SCHEMA,
        ParameterRow::SCHEMA,
        ScalingRow::SCHEMA,
    ];
    let model = Field::root(&spec.document).section(keys::SPEC)?.section("model", keys::MODEL)?;
    let Some(parameters) = model.and_then(|model| model.get("parameters")) else { return Ok(()) };
    // Only estimators that look for features have these.
    let has_features =
        spec.cases.iter().flat_map(|case| &case.estimators).any(|own| own.estimator.features.any());
    let of_features =
        [FeatureRow::SCHEMA, StateRow::SCHEMA, SwitchingRow::SCHEMA].into_iter().filter(|_| has_features);
    let tables: Vec<&TableSchema> = TABLES.into_iter().chain(of_features).collect();
    for (name, field) in parameters.entries()? {
        let is_swept = spec.case_columns.iter().any(|(column, _)| column == name);
        let table = tables.iter().find(|table| table.columns.iter().any(|(column, _)| *column == name));
        if let Some(table) = table.filter(|_| is_swept) {
            let problem = format!("has the name of a column of {}.parquet", table.name);
            return Err(field.error(&problem, "choose another name for it, here and in the formulas"));
        }
    }
    Ok(())
}

impl Plan {
    pub fn new(spec: Spec) -> Result<Self> {
        if spec.cases[0].estimators.is_empty() {
            return Err(Error::input(format!(
                "{}:1: the spec has no estimators",
                spec.document.path.display()
            ))
            .help("add a table [estimators.fomo] with method, drift and diffusion"));
        }
        check_swept_parameters(&spec)?;
        let mut ensembles = Vec::new();
        for (index, case) in spec.cases.iter().enumerate() {
            let ensemble = |role: Role, paths: Key, size: u64, estimators: Range<usize>| {
                let statistics = matches!(role, Role::Bootstrap(_)).then_some(spec.dfa);
                // The equations of a system share their paths.
                let equation = if let Source::Simulated(model) = &case.source {
                    model.features.system.as_ref()
                } else {
                    None
                };
                let series = equation.map_or(paths, |equation| Key::of(&(paths, equation.variable)));
                let key = |chosen: &EstimatorSpec| chosen.identity().result_key(series, statistics);
                let keys = estimators_in(&spec, index, role)[estimators.clone()].iter().map(key).collect();
                Ensemble { case: index, role, paths, size, estimators, keys }
            };
            let all = 0..case.estimators.len();
            match &case.source {
                Source::Simulated(model) => {
                    ensembles.push(ensemble(Role::Simulation, path_key(spec.seed, model), spec.members, all));
                }
                Source::Unusable(_) => {}
                Source::Measured(data) => {
                    let first_fit = ensembles.len();
                    let data_key = |k: usize| data.key_for(&case.estimators[k].estimator);
                    ensembles.extend(all.clone().map(|k| ensemble(Role::DataFit, data_key(k), 1, k..k + 1)));
                    if let Some(holdout) = spec.holdout.as_ref().filter(|own| own.splits[index].is_ok()) {
                        let start_key = |k: usize| {
                            let key = Key::of(&("holdout", holdout.holdout.share, data_key(k), &data.starts));
                            holdout.bridge.map_or(key, |bridge| Key::of(&(key, bridge)))
                        };
                        ensembles
                            .extend(all.clone().map(|k| ensemble(Role::Holdout, start_key(k), 1, k..k + 1)));
                    }
                    for k in all.filter(|_| spec.members > 0) {
                        let paths = case.estimators[k].identity().bootstrap_key(spec.seed, data_key(k));
                        ensembles.push(ensemble(
                            Role::Bootstrap(first_fit + k),
                            paths,
                            spec.members,
                            k..k + 1,
                        ));
                    }
                }
            }
        }
        Ok(Self {
            expectations: Expectation::read_all(&spec)?,
            spec,
            ensembles,
            costs: OnceLock::new(),
            time_scales: OnceLock::new(),
        })
    }

    /// Equal for two plans exactly when they ask for the same results in the same order.
    pub fn identity(&self) -> Key {
        Key::of(&self.ensembles.iter().map(|ensemble| (&ensemble.keys, ensemble.size)).collect::<Vec<_>>())
    }

    pub fn estimators(&self, ensemble: &Ensemble) -> &[EstimatorSpec] {
        &estimators_in(&self.spec, ensemble.case, ensemble.role)[ensemble.estimators.clone()]
    }

    pub fn case(&self, ensemble: &Ensemble) -> &Case {
        &self.spec.cases[ensemble.case]
    }

    /// The series of this case in two parts, under `[holdout]`.
    pub(super) fn split(&self, case: usize) -> Option<&Split> {
        self.spec.holdout.as_ref()?.splits[case].as_ref().ok()
    }

    /// The start of the data, if that is what the ensemble fits.
    pub(super) fn training_series(&self, ensemble: &Ensemble) -> Option<&Observations> {
        self.split(ensemble.case)
            .filter(|_| ensemble.role == Role::Holdout)
            .map(|split| &split.training.series)
    }

    /// Whether each measured case has its series, curves, statistics and the like in the tables.
    pub fn has_detailed_tables(&self) -> bool {
        self.spec.cases.len() <= limits::DETAILED_GROUPS
    }

    /// The indices of a case's ensembles.
    pub fn ensembles_of(&self, case: usize) -> Range<usize> {
        let first_of = |case: usize| self.ensembles.partition_point(|ensemble| ensemble.case < case);
        first_of(case)..first_of(case + 1)
    }

    /// All members of each ensemble.
    pub fn everything(&self) -> Vec<Members> {
        self.ensembles.iter().map(|ensemble| (0..ensemble.size).into()).collect()
    }

    /// What `folder` holds of this plan. The checksums of the `checked` members' records are verified.
    pub fn index(&self, folder: &Folder, checked: &[Members]) -> Result<Index> {
        let wanted: HashSet<Key> =
            self.ensembles.iter().flat_map(|ensemble| ensemble.keys.iter().copied()).collect();
        let mut spans = HashMap::<Key, Vec<Range<u64>>>::new();
        for (ensemble, members) in self.ensembles.iter().zip(checked) {
            ensemble.keys.iter().for_each(|&key| spans.entry(key).or_default().extend(members.ranges()));
        }
        let verify = |key: Key, held: &Members| {
            spans.get(&key).is_some_and(|spans| spans.iter().any(|span| held.overlaps(span)))
        };
        folder.index(&|key| wanted.contains(&key), &verify)
    }

    /// A fit to the data that failed has no bootstrap.
    fn is_void(&self, ensemble: &Ensemble, index: &Index) -> bool {
        matches!(ensemble.role, Role::Bootstrap(fit) if !index.failed(self.ensembles[fit].keys[0]).is_empty())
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
        let succeeded =
            ensemble.keys.iter().fold(done.clone(), |rest, &key| rest.without(&index.failed(key)));
        Tally { done: done.count(), failed: done.count() - succeeded.count(), missing: missing.count() }
    }

    pub fn total(&self, index: &Index) -> Tally {
        self.ensembles.iter().map(|ensemble| self.tally(ensemble, index)).sum()
    }

    /// The stored fit of a data ensemble, if it succeeded.
    pub(super) fn data_fit(&self, ensemble: &Ensemble, index: &Index) -> Result<Option<Fit>> {
        let record = index.load_only(ensemble.keys[0])?;
        let estimator = &self.estimators(ensemble)[0].estimator;
        Ok(record
            .zip(self.case(ensemble).dataset())
            .and_then(|(record, data)| record.data_fit(estimator, data.series())))
    }

    /// Names each ensemble for people.
    pub fn names(&self) -> Vec<String> {
        let cases = self.spec.case_names();
        let name = |ensemble: &Ensemble| {
            let label = &self.estimators(ensemble)[0].label;
            let case = &cases[ensemble.case];
            match ensemble.role {
                Role::Simulation => case.clone(),
                Role::DataFit => format!("{label} on {case}"),
                Role::Holdout if self.spec.cases.len() > 1 => format!("holdout of {label} on {case}"),
                Role::Holdout => format!("holdout of {label}"),
                Role::Bootstrap(_) if self.spec.cases.len() > 1 => format!("bootstrap of {label} on {case}"),
                Role::Bootstrap(_) => format!("bootstrap of {label}"),
            }
        };
        self.ensembles.iter().map(name).collect()
    }
}
