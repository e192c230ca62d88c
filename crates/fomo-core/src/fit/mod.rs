//! Maximum likelihood for f, g and the noise. The Markov estimator is the same with white noise.

mod cautions;
mod columns;
mod convergence;
mod curvature;
mod degrees;
mod estimator;
mod expansion;
mod filtered;
#[cfg(test)]
mod filtered_tests;
mod fitting;
mod joint;
mod pass;
mod problem;
mod profile;
mod refit;
mod replay;
mod result;
mod routes;
mod rules;
mod scoring;
mod search;
mod solve;
mod start;
#[cfg(test)]
mod tests;

pub use estimator::{Estimator, Solver, Substeps};
pub use replay::{EndState, NoiseMemory, StateUncertainty};
pub use result::{Fit, NoiseEstimate, Warning, WarningKind};
pub use routes::SharedRoutes;
pub use rules::Conflict;
