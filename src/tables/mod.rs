//! The tables of a study: their columns, and a table in memory.

mod rows;
mod table;

pub use rows::*;
pub use table::{Cell, Kind, Row, Table, Values};
