//! A Gaussian filter for a path that is seen through an instrument: on substeps, averaged over an exposure,
//! with measurement noise, and with gaps. It gives each sample's mean and variance given those before it.
//!
//! It takes O(m²) per sample and O(m²) memory for m modes. Several models go through it side by side, one in each
//! SIMD lane, since a fit needs the slopes of those means and variances. Its slow twins are in `twins.rs`.

mod choice;
pub(super) mod curves;
mod irregular;
mod kernel;
mod model;
mod state;
mod stationary_start;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod twins;

pub use choice::Filter;
pub use irregular::{IrregularFilter, IrregularKernel};
pub use model::FilterModel;
pub use state::FilterState;
