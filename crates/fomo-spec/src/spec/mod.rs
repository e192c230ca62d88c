//! A TOML spec, checked once into cases and estimators that the rest can trust.

mod basis;
mod data;
mod document;
mod estimator;
mod features;
mod field;
mod holdout;
pub mod keys;
mod measurement;
mod model;
mod noise;
mod schema;
mod simulation;
mod slurm;
mod sweep;
mod system_estimator;
mod system_model;
mod text;
mod times;
mod tracks;

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

pub use data::Search;
pub use document::{Document, Value, portable, quoted, quoted_path};
pub use estimator::EstimatorSpec;
use estimator::{Context, EstimatorSection};
use field::Section;
pub use field::{Field, suggestion};
use fomo_core::data::Sampling;
use fomo_core::diagnostics::dfa::Dfa;
use fomo_core::error::{Error, Result};
use fomo_core::limits;
use fomo_core::model::noise::Convention;
use fomo_core::simulate::Simulation;
pub use holdout::HoldoutSpec;
use model::ALWAYS_COLUMNS;
pub use schema::json_schema;
pub use slurm::Slurm;

use crate::columns::Kind;
use crate::data::{DataRequest, Dataset, GroupSource, Loaded, MeasuredSeries, SystemSource};

pub struct Spec {
    pub document: Document,
    pub seed: i64,
    pub case_columns: Vec<(String, Kind)>,
    /// All simulated or all measured.
    pub cases: Vec<Case>,
    /// The size of each case's ensemble, or of the bootstrap.
    pub members: u64,
    pub dfa: Dfa,
    /// The range of steps of the power-law fit, if steps is swept.
    pub scaling: Option<(usize, usize)>,
    /// The power laws say how many steps reach this error, as a share of the size of f or g.
    pub wanted_error: f64,
    pub holdout: Option<HoldoutSpec>,
    pub x_unit: Option<String>,
    pub time_unit: Option<String>,
    pub slurm: Slurm,
    /// What the cases have in common, if they are groups of measured data.
    pub groups: Option<GroupSource>,
    /// Set if the cases are the equations of a system. Those of one point of a sweep are consecutive, in the
    /// order of its names.
    pub system: Option<SystemSource>,
    /// The cases of a system's holdout, whose outliers and cycles are looked for in the training part alone.
    held_out_equations: Vec<Case>,
    parameter_names: Vec<String>,
    /// The keys that name a file, and where it was found.
    files: Vec<(Vec<String>, PathBuf)>,
}

pub struct Case {
    /// The values of the numeric case columns. NaN for the H of measured data.
    pub values: Vec<f64>,
    /// The group's label, or the equation's variable. It is the last case column.
    pub group: Option<String>,
    /// Its number in the grid, if the groups are the cells of a field.
    pub cell: Option<usize>,
    pub source: Source,
    /// The same labels in every case, sorted by the name of their table.
    pub estimators: Vec<EstimatorSpec>,
}

/// Where a case's series come from.
pub enum Source {
    Simulated(Box<Simulation>),
    Measured(Box<MeasuredSeries>),
    /// A group that cannot be fitted, and why. It has no members.
    Unusable(Error),
}

impl Case {
    pub fn steps(&self) -> usize {
        match &self.source {
            Source::Simulated(model) => model.steps,
            Source::Measured(data) => data.steps,
            Source::Unusable(_) => 0,
        }
    }

    /// The steps that a fit works through, those to a bridged sample included.
    pub fn spanned_steps(&self) -> usize {
        self.measured().map_or(self.steps(), |data| data.spanned_steps)
    }

    pub fn sampling(&self) -> Sampling {
        match &self.source {
            Source::Measured(data) => data.sampling,
            Source::Simulated(model) if model.features.times.is_some() => Sampling::Irregular,
            _ => Sampling::Regular,
        }
    }

    pub fn measured(&self) -> Option<&MeasuredSeries> {
        if let Source::Measured(data) = &self.source { Some(data) } else { None }
    }

    /// None for a case without data, and for a cell that cannot be read again. Fitting that cell reports why.
    pub fn dataset(&self) -> Option<Arc<Dataset>> {
        self.measured()?.load().ok()
    }
}

/// Fetches the series that a `[data]` table asks for. The estimators are checked against its length.
pub type Loader<'a> = &'a dyn Fn(DataRequest) -> Loaded;

impl Spec {
    pub fn new(document: Document, search: Search, load: Loader<'_>) -> Result<Self> {
        let source = document.clone();
        let root = Field::root(&source).section(keys::SPEC)?;
        let units = root.section("units", keys::UNITS)?;
        let unit = |name: &str| units.as_ref().map_or(Ok(None), |units| units.owned_text(name));
        let mut spec = Self {
            document,
            seed: root.optional("seed", seed)?.unwrap_or(0),
            case_columns: ALWAYS_COLUMNS.map(|(name, kind)| (name.into(), kind)).into(),
            cases: Vec::new(),
            members: 0,
            dfa: root.section("dfa", keys::DFA)?.as_ref().map_or(Ok(Dfa::default()), dfa)?,
            scaling: None,
            wanted_error: simulation::wanted_error(&root)?,
            holdout: None,
            x_unit: unit("x")?,
            time_unit: unit("time")?,
            slurm: root.section("slurm", keys::SLURM)?.as_ref().map_or(Ok(Slurm::default()), slurm::read)?,
            groups: None,
            system: None,
            held_out_equations: Vec::new(),
            parameter_names: Vec::new(),
            files: Vec::new(),
        };
        let conventions = [("standard", Convention::Standard), ("paper", Convention::Paper)];
        let convention = root.optional("convention", |field| field.choice(&conventions))?.unwrap_or_default();
        let entries = root.optional("estimators", Field::entries)?.unwrap_or_default();
        let estimators = entries
            .iter()
            .map(|(name, field)| EstimatorSection::read(name, field))
            .collect::<Result<Vec<_>>>()?;
        for section in &estimators {
            spec.note_correlation(&["estimators", section.name], section.correlation.as_ref());
        }
        match (root.section("model", keys::MODEL)?, root.section("data", keys::DATA)?) {
            (Some(model), None) => spec.read_simulation(&root, model, &estimators, convention)?,
            (None, Some(data)) => {
                spec.read_measurement(&root, &data, search, load, &estimators, convention)?
            }
            (Some(_), Some(data)) => {
                return Err(data.field.error("cannot be combined with [model]", "keep one of the two"));
            }
            (None, None) => {
                return Err(root
                    .field
                    .error("has neither [model] nor [data]", "`runner new` lists examples to start from"));
            }
        }
        let holdout = root.section("holdout", keys::HOLDOUT)?;
        let data = root.section("data", keys::DATA)?;
        spec.holdout = holdout.map(|section| holdout::read(&section, data.as_ref(), &spec)).transpose()?;
        let mut labels = HashSet::new();
        if let Some(twice) = spec.cases[0].estimators.iter().find(|chosen| !labels.insert(&chosen.label)) {
            return Err(root
                .required("estimators")?
                .error(&format!("has the label {} twice", twice.label), "rename one"));
        }
        Ok(spec)
    }

    /// Records the file of a `correlation`, so that [`Self::frozen`] makes its path absolute.
    fn note_correlation(&mut self, table: &[&str], correlation: Option<&noise::CorrelationKey<'_>>) {
        if let Some((path, _)) = correlation.and_then(|correlation| correlation.file.as_ref()) {
            self.files.push((
                table.iter().chain(&["correlation", "file"]).map(|key| key.to_string()).collect(),
                path.clone(),
            ));
        }
    }

    /// Empty in a simulation study.
    pub fn datasets(&self) -> impl Iterator<Item = Arc<Dataset>> {
        self.cases.iter().take_while(|_| self.is_measured()).filter_map(Case::dataset)
    }

    /// The one dataset that was read, with all the variables of a system. None for groups and for a model.
    pub fn whole_data(&self) -> Option<Arc<Dataset>> {
        self.system
            .as_ref()
            .map_or_else(|| self.datasets().next().filter(|_| self.groups.is_none()), |own| own.data.clone())
    }

    /// The first gives the answer: those with memory come first, and among them those that allow for short memory.
    pub fn estimators_by_merit(&self) -> Vec<&EstimatorSpec> {
        let mut estimators: Vec<_> = self.cases[0].estimators.iter().collect();
        estimators.sort_by_key(|own| (own.is_markov, !own.allows_for_short_memory()));
        estimators
    }

    /// What a case's `group` is called in messages.
    pub fn group_noun(&self) -> &'static str {
        if self.system.is_some() { "the equation of" } else { "group" }
    }

    /// The field whose cells are the cases, if they are cells.
    pub fn field(&self) -> Option<&fomo_read::arrays::Field> {
        self.groups.as_ref()?.field.as_deref()
    }

    pub fn is_measured(&self) -> bool {
        !matches!(self.cases[0].source, Source::Simulated(_))
    }

    /// Whether the data's file is gone, and a snapshot stands in for it.
    pub fn is_recalled(&self) -> bool {
        self.groups
            .as_ref()
            .map_or_else(|| self.datasets().any(|data| data.is_recalled), |groups| groups.is_recalled)
    }

    /// The files of the measured data.
    pub fn data_paths(&self) -> &[PathBuf] {
        match (&self.groups, self.cases[0].measured().and_then(MeasuredSeries::held)) {
            (Some(groups), _) => groups.paths(),
            (None, Some(data)) => &data.paths,
            (None, None) => &[],
        }
    }

    /// The spec as TOML that means the same from any folder: overrides applied, paths absolute, columns named.
    pub fn frozen(&self) -> Result<String> {
        let mut document = self.document.clone();
        for (keys, path) in &self.files {
            let lost = |error| {
                Error::input(format!("cannot find {}: {error}", path.display()))
                    .help("put it back, or name its new place")
            };
            let absolute = quoted_path(&path.canonicalize().map_err(lost)?)?;
            document.set_from_flag(&keys.iter().map(String::as_str).collect::<Vec<_>>(), &absolute, "")?;
        }
        let of_series = || self.whole_data().iter().flat_map(|data| data.saved_keys()).collect();
        for (key, value) in self.groups.as_ref().map_or_else(of_series, GroupSource::saved_keys) {
            if key == "value" && self.system.is_some() {
                continue;
            }
            document.set_from_flag(&["data", key], &data::toml(&value)?, "")?;
        }
        Ok(document.to_toml())
    }

    /// The dotted key that sets a case column.
    pub fn key_of_column(&self, column: &str) -> String {
        let of_variable = |name: &String| {
            Some(format!("model.variables.{name}.{}", column.strip_prefix(name)?.strip_prefix('_')?))
        };
        if let Some(key) = self.system.iter().flat_map(|own| &own.names).find_map(of_variable) {
            return key;
        }
        if column == "shared_hurst" {
            return "model.hurst".into();
        }
        let is_parameter = self.parameter_names.iter().any(|name| name == column);
        format!("model.{}{column}", if is_parameter { "parameters." } else { "" })
    }

    /// "hurst = 0.35, steps = 1000": H, and each other case column that has several values.
    pub fn case_names(&self) -> Vec<String> {
        if self.is_measured() {
            let name = |case: &Case| {
                case.group
                    .as_ref()
                    .map_or("the data".into(), |label| format!("{} {label}", self.group_noun()))
            };
            return self.cases.iter().map(name).collect();
        }
        let varies =
            |column: usize| self.cases.iter().any(|case| case.values[column] != self.cases[0].values[column]);
        let shown: Vec<usize> =
            (0..self.cases[0].values.len()).filter(|&column| column == 0 || varies(column)).collect();
        let name = |case: &Case| {
            let pairs = shown.iter().map(|&k| {
                format!("{} = {}", self.case_columns[k].0, fomo_core::number::exact(case.values[k]))
            });
            pairs
                .chain(case.group.iter().map(|name| format!("variable = {name}")))
                .collect::<Vec<_>>()
                .join(", ")
        };
        self.cases.iter().map(name).collect()
    }
}

fn refuse(root: &Section<'_>, key: &str, problem: &str, help: &str) -> Result<()> {
    root.get(key).map_or(Ok(()), |field| Err(field.error(problem, help)))
}

fn seed(field: &Field<'_>) -> Result<i64> {
    match *field.value() {
        document::Value::Integer(seed) if seed >= 0 => Ok(seed),
        _ => field
            .count(0..=1 << 53)
            .map(|seed| seed as i64)
            .map_err(|error| error.help("choose a whole number from 0 to 2^63 - 1")),
    }
}

/// The size of `[ensemble]` or `[bootstrap]`, once the whole study is known to be within the limits.
fn members(
    root: &Section<'_>,
    table: &str,
    default: usize,
    cases: usize,
    estimators: &[EstimatorSection<'_>],
) -> Result<u64> {
    let size = root.section(table, keys::SIZE)?.map(|section| section.required("size")).transpose()?;
    let members = size.as_ref().map_or(Ok(default), |size| size.count(default..=limits::MEMBERS))?;
    let count = estimators.iter().fold(0_usize, |count, section| count.saturating_add(section.count()));
    let past = |limit: usize, what: &str| format!("makes more than the limit of {limit} {what}");
    let (field, problem) = if count > limits::ESTIMATORS {
        (root.get("estimators"), past(limits::ESTIMATORS, "estimators"))
    } else if cases * count > limits::CASES_TIMES_ESTIMATORS {
        (root.get("estimators"), past(limits::CASES_TIMES_ESTIMATORS, "cases × estimators"))
    } else if cases * count * members > limits::FITS {
        (size, past(limits::FITS, "fits"))
    } else {
        return Ok(members as u64);
    };
    Err(field.as_ref().unwrap_or(&root.field).error(&problem, "shorten the lists, or split the study"))
}

fn resolve_estimators(
    sections: &[EstimatorSection<'_>],
    context: &Context<'_>,
) -> Result<Vec<EstimatorSpec>> {
    Ok(sections.iter().map(|section| section.estimators(context)).collect::<Result<Vec<_>>>()?.concat())
}

/// `length` is the key to blame for too few steps.
fn check_length(
    root: &Section<'_>,
    estimators: &[EstimatorSpec],
    steps: usize,
    longest: usize,
    length: &Field<'_>,
) -> Result<()> {
    for EstimatorSpec { label, estimator, dfa, .. } in estimators {
        let fewest = estimator.fewest_steps();
        if steps < fewest {
            let problem = format!("gives {steps} steps, too few for the estimator {label}");
            let reason =
                if estimator.free { "" } else { ", two for each unknown; or choose a smaller basis" };
            return Err(length.error(&problem, format!("it needs {fewest}{reason}")));
        }
        if dfa.and_then(|dfa| dfa.scales).is_some_and(|(_, high)| high > longest) {
            let scales = root.required("dfa")?.section(keys::DFA)?.required("scales")?;
            return Err(
                scales.error(&format!("reaches past the longest stretch of {longest} steps"), "lower it")
            );
        }
    }
    Ok(())
}

fn dfa(section: &Section<'_>) -> Result<Dfa> {
    let mut dfa = Dfa::default();
    dfa.order = section.optional("order", |field| field.count(1..=limits::DFA_ORDER))?.unwrap_or(dfa.order);
    dfa.of_increments = section
        .optional("of", |field| field.choice(&[("values", false), ("increments", true)]))?
        == Some(true);
    dfa.scales = section.optional("scales", |field| {
        let scale = |item: &Field<'_>| item.count(dfa.smallest_scale()..=limits::STEPS);
        match field.items()?.iter().map(scale).collect::<Result<Vec<_>>>()?[..] {
            [low, high] if low < high => Ok((low, high)),
            _ => Err(field.error("is not a range", "write [low, high] in steps, as in [100, 5000]")),
        }
    })?;
    Ok(dfa)
}
