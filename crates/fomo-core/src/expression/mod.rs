//! Formulas in one variable, and perhaps in time and other inputs, compiled once into a flat program.

mod evaluate;
mod formula;
mod inverse;
mod parse;
mod parts;
pub mod program;
#[cfg(test)]
mod tests;

pub use formula::{Expanded, Expression};
pub use inverse::Inverse;
pub use parse::{SyntaxError, is_built_in};
pub use parts::{Driver, TIME, TIME_NAME};
