//! Results for people: terminal tables, the summary as JSON or CSV, and the HTML page with its figures.

mod cases;
pub mod export;
mod figures;
mod findings;
mod page;
mod palette;
mod plot;
mod results;
pub mod terminal;

use std::path::{Path, PathBuf};

use fomo_core::error::Result;
use results::StudyResults;

use crate::store::{Folder, atomic};

/// Writes `report.html` and `figures/` from the tables in `folder`, and returns the page's path.
pub fn write(folder: &Folder) -> Result<PathBuf> {
    let (results, metadata) = StudyResults::read(folder)?;
    let drawn = palette::choose_estimators(&results.about, findings::best_estimator(&results));
    let galleries = figures::galleries(&results, &drawn);
    let replace = |path: &Path, contents: &str| {
        atomic::create_folder(atomic::folder_of(path))?;
        folder.make_room(path)?;
        atomic::write(path, contents.as_bytes())
    };
    let mut stale = folder.figures()?;
    for figure in galleries.iter().flat_map(|gallery| &gallery.figures) {
        let path = folder.join("figures").join(&figure.file_name);
        replace(&path, &figure.svg)?;
        stale.retain(|other| *other != path);
    }
    stale.iter().try_for_each(|path| folder.retire(path))?;
    let path = folder.join("report.html");
    replace(&path, &page::render(&results, &metadata, &drawn, &galleries))?;
    Ok(path)
}
