//! Replacing, moving aside and removing a folder's files, without losing any of the user's.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

use fomo_core::error::Result;

use super::atomic::{self, TEMPORARY_PREFIX, files_in, name_of};
use super::folder::{Folder, is_figure};
use super::ownership::{is_own, sealed};
use super::part::is_part_name;

/// No running process leaves a temporary file untouched for this long, so a kill has left it.
const ABANDONED_AFTER: Duration = Duration::from_secs(12 * 3600);

impl Folder {
    /// Makes room at `path` without losing anything. The runner's own file may be replaced, so it stays.
    /// Any other is moved aside, and its new place returned.
    pub fn make_room(&self, path: &Path) -> Result<Option<PathBuf>> {
        if !path.exists() || is_own(path) {
            return Ok(None);
        }
        let place = self.vacancy(|copy| format!("{copy}-{}", name_of(path)));
        move_to(path, &place).map(|()| Some(place))
    }

    /// Writes an output, with its folder. A user's file in its place is moved aside.
    pub fn replace(&self, path: &Path, contents: &str) -> Result<()> {
        atomic::create_folder(atomic::folder_of(path))?;
        self.make_room(path)?;
        let write = if is_figure(path) { atomic::write_unsynced } else { atomic::write };
        write(path, sealed(path, contents).as_bytes())
    }

    /// Moves the runner's file at `path` aside, since it belongs to an earlier form of the study.
    pub fn retire(&self, path: &Path) -> Result<()> {
        if !path.exists() || !is_own(path) {
            return Ok(());
        }
        let place = self.superseded_folder().join(name_of(path));
        self.make_room(&place)?;
        move_to(path, &place)
    }

    /// Moves the page and its figures aside, since the tables that they show have been replaced.
    pub fn retire_report(&self) -> Result<()> {
        self.report_figures()?.into_iter().chain([self.report()]).try_for_each(|path| self.retire(&path))
    }

    /// Moves all the outputs, and `companion` with them, into a new folder in `superseded/`, which it returns.
    pub fn set_outputs_aside(&self, companion: Option<PathBuf>) -> Result<PathBuf> {
        let archive = self.vacancy(|copy| copy.to_string());
        for path in self.outputs()?.into_iter().chain(companion) {
            move_to(&path, &archive.join(path.strip_prefix(&self.path).expect("a file of this folder")))?;
        }
        Ok(archive)
    }

    /// Removes the parts, and what the runner made from them. Nothing else is touched.
    pub fn clear(&self) -> Result<()> {
        let parts = files_in(&self.parts_folder())?.into_iter().filter(|path| is_part_name(&name_of(path)));
        let retired = files_in(&self.superseded_folder())?.into_iter().filter(|path| is_own(path));
        let mut all = parts.chain(retired).chain(self.outputs()?).chain(self.temporary_files());
        all.try_for_each(|path| unless_gone(fs::remove_file(&path), &path))
    }

    /// They only take up room, so one that cannot be removed is no error.
    pub fn remove_abandoned_files(&self) {
        let age = |path: &Path| fs::metadata(path).ok()?.modified().ok()?.elapsed().ok();
        for path in self.temporary_files().filter(|path| age(path) > Some(ABANDONED_AFTER)) {
            fs::remove_file(path).ok();
        }
    }

    fn temporary_files(&self) -> impl Iterator<Item = PathBuf> {
        let places = [self.parts_folder(), self.figures_folder(), self.path.clone()];
        let files = places.into_iter().flat_map(|place| files_in(&place).unwrap_or_default());
        files.filter(|path| name_of(path).starts_with(TEMPORARY_PREFIX))
    }

    /// The runner's own tables, saved fits, snapshot, page and figures, each in its proper place.
    fn outputs(&self) -> Result<Vec<PathBuf>> {
        let others = files_in(&self.path)?.into_iter().filter(|path| !is_figure(path));
        Ok(self.figures()?.into_iter().chain(others).filter(|path| is_own(path)).collect())
    }

    /// The first place in `superseded/` that is free, of those with these numbered names.
    fn vacancy(&self, name: impl Fn(u64) -> String) -> PathBuf {
        let mut places = (1..).map(|copy| self.superseded_folder().join(name(copy)));
        places.find(|place| !place.exists()).expect("the names never end")
    }
}

fn move_to(path: &Path, place: &Path) -> Result<()> {
    atomic::create_folder(atomic::folder_of(place))?;
    unless_gone(atomic::rename(path, place), place)
}

/// Another run on the same folder may have got there first.
fn unless_gone(outcome: std::io::Result<()>, path: &Path) -> Result<()> {
    match outcome {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(atomic::cannot_write(path, error)),
        _ => Ok(()),
    }
}
