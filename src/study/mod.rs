//! From a spec to tables: the plan is data, resuming is a set difference, and tables follow from the parts.

mod collect;
pub mod compare;
mod cost;
mod diagnosis;
mod earlier;
mod estimate;
mod execute;
mod expect;
pub mod machine;
mod member;
mod plan;
mod progress;
pub mod shard;
#[cfg(test)]
mod spec_tests;
mod stop;
mod timed_fit;
mod trial;

pub use collect::{About, FileTime, MapAxis, Results, collect, potential};
pub use cost::Resources;
pub use earlier::EarlierStudy;
pub use execute::execute;
pub use plan::{Plan, Tally};
pub use progress::{with_progress, with_spinner};
pub use stop::Stop;
