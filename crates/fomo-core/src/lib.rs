//! The mathematics of fomo: numbers in, numbers out. No files, TOML or polars.
//!
//! This crate serves the `fomo` crate and changes with it. Programs should depend on `fomo`, whose API is stable.

#![forbid(unsafe_code)]

pub mod control;
pub mod data;
pub mod diagnostics;
pub mod error;
pub mod expression;
mod failure;
mod fft;
pub mod fit;
pub mod forecast;
pub mod format;
pub mod key;
pub mod likelihood;
pub mod limits;
pub mod model;
pub mod number;
mod optimise;
mod polynomial;
mod select;
pub mod simd;
pub mod simulate;
pub mod stats;
#[cfg(test)]
mod testing;
pub mod wording;

pub use failure::{Failure, FailureKind};
pub use select::{faulty_samples, have_own_traps};
