//! Free particles: no drift, a constant g, and white noise on each position.
//!
//! The steps are then stationary, with the autocovariance s²·((1 − u)·γ(k) + u·(1, −½, 0, …)), where u is the
//! noise's share. The scale s integrates out, and H and u have flat priors. On a short track the median of H
//! is nearer the truth than the maximum of the likelihood, and its quantiles are an honest interval.

mod differences;
mod fit;
mod grid;
mod layers;
#[cfg(test)]
mod tests;
mod trap;

pub use fit::fit;
pub use trap::{Trap, trap};
