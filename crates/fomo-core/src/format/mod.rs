//! What is hashed into seeds and keys, and what `fit.json` holds, in types of their own.
//!
//! They mirror the working types, so that those can change freely. Nothing here may change what it writes for a
//! value that a release could express. The studies in the root package's tests/stored/ hold it to that.

pub mod fit_json;
pub mod identity;
mod member;

pub use member::{TrackColumn, member_at_times, member_of_system, member_path, member_tracks};

/// Of parts, tables and `fit.json`. A release that changes any of them raises it, and still reads the older ones.
pub const FORMAT_VERSION: u32 = 3;
