//! NetCDF, HDF5 and MATLAB files, and Python's DataArrays: named arrays over named dimensions.
//!
//! `file` opens them alike, and `values` and `calendar` apply the CF conventions. `axes` settles which dimension is
//! the time and which are cells, and `field` turns one cell at a time into the columns of a table.

mod axes;
mod calendar;
mod cells;
mod field;
mod file;
mod values;

pub use cells::{CellCoordinate, CellGrid};
pub use field::Field;
pub use file::{ArrayFile, Attribute, Entries, Storage, Variable};
