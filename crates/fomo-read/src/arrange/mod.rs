//! Arranging the rows: which column plays which role, the runs of consecutive samples, and checks on them.

pub(crate) mod age;
pub(crate) mod artefacts;
pub(crate) mod bridge;
mod code_set;
pub(crate) mod codes;
pub(crate) mod every;
pub(crate) mod find_time;
mod find_track;
mod irregular;
mod keep;
pub(crate) mod labels;
pub(crate) mod mend;
mod order;
pub(crate) mod placement;
mod repairs;
pub(crate) mod roles;
pub(crate) mod runs;
pub(crate) mod sequence;
pub(crate) mod summary;
pub(crate) mod summer_time;
pub(crate) mod tracks;
pub(crate) mod values;
