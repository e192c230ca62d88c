//! The driving noise: what describes it, its autocovariance and modes, and exact draws of it.

mod description;
mod fractional;
mod instrument;
mod lags;
pub mod levinson;
mod modes;
mod modifier;
mod moving_average;
mod normals;
mod parameter;
mod sampler;
mod second;
mod tempering;
#[cfg(test)]
mod tests;

pub use description::{Convention, Correlation, Noise, key_named, keys};
pub use fractional::{HURST, fractional_autocovariance};
pub use instrument::{EXPOSURE, INSTRUMENT_KEYS, MEASUREMENT_SIGMA, exposure_window};
pub use lags::{LAG_KEYS, lag_factor, lags_are_stable};
pub use modes::{Modes, Resolution};
pub use moving_average::MA1;
pub use normals::fill_with_normals;
pub use parameter::{NoiseKey, NoiseValues, Parameter, SeriesScales};
pub use sampler::{FftScratch, MAX_SEQUENTIAL, Sampler, fast_length};
pub use second::{EXTRA_HURST, EXTRA_SIGMA};
pub use tempering::CUTOFF;
