//! What is measured on series and on fits.

pub mod accuracy;
pub mod agreement;
mod cautions;
pub mod confinement;
pub mod density;
pub mod derived;
pub mod dfa;
pub mod displacements;
pub mod findings;
pub mod forcing;
pub mod printed;
pub mod residuals;
pub mod segmentation;
pub mod series_findings;
pub mod spectrum;
pub mod statistics;
pub mod system;
#[cfg(test)]
mod tests;
