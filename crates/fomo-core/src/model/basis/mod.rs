//! The functions that f and g are expanded in, and the curves made of them.
//!
//! # A new basis
//!
//! Add a variant to `Family` (as it is asked for) and to `Basis` (as it is placed on a series), and a last one to `FamilyIdentity`
//! and `BasisJson` in `format/`. The compiler names the matches that lack it, but does not ask for:
//!
//! - its key in `fomo-spec`'s `keys/` and `basis.rs`, docs/spec.md and docs/saved-fits.md;
//! - `Basis::to_named`, if the coefficients shown differ from the weights, and `formulas`, if it has any;
//! - the tests for cells and splines in `routes/modes.rs` and `diagnostics/accuracy.rs`, if its functions are local.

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
