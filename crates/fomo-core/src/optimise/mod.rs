//! The best parameters of one model, and their errors.

pub(crate) mod convergence;
pub(crate) mod curvature;
pub(crate) mod filtered;
#[cfg(test)]
mod filtered_tests;
pub(crate) mod given;
pub(crate) mod joint;
pub mod line;
pub(crate) mod posterior;
pub(crate) mod problem;
pub(crate) mod profile;
pub(crate) mod refit;
pub(crate) mod scoring;
pub(crate) mod search;
pub(crate) mod solve;
pub(crate) mod start;
#[cfg(test)]
mod tests;
