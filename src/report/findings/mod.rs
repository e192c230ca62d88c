//! What a study's tables say, and the words for it. The terminal and the page only lay these out.

mod fit;
mod formula;
mod ranking;
pub mod sentences;
pub mod wording;

pub use fit::FitFindings;
pub use ranking::{RankedFit, best_estimator, by_aic, misses_first, scored};
