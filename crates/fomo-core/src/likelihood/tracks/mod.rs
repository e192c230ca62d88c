//! The likelihood of many short tracks of free particles, under many noises at once.

pub mod blur;
pub mod bundles;
pub mod kernel;
pub mod predictor;
pub mod switching;
