//! What earlier runs left in a results folder: it is kept, and `spec.toml` describes the tables beside it.

use std::fs;
use std::path::{Path, PathBuf};

use fomo_core::error::Result;

use super::lock::FolderLock;
use super::output;
use crate::store::Folder;
use crate::store::atomic::{self, Draft};
use crate::study::{EarlierStudy, Plan};

pub const SPEC: &str = "spec.toml";
const SPEC_HEADING: &str = "# Written by runner fit. `runner run` on this file repeats the fit.\n";

/// Moves an earlier study's outputs into `superseded/`, and says so, unless this plan covers that study.
pub fn make_way(plan: &Plan, folder: &Folder, _: &FolderLock) -> Result<()> {
    let is_recalled = plan.spec.is_recalled();
    let Some(earlier) = EarlierStudy::stored(folder) else {
        // Nothing says what a snapshot without tables is of, and it may be the only copy of piped data.
        return if is_recalled { Ok(()) } else { folder.retire(&folder.snapshot()) };
    };
    if earlier.is_part_of(plan) {
        return Ok(());
    }
    let spec = folder.join(SPEC);
    let is_in_use = spec.canonicalize().ok() == plan.spec.document.path.canonicalize().ok();
    let is_theirs = !is_in_use && fs::read_to_string(&spec).is_ok_and(|text| text.starts_with(SPEC_HEADING));
    let archive = folder.set_outputs_aside(is_theirs.then_some(spec))?;
    if is_recalled {
        let snapshot = folder.snapshot();
        fs::copy(archive.join(snapshot.file_name().unwrap_or_default()), &snapshot)
            .map_err(|error| atomic::cannot_write(&snapshot, error))?;
    }
    output::note(&format!(
        "note: {} held the results for {}, from other data or settings. They are now in {}; --out gives each its own folder",
        folder.path.display(),
        earlier.name(),
        archive.display()
    ));
    Ok(())
}

/// Saves the spec of `runner fit`, and returns its path. An earlier one may have been edited, so it is kept.
pub fn save_spec(
    plan: &Plan,
    folder: &Folder,
    lock: &FolderLock,
    remarks: &mut Vec<String>,
) -> Result<PathBuf> {
    let path = folder.join(SPEC);
    let text = format!("{SPEC_HEADING}{}", plan.spec.frozen()?);
    make_way(plan, folder, lock)?;
    if fs::read_to_string(&path).is_ok_and(|there| there == text) {
        return Ok(path);
    }
    let moved = folder.make_room(&path)?;
    remarks.extend(moved.map(|place| format!("note: the earlier spec is now {}", place.display())));
    atomic::write(&path, text.as_bytes()).map(|()| path)
}

/// Commits `draft` to `path`. A different file that is there moves into `superseded/` beside it.
pub fn commit_keeping(draft: Draft, path: &Path) -> Result<()> {
    let beside = Folder { path: atomic::folder_of(path).into() };
    if let Some(place) = beside.commit_keeping(draft)? {
        output::note(&format!("note: the earlier {} is now {}", path.display(), place.display()));
    }
    Ok(())
}
