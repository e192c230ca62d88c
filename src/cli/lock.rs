//! One process at a time writes the outputs of a results folder, so that they all belong to one study.
//! Shards take no lock, since each writes only files of its own.

use std::fs::{File, TryLockError};
use std::time::Duration;

use fomo_core::error::Result;

use super::output;
use crate::store::Folder;
use crate::study::Stop;

const NAME: &str = ".fomo-lock";
const PAUSE: Duration = Duration::from_millis(50);

/// Held until it is dropped, or its process ends.
pub struct FolderLock {
    _file: Option<File>,
}

impl FolderLock {
    /// Waits for any other holder. A folder that is not there, or whose file system has no locks, goes without.
    pub fn take(folder: &Folder, stop: &Stop) -> Result<Self> {
        let file = File::options().create(true).append(true).open(folder.join(NAME)).ok();
        let is_taken =
            || file.as_ref().is_some_and(|file| matches!(file.try_lock(), Err(TryLockError::WouldBlock)));
        if is_taken() {
            output::note(&format!(
                "note: waiting for another runner, which is writing {}",
                folder.path.display()
            ));
            while is_taken() {
                stop.check()?;
                std::thread::sleep(PAUSE);
            }
        }
        Ok(Self { _file: file })
    }
}
