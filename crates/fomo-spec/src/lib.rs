//! What a user asks for, checked: a spec's keys become cases and estimators, and its `[data]` becomes series.
//!
//! The runner's specs and flags and Python's keywords all pass through here, so they obey the same rules.
//! This crate serves the `fomo` crate and changes with it.

#![forbid(unsafe_code)]

pub mod columns;
pub mod data;
pub mod fit_defaults;
pub mod fitting;
pub mod forcing;
mod format;
pub mod spec;
