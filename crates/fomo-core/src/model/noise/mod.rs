//! The driving noise: what describes it, and its autocovariance and modes.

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
pub use modes::{Modes, Resolution};
pub use moving_average::MA1;
pub use second::{EXTRA_HURST, EXTRA_SIGMA};
pub use tempering::CUTOFF;
