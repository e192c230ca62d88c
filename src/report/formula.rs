//! Fitted functions as text.

use fomo_core::number::with_error;

use crate::tables::Row;

/// The right-hand side of f(x) = …, from one term's rows of `parameters`. None if it has no rows.
pub fn expansion<'a>(rows: impl Iterator<Item = Row<'a>>) -> Option<String> {
    let term = |row: Row<'_>| {
        let (value, name) = (
            with_error(row.number("estimate").unwrap_or(f64::NAN), row.number("std_error")),
            row.text("name"),
        );
        let value = if value.starts_with('(') { value } else { format!("({value})") };
        match name {
            "1" => value,
            _ if name.contains(", ") => format!("{value} on {name}"),
            _ if name.contains(['+', '-', '/']) => format!("{value}·({name})"),
            _ => format!("{value}·{name}"),
        }
    };
    rows.map(term).reduce(|sum, term| format!("{sum} + {term}"))
}
