//! Marks that an instrument or an earlier treatment leaves on a series, and that a fit would take for dynamics.
//!
//! Whether a series is too smooth depends on what the model explains, so `diagnostics/cautions.rs` judges that.

pub mod codes;
pub mod cycle;
pub mod flat;
pub mod levels;
mod measured;
#[cfg(test)]
mod tests;
pub mod wraps;

pub use measured::Measured;
