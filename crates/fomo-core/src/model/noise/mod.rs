//! The driving noise: what describes it, and its autocovariance and modes.
//!
//! # A new noise
//!
//! This is for a stationary change to fGn whose autocovariance stays a sum of exponentials from lag 1 on. A moving average of
//! order two does not, and needs a new route in `likelihood/stationary/routes/`, or a `correlation`.
//!
//! 1. Write a file here with a `Parameter` for each of its numbers, and a type that implements `Modifier`. `tempering.rs` is the
//!    pattern for a change to the autocovariance, and `moving_average.rs` for a filter over past values.
//! 2. Add the type to `MODIFIERS` in `description.rs`, and its key to docs/spec.md.
//! 3. Test that `modify_modes` and `modify_autocovariance` describe the same noise: each solver uses one.
//!
//! The key can then be given, swept, fitted and stored, and at its neutral value it changes no seed. Under `substeps` a
//! modifier gets the substep as its `dt`. One that is defined on whole steps must be refused there, as `ma1` is.

mod continuous;
mod description;
mod fractional;
pub mod levinson;
mod modes;
mod modifier;
mod moving_average;
mod second;
mod tempering;

pub use continuous::{CONTINUOUS_KEYS, ContinuousModes, RESPONSE_TIME, WANDER_GAIN, WANDER_TIME, is_slow};
pub use description::{Convention, Correlation, Noise, all_keys, key_named, keys};
pub use fractional::{HURST, fractional_autocovariance};
pub(crate) use modes::summed_lags;
pub use modes::{Modes, Resolution};
pub use moving_average::MA1;
pub use second::{EXTRA_HURST, EXTRA_SIGMA};
pub use tempering::CUTOFF;
