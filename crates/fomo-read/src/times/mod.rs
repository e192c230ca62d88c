//! The time column as numbers, and the regular grid that they lie on.

pub(crate) mod column;
pub(crate) mod compact;
pub(crate) mod grid;
pub(crate) mod parts;
pub(crate) mod rounding;
