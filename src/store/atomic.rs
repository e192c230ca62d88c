//! Files that are either whole or absent: written under a temporary name, synced, then renamed.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use fomo_core::error::{Error, Result};
use tempfile::{Builder, NamedTempFile};

pub const TEMPORARY_PREFIX: &str = ".fomo-tmp-";

/// On Windows a rename fails while another program, such as a virus scanner, has either file open.
const RENAME_RETRIES: usize = if cfg!(windows) { 50 } else { 0 };
const RENAME_PAUSE: Duration = Duration::from_millis(100);

/// Removed when dropped, unless it was committed.
pub struct Draft {
    file: NamedTempFile,
    path: PathBuf,
}

impl Draft {
    pub fn new(path: &Path) -> Result<Self> {
        // Opened by hand, so that the umask decides who may read it and not tempfile's 0600.
        let file = Builder::new()
            .prefix(TEMPORARY_PREFIX)
            .rand_bytes(12)
            .make_in(folder_of(path), |name| File::create_new(name));
        let file = file.map_err(|error| cannot_write(path, error.kind()))?;
        Ok(Self { file, path: path.into() })
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    /// The name that it is to take.
    pub(super) fn destination(&self) -> &Path {
        &self.path
    }

    /// Whether a file with other contents stands under that name.
    pub(super) fn would_replace(&self) -> bool {
        self.path.is_file() && !are_equal(self.file.path(), &self.path)
    }

    pub fn failed(&self, reason: impl std::fmt::Display) -> Error {
        cannot_write(&self.path, reason)
    }

    pub fn commit(self) -> Result<()> {
        self.file().sync_all().map_err(|error| self.failed(error))?;
        self.take_name()
    }

    fn take_name(self) -> Result<()> {
        // tempfile's own `persist` fails on Windows while a reader has the target open.
        let mut temporary = self.file.into_temp_path();
        rename(&temporary, &self.path).map_err(|error| cannot_write(&self.path, error))?;
        temporary.disable_cleanup(true);
        Ok(())
    }

    pub fn holding(path: &Path, contents: &[u8]) -> Result<Self> {
        let draft = Self::new(path)?;
        draft.file().write_all(contents).map_err(|error| draft.failed(error))?;
        Ok(draft)
    }
}

pub(super) fn are_equal(first: &Path, second: &Path) -> bool {
    let hash =
        |path: &Path| Some(blake3::Hasher::new().update_reader(File::open(path).ok()?).ok()?.finalize());
    hash(first).is_some_and(|own| Some(own) == hash(second))
}

pub(super) fn rename(from: &Path, to: &Path) -> std::io::Result<()> {
    let mut outcome = fs::rename(from, to);
    for _ in std::iter::repeat_n((), RENAME_RETRIES) {
        if outcome.as_ref().is_err_and(|error| error.kind() != ErrorKind::NotFound) {
            std::thread::sleep(RENAME_PAUSE);
            outcome = fs::rename(from, to);
        }
    }
    outcome
}

pub fn cannot_write(path: &Path, reason: impl std::fmt::Display) -> Error {
    Error::unfinished(format!("cannot write {}: {reason}", path.display()))
        .help("check the free space and permissions there, or choose another place with --out")
}

/// For what cannot be made again from the parts. It outlasts a power cut.
pub fn write(path: &Path, contents: &[u8]) -> Result<()> {
    Draft::holding(path, contents)?.commit()?;
    // This makes the rename itself durable. Some file systems cannot, and the file is whole anyway.
    File::open(folder_of(path)).and_then(|folder| folder.sync_all()).ok();
    Ok(())
}

/// For the figures, which are many, and which the next report draws again. A power cut may leave one empty.
pub fn write_unsynced(path: &Path, contents: &[u8]) -> Result<()> {
    Draft::holding(path, contents)?.take_name()
}

pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|error| cannot_write(path, error))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Sorted by name. Empty if the folder is not there.
pub(super) fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let unreadable = |error| Error::unfinished(format!("cannot read {}: {error}", folder.display()));
    let entries = match fs::read_dir(folder) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(Vec::new());
        }
        entries => {
            entries.and_then(|entries| entries.collect::<std::io::Result<Vec<_>>>()).map_err(unreadable)?
        }
    };
    let is_file =
        |entry: &&fs::DirEntry| entry.file_type().is_ok_and(|kind| kind.is_file() || kind.is_symlink());
    let mut paths: Vec<PathBuf> = entries.iter().filter(is_file).map(fs::DirEntry::path).collect();
    paths.sort();
    Ok(paths)
}

pub(super) fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_replaced_under_a_reader_who_keeps_the_old_one() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("part");
        write(&path, b"old").unwrap();
        let reader = File::open(&path).unwrap();
        write(&path, b"new").unwrap();
        assert_eq!(std::io::read_to_string(reader).unwrap(), "old");
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
        assert_eq!(files_in(folder.path()).unwrap(), [path]);
    }
}
