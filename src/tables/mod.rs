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
    ARROW, CoefficientGroup, FITTED, ForcingKind, MEAN_SQUARE, MISSING, MessageKind, PATH, STEP_LENGTH,
};
pub use rows::*;
pub use schema::{CaseColumns, TableSchema};
pub use table::{Cell, Kind, Row, Table, Values};
pub(crate) use typed::column_name;
pub use typed::{TableRow, WithCase};
