//! The filter for samples at any times. The equation is then dx = f·dt + g·dξ, read as in ordinary calculus
//! (Stratonovich's at H = ½).
//!
//! In y = ∫dx/g the noise is additive, so x is held as a mean and a normal deviation in y. A step is cut into a few
//! pieces, and over each the drift of y is taken to be linear. Such a piece has an exact `transition`, whatever its
//! length. For a linear f and a constant g there is one piece, and no approximation.

mod curves;
mod kernel;
mod state;
#[cfg(test)]
mod tests;
mod transition;

pub(super) use kernel::build;
pub use kernel::{IrregularFilter, IrregularKernel};
