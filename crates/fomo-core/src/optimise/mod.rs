//! The best parameters of one model, and their errors.

mod closed_form;
mod convergence;
mod curvature;
pub mod effort;
mod errors;
#[cfg(test)]
mod filtered_tests;
mod first_guess;
pub mod given;
mod multistart;
pub mod posterior;
pub mod problem;
mod scoring;
pub mod states;
mod step;
#[cfg(test)]
mod tests;
pub mod warm_up;
