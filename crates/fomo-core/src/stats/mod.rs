//! Plain statistics, which know nothing of our data or models.

pub mod autoregression;
pub mod fourier;
pub mod sample;
pub mod scaling;
pub mod search;
pub mod season;
pub mod significance;
pub mod student;
