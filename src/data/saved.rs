//! What is saved of the data: the keys that a frozen spec spells out, and the snapshot.

use std::fs;
use std::path::PathBuf;

use fomo_core::error::Result;
use fomo_core::saved::SavedFit;
use fomo_core::series::Series;
use fomo_read::{ColumnRef, UsedColumns};

use super::{Dataset, GroupSource};
use crate::format::snapshot::{self, Recalled, Snapshot, request_key};
use crate::store::Folder;
use crate::store::atomic::Draft;

/// Another machine may prepare the same values differently by this share of their spread.
const ROUNDING: f64 = 1e-6;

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

    /// For each input, the name of its column, unless that was given by number.
    pub fn input_columns(&self) -> Vec<Option<String>> {
        let column = |name: &String| match self.request.inputs.iter().find(|(own, _)| own == name) {
            Some((_, ColumnRef::Name(column))) => Some(column.clone()),
            _ => None,
        };
        self.input_names().iter().map(column).collect()
    }

    /// The snapshot also answers a spec that names the columns which were found, as a saved spec does.
    pub fn save_snapshot(&self, folder: &Folder) -> Result<()> {
        if self.is_recalled {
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

/// The series that `saved` was fitted to. None unless the folder's snapshot holds it.
pub fn fitted_series(saved: &SavedFit, folder: &Folder) -> Option<Series> {
    let reading = match snapshot::decode(&fs::read(folder.snapshot()).ok()?, None)?.1 {
        Recalled::Series(reading) => reading.into(),
        Recalled::Groups(read) => {
            let mut groups = read.groups.into_iter();
            groups.find(|group| saved.provenance.group.as_ref() == Some(&group.label))?.reading.ok()?
        }
    };
    let preparation = &saved.provenance.preparation;
    let series = preparation.apply(&reading.values, &reading.run_steps(), reading.dt).ok()?.series;
    let is_same_mean = (series.spread.mean - saved.spread.mean).abs() <= ROUNDING * saved.spread.deviation;
    (series.steps() == saved.fit.steps && is_same_mean).then_some(series)
}
