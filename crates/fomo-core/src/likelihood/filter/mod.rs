//! A Gaussian filter for a path that is seen through an instrument: on substeps, averaged over an exposure,
//! with measurement noise, and with gaps. It gives each sample's mean and variance given those before it.
//!
//! It takes O(m²) per sample and O(m²) memory for m modes. Several models go through it side by side, one in each
//! SIMD lane, since a fit needs the slopes of those means and variances. Its slow twins are in `twins.rs`.

pub(super) mod curves;
mod kernel;
mod model;
mod stationary_start;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod twins;

pub use kernel::{Filter, FilterState};
pub use model::FilterModel;
