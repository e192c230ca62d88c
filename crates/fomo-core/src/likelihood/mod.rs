//! The likelihood of observations under a model, by the stationary kernel or by the filter.

#[cfg(test)]
pub mod dense;
pub(crate) mod expansion;
pub mod filter;
mod gram;
pub(crate) mod lanes;
pub mod stationary;
pub(crate) mod tracks;

pub use gram::{Gram, bordered};
