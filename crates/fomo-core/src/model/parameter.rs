//! A number of the noise that a spec can set or sweep, and that a fit can estimate.

use std::collections::BTreeMap;
use std::fmt;

use crate::data::SeriesScales;
use crate::number::significant;

/// Parameters are constants, and are passed around by reference.
pub type ParameterKey = &'static Parameter;

pub struct Parameter {
    /// The key in a spec, and the name of its rows in the tables.
    pub name: &'static str,
    pub about: &'static str,
    pub example: &'static str,
    /// The value at which it does nothing.
    pub neutral: f64,
    pub is_allowed: fn(f64) -> bool,
    /// What to tell someone who gave a value that is not allowed.
    pub help: &'static str,
    /// The range that a fit searches: the value at a position from 0 to 1. It may depend on later keys.
    pub value_at: fn(position: f64, &SeriesScales, &ParameterValues) -> f64,
    /// Where the search's first grid puts a node that would lie at this position on an even grid.
    pub grid_position: fn(f64) -> f64,
}

impl Parameter {
    /// "hurst = 0.651".
    pub fn setting(&self, value: f64) -> String {
        format!("{} = {}", self.name, significant(value, 3))
    }
}

impl PartialEq for Parameter {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Parameter {}

impl fmt::Debug for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// A value for each parameter. Only those that are not neutral are held.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ParameterValues(BTreeMap<&'static str, f64>);

impl ParameterValues {
    pub fn get(&self, key: ParameterKey) -> f64 {
        self.0.get(key.name).copied().unwrap_or(key.neutral)
    }

    pub fn set(&mut self, key: ParameterKey, value: f64) {
        if value == key.neutral {
            self.0.remove(key.name);
        } else {
            self.0.insert(key.name, value);
        }
    }

    pub fn is_active(&self, key: ParameterKey) -> bool {
        self.0.contains_key(key.name)
    }

    /// The names and values of those that are not neutral, sorted by name.
    pub fn active(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.0.iter().map(|(name, value)| (*name, *value))
    }
}
