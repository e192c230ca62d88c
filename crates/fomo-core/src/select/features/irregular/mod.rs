//! Outliers, cycles and a trend at irregular times, where spectra and scans of a grid do not apply.
//!
//! They are judged by the exact likelihood of a linear model. Jumps are left to the level that wanders.

mod cycles;
mod linear;
mod outliers;
mod separation;
#[cfg(test)]
mod tests;

pub use separation::separate;
