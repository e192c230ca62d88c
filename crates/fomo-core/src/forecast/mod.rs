//! Using a fit: forecasts, new series, waiting times, and the skill of forecasts out of sample.
//!
//! [`SavedFit::forecast`], [`SavedFit::simulate`] and [`SavedFit::passage`] check what they are asked for, and
//! give the same result on any number of threads. Under a [`Control`] they report progress and can be cancelled.
//!
//! [`SavedFit::forecast`]: crate::saved::SavedFit::forecast
//! [`SavedFit::simulate`]: crate::saved::SavedFit::simulate
//! [`SavedFit::passage`]: crate::saved::SavedFit::passage
//! [`Control`]: crate::control::Control

mod ahead;
mod drawing;
mod holdout;
mod outlook;
mod parameters;
mod passage;
mod paths;
mod scores;
mod shocks;
mod stationary;
#[cfg(test)]
mod tests;
mod times;
mod units;

pub use ahead::{Forecast, ForecastRequest, ForecastStep};
pub use drawing::Drawing;
pub use holdout::{FutureInputs, Holdout, Split};
pub use passage::{Passage, PassageLevels};
pub use scores::Skill;
pub use stationary::Simulated;
pub use times::Times;
pub use units::Variable;
