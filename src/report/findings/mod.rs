//! What a study's tables say, and the words for it. The terminal and the page only lay these out.

mod answer;
mod course;
mod derived;
mod features;
mod fit;
mod forcing;
mod groups;
mod particles;
mod ranking;
pub mod sentences;
pub mod skill;
pub mod sweeps;
pub mod system;

pub use fit::FitFindings;
pub use fomo_core::wording;
pub use groups::{GroupFindings, Listing, group_of};
pub use particles::is_answered_by_states;
pub use ranking::{
    RankedFit, answering, best_estimator, by_aic, markovian, misses_first, ranking_caveat, scored,
    with_ranges,
};
