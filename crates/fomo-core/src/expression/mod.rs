//! Formulas in one variable, compiled once into a flat program.

mod evaluate;
mod formula;
mod parse;
#[cfg(test)]
mod tests;

pub use formula::{Expanded, Expression};
pub use parse::SyntaxError;
