//! What is measured on series and fits.

pub mod accuracy;
pub mod agreement;
pub mod artefacts;
pub mod confinement;
pub mod density;
pub mod dfa;
pub mod residuals;
pub mod sample;
pub mod scaling;
pub mod season;
pub mod significance;
pub mod statistics;
#[cfg(test)]
mod tests;
