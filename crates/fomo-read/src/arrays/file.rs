//! A file of arrays, whatever its format. NetCDF and HDF5 stay on the disk, and are read a part at a time.
//! A MATLAB file older than version 7.3 is held in memory.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use fomo_core::error::{Error, Result};
use matfile::{MatFile, NumericData};
use netcdf_reader::{
    FileStorage, NcAttrValue, NcFile, NcGroup, NcMetadataMode, NcOpenOptions, NcSliceInfo, NcSliceInfoElem,
    NcType, NcVariable,
};

use crate::layout::bytes::{self, ARRAY_SIGNATURES, MATLAB_5, MATLAB_7_3};
use crate::layout::file::{InputFile, Numbering};

/// How the entries of a variable are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Single,
    Double,
    Signed { bits: u32 },
    Unsigned,
    Text,
    Other,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Attribute {
    Text(String),
    Whole(Vec<f64>),
    Real(Vec<f64>),
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// With the path of its group, as in "run1/x".
    pub name: String,
    /// Each with its length. One without a name of its own goes by that length, so that variables share it.
    pub dimensions: Vec<(String, usize)>,
    pub attributes: BTreeMap<String, Attribute>,
    pub storage: Storage,
}

/// The last dimension varies fastest.
#[derive(Clone, Debug)]
pub enum Entries {
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

pub struct ArrayFile {
    pub(crate) file: InputFile,
    pub(crate) variables: Vec<Variable>,
    /// Its dimensions stand in the reverse of the order in which MATLAB shows them.
    pub(crate) is_transposed: bool,
    contents: Contents,
}

enum Contents {
    Disk(Box<NcFile>),
    /// For each variable.
    Memory(Vec<Entries>),
}

impl std::fmt::Debug for ArrayFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the arrays of {}", self.file)
    }
}

fn start_of(path: &Path) -> Vec<u8> {
    let mut start = Vec::new();
    // Reading from a pipe would use up its bytes.
    if path.is_file() {
        _ = File::open(path).and_then(|file| file.take(16).read_to_end(&mut start));
    }
    start
}

pub(super) fn is_array_file(path: &Path) -> bool {
    let start = start_of(path);
    ARRAY_SIGNATURES.iter().any(|signature| start.starts_with(signature))
}

fn damaged(file: &InputFile, reason: impl std::fmt::Display) -> Error {
    file.error(format!("cannot be read: {reason}"))
        .help("check that the file is whole; if it is compressed by a plug-in, save it again with zlib")
}

impl Variable {
    pub(crate) fn text(&self, attribute: &str) -> Option<&str> {
        match self.attributes.get(attribute)? {
            Attribute::Text(text) => Some(text.trim()),
            _ => None,
        }
    }

    pub(crate) fn numbers(&self, attribute: &str) -> &[f64] {
        match self.attributes.get(attribute) {
            Some(Attribute::Whole(numbers) | Attribute::Real(numbers)) => numbers,
            _ => &[],
        }
    }

    pub(crate) fn is_numeric(&self) -> bool {
        !matches!(self.storage, Storage::Text | Storage::Other)
    }

    /// Without its group.
    pub(crate) fn own_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    /// The names of its dimensions that have more than one entry.
    pub(crate) fn extents(&self) -> Vec<&str> {
        self.dimensions.iter().filter(|(_, length)| *length != 1).map(|(name, _)| name.as_str()).collect()
    }

    fn of_netcdf(group: &str, variable: &NcVariable) -> Self {
        let attribute = |value: &NcAttrValue| match value {
            NcAttrValue::Floats(_) | NcAttrValue::Doubles(_) => value.as_f64_vec().map(Attribute::Real),
            _ => value.as_string().map(Attribute::Text).or_else(|| value.as_f64_vec().map(Attribute::Whole)),
        };
        let mut dimensions: Vec<_> =
            variable.dimensions.iter().map(|own| (own.name.clone(), own.size as usize)).collect();
        // The last dimension of an array of characters spells each word.
        dimensions.pop_if(|_| variable.dtype == NcType::Char);
        Self {
            name: format!("{group}{}", variable.name),
            dimensions,
            attributes: variable
                .attributes
                .iter()
                .filter_map(|own| Some((own.name.clone(), attribute(&own.value)?)))
                .collect(),
            storage: match variable.dtype {
                NcType::Float => Storage::Single,
                NcType::Double => Storage::Double,
                NcType::Byte => Storage::Signed { bits: 8 },
                NcType::Short => Storage::Signed { bits: 16 },
                NcType::Int => Storage::Signed { bits: 32 },
                NcType::Int64 => Storage::Signed { bits: 64 },
                NcType::UByte | NcType::UShort | NcType::UInt | NcType::UInt64 => Storage::Unsigned,
                NcType::Char | NcType::String => Storage::Text,
                _ => Storage::Other,
            },
        }
    }
}

fn list_variables(prefix: &str, group: &NcGroup, all: &mut Vec<Variable>) {
    all.extend(group.variables.iter().map(|variable| Variable::of_netcdf(prefix, variable)));
    // MATLAB keeps the contents of its cells in a group named #refs#.
    for inner in group.groups.iter().filter(|inner| !inner.name.starts_with('#')) {
        list_variables(&format!("{prefix}{}/", inner.name), inner, all);
    }
}

/// Whether the last variable of a MATLAB file reaches past its end. The parser would pass over that in silence.
fn is_cut_short(file: &[u8]) -> bool {
    const HEADER: usize = 128;
    let is_little_endian = file.get(HEADER - 2) == Some(&b'I');
    let mut end = HEADER;
    // Each variable starts with its type and its length.
    while let Some(&[_, _, _, _, length @ ..]) = file.get(end..).and_then(|rest| rest.first_chunk::<8>()) {
        end += 8 + if is_little_endian { u32::from_le_bytes(length) } else { u32::from_be_bytes(length) }
            as usize;
    }
    end > file.len()
}

/// It is stored column-major, so it is taken with its dimensions reversed, as MATLAB itself writes HDF5.
fn of_matlab(array: &matfile::Array) -> (Variable, Entries) {
    fn widened<T: Copy + Into<f64>>(numbers: &[T]) -> Vec<f64> {
        numbers.iter().map(|&number| number.into()).collect()
    }
    let (storage, numbers) = match array.data() {
        NumericData::Double { real, imag: None } => (Storage::Double, real.clone()),
        NumericData::Single { real, imag: None } => (Storage::Single, widened(real)),
        // As doubles, so that NetCDF's default fill values for integers do not apply.
        NumericData::Int8 { real, imag: None } => (Storage::Double, widened(real)),
        NumericData::UInt8 { real, imag: None } => (Storage::Double, widened(real)),
        NumericData::Int16 { real, imag: None } => (Storage::Double, widened(real)),
        NumericData::UInt16 { real, imag: None } => (Storage::Double, widened(real)),
        NumericData::Int32 { real, imag: None } => (Storage::Double, widened(real)),
        NumericData::UInt32 { real, imag: None } => (Storage::Double, widened(real)),
        NumericData::Int64 { real, imag: None } => {
            (Storage::Double, real.iter().map(|&own| own as f64).collect())
        }
        NumericData::UInt64 { real, imag: None } => {
            (Storage::Double, real.iter().map(|&own| own as f64).collect())
        }
        _ => (Storage::Other, Vec::new()),
    };
    let lengths: Vec<usize> = array.size().iter().rev().copied().collect();
    let named = |(place, &length): (usize, &usize)| match lengths[..place]
        .iter()
        .filter(|&&own| own == length)
        .count()
    {
        0 => (format!("dim_{length}"), length),
        earlier => (format!("dim_{length}_{}", earlier + 1), length),
    };
    let dimensions = lengths.iter().enumerate().map(named).collect();
    (
        Variable { name: array.name().into(), dimensions, attributes: BTreeMap::new(), storage },
        Entries::Numbers(numbers),
    )
}

impl ArrayFile {
    /// `name` stands for the file in messages.
    pub fn in_memory(name: &Path, arrays: Vec<(Variable, Entries)>) -> Self {
        let (variables, entries) = arrays.into_iter().unzip();
        let file = InputFile { path: name.into(), numbering: Numbering::Indices };
        Self { file, variables, is_transposed: false, contents: Contents::Memory(entries) }
    }

    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = InputFile { path: path.into(), numbering: Numbering::Indices };
        let start = start_of(path);
        if start.starts_with(MATLAB_5) {
            bytes::check_size(&file, path.metadata().map_or(0, |own| own.len()))?;
            let whole = std::fs::read(path).map_err(|reason| damaged(&file, reason))?;
            let parsed = MatFile::parse(&whole[..])
                .ok()
                .filter(|_| !is_cut_short(&whole))
                .ok_or_else(|| damaged(&file, "it is no whole MATLAB file"))?;
            return Ok(Self {
                is_transposed: true,
                ..Self::in_memory(path, parsed.arrays().iter().map(of_matlab).collect())
            });
        }
        // A mapped file would count as memory of the process. One variable of an odd type must not hide the others.
        let storage = Arc::new(FileStorage::open(path).map_err(|reason| damaged(&file, reason))?);
        let mut options = NcOpenOptions::default();
        (options.metadata_mode, options.chunk_cache_bytes) = (NcMetadataMode::Lossy, 0);
        let opened =
            NcFile::from_storage_with_options(storage, options).map_err(|reason| damaged(&file, reason))?;
        let mut variables = Vec::new();
        list_variables("", opened.root_group().map_err(|reason| damaged(&file, reason))?, &mut variables);
        Ok(Self {
            file,
            variables,
            is_transposed: start.starts_with(MATLAB_7_3),
            contents: Contents::Disk(Box::new(opened)),
        })
    }

    /// By its full path, or else by its name within its group if that is unique.
    pub(crate) fn find(&self, name: &str) -> Option<&Variable> {
        let name = name.trim().trim_start_matches('/');
        let only = |is_named: &dyn Fn(&Variable) -> bool| {
            let mut named = self.variables.iter().filter(|own| is_named(own));
            named.next().filter(|_| named.next().is_none())
        };
        only(&|own| own.name == name).or_else(|| only(&|own| own.own_name().eq_ignore_ascii_case(name)))
    }

    /// The part of a numeric variable that has one of these ranges along each dimension, as it is stored.
    pub(crate) fn read(&self, variable: &Variable, ranges: &[Range<usize>]) -> Result<Vec<f64>> {
        let count: usize = ranges.iter().map(Range::len).product();
        let numbers: Vec<f64> = match &self.contents {
            _ if count == 0 => Vec::new(),
            Contents::Disk(opened) => {
                let slice = |own: &Range<usize>| NcSliceInfoElem::Slice {
                    start: own.start as u64,
                    end: own.end as u64,
                    step: 1,
                };
                let selection = NcSliceInfo { selections: ranges.iter().map(slice).collect() };
                let read = match ranges {
                    [] => opened.read_variable_as_f64(&variable.name),
                    _ => opened.read_variable_slice_as_f64(&variable.name, &selection),
                };
                read.map_err(|reason| damaged(&self.file, reason))?.into_raw_vec_and_offset().0
            }
            Contents::Memory(_) => {
                let mut places = vec![0];
                for ((_, length), range) in variable.dimensions.iter().zip(ranges) {
                    places = places
                        .iter()
                        .flat_map(|outer| range.clone().map(move |own| outer * length + own))
                        .collect();
                }
                let Some(Entries::Numbers(all)) = self.held(variable) else {
                    return Ok(vec![f64::NAN; count]);
                };
                places.into_iter().filter_map(|place| all.get(place).copied()).collect()
            }
        };
        if numbers.len() == count {
            Ok(numbers)
        } else {
            Err(damaged(&self.file, format!("{} is cut short", variable.name)))
        }
    }

    pub(crate) fn read_texts(&self, variable: &Variable) -> Result<Vec<String>> {
        let texts = match (&self.contents, self.held(variable)) {
            (Contents::Disk(opened), _) => opened
                .read_variable_as_strings(&variable.name)
                .map_err(|reason| damaged(&self.file, reason))?,
            (_, Some(Entries::Texts(texts))) => texts.clone(),
            _ => Vec::new(),
        };
        let is_whole = texts.len() == variable.dimensions.iter().map(|own| own.1).product::<usize>();
        if is_whole { Ok(texts) } else { Err(damaged(&self.file, format!("{} is cut short", variable.name))) }
    }

    fn held(&self, variable: &Variable) -> Option<&Entries> {
        let Contents::Memory(entries) = &self.contents else { return None };
        entries.get(self.variables.iter().position(|own| own.name == variable.name)?)
    }
}
