//! Everything on disk: parts that hold finished fits, Parquet tables, and the folder around them.
//! This is the only user of polars.

pub mod atomic;
mod folder;
mod index;
mod members;
pub mod parquet;
pub mod parquet_input;
mod part;

pub use folder::{Folder, MARK};
pub use index::Index;
pub use members::Members;
pub use part::Stored;
