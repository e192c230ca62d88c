//! maps.nc: what was found in each cell of a field, as a NetCDF file on the field's own grid.

use fomo_core::error::{Error, Result};
use fomo_core::fit::Verdict;
use fomo_read::arrays::CellGrid;
use netcdf_writer::{NcAttrValue, NcFileBuilder, NcWriteOptions};

use super::ownership::{MAPS, MARK};
use super::{Folder, atomic};

/// One number for each cell, NaN where there is none.
pub struct Map {
    pub name: &'static str,
    pub long_name: String,
    pub unit: Option<String>,
    pub values: Vec<f64>,
}

/// The map whose numbers are indices into [`Verdict::ALL`].
pub const VERDICT: &str = "verdict";

fn encode(grid: &CellGrid, maps: &[Map], source: &str) -> netcdf_writer::Result<Vec<u8>> {
    let text = |text: &str| NcAttrValue::Chars(text.into());
    let mut file = NcFileBuilder::new();
    file.add_attribute("comment", text(MARK))?;
    file.add_attribute("Conventions", text("CF-1.8"))?;
    file.add_attribute("source", text(source))?;
    // A coordinate that has a dimension to itself names it, which makes it an index in xarray.
    let own_coordinate = |place: usize| {
        let mut over = grid.coordinates.iter().filter(|own| own.dimensions.contains(&place));
        over.next().filter(|own| own.dimensions.len() == 1 && over.next().is_none())
    };
    let mut dimensions = Vec::new();
    for (place, (name, length)) in grid.dimensions.iter().enumerate() {
        dimensions
            .push(file.add_dimension(own_coordinate(place).map_or(name, |own| &own.name), *length as u64)?);
    }
    let mut auxiliary = Vec::new();
    for coordinate in &grid.coordinates {
        let mut over: Vec<_> = coordinate.dimensions.iter().map(|&place| dimensions[place]).collect();
        auxiliary
            .extend(own_coordinate(coordinate.dimensions[0]).is_none().then_some(coordinate.name.as_str()));
        if let Some(names) = &coordinate.names {
            let longest = names.iter().map(String::len).max().unwrap_or(0).max(1);
            over.push(file.add_dimension(format!("{}_letters", coordinate.name), longest as u64)?);
            let variable = file.add_char_variable(&coordinate.name, &over)?;
            file.add_variable_attribute(variable, "_Encoding", text("utf-8"))?;
            file.write_char_variable_strings(variable, names)?;
            continue;
        }
        let variable = file.add_variable::<f64>(&coordinate.name, &over)?;
        coordinate
            .unit
            .iter()
            .try_for_each(|unit| file.add_variable_attribute(variable, "units", text(unit)))?;
        file.write_variable(variable, &coordinate.values)?;
    }
    for Map { name, long_name, unit, values } in maps {
        let variable = if *name == VERDICT {
            let variable = file.add_variable::<i8>(*name, &dimensions)?;
            file.add_variable_attribute(variable, "_FillValue", NcAttrValue::Bytes(vec![-1]))?;
            file.add_variable_attribute(
                variable,
                "flag_values",
                NcAttrValue::Bytes((0..Verdict::ALL.len() as i8).collect()),
            )?;
            file.add_variable_attribute(
                variable,
                "flag_meanings",
                text(&Verdict::ALL.map(Verdict::name).join(" ")),
            )?;
            let codes: Vec<i8> =
                values.iter().map(|&own| if own.is_nan() { -1 } else { own as i8 }).collect();
            file.write_variable(variable, &codes).map(|()| variable)?
        } else {
            let variable = file.add_variable::<f64>(*name, &dimensions)?;
            file.add_variable_attribute(variable, "_FillValue", NcAttrValue::Doubles(vec![f64::NAN]))?;
            file.write_variable(variable, values).map(|()| variable)?
        };
        file.add_variable_attribute(variable, "long_name", text(long_name))?;
        unit.iter().try_for_each(|unit| file.add_variable_attribute(variable, "units", text(unit)))?;
        if !auxiliary.is_empty() {
            file.add_variable_attribute(variable, "coordinates", text(&auxiliary.join(" ")))?;
        }
    }
    Ok(file.to_vec(NcWriteOptions::offset64())?.1)
}

impl Folder {
    /// Without maps, an earlier file is moved aside.
    pub fn save_maps(&self, maps: Option<(&CellGrid, &[Map])>, source: &str) -> Result<()> {
        let path = self.join(MAPS);
        let Some((grid, maps)) = maps else { return self.retire(&path) };
        let refused = |reason| {
            Error::unfinished(format!("cannot write {}: {reason}", path.display()))
                .help("rename the coordinates; groups.parquet has the same numbers")
        };
        let bytes = encode(grid, maps, source).map_err(refused)?;
        self.make_room(&path)?;
        atomic::write(&path, &bytes)
    }
}
