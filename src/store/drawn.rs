//! A folder's forecast and passage times, which belong to its saved fits.

use std::fs;
use std::path::PathBuf;

use fomo_core::error::Result;

use super::atomic;
use super::folder::Folder;
use super::ownership::{MARK, sealed};
use super::parquet::{Metadata, Writer};
use crate::tables::drawn::{self, ForecastRow};
use crate::tables::{Table, TableRow, TableSchema};

impl Folder {
    pub fn fan_chart(&self) -> PathBuf {
        self.figures_folder().join("forecast.svg")
    }

    /// Returns the table's path. An earlier one that differs is moved aside, and a forecast's chart with it.
    pub fn write_drawn(&self, schema: &TableSchema, table: &Table, metadata: &Metadata) -> Result<PathBuf> {
        let path = self.table(schema.name);
        atomic::create_folder(&self.path)?;
        let mut writer = Writer::new(&path, table, metadata)?;
        writer.write(table)?;
        let draft = writer.finish()?;
        self.make_room(&path)?;
        if draft.would_replace() {
            self.retire(&path)?;
            if schema == ForecastRow::SCHEMA {
                self.retire_figure(&self.fan_chart())?;
            }
        }
        draft.commit().map(|()| path)
    }

    /// Writes `fit.json`. `json` is None if no fit succeeded. The forecasts of other fits are moved aside.
    pub fn save_fits(&self, json: Option<&str>) -> Result<()> {
        let path = self.saved_fits();
        // The mark tells this file from one that a user has saved or edited.
        let marked = json.map(|json| json.replacen('{', &format!("{{\n  \"mark\": \"{MARK}\","), 1));
        let json = marked.as_deref();
        if fs::read(&path)
            .is_ok_and(|earlier| json.is_none_or(|json| sealed(&path, json.as_bytes()) != earlier))
        {
            drawn::ALL.iter().try_for_each(|schema| self.retire(&self.table(schema.name)))?;
            self.retire_figure(&self.fan_chart())?;
        }
        json.map_or_else(|| self.retire(&path), |json| self.replace(&path, json))
    }

    /// The figures that `report.html` shows, or once showed.
    pub fn report_figures(&self) -> Result<Vec<PathBuf>> {
        Ok(self.figures()?.into_iter().filter(|path| *path != self.fan_chart()).collect())
    }
}
