//! The functions that f and g are expanded in, and the curves made of them.

mod curve;
mod functions;
mod placement;
mod spline;
#[cfg(test)]
mod tests;

pub use curve::Curve;
pub use functions::{Basis, Family};
