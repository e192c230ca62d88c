//! The likelihood of observations under a model.
//!
//! - `stationary/` whitens the residuals, where the samples give the noise directly.
//! - `filter/` is for an instrument, substeps, gaps or irregular times.
//! - `tracks/` is for many short tracks of particles.
//! - `bands/` is Whittle's approximation, which screens linear models.
//!
//! The nll is the negative log-likelihood. A *mode* is one decaying exponential in the noise's autocovariance, as
//! `model/noise/modes.rs` finds them.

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
