//! What a fit says, in words. The runner's reports and the Python package both lay these out.

mod cautions;
mod features;
mod forcing;
mod forecast;
mod formula;
mod groups;
mod memory;
mod numbers;
mod particles;
mod quantities;
mod states;
pub mod system;
pub mod units;

pub use cautions::{advice, checks_sentence};
pub use features::{feature_lines, moment};
pub use forcing::{EffectFinding, LevelTrend, Measures, effect_sentence, natural_span};
pub use formula::formulas;
pub use groups::{GroupsAnswer, verdict_name};
pub use memory::{RangeFinding, assumed_hurst, model_sentence, range_message, reading_flags};
pub use numbers::*;
pub use particles::ParticleAnswer;
pub use quantities::{quantity, quantity_lines, shape_line};
pub use states::StatesAnswer;
