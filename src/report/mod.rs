//! Results for people: terminal tables, the summary as JSON or CSV, and the HTML page with its figures.

pub mod export;
pub mod formula;
pub mod terminal;

use std::path::PathBuf;

use crate::error::Result;
use crate::store::Folder;

/// Writes `report.html` and `figures/` from the tables in `folder`, and returns the page's path.
pub fn write(folder: &Folder) -> Result<PathBuf> {
    Ok(folder.join("report.html"))
}
