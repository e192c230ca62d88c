//! Python's keywords and arrays, as a spec and a table.

use fomo_core::error::Result;
use fomo_read::Cells;
use fomo_spec::data::RepeatedLoader;
use fomo_spec::spec::{self, Document, Search, Spec, keys};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

/// Takes the place of a spec's file and line in messages. python/fomo/_wording.py removes it.
pub const ORIGIN: &str = "fomo";
/// numpy's NaT.
const NO_TIME: i64 = i64::MIN;

/// The path of a key, and its value in TOML.
pub type Assignment = (Vec<String>, String);

/// The named columns; and whether to look for a time, and for a track.
pub type Table<'py> = (Vec<(String, GivenColumn<'py>)>, bool, bool);

#[derive(FromPyObject)]
pub enum GivenColumn<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Singles(PyReadonlyArray1<'py, f32>),
    Integers(PyReadonlyArray1<'py, i64>),
    /// The fields of `Cells::Dates`.
    Dates(PyReadonlyArray1<'py, i64>, i64, PyReadonlyArray1<'py, i32>),
    /// Ticks, and the nanoseconds in one.
    Durations(PyReadonlyArray1<'py, i64>, i64),
    Texts(Vec<Option<String>>),
}

impl GivenColumn<'_> {
    /// A copy, since Python may change its arrays while the core works.
    fn into_cells(self) -> Cells {
        let known = |ticks: PyReadonlyArray1<'_, i64>| {
            ticks.as_array().iter().map(|&tick| (tick != NO_TIME).then_some(tick)).collect()
        };
        match self {
            Self::Numbers(numbers) => Cells::Numbers(numbers.as_array().to_vec()),
            Self::Singles(numbers) => Cells::of_singles(numbers.as_array().iter().copied()),
            Self::Integers(numbers) => Cells::Integers(known(numbers)),
            Self::Dates(ticks, nanos_per_tick, offsets) => {
                Cells::Dates { ticks: known(ticks), nanos_per_tick, offsets: offsets.as_array().to_vec() }
            }
            Self::Durations(ticks, nanos_per_tick) => Cells::of_durations(known(ticks), nanos_per_tick),
            Self::Texts(texts) => Cells::Texts(texts),
        }
    }
}

pub fn cells((columns, time, track): Table<'_>) -> (Vec<(String, Cells)>, Search) {
    let columns = columns.into_iter().map(|(name, column)| (name, column.into_cells())).collect();
    (columns, Search { value: true, time, track })
}

/// The spec that has just these keys.
pub fn spec_of(assignments: &[Assignment], columns: Vec<(String, Cells)>, search: Search) -> Result<Spec> {
    let document = assign(Document::parse(ORIGIN.as_ref(), "")?, assignments)?;
    let loader = RepeatedLoader::of_columns(columns);
    Spec::new(document, search, &|request| loader.load(request))
}

/// For each row, the label of its group as the reader spells it.
#[pyfunction]
pub fn group_labels(name: &str, column: GivenColumn<'_>) -> Vec<Option<String>> {
    fomo_read::group_labels(name, &column.into_cells())
}

pub fn assign(mut document: Document, assignments: &[Assignment]) -> Result<Document> {
    for (path, value) in assignments {
        document.set_from_flag(&path.iter().map(String::as_str).collect::<Vec<_>>(), value, ORIGIN)?;
    }
    Ok(document)
}

#[pyfunction]
pub fn key_names(table: &str) -> Vec<&'static str> {
    keys::listed(if table == "model" { keys::MODEL } else { keys::ESTIMATOR })
        .iter()
        .map(|key| key.name)
        .collect()
}

#[pyfunction]
pub fn suggestion(unknown: &str, known: Vec<String>) -> String {
    spec::suggestion(unknown, known.iter().map(String::as_str))
}
