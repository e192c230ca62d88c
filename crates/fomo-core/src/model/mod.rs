//! The equation x' = x + f(x)·Δt + g(x)·Δξ, its noise, and how it is observed.

pub mod basis;
pub(crate) mod continuation;
mod equation;
pub mod features;
mod lags;
pub mod noise;
mod observation;
mod parameter;
pub mod slopes;
pub mod system;

pub use equation::{Model, SegmentStart};
pub use lags::{LAG_KEYS, lag_factor, lags_are_stable};
pub use observation::{EXPOSURE, INSTRUMENT_KEYS, MEASUREMENT_SIGMA, exposure_window, is_averaged};
pub use parameter::{Parameter, ParameterKey, ParameterValues};
