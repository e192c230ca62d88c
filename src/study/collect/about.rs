//! What the tables do not say about their study.

use fomo_core::data::time_axis::TimeAxis;
use fomo_core::forecast::Variable;
use fomo_core::model::noise::HURST;
use fomo_read::{ColumnRef, Reading};
use serde::{Deserialize, Serialize};

use crate::data::Dataset;
use crate::spec::{Case, EstimatorSpec, Source, Spec};
use crate::store::parquet::Metadata;
use crate::study::plan::Plan;

/// What a reader needs beside the tables. It is the `about` entry of summary.parquet's metadata.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct About {
    pub name: String,
    /// The command that computes this study.
    pub command: String,
    pub case_columns: Vec<String>,
    /// The estimators' labels, in order, and which of them are Markovian.
    pub estimators: Vec<String>,
    pub markov: Vec<String>,
    /// The estimators whose diffusion coefficients are those of 1/g.
    pub inverse: Vec<String>,
    /// The name of the measured column. None for a simulation study.
    pub value_name: Option<String>,
    pub x_unit: Option<String>,
    pub time_unit: Option<String>,
    /// The estimators that choose their short memory.
    pub short_memory: Vec<String>,
    /// Those with memory that hold H at the model's own value, in every case.
    pub given_true_hurst: Vec<String>,
    /// The estimators of free particles.
    pub free: Vec<String>,
    /// How many there are. 0 unless the data are fitted in groups.
    pub groups: usize,
    /// What was fitted, such as "0.1·TG less its cycle".
    pub series_name: Option<String>,
    /// None for a file without times.
    pub file_time: Option<FileTime>,
    /// If the groups are cells with two coordinates: the case columns that go across and up a map.
    pub map_axes: Vec<MapAxis>,
    /// The names of a system's variables.
    pub variables: Vec<String>,
    /// What must be said before any answer.
    pub caveat: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct MapAxis {
    pub name: String,
    pub unit: Option<String>,
}

/// Longitude goes across, and otherwise the last.
fn map_axes(spec: &Spec) -> Vec<MapAxis> {
    let Some([first, last]) = spec.field().map(|field| &field.cells().coordinates[..]) else {
        return Vec::new();
    };
    let is_across_first = first.direction == Some("lon") || (first.name == "x" && last.name == "y");
    let ordered = if is_across_first { [first, last] } else { [last, first] };
    ordered.map(|own| MapAxis { name: own.name.clone(), unit: own.unit.clone() }).into()
}

/// Where the `time` of `series` and `filtered` lies in the file's own time.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FileTime {
    /// Of the column, if it has one.
    pub name: Option<String>,
    /// In ISO 8601, if the times are dates. The two numbers then count days from it, or else months.
    pub first_date: Option<String>,
    pub in_months: bool,
    /// The file's time is `origin` + `factor`·`time`.
    pub origin: f64,
    pub factor: f64,
}

impl FileTime {
    /// An axis with the step of the series, and `[a, b]` such that `time` lies at its step a + b·`time`.
    pub fn axis(&self, dt: f64) -> (TimeAxis, [f64; 2]) {
        let step = (self.factor * dt).abs();
        let axis = match self.first_date.clone() {
            None => TimeAxis::Numbers { first: 0.0, step },
            Some(first) if self.in_months => TimeAxis::Months { first, step_months: step.round() as u32 },
            Some(first) => TimeAxis::Days { first, step_days: step },
        };
        (axis, [self.origin / step, self.factor / step])
    }

    /// For a series whose time 0 lies at this `step` of the axis, and that may run against it.
    pub fn new(axis: &TimeAxis, dt: f64, step: f64, is_reversed: bool) -> Option<Self> {
        let (first_date, first, length) = match axis {
            TimeAxis::Rows => return None,
            TimeAxis::Numbers { first, step } => (None, *first, *step),
            TimeAxis::Days { first, step_days } => (Some(first.clone()), 0.0, *step_days),
            TimeAxis::Months { first, step_months } => (Some(first.clone()), 0.0, f64::from(*step_months)),
        };
        let (origin, factor) = (first + length * step, if is_reversed { -length } else { length } / dt);
        Some(Self {
            name: None,
            first_date,
            in_months: matches!(axis, TimeAxis::Months { .. }),
            origin,
            factor,
        })
    }

    fn of(data: &Dataset) -> Option<Self> {
        let (Reading { time_axis, columns, dt, .. }, is_reversed) =
            (&*data.reading, data.preparation.reverse);
        let step = if is_reversed { data.reading.measured().last_place() } else { 0.0 };
        let name = if let [ColumnRef::Name(name)] = &columns.time[..] { Some(name.clone()) } else { None };
        Some(Self { name, ..Self::new(time_axis, *dt, step, is_reversed)? })
    }
}

impl About {
    pub const METADATA_KEY: &str = "about";

    /// From the metadata of summary.parquet. Empty if it has none that can be read.
    pub fn stored(metadata: &Metadata) -> Self {
        metadata.get(Self::METADATA_KEY).and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default()
    }

    pub fn new(plan: &Plan, command: String) -> Self {
        let spec = &plan.spec;
        let labels = |include: fn(&EstimatorSpec) -> bool| {
            spec.cases[0]
                .estimators
                .iter()
                .filter(|chosen| include(chosen))
                .map(|chosen| chosen.label.clone())
                .collect()
        };
        Self {
            name: name(spec),
            command,
            case_columns: spec.case_columns.iter().map(|(name, _)| name.clone()).collect(),
            estimators: labels(|_| true),
            markov: labels(|chosen| chosen.is_markov),
            inverse: labels(|chosen| chosen.estimator.inverse),
            value_name: spec
                .whole_data()
                .or_else(|| spec.datasets().next())
                .map(|data| data.reading.value_name.clone()),
            x_unit: spec.x_unit.clone(),
            time_unit: spec.time_unit.clone(),
            short_memory: labels(|chosen| chosen.estimator.open.short_memory),
            free: labels(|chosen| chosen.estimator.free),
            groups: if spec.groups.is_some() { spec.cases.len() } else { 0 },
            series_name: spec
                .datasets()
                .next()
                .map(|data| spec.provenance(0, &data).variable_name(Variable::Fitted)),
            file_time: spec.cases[0]
                .dataset()
                .filter(|_| spec.groups.is_none())
                .as_deref()
                .and_then(FileTime::of),
            map_axes: map_axes(spec),
            variables: spec.system.iter().flat_map(|own| own.names.clone()).collect(),
            caveat: spec
                .whole_data()
                .filter(|_| spec.system.is_none())
                .and_then(|data| data.unlike_coordinates()),
            given_true_hurst: (0..spec.cases[0].estimators.len())
                .filter(|&index| spec.cases.iter().all(|case| has_true_hurst(case, &case.estimators[index])))
                .map(|index| spec.cases[0].estimators[index].label.clone())
                .collect(),
        }
    }
}

/// The spec that `runner fit` saves has the same name in every folder, so its study goes by its data.
fn name(spec: &Spec) -> String {
    let path = &spec.document.path;
    let data = spec.data_paths().first().filter(|_| path.ends_with("spec.toml"));
    fomo_read::stem(data.unwrap_or(path)).to_string_lossy().into()
}

fn has_true_hurst(case: &Case, chosen: &EstimatorSpec) -> bool {
    let Source::Simulated(model) = &case.source else { return false };
    let is_held = !chosen.is_markov && chosen.dfa.is_none() && !chosen.estimator.fitted.contains(&HURST);
    is_held && chosen.estimator.noise.hurst() == model.noise.hurst()
}
