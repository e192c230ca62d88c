//! A DataArray and its coordinates, as the arrays of a file.

use std::collections::BTreeMap;

use fomo_read::arrays::{ArrayFile, Attribute, Entries, Storage, Variable};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

/// Its name, its dimensions with their lengths, its attributes, and its entries with the last dimension fastest.
pub type GivenArray<'py> =
    (String, Vec<(String, usize)>, BTreeMap<String, GivenAttribute>, GivenEntries<'py>);

#[derive(FromPyObject)]
pub enum GivenAttribute {
    Text(String),
    Numbers(Vec<f64>),
}

#[derive(FromPyObject)]
pub enum GivenEntries<'py> {
    Doubles(PyReadonlyArray1<'py, f64>),
    Singles(PyReadonlyArray1<'py, f32>),
    Texts(Vec<String>),
}

/// None if there are no arrays.
pub fn array_file(arrays: Vec<GivenArray<'_>>) -> Option<ArrayFile> {
    let attribute = |(name, given)| match given {
        GivenAttribute::Text(text) => (name, Attribute::Text(text)),
        GivenAttribute::Numbers(numbers) => (name, Attribute::Real(numbers)),
    };
    let array = |(name, dimensions, attributes, entries): GivenArray<'_>| {
        let (storage, entries) = match entries {
            GivenEntries::Doubles(numbers) => {
                (Storage::Double, Entries::Numbers(numbers.as_array().to_vec()))
            }
            GivenEntries::Singles(numbers) => (
                Storage::Single,
                Entries::Numbers(numbers.as_array().iter().map(|&own| own.into()).collect()),
            ),
            GivenEntries::Texts(texts) => (Storage::Text, Entries::Texts(texts)),
        };
        (
            Variable {
                name,
                dimensions,
                attributes: attributes.into_iter().map(attribute).collect(),
                storage,
            },
            entries,
        )
    };
    (!arrays.is_empty()).then(|| ArrayFile::in_memory("x".as_ref(), arrays.into_iter().map(array).collect()))
}
