//! Python's keywords and arrays, as a spec and a table.

use fomo_core::error::Result;
use fomo_read::Cells;
use fomo_spec::data::RepeatedLoader;
use fomo_spec::spec::{self, Document, Search, Spec, keys};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

/// Stands in a message where a file and line would. python/fomo/_wording.py takes it out.
pub const ORIGIN: &str = "fomo";
/// numpy's NaT.
const NO_TIME: i64 = i64::MIN;

/// The path of a key, and its value in TOML.
pub type Assignment = (Vec<String>, String);

#[derive(FromPyObject)]
pub enum Column<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    /// Microseconds since 1970.
    Instants(PyReadonlyArray1<'py, i64>),
}

/// A copy, since Python may change its arrays while the core works.
pub fn table(columns: Vec<(String, Column<'_>)>) -> Vec<(String, Cells)> {
    let cells = |column: Column<'_>| match column {
        Column::Numbers(numbers) => Cells::Numbers(numbers.as_array().to_vec()),
        Column::Instants(instants) => {
            Cells::Instants(instants.as_array().iter().map(|&at| (at != NO_TIME).then_some(at)).collect())
        }
    };
    columns.into_iter().map(|(name, column)| (name, cells(column))).collect()
}

/// The spec that has just these keys.
pub fn spec_of(assignments: &[Assignment], table: Vec<(String, Cells)>) -> Result<Spec> {
    let document = assign(Document::parse(ORIGIN.as_ref(), "")?, assignments)?;
    let loader = RepeatedLoader::of_columns(table);
    Spec::new(document, Search::default(), &|request| loader.load(request))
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
