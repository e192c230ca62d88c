//! What to fit.

use crate::basis::Family;
use crate::noise::{Convention, Noise, NoiseKey};

/// What to fit, and under which noise.
#[derive(Debug, Clone)]
pub struct Estimator {
    pub drift: Family,
    pub diffusion: Family,
    /// The diffusion's basis expands 1/g.
    pub inverse: bool,
    /// The values of the keys in `fitted` play no part.
    pub noise: Noise,
    pub fitted: Vec<NoiseKey>,
    pub solver: Solver,
    pub convention: Convention,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Solver {
    Modes,
    Toeplitz,
}

impl Estimator {
    /// Polynomials under plain fGn.
    pub fn polynomial(drift: usize, diffusion: usize, hurst: f64) -> Self {
        Self {
            drift: Family::Polynomial(drift),
            diffusion: Family::Polynomial(diffusion),
            inverse: false,
            noise: Noise::fractional(hurst),
            fitted: Vec::new(),
            solver: Solver::Modes,
            convention: Convention::Standard,
        }
    }

    pub fn unknowns(&self) -> usize {
        self.drift.size() + self.diffusion.size() + self.fitted.len()
    }

    /// With fewer steps than this there are more unknowns than the series can settle.
    pub fn fewest_steps(&self) -> usize {
        2 * self.unknowns()
    }

    /// Whether the key has a value that does something, or is fitted.
    pub fn uses(&self, key: NoiseKey) -> bool {
        self.noise.has(key) || self.fitted.contains(&key)
    }

    /// The same estimator with a key held at a value.
    #[must_use]
    pub fn holding(&self, key: NoiseKey, value: f64) -> Self {
        let mut held = self.clone();
        held.noise.set(key, value);
        held.fitted.retain(|&other| other != key);
        held
    }
}
