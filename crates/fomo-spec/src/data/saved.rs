//! The keys of `[data]` that a frozen spec writes out, so that a later run need not guess columns or paths.

use std::path::PathBuf;

use fomo_read::{ColumnRef, STANDARD_INPUT, UsedColumns};

use super::{Dataset, GroupSource, is_stream};

/// The value of a key of `[data]`.
pub enum SavedValue {
    Columns(Vec<ColumnRef>),
    Word(&'static str),
    Path(PathBuf),
    Paths(Vec<PathBuf>),
}

fn column_keys(columns: &UsedColumns) -> Vec<(&'static str, SavedValue)> {
    let UsedColumns { value, time, track, sort_by, wide } = columns;
    let keys =
        [("value", &value[..]), ("time", time), ("track", track.as_slice()), ("sort_by", sort_by.as_slice())];
    let used = keys.into_iter().filter(|(_, columns)| !columns.is_empty());
    let wide = wide.map(|wide| ("wide", SavedValue::Word(wide.name())));
    used.map(|(key, columns)| (key, SavedValue::Columns(columns.to_vec()))).chain(wide).collect()
}

impl Dataset {
    /// The keys that name what was found.
    pub fn saved_keys(&self) -> Vec<(&'static str, SavedValue)> {
        let stream = is_stream(self.path()).then(|| ("path", SavedValue::Path(STANDARD_INPUT.into())));
        let absolute = |path: &PathBuf| std::path::absolute(path).unwrap_or_else(|_| path.clone());
        let listed = (self.paths.len() > 1)
            .then(|| ("path", SavedValue::Paths(self.paths.iter().map(absolute).collect())));
        column_keys(&self.reading.columns).into_iter().chain(stream).chain(listed).collect()
    }

    /// For each input, the name of its column, unless that was given by number.
    pub fn input_columns(&self) -> Vec<Option<String>> {
        let column = |name: &String| match self.request.inputs.iter().find(|(own, _)| own == name) {
            Some((_, ColumnRef::Name(column))) => Some(column.clone()),
            _ => None,
        };
        self.input_names().iter().map(column).collect()
    }
}

impl GroupSource {
    /// The keys that name what was found, and `path`. Links are not followed, since a file's name is its label.
    pub fn saved_keys(&self) -> Vec<(&'static str, SavedValue)> {
        let absolute = |path: &PathBuf| match is_stream(path) {
            true => STANDARD_INPUT.into(),
            false => std::path::absolute(path).unwrap_or_else(|_| path.clone()),
        };
        let path = match &self.request.listed {
            Some(paths) => SavedValue::Paths(paths.iter().map(absolute).collect()),
            None => SavedValue::Path(absolute(&self.request.read.path)),
        };
        column_keys(&self.read.columns).into_iter().chain([("path", path)]).collect()
    }
}
