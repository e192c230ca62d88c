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
mod free;
mod given;
mod joint;
mod line;
mod memory;
mod pass;
mod plainer;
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
mod state;
mod tails;
#[cfg(test)]
mod tests;
mod tracking;
mod verdict;

pub use estimator::{Estimator, OpenKeys, Solver, Substeps};
pub use line::QUICK_SEARCH_FROM;
pub use result::{Fit, NoiseEstimate, Warning, WarningKind};
pub use routes::SharedRoutes;
pub use rules::{Conflict, forcing_conflict};
pub use state::{EndState, NoiseMemory, StateSlope, StateUncertainty};
pub use tracking::Tracking;
pub(crate) use verdict::INSIDE;
pub use verdict::{MemoryRange, RangePiece, ShortMemory, Verdict};
