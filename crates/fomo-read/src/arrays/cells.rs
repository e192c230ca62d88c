//! The cells of a field: the one that is nearest to a place, and all of them with their coordinates.

use fomo_core::error::Result;
use fomo_core::limits;
use fomo_core::number::exact;

use super::file::{ArrayFile, Variable};
use crate::layout::cells::Cells;
use crate::layout::file::quote;
use crate::request::Code;

/// Most cells of a global grid may be empty, and only the others count against the limit of cases.
const MOST_CELLS: usize = 20 * limits::CASES;
/// A place may lie this many cells' widths from the centre of the nearest.
const MAX_CELL_WIDTHS: f64 = 1.0;

/// What a name of `at`, `by` or `track` stands for.
pub(super) struct Located<'a> {
    pub name: String,
    pub dimensions: Vec<(String, usize)>,
    /// None for a dimension without coordinates, whose entries count from 0.
    pub coordinate: Option<&'a Variable>,
}

/// The cells that `by` runs over, numbered with the last dimension fastest. Without `by` there is one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CellGrid {
    pub dimensions: Vec<(String, usize)>,
    /// One for each name of `by`.
    pub coordinates: Vec<CellCoordinate>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct CellCoordinate {
    pub name: String,
    pub unit: Option<String>,
    /// "lat" or "lon", if it is one of them.
    pub direction: Option<&'static str>,
    /// The indices of its dimensions among those of the grid.
    pub dimensions: Vec<usize>,
    /// Over those dimensions, the last fastest. Entries that have names count from 0.
    pub values: Vec<f64>,
    pub names: Option<Vec<String>>,
}

impl Variable {
    /// "lat" or "lon", if the conventions or its name say so.
    pub(super) fn direction(&self) -> Option<&'static str> {
        let units = self
            .text("units")
            .unwrap_or_default()
            .to_lowercase()
            .replace("degrees", "degree")
            .replace('_', "");
        match (units.as_str(), self.text("standard_name").unwrap_or(self.own_name()).to_lowercase().as_str())
        {
            ("degreenorth" | "degreen", _) | (_, "latitude" | "lat") => Some("lat"),
            ("degreeeast" | "degreee", _) | (_, "longitude" | "lon") => Some("lon"),
            _ => None,
        }
    }
}

impl Located<'_> {
    fn extents(&self) -> Vec<(String, usize)> {
        self.dimensions.iter().filter(|own| own.1 != 1 || self.dimensions.len() == 1).cloned().collect()
    }

    /// The caller fills in `dimensions`.
    fn read(&self, file: &ArrayFile) -> Result<CellCoordinate> {
        let count: usize = self.dimensions.iter().map(|own| own.1).product();
        let counted = || (0..count.min(MOST_CELLS)).map(|entry| entry as f64).collect();
        let (values, names) = match self.coordinate.map(|own| file.whole(own)).transpose()? {
            Some(Cells::Numbers(values)) => (values, None),
            Some(Cells::Texts(names)) => {
                (counted(), Some(names.iter().flatten().map(|name| name.trim().to_owned()).collect()))
            }
            _ => (counted(), None),
        };
        Ok(CellCoordinate {
            name: self.name.clone(),
            unit: self.coordinate.and_then(|own| own.text("units")).map(String::from),
            direction: self.coordinate.and_then(Variable::direction),
            dimensions: Vec::new(),
            values,
            names,
        })
    }
}

impl CellCoordinate {
    fn text(&self, entry: usize) -> String {
        self.names.as_ref().map_or_else(|| exact(self.values[entry]), |names| names[entry].clone())
    }

    /// From an entry to a value. Longitudes go round.
    fn offset(&self, entry: usize, value: f64) -> f64 {
        let offset = value - self.values[entry];
        if self.direction == Some("lon") { (offset + 180.0).rem_euclid(360.0) - 180.0 } else { offset }
    }
}

impl CellGrid {
    pub(super) fn of(file: &ArrayFile, by: &[Located<'_>]) -> Result<Self> {
        let mut grid = Self::default();
        for located in by {
            let mut coordinate = located.read(file)?;
            for dimension in located.extents() {
                if !grid.dimensions.contains(&dimension) {
                    grid.dimensions.push(dimension.clone());
                }
                coordinate.dimensions.extend(grid.dimensions.iter().position(|own| *own == dimension));
            }
            grid.coordinates.push(coordinate);
        }
        match grid.dimensions.iter().fold(1_usize, |count, own| count.saturating_mul(own.1)) {
            count @ MOST_CELLS.. => Err(file
                .file
                .error(format!("has {count} cells, and the limit is {MOST_CELLS}"))
                .help("save a region or a coarser grid, and fit that")),
            _ => Ok(grid),
        }
    }

    pub fn count(&self) -> usize {
        self.dimensions.iter().map(|own| own.1).product()
    }

    /// Its entry along each dimension.
    pub(super) fn entries(&self, cell: usize) -> Vec<usize> {
        entries_of(cell, &self.dimensions)
    }

    fn entry_of(&self, coordinate: &CellCoordinate, cell: usize) -> usize {
        let entries = self.entries(cell);
        coordinate
            .dimensions
            .iter()
            .fold(0, |entry, &place| entry * self.dimensions[place].1 + entries[place])
    }

    /// One for each coordinate.
    pub fn values(&self, cell: usize) -> Vec<f64> {
        self.coordinates.iter().map(|own| own.values[self.entry_of(own, cell)]).collect()
    }

    /// "lat=52.5,lon=13", as `at` would pick it. A station goes by its name alone.
    pub fn label(&self, cell: usize) -> String {
        let part = |own: &CellCoordinate| match (own.text(self.entry_of(own, cell)), self.coordinates.len()) {
            (name, 1) if own.names.is_some() => name,
            (text, _) => format!("{}={text}", own.name),
        };
        self.coordinates.iter().map(part).collect::<Vec<_>>().join(",")
    }
}

fn entries_of(mut number: usize, dimensions: &[(String, usize)]) -> Vec<usize> {
    let mut entries = vec![0; dimensions.len()];
    for (entry, (_, length)) in entries.iter_mut().zip(dimensions).rev() {
        (*entry, number) = (number % length, number / length);
    }
    entries
}

/// The entry along each dimension that these values pick, and where that is, in words. Coordinates over the same
/// dimensions, as those of stations or of a curvilinear grid are, pick one together.
pub(super) fn nearest_cell(
    file: &ArrayFile,
    at: &[(Located<'_>, &Code)],
) -> Result<(Vec<(String, usize)>, String)> {
    let (mut fixed, mut words) = (Vec::<(String, usize)>::new(), Vec::new());
    for (located, _) in at {
        let dimensions = located.extents();
        if dimensions.iter().all(|own| fixed.iter().any(|other| other.0 == own.0)) {
            continue;
        }
        let together = at.iter().filter(|(other, _)| other.extents() == dimensions);
        let wanted = together
            .map(|(other, code)| wanted_value(file, other.read(file)?, code))
            .collect::<Result<Vec<_>>>()?;
        let entry = nearest(file, &wanted)?;
        words.extend(wanted.iter().map(|(own, _)| format!("{} = {}", own.name, own.text(entry))));
        fixed.extend(dimensions.iter().map(|own| own.0.clone()).zip(entries_of(entry, &dimensions)));
    }
    Ok((fixed, words.join(", ")))
}

fn wanted_value(file: &ArrayFile, coordinate: CellCoordinate, code: &Code) -> Result<(CellCoordinate, f64)> {
    let text = match code {
        Code::Number(number) => exact(*number),
        Code::Text(text) => text.clone(),
    };
    let value = match (&coordinate.names, code) {
        (Some(names), _) => names.iter().position(|name| *name == text).map(|entry| entry as f64),
        (None, Code::Number(number)) => Some(*number).filter(|own| own.is_finite()),
        (None, Code::Text(_)) => None,
    };
    let help = match coordinate.names.as_ref().and_then(|names| names.first()) {
        Some(first) => format!("give `at` (--at) one of its names, such as {}", quote(first)),
        None => "give `at` (--at) a number, as in lat=-33.9".into(),
    };
    let refusal = || file.file.error(format!("{} has no entry {}", coordinate.name, quote(&text))).help(help);
    value.ok_or_else(refusal).map(|value| (coordinate, value))
}

fn nearest(file: &ArrayFile, wanted: &[(CellCoordinate, f64)]) -> Result<usize> {
    let latitude = wanted.iter().find(|(own, _)| own.direction == Some("lat")).map_or(0.0, |own| own.1);
    let distance = |entry: usize, to: &dyn Fn(&(CellCoordinate, f64)) -> f64| {
        let weight = |own: &CellCoordinate| {
            if own.direction == Some("lon") { latitude.to_radians().cos() } else { 1.0 }
        };
        wanted.iter().map(|own| (weight(&own.0) * own.0.offset(entry, to(own))).powi(2)).sum::<f64>().sqrt()
    };
    let entries = || 0..wanted[0].0.values.len();
    let known = entries().map(|entry| (entry, distance(entry, &|own| own.1))).filter(|own| !own.1.is_nan());
    let best = known.min_by(|a, b| a.1.total_cmp(&b.1));
    // The one entry of a dimension has no width to judge by.
    let width = |best: usize| {
        entries()
            .map(|entry| distance(entry, &|own| own.0.values[best]))
            .filter(|&own| own > 0.0)
            .fold(f64::INFINITY, f64::min)
    };
    match best {
        Some((entry, away)) if away < MAX_CELL_WIDTHS * width(entry) => Ok(entry),
        _ => {
            let asked: Vec<String> =
                wanted.iter().map(|(own, value)| format!("{} = {}", own.name, exact(*value))).collect();
            let found = best.map(|(entry, _)| {
                wanted
                    .iter()
                    .map(|(own, _)| format!("{}={}", own.name, own.text(entry)))
                    .collect::<Vec<_>>()
                    .join(",")
            });
            let help = found.map_or("give `at` (--at) another coordinate".into(), |found| {
                format!("the nearest is --at {found}")
            });
            Err(file.file.error(format!("{} lies outside its cells", asked.join(", "))).help(help))
        }
    }
}
