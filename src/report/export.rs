//! A table as JSON or CSV, for scripts.

use serde_json::Value;

use crate::tables::{Cell, Table};

/// An array with one object for each row. JSON has no infinity, so that is the text "inf".
pub fn json(table: &Table) -> String {
    let value = |cell: Cell<'_>| match cell {
        Cell::Null => Value::Null,
        Cell::Float(number) if number.is_finite() => number.into(),
        Cell::Int(whole) => whole.into(),
        Cell::Bool(flag) => flag.into(),
        Cell::Float(_) | Cell::Text(_) => cell.to_string().into(),
    };
    let rows = table.rows().map(|row| table.names().zip(row.cells().map(value)).collect::<Value>());
    format!("{:#}", rows.collect::<Value>())
}

pub fn csv(table: &Table) -> String {
    let field = |cell: Cell<'_>| match cell {
        Cell::Text(text) => inert(text),
        _ => cell.to_string(),
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    let header = table.names().map(inert).collect::<Vec<_>>();
    for record in [header].into_iter().chain(table.rows().map(|row| row.cells().map(field).collect())) {
        writer.write_record(record).expect("memory takes any record");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("memory takes any record")).trim_end().into()
}

/// A leading apostrophe keeps a spreadsheet from running text as a formula.
fn inert(text: &str) -> String {
    let could_run = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    format!("{}{text}", if could_run { "'" } else { "" })
}
