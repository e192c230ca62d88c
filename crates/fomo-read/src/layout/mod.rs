//! The layout of a file: its format, encoding, separator, header and footer, and how its fields are spelled.
//!
//! The result is `table::InputTable`, which shows every format alike as named columns of cells.

mod array;
mod blocks;
pub(crate) mod bytes;
pub(crate) mod calendar;
pub(crate) mod cell;
pub(crate) mod cells;
pub(crate) mod columns;
pub(crate) mod dates;
mod declared;
mod encoding;
mod fields;
pub(crate) mod file;
mod hash_labels;
mod header;
pub(crate) mod numbers;
pub(crate) mod overrides;
pub(crate) mod parquet;
pub(crate) mod sample;
mod separator;
mod shape;
pub(crate) mod sheet;
mod source;
mod stacked;
pub(crate) mod stored;
pub(crate) mod table;
pub(crate) mod text;
pub(crate) mod wide;
mod workbook;
