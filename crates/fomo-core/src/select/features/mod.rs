//! Finds the [features](crate::model::features) of a record, and fits the process that is left.

mod continuous;
mod cycles;
mod fitting;
mod gaps;
mod innovations;
mod irregular;
mod jumps;
mod outliers;
mod recent;
mod record;
mod rounding;
mod separation;
#[cfg(test)]
mod tests;
mod trend;
mod wells;

pub use fitting::fit;
pub use gaps::chosen_on_filled;
pub use outliers::faulty_samples;
