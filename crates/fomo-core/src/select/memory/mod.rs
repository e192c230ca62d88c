//! Chooses the short memory of a model, and finds the range of H that any choice allows.

mod candidates;
mod choice;
mod group;
mod nested;
mod range;
mod rivals;
mod search;
#[cfg(test)]
mod short_series_tests;
mod survey;
mod tabulated;
#[cfg(test)]
mod tests;

pub use candidates::{FASTEST_EXPOSED, filter_is_faithful, is_unresolved, penalty_per_parameter};
pub use choice::{choose, pilot, takes_as_free};
pub use range::INSTRUMENT_PREFERENCE;
pub use rivals::Rivals;
pub use survey::{Survey, Surveyed};
