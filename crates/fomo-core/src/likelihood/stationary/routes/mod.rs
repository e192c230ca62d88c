//! The two ways that C⁻¹ is applied under a known noise, and the choice between them.

mod modes;
mod toeplitz;

use std::sync::Arc;

use modes::ModesRoute;
use toeplitz::ToeplitzRoute;

use super::pass::Route;
use crate::control::Control;
use crate::model::noise::levinson::NotPositiveDefinite;
use crate::model::noise::{Modes, Noise, Resolution};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Solver {
    Modes,
    Toeplitz,
}

/// A stationary noise on segments of known lengths, and how closely it is to be followed.
#[derive(Clone, Copy)]
pub struct Covariance<'a> {
    pub noise: &'a Noise,
    pub dt: f64,
    pub lengths: &'a [usize],
    pub solver: Solver,
    /// At the standard one the `solver` is used. Any other is an approximation, for which a noise with modes uses those.
    pub resolution: Resolution,
}

impl Covariance<'_> {
    fn longest(&self) -> usize {
        self.lengths.iter().copied().max().unwrap_or(1)
    }

    /// None where the Toeplitz solver is to be used.
    pub(super) fn modes(&self) -> Option<(Modes, Resolution)> {
        let is_exact = self.resolution == Resolution::STANDARD || self.noise.correlation.is_some();
        let resolution = self.resolution.for_steps(self.longest());
        (self.solver == Solver::Modes || !is_exact)
            .then(|| (self.noise.modes(self.dt, self.longest(), resolution), resolution))
    }

    pub(super) fn autocovariance(&self) -> Vec<f64> {
        self.noise.autocovariance(self.dt, self.longest())
    }

    pub fn route(&self, control: Control<'_>) -> Result<Arc<dyn Route>, NotPositiveDefinite> {
        Ok(match self.modes() {
            Some((modes, resolution)) => Arc::new(ModesRoute::new(&modes, self.lengths, resolution)),
            None => Arc::new(ToeplitzRoute::new(&self.autocovariance(), self.lengths, control)?),
        })
    }
}

/// The routes for a known noise and known segment lengths, which the members of a case share.
pub struct SharedRoutes {
    exact: Arc<dyn Route>,
    rough: Option<Arc<dyn Route>>,
}

impl SharedRoutes {
    pub(crate) fn new(exact: Covariance<'_>, control: Control<'_>) -> Result<Self, NotPositiveDefinite> {
        let rough = || Covariance { resolution: Resolution::ROUGH, ..exact }.route(control);
        Ok(Self { exact: exact.route(control)?, rough: exact.noise.has_modes().then(rough).transpose()? })
    }

    /// The cheapest route that is at least as fine as `resolution`.
    pub(crate) fn at(&self, resolution: Resolution) -> Arc<dyn Route> {
        self.rough.as_ref().filter(|_| resolution == Resolution::ROUGH).unwrap_or(&self.exact).clone()
    }
}
