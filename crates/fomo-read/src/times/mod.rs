//! The time column as numbers, and the regular grid that they lie on.

mod century;
pub(crate) mod column;
pub(crate) mod compact;
mod date_order;
pub(crate) mod grid;
pub(crate) mod parts;
mod pattern;
pub(crate) mod rounding;
pub(crate) mod spread;
