//! Replacing, moving aside and removing a folder's files, without losing any of the user's.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

use fomo_core::error::Result;

use super::atomic::{self, Draft, TEMPORARY_PREFIX, files_in, name_of};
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
        self.move_aside(path).map(Some)
    }

    /// Commits a file that the user has named. Whatever else stood there is moved aside, and its new place returned.
    pub fn commit_keeping(&self, draft: Draft) -> Result<Option<PathBuf>> {
        let place = draft.would_replace().then(|| self.move_aside(draft.destination())).transpose()?;
        draft.commit().map(|()| place)
    }

    /// Writes an output, with its folder. A user's file in its place is moved aside.
    pub fn replace(&self, path: &Path, contents: &str) -> Result<()> {
        atomic::create_folder(atomic::folder_of(path))?;
        self.make_room(path)?;
        let contents = sealed(path, contents.as_bytes());
        if !is_figure(path) {
            return atomic::write(path, &contents);
        }
        if fs::read(path).is_ok_and(|earlier| earlier != *contents) {
            self.retire_exports_of(path)?;
        }
        atomic::write_unsynced(path, &contents)
    }

    /// Moves the runner's file at `path` aside, since it belongs to an earlier form of the study.
    pub fn retire(&self, path: &Path) -> Result<()> {
        if !path.exists() || !is_own(path) {
            return Ok(());
        }
        let place = self.superseded_folder().join(name_of(path));
        match !place.exists() || atomic::are_equal(path, &place) {
            true => move_to(path, &place),
            false => self.move_aside(path).map(drop),
        }
    }

    /// [`Self::retire`] for a figure that no longer holds, along with what `runner figures` drew of it.
    pub fn retire_figure(&self, path: &Path) -> Result<()> {
        self.retire_exports_of(path)?;
        self.retire(path)
    }

    fn retire_exports_of(&self, figure: &Path) -> Result<()> {
        let export = self.exports_folder().join(name_of(figure));
        ["pdf", "svg"].into_iter().try_for_each(|ending| self.retire(&export.with_extension(ending)))
    }

    /// Moves the page and its figures aside, since the tables that they show have been replaced.
    pub fn retire_report(&self) -> Result<()> {
        self.report_figures()?.into_iter().chain([self.report()]).try_for_each(|path| self.retire(&path))
    }

    /// Moves all the outputs, and `companion` with them, into a new folder in `superseded/`, which it returns.
    pub fn set_outputs_aside(&self, companion: Option<PathBuf>) -> Result<PathBuf> {
        let archive = self.claim(|copy| copy.to_string(), |place| fs::create_dir(place))?;
        for path in self.outputs()?.into_iter().chain(self.exports()?).chain(companion) {
            move_to(&path, &archive.join(path.strip_prefix(&self.path).expect("a file of this folder")))?;
        }
        Ok(archive)
    }

    /// Removes the parts, and what the runner made from them. Exported figures are only moved aside.
    pub fn clear(&self) -> Result<()> {
        let parts = files_in(&self.parts_folder())?.into_iter().filter(|path| is_part_name(&name_of(path)));
        let retired = files_in(&self.superseded_folder())?.into_iter().filter(|path| is_own(path));
        let mut all = parts.chain(retired).chain(self.outputs()?).chain(self.temporary_files());
        all.try_for_each(|path| unless_gone(fs::remove_file(&path), &path))?;
        self.exports()?.iter().try_for_each(|path| self.retire(path))
    }

    /// What `runner figures` has drawn into the folder, as far as it is unchanged.
    pub fn exports(&self) -> Result<Vec<PathBuf>> {
        Ok(files_in(&self.exports_folder())?.into_iter().filter(|path| is_own(path)).collect())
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

    /// Into `superseded/`, with a number before its name. Returns its new path.
    fn move_aside(&self, path: &Path) -> Result<PathBuf> {
        let name = |copy: u64| format!("{copy}-{}", name_of(path));
        let place = match path.is_dir() {
            true => self.claim(name, |place| fs::create_dir(place))?,
            false => self.claim(name, |place| File::create_new(place).map(drop))?,
        };
        move_to(path, &place).map(|()| place)
    }

    /// The first unused path in `superseded/` with such a numbered name. It is created, so that no other run takes it.
    fn claim(
        &self,
        name: impl Fn(u64) -> String,
        create: fn(&Path) -> std::io::Result<()>,
    ) -> Result<PathBuf> {
        atomic::create_folder(&self.superseded_folder())?;
        let attempt = |copy: u64| {
            let place = self.superseded_folder().join(name(copy));
            match create(&place) {
                Ok(()) => Some(Ok(place)),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => None,
                Err(error) => Some(Err(atomic::cannot_write(&place, error))),
            }
        };
        (1..).find_map(attempt).expect("the names never end")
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
