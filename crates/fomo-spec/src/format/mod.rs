//! The keys of results and the reserved names, which are frozen by version.

pub mod identity;
pub mod names;

pub use fomo_core::key::Key;
