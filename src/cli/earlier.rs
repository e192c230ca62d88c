//! What earlier runs left in a results folder: it is kept, and `spec.toml` describes the tables beside it.

use std::fs;
use std::path::PathBuf;

use fomo_core::error::Result;

use super::output;
use crate::store::{Folder, atomic};
use crate::study::{Plan, Subject};

const SPEC: &str = "spec.toml";
const SPEC_HEADING: &str = "# Written by runner fit. `runner run` on this file repeats the fit.\n";

/// Moves the outputs aside, and says so, if they are of other data than the plan's.
pub fn make_way(plan: &Plan, folder: &Folder) -> Result<()> {
    let Some(earlier) = Subject::stored(folder).filter(|earlier| !earlier.is_same(&Subject::of(plan))) else {
        return Ok(());
    };
    let spec = folder.join(SPEC);
    let is_in_use = spec.canonicalize().ok() == plan.spec.document.path.canonicalize().ok();
    let is_theirs = !is_in_use && fs::read_to_string(&spec).is_ok_and(|text| text.starts_with(SPEC_HEADING));
    let archive = folder.set_outputs_aside(is_theirs.then_some(spec))?;
    output::warn(&format!(
        "{} held the results for {}, which are now in {}; --out gives each its own folder",
        folder.path.display(),
        earlier.name,
        archive.display()
    ));
    Ok(())
}

/// Saves the spec of `runner fit`, and returns its path. An earlier one may have been edited, so it is kept.
pub fn save_spec(plan: &Plan, folder: &Folder, remarks: &mut Vec<String>) -> Result<PathBuf> {
    let path = folder.join(SPEC);
    let text = format!("{SPEC_HEADING}{}", plan.spec.frozen()?);
    folder.create()?;
    make_way(plan, folder)?;
    if fs::read_to_string(&path).is_ok_and(|there| there == text) {
        return Ok(path);
    }
    let moved = folder.make_room(&path)?;
    remarks.extend(moved.map(|place| format!("note: the earlier spec is now {}", place.display())));
    atomic::write(&path, text.as_bytes()).map(|()| path)
}
