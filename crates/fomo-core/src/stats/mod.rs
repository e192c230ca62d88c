//! Plain statistics, which know nothing of our data or models.

pub mod sample;
pub mod scaling;
pub mod season;
pub mod significance;
