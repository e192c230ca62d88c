//! The functions that f and g are expanded in, and the curves made of them.

mod curve;
mod family;
mod functions;
mod placement;
mod spline;
#[cfg(test)]
mod tests;

pub use curve::Curve;
pub use family::Family;
pub use functions::{Basis, Standardised, is_sum, product_name};
