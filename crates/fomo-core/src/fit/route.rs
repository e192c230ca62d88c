//! Chooses and sets up the way that C⁻¹ is applied.

use super::Solver;
use crate::likelihood::levinson::NotPositiveDefinite;
use crate::likelihood::{Factor, Modes, Resolution, Toeplitz};
use crate::noise::Noise;

pub enum Route {
    Modes(Factor),
    /// The modes of both noises.
    Superposed(Modes, Modes),
    Toeplitz(Toeplitz),
}

/// The routes for a known noise and known segment lengths, which the members of a case share.
pub struct Prepared {
    pub(super) exact: Route,
    pub(super) rough: Option<Route>,
}

impl Route {
    pub fn exact(
        noise: &Noise,
        solver: Solver,
        dt: f64,
        lengths: impl Iterator<Item = usize> + Clone,
        progress: &dyn Fn(f64),
    ) -> Result<Self, NotPositiveDefinite> {
        if solver == Solver::Modes {
            return Ok(Self::by_modes(noise, dt, lengths, Resolution::STANDARD));
        }
        let gamma = noise.autocovariance(dt, lengths.clone().max().unwrap_or(1));
        Toeplitz::new(&gamma, lengths, progress).map(Self::Toeplitz)
    }

    /// Whether coarse modes make a route that is cheaper than the exact one.
    pub fn can_be_coarse(noise: &Noise) -> bool {
        let has_memory = noise.hurst != 0.5 || (noise.extra_sigma > 0.0 && noise.extra_hurst != 0.5);
        noise.correlation.is_none() && has_memory
    }

    pub fn by_modes(
        noise: &Noise,
        dt: f64,
        lengths: impl Iterator<Item = usize> + Clone,
        resolution: Resolution,
    ) -> Self {
        let modes = |noise: &Noise| Modes::new(noise, dt, lengths.clone().max().unwrap_or(1), resolution);
        if noise.extra_sigma > 0.0 {
            Self::Superposed(modes(noise), modes(&Noise::fractional(noise.extra_hurst)))
        } else {
            Self::Modes(Factor::new(&modes(noise), lengths.clone(), resolution.hold))
        }
    }
}
