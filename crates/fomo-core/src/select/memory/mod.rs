//! Chooses the short memory of a model, and finds the range of H that any choice allows.

mod candidates;
mod choice;
mod group;
mod nested;
mod range;
mod search;
#[cfg(test)]
mod short_series_tests;
mod tabulated;
#[cfg(test)]
mod tests;

pub use choice::{choose, takes_as_free};
