//! What a filter knows once it has run, whatever the times of its samples.

use nalgebra::DMatrix;

use crate::likelihood::side_by_side::Kernel;

/// What is known after the last sample, for one model.
#[derive(Debug, Clone, PartialEq)]
pub struct FilterState {
    /// Of x, then of the last steps, the latest first.
    pub mean: Vec<f64>,
    pub covariance: DMatrix<f64>,
    /// p of `kernel.rs`, with a row for each of those.
    pub with_noise: DMatrix<f64>,
    /// X and D of `kernel.rs`.
    pub noise_mean: Vec<f64>,
    pub explained: DMatrix<f64>,
}

pub trait FilterKernel: Kernel {
    /// Whether g has been positive wherever x was thought to be, for the first model.
    fn diffusion_is_positive(&self) -> bool;

    /// Of the model in one lane.
    fn state(&self, lane: usize) -> FilterState;

    /// Only [`FilterState::mean`] and [`FilterState::noise_mean`].
    fn means(&self, lane: usize) -> [Vec<f64>; 2];
}
