//! What the runner hashes and stores, in types that are frozen by version.
//!
//! They mirror the working types, so that those can change freely. postcard writes fields in order and without
//! names, so a released type is never edited: a new version gets its own, and an upgrade from the one before.
//!
//! | Version | Adds |
//! |---|---|
//! | 2 | Noise keys by name and in the covariance, substeps, the start, the range of H, `fit.json` and the snapshot |
//! | 3 | Features, and whether a failed check is mild |

pub mod record;
mod record_v1;
mod record_v2;
mod record_v3;
pub mod snapshot;

use std::path::Path;

use fomo_core::error::Error;
pub use fomo_core::format::FORMAT_VERSION;
pub use fomo_core::key::Key;

pub fn newer_format(path: &Path, version: u64) -> Error {
    Error::input(format!(
        "{} has format version {version}, and this release reads up to {FORMAT_VERSION}",
        path.display()
    ))
    .help("use a newer runner, or another folder with --out")
}
