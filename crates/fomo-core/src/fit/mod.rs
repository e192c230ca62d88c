//! Maximum likelihood for f, g and the noise. The Markov estimator is the same with white noise.

mod columns;
mod convergence;
mod curvature;
mod degrees;
mod end_state;
mod estimator;
mod expansion;
mod fitting;
mod pass;
mod problem;
mod profile;
mod result;
mod routes;
mod rules;
mod scoring;
mod search;
mod solve;
mod start;
#[cfg(test)]
mod tests;

pub use end_state::{EndState, NoiseMemory};
pub use estimator::{Estimator, Solver};
pub use result::{Fit, NoiseEstimate, Warning, WarningKind};
pub use routes::SharedRoutes;
pub use rules::Conflict;
