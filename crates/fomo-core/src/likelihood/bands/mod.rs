//! Whittle's likelihood of a linear model, from sums over bands of frequency: a few hundred numbers, whatever the
//! length of the record. It screens models, and fits a wandering level, which the exact kernels have no term for.

mod descent;
mod frequencies;
mod slopes;
mod spectrum;
mod sums;
#[cfg(test)]
mod tests;

pub use descent::BandFit;
pub use slopes::Held;
pub use spectrum::{LevelPoles, Shape, Spectrum};
pub use sums::Bands;
