//! The keys of results, which are frozen by version.

pub mod identity;

pub use fomo_core::key::Key;
