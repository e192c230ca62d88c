//! The likelihood of observations under a model, by the stationary kernel or by the filter.

pub(crate) mod bands;
#[cfg(test)]
pub mod dense;
pub(crate) mod differences;
pub(crate) mod expansion;
pub mod filter;
mod gram;
pub mod innovations;
pub(crate) mod lanes;
pub(crate) mod parameters;
pub(crate) mod score;
pub mod side_by_side;
pub mod stationary;
pub(crate) mod tracks;

pub use gram::{Gram, bordered};
