//! The equation x' = x + f(x)·Δt + g(x)·Δξ, whether it was given or fitted.

use crate::basis::Curve;
use crate::noise::{Convention, Noise};

/// f, g and the noise. A spec gives formulas, and a bootstrap gives the curves of a fit.
#[derive(Debug, Clone)]
pub struct Dynamics {
    pub drift: Curve,
    pub diffusion: Curve,
    pub noise: Noise,
    pub convention: Convention,
    pub dt: f64,
}
