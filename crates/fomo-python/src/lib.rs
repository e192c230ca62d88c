//! `fomo._native`, which python/fomo wraps. Keywords arrive as a spec's keys, and arrays as a table's columns.
//!
//! python/fomo/_native.pyi has the types of all that is here.

#![forbid(unsafe_code)]

mod arrays;
mod drawn;
mod fit;
mod fitted;
mod particles;
mod request;
mod study;
mod summary;
mod system;
mod validation;
mod work;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    #[expect(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    use crate::fit::{PyFit, from_json, groups_answer};
    #[pymodule_export]
    use crate::request::{group_labels, key_names, suggestion};
    #[pymodule_export]
    use crate::study::{dfa, fit, simulate, simulate_tracks};
    #[pymodule_export]
    use crate::system::PySystem;
    #[pymodule_export]
    use crate::work::CoreError;
}
