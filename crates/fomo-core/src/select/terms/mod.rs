//! Keeps those terms of the drift that the series bears out.
//!
//! The criterion is nll + k·ln(n/p) for k terms of n candidates: the PASTIS of Gerardos and Ronceray, under any noise.

mod fitting;
mod subsets;
#[cfg(test)]
mod tests;

pub use fitting::fit;
