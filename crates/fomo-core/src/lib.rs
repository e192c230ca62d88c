//! The mathematics of fomo: numbers in, numbers out. No files, TOML or polars.
//!
//! This crate serves the `fomo` crate and changes with it. Programs should depend on `fomo`, whose API is stable.

#![forbid(unsafe_code)]

pub mod analysis;
pub mod basis;
mod continuation;
pub mod control;
pub mod derived;
pub mod dynamics;
pub mod error;
mod euler;
pub mod expression;
mod failure;
pub mod fit;
pub mod forcing;
pub mod forecast;
pub mod format;
pub mod inputs;
pub mod likelihood;
pub mod limits;
pub mod model;
pub mod noise;
pub mod number;
mod polynomial;
pub mod preparation;
pub mod printed;
pub mod saved;
pub mod series;
pub mod simd;
pub mod slopes;
#[cfg(test)]
mod testing;
pub mod time_axis;
pub mod wording;

pub use failure::{Failure, FailureKind};
