//! Arranging the rows: which column plays which role, the runs of consecutive samples, and checks on them.

pub(crate) mod aligned;
pub(crate) mod bridge;
pub(crate) mod codes;
pub(crate) mod every;
pub(crate) mod labels;
pub(crate) mod placement;
pub(crate) mod roles;
pub(crate) mod runs;
pub(crate) mod summary;
pub(crate) mod tracks;
pub(crate) mod values;
