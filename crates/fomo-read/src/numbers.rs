//! Columns of numbers as they stand, for a file that is no series to fit.

use std::path::Path;

use fomo_core::error::Result;

use crate::layout::columns;
use crate::layout::file::quote;
use crate::layout::overrides::Overrides;
use crate::layout::parquet::ParquetAccess;
use crate::layout::table::InputTable;
use crate::request::{ColumnRef, ReadRequest};

/// Each of `wanted` lists the names that one column may have, the preferred first. Only the first `most_rows` rows
/// are read, and each must hold a number.
pub fn read_numbers(
    path: &Path,
    wanted: &[Vec<&str>],
    most_rows: usize,
    parquet: ParquetAccess,
    warnings: &mut Vec<String>,
) -> Result<Vec<Vec<f64>>> {
    // The names help to find the header.
    let inputs = wanted.iter().flatten().map(|&name| (name.into(), ColumnRef::Name(name.into()))).collect();
    let request = ReadRequest { path: path.into(), inputs, ..ReadRequest::default() };
    let table = InputTable::open(&request, parquet, &Overrides::validate(&request)?, warnings)?;
    let indices = wanted.iter().map(|names| column_named(&table, names)).collect::<Result<Vec<_>>>()?;
    columns_of(&table, &indices, most_rows, warnings)
}

/// The column named t or time, or else the first.
pub fn read_times(path: &Path) -> Result<Vec<f64>> {
    let (request, warnings) = (ReadRequest { path: path.into(), ..ReadRequest::default() }, &mut Vec::new());
    let table = InputTable::open(&request, ParquetAccess::NONE, &Overrides::validate(&request)?, warnings)?;
    Ok(columns_of(&table, &[column_named(&table, &["t", "time"]).unwrap_or(0)], usize::MAX, warnings)?
        .remove(0))
}

fn columns_of(
    table: &InputTable,
    indices: &[usize],
    most_rows: usize,
    warnings: &mut Vec<String>,
) -> Result<Vec<Vec<f64>>> {
    let decimals =
        indices.iter().map(|&column| table.decimal(column, warnings)).collect::<Result<Vec<_>>>()?;
    let mut numbers = vec![Vec::new(); indices.len()];
    let mut rows = 0;
    let passed = table.scan(indices, |line, cells| {
        if most_rows == 0 {
            return Ok(false);
        }
        for (at, cell) in cells.iter().enumerate() {
            let number = cell.number(decimals[at]).filter(|number| number.is_finite()).ok_or_else(|| {
                let name = columns::label(&table.names, indices[at]);
                let problem = format!("{} in {name} is not a finite number", quote(&cell.to_string()));
                table.file.error_at(line, problem).help("give a value in every row")
            })?;
            numbers[at].push(number);
        }
        rows += 1;
        Ok(rows < most_rows)
    })?;
    warnings.extend(passed.first_empty_line.map(|line| {
        format!(
            "{}: empty lines are passed over, so the rows around them count as consecutive",
            table.file.place(line)
        )
    }));
    Ok(numbers)
}

fn column_named(table: &InputTable, names: &[&str]) -> Result<usize> {
    let mut matches = names.iter().map(|name| columns::matches(&table.names, name));
    let quoted = names.iter().map(|name| quote(name)).collect::<Vec<_>>().join(" or ");
    match matches.find(|found| !found.is_empty()).as_deref() {
        Some(&[only]) => Ok(only),
        Some(_) => Err(table.file.error(format!("several columns are named {quoted}")).help("keep one")),
        None => {
            let found = columns::list(&table.names, 0..table.names.len());
            let problem = format!("there is no column {quoted}; the columns are {found}");
            Err(table.file.error(problem).help("add it, with its name in the header"))
        }
    }
}
