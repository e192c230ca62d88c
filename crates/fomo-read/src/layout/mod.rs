//! The layout of a file: its encoding, separator, header and footer, and how its fields are spelled.
//!
//! The result is `table::InputTable`, which shows text and Parquet alike as named columns of cells.

pub(crate) mod calendar;
pub(crate) mod columns;
pub(crate) mod dates;
mod encoding;
mod fields;
pub(crate) mod file;
mod header;
pub(crate) mod numbers;
pub(crate) mod overrides;
pub(crate) mod parquet;
mod separator;
mod shape;
pub(crate) mod table;
mod text;
