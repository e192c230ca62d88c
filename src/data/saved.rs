//! What is saved of the data: the keys that a frozen spec spells out, and the snapshot.

use std::fs;
use std::path::PathBuf;

use fomo_core::error::Result;
use fomo_read::{ColumnRef, UsedColumns};

use super::{Dataset, GroupSource};
use crate::format::snapshot::{Snapshot, request_key};
use crate::store::Folder;
use crate::store::atomic::Draft;

/// The value of a key of `[data]`.
pub enum SavedValue {
    Columns(Vec<ColumnRef>),
    Path(PathBuf),
    Paths(Vec<PathBuf>),
}

fn column_keys(columns: &UsedColumns) -> Vec<(&'static str, SavedValue)> {
    let UsedColumns { value, time, track } = columns;
    let keys = [("value", &value[..]), ("time", time), ("track", track.as_slice())];
    let used = keys.into_iter().filter(|(_, columns)| !columns.is_empty());
    used.map(|(key, columns)| (key, SavedValue::Columns(columns.to_vec()))).collect()
}

impl Dataset {
    /// The keys that name what was found.
    pub fn saved_keys(&self) -> Vec<(&'static str, SavedValue)> {
        column_keys(&self.reading.columns)
    }

    /// The snapshot also answers a spec that names the columns which were found, as a saved spec does.
    /// A group leaves this to its [`GroupSource`].
    pub fn save_snapshot(&self, folder: &Folder) -> Result<()> {
        if self.is_recalled || self.is_group {
            return Ok(());
        }
        let paths = [self.path().to_path_buf()];
        let resolved = [self.path().canonicalize().unwrap_or_else(|_| self.path().into())];
        let named = self.request.naming(&self.reading.columns);
        let requests = vec![request_key(&paths, &self.request), request_key(&resolved, &named)];
        save(&Snapshot::of_series(&paths, &self.reading, requests), folder)
    }
}

impl GroupSource {
    /// The keys that name what was found, and `path`. Links are not followed, since a file's name is its label.
    pub fn saved_keys(&self) -> Vec<(&'static str, SavedValue)> {
        let absolute = |path: &PathBuf| std::path::absolute(path).unwrap_or_else(|_| path.clone());
        let path = match &self.request.listed {
            Some(paths) => SavedValue::Paths(paths.iter().map(absolute).collect()),
            None => SavedValue::Path(absolute(&self.request.read.path)),
        };
        column_keys(&self.read.columns).into_iter().chain([("path", path)]).collect()
    }

    pub fn save_snapshot(&self, folder: &Folder) -> Result<()> {
        if self.is_recalled {
            return Ok(());
        }
        let asked = &self.request.read;
        let requests = [asked, &asked.naming(&self.read.columns)].map(|read| request_key(self.paths(), read));
        save(&Snapshot::of_groups(self.paths(), &self.read, requests.into()), folder)
    }
}

fn save(snapshot: &Snapshot<'_>, folder: &Folder) -> Result<()> {
    let path = folder.snapshot();
    if fs::read(&path).is_ok_and(|stored| snapshot.is_encoded_by(&stored)) {
        return Ok(());
    }
    folder.make_room(&path)?;
    let draft = Draft::new(&path)?;
    snapshot.write(draft.file()).map_err(|error| draft.failed(error))?;
    draft.commit()
}
