//! Chooses the short memory of a model, and finds the range of H that any choice allows.

mod candidates;
mod choice;
mod group;
mod nested;
mod range;
mod search;
mod tabulated;
#[cfg(test)]
mod tests;

pub use choice::{choose, takes_as_free};
