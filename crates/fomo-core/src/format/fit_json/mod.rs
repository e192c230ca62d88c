//! `fit.json`: each estimator's fit to the data. docs/saved-fits.md describes every field.

mod features;
mod findings;
mod layout;
mod particles;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use features::FeaturesJson;
pub use layout::{RangeJson, TimeAxisJson};
pub use read::{SAVE_AGAIN, from_json};
pub use write::to_json;
