//! What was observed, and how measured values become that.

pub mod artefacts;
pub mod inputs;
mod observations;
pub mod particles;
pub mod preparation;
pub mod time_axis;

pub use observations::{Block, Observations, Sampling, SeriesScales, Spread};
