//! A Gaussian filter for a path that is seen through an instrument: on substeps, averaged over an exposure,
//! with measurement noise, and with gaps. It gives each sample's mean and variance given those before it.
//!
//! It takes O(m²) per sample and O(m²) memory for m modes. Several models go through it side by side, one in each
//! SIMD lane, since a fit needs the slopes of those means and variances. Its slow twins are in `twins.rs`.

mod curves;
mod kernel;
mod model;
mod sweep;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod twins;

pub use kernel::FilterState;
pub use model::{FilterModel, Innovations};
pub use sweep::Filter;
