//! The tables of a study. Each has one typed row in `rows.rs`, which also gives its columns.
//!
//! Rows are written and read by their fields. Only what a user names goes by a column's name: the case
//! columns, `[[expect]]`, and the export as JSON or CSV.

pub mod drawn;
mod labels;
mod rows;
mod schema;
mod table;
mod typed;

pub use fomo_spec::columns::{CLIMATOLOGY, GROUP, PERSISTENCE, VARIABLE};
pub use labels::{
    ARROW, CYCLES, CoefficientGroup, FITTED, ForcingKind, LEVEL, MEAN_SQUARE, MISSING, MessageKind, OUTLIER,
    PATH, STEP_LENGTH,
};
pub use rows::*;
pub use schema::{CaseColumns, TableSchema};
pub use table::{Cell, Kind, Row, Table, Values};
pub(crate) use typed::column_name;
pub use typed::{TableRow, WithCase};

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_lists_every_column_in_the_row_of_its_table() {
        let page = include_str!("../../docs/results.md");
        for table in super::ALL {
            let start = format!("| `{}`", table.name);
            let row = page.lines().find(|line| line.starts_with(&start)).expect(table.name);
            // The page says once that nearly every table has the estimator, and that an interval has two ends.
            let is_listed = |name: &str| name == "estimator" || row.contains(&format!("`{name}`"));
            for (column, _) in table.columns {
                let stems = ["_lower", "_upper"].map(|end| column.strip_suffix(end));
                let has_interval = |stem: &str| row.contains(&format!("`{stem}`±"));
                assert!(
                    is_listed(column) || stems.into_iter().flatten().any(has_interval),
                    "{column} of {start}"
                );
            }
        }
    }
}
