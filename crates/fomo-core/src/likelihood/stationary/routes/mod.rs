//! The ways that C⁻¹ is applied, and the choice between them.

mod modes;
mod superposed;
mod toeplitz;

use modes::ModesRoute;
use superposed::SuperposedRoute;
use toeplitz::ToeplitzRoute;

use super::pass::Route;
use crate::control::Control;
use crate::fit::Solver;
use crate::model::noise::levinson::NotPositiveDefinite;
use crate::model::noise::{Noise, Resolution};

/// On a longer segment the rough modes leave θ so many standard errors off that the exact route needs a second pass.
const ROUGH_UP_TO: usize = 50_000;

/// The routes for a known noise and known segment lengths, which the members of a case share.
pub struct SharedRoutes {
    exact: Box<dyn Route>,
    rough: Option<Box<dyn Route>>,
}

impl SharedRoutes {
    pub(crate) fn new(
        noise: &Noise,
        solver: Solver,
        dt: f64,
        lengths: &[usize],
        control: Control<'_>,
    ) -> Result<Self, NotPositiveDefinite> {
        Ok(Self {
            exact: exact(noise, solver, dt, lengths, control)?,
            rough: can_be_coarse(noise).then(|| by_modes(noise, dt, lengths, Resolution::ROUGH)),
        })
    }

    /// The cheapest route that is at least as fine as `resolution`.
    pub(crate) fn at(&self, resolution: Resolution) -> &dyn Route {
        self.rough.as_deref().filter(|_| resolution == Resolution::ROUGH).unwrap_or(&*self.exact)
    }
}

pub fn exact(
    noise: &Noise,
    solver: Solver,
    dt: f64,
    lengths: &[usize],
    control: Control<'_>,
) -> Result<Box<dyn Route>, NotPositiveDefinite> {
    Ok(match solver {
        Solver::Modes => by_modes(noise, dt, lengths, Resolution::STANDARD),
        Solver::Toeplitz => Box::new(ToeplitzRoute::new(noise, dt, lengths, control)?),
    })
}

pub fn by_modes(noise: &Noise, dt: f64, lengths: &[usize], resolution: Resolution) -> Box<dyn Route> {
    let longest = lengths.iter().copied().max().unwrap_or(1);
    let is_too_rough = resolution == Resolution::ROUGH && longest > ROUGH_UP_TO;
    let resolution = if is_too_rough { Resolution::COARSE } else { resolution };
    let modes = noise.modes(dt, longest, resolution);
    match noise.second() {
        None => Box::new(ModesRoute::new(&modes, lengths, resolution)),
        Some(second) => Box::new(SuperposedRoute {
            first: modes,
            second: second.modes(dt, longest, resolution),
            sigma: noise.extra_step(dt),
        }),
    }
}

/// Whether coarse modes make a route that is cheaper than the exact one.
pub fn can_be_coarse(noise: &Noise) -> bool {
    let has_memory = noise.hurst() != 0.5 || noise.second().is_some_and(|second| second.hurst() != 0.5);
    noise.correlation.is_none() && has_memory
}
