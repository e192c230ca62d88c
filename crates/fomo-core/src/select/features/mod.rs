//! Finds the [features](crate::model::features) of a record, and fits the process that is left.

mod continuous;
mod cycles;
mod fitting;
mod innovations;
mod irregular;
mod jumps;
mod outliers;
mod record;
mod rounding;
mod separation;
#[cfg(test)]
mod tests;
mod trend;
mod wells;

pub use fitting::fit;
pub use outliers::faulty_samples;
