//! Routes to Yᵀ·C⁻¹·Y and ln det C, for columns Y and the noise's correlation matrix C.

#[cfg(test)]
pub mod dense;
mod factor;
mod gram;
pub mod levinson;
mod modes;
mod superposition;
#[cfg(test)]
mod tests;
mod toeplitz;
mod transpose;
mod whiten;

pub use factor::Factor;
pub use gram::{Gram, bordered};
pub use modes::{Modes, Resolution};
pub use superposition::SuperposedFilter;
pub use toeplitz::Toeplitz;
pub use whiten::Whitener;

/// Sets to zero what has decayed too far to matter, before it turns subnormal and slows the loops.
#[inline(always)]
fn flush_tiny(values: &mut [f64]) {
    for value in values {
        *value = if value.abs() < 1e-100 { 0.0 } else { *value };
    }
}
