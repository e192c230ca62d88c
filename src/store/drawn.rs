//! A folder's forecast and passage times, which belong to its saved fits.

use std::fs;
use std::path::PathBuf;

use fomo_core::error::Result;

use super::atomic;
use super::folder::Folder;
use super::ownership::{MARK, sealed};
use super::parquet::{Metadata, Writer};
use crate::tables::{Table, TableSchema, drawn};

impl Folder {
    pub fn fan_chart(&self) -> PathBuf {
        self.figures_folder().join("forecast.svg")
    }

    /// Returns the table's path.
    pub fn write_drawn(&self, schema: &TableSchema, table: &Table, metadata: &Metadata) -> Result<PathBuf> {
        let path = self.table(schema.name);
        atomic::create_folder(&self.path)?;
        let mut writer = Writer::new(&path, table, metadata)?;
        writer.write(table)?;
        let draft = writer.finish()?;
        self.make_room(&path)?;
        draft.commit().map(|()| path)
    }

    /// None if no fit succeeded. What was drawn from other fits is moved aside.
    pub fn save_fits(&self, json: Option<&str>) -> Result<()> {
        let path = self.saved_fits();
        // The mark tells this file from one that a user has saved or edited.
        let marked = json.map(|json| json.replacen('{', &format!("{{\n  \"mark\": \"{MARK}\","), 1));
        let json = marked.as_deref();
        if fs::read_to_string(&path)
            .is_ok_and(|earlier| json.is_none_or(|json| sealed(&path, json) != earlier))
        {
            let tables = drawn::ALL.iter().map(|schema| self.table(schema.name));
            tables.chain([self.fan_chart()]).try_for_each(|path| self.retire(&path))?;
        }
        json.map_or_else(|| self.retire(&path), |json| self.replace(&path, json))
    }

    /// The figures that `report.html` shows, or once showed.
    pub fn report_figures(&self) -> Result<Vec<PathBuf>> {
        Ok(self.figures()?.into_iter().filter(|path| *path != self.fan_chart()).collect())
    }
}
