//! Forecasts and new series from the saved equations of a system.

mod paths;
mod saved;
#[cfg(test)]
mod tests;

pub(super) use paths::SystemLaw;
pub use saved::SavedSystem;
