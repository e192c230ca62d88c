//! The equation x' = x + f(x)·Δt + g(x)·Δξ and the instrument that samples it, whether given or fitted.

use super::basis::Curve;
use super::noise::{Convention, Noise};

/// A spec gives formulas, and a bootstrap gives the curves of a fit.
#[derive(Debug, Clone)]
pub struct Model {
    pub drift: Curve,
    pub diffusion: Curve,
    pub noise: Noise,
    pub convention: Convention,
    /// Between samples.
    pub dt: f64,
    /// The equation holds on steps of `dt` / `substeps`.
    pub substeps: usize,
    /// As for samples at irregular times: the equation holds in continuous time, and is read as in ordinary calculus.
    /// The substeps then only say how finely it is followed.
    pub is_continuous: bool,
}

/// What is known of x and the noise before a segment's first sample.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum SegmentStart {
    /// Nothing. A spec calls this "free".
    #[default]
    Diffuse,
    /// The process had been running for long. Its past is taken to be that of a linear one.
    Stationary,
}

impl Model {
    /// The standard deviation of a step for g = 1.
    pub fn step_scale(&self) -> f64 {
        self.convention.step_scale(self.dt, self.noise.hurst())
    }

    /// The length δ of a substep.
    pub fn substep(&self) -> f64 {
        self.dt / self.substeps as f64
    }
}
