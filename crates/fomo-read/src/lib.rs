//! Measured files, as they were saved, into segments of samples.
//!
//! `layout` opens a file of any format as a table. `times` reads a time column and finds its grid. `arrange` chooses
//! the columns, puts the rows into runs and checks the result. `arrays` makes a table of each cell of NetCDF and its
//! kin. Each folder imports only those named before it. `samples` takes one series through them, and `groups` does so
//! for each group.
//!
//! Nothing is filled in, and whatever could be read in two ways is refused with the key that settles it.

#![forbid(unsafe_code)]

mod arrange;
pub mod arrays;
mod groups;
mod layout;
mod numbers;
mod reading;
mod request;
mod samples;
#[cfg(test)]
mod tests;
mod times;

use fomo_core::error::Result;

pub use crate::arrange::bridge::bridge_for_runs;
pub use crate::arrange::find_time::PANDAS_INDEX;
pub use crate::arrange::labels::natural_order;
pub use crate::arrange::tracks::group_labels;
pub use crate::groups::{GroupReading, GroupReadings, GroupSamples};
pub use crate::layout::cells::Cells;
pub use crate::layout::file::stem;
pub use crate::layout::parquet::{ParquetAccess, ParquetOutline};
pub use crate::numbers::{read_numbers, read_times};
pub use crate::reading::{Mended, Reading, Run};
pub use crate::request::{
    ArrayOrigin, Choice, Code, ColumnRef, ReadRequest, STANDARD_INPUT, UsedColumns, Wide,
};
pub use crate::samples::Samples;

/// Reads one series. Every refusal names the place and the fix.
pub fn read(request: &ReadRequest, parquet: ParquetAccess) -> Result<Reading> {
    Samples::read(request, parquet)?.into_reading(request)
}
