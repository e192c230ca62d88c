//! The kernel for a stationary noise: Yᵀ·C⁻¹·Y and ln det C, for columns Y and its correlation matrix C.

pub(crate) mod columns;
mod decays;
mod factor;
mod innovations;
pub(super) mod lane_gains;
pub(crate) mod pass;
mod reduced_modes;
pub mod routes;
mod schur;
pub(super) mod steps;
#[cfg(test)]
mod tests;
mod tile_products;
mod toeplitz;
mod transpose;
mod whiten;

pub use factor::Factor;
pub use toeplitz::Toeplitz;
pub use whiten::Whitener;
