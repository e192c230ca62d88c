//! What is asked of a fit, and what it gives. The Markov estimator is fOMo with white noise.

pub(crate) mod estimator;
mod feature_keys;
mod replay;
mod result;
pub(crate) mod rules;
pub(crate) mod verdict;
mod warning;

pub use crate::likelihood::stationary::routes::{SharedRoutes, Solver};
pub use estimator::{Estimator, OpenKeys, Substeps};
pub use feature_keys::{CyclesKey, FeatureKeys, LevelKey, ParticleKeys, StatesKey, TailsKey};
pub use result::{Fit, NoiseEstimate};
pub use rules::{Conflict, forcing_conflict};
pub(crate) use verdict::INSIDE;
pub use verdict::{MemoryRange, RangePiece, ShortMemory, Verdict};
pub use warning::{HeavyTails, Warning, WarningKind};
