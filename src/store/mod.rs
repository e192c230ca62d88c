//! Everything on disk: parts that hold finished fits, Parquet tables, and the folder around them.
//! This is the only user of polars.
//!
//! `parts/` holds every finished fit. The tables, the page, the figures and `fit.json` are rebuilt from it.

pub mod atomic;
mod drawn;
mod folder;
mod housekeeping;
mod index;
pub mod maps;
pub mod measured;
mod members;
mod ownership;
pub mod parquet;
pub mod parquet_input;
mod part;

pub use folder::Folder;
pub use index::Index;
pub use members::Members;
pub use ownership::{MARK, sealed};
pub use part::EncodedRecord;
