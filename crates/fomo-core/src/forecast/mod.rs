//! Using a fit: forecasts, new series, waiting times, and the skill of forecasts out of sample.
//!
//! [`SavedFit::forecast`], [`SavedFit::simulate`] and [`SavedFit::passage`] check what they are asked for, and
//! give the same result on any number of threads. Under a [`Control`] they report progress and can be cancelled.
//!
//! [`SavedFit::forecast`]: crate::forecast::SavedFit::forecast
//! [`SavedFit::simulate`]: crate::forecast::SavedFit::simulate
//! [`SavedFit::passage`]: crate::forecast::SavedFit::passage
//! [`Control`]: crate::control::Control

mod ahead;
mod conditional;
mod drawing;
mod features;
mod holdout;
mod outlook;
mod parameters;
mod passage;
mod paths;
mod saved;
mod scores;
mod shocks;
mod state;
mod stationary;
mod system;
#[cfg(test)]
mod tests;
mod times;
mod tracking;
mod units;

pub use ahead::{Forecast, ForecastRequest, ForecastStep};
pub use drawing::DrawSettings;
pub use features::FeatureState;
pub use holdout::{FutureInputs, Holdout, SkillScores, Split};
pub use passage::{Passage, PassageLevels};
pub use saved::{Provenance, SavedFit};
pub use scores::Skill;
pub use state::{EndState, NoiseMemory, StateSlope, StateUncertainty};
pub use stationary::Simulated;
pub use system::SavedSystem;
pub use times::FileTimes;
pub use tracking::Tracking;
pub use units::Variable;
