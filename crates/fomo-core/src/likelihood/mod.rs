//! Routes to Yᵀ·C⁻¹·Y and ln det C, for columns Y and the noise's correlation matrix C.

mod decays;
#[cfg(test)]
pub mod dense;
mod factor;
pub mod filter;
mod gram;
mod schur;
mod stand_ins;
mod superposition;
#[cfg(test)]
mod tests;
mod tile_products;
mod toeplitz;
mod transpose;
mod whiten;

pub use factor::Factor;
pub use gram::{Gram, bordered};
pub use superposition::SuperposedFilter;
pub use toeplitz::Toeplitz;
pub use whiten::Whitener;
