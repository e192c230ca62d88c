//! Results for people: terminal tables, the summary as JSON or CSV, and the HTML page with its figures.
//!
//! A study's are made from its tables alone. A figure or a table with nothing to show is left out.

mod cases;
pub mod export;
pub mod fan_chart;
mod figures;
mod findings;
pub mod forecast;
mod page;
mod palette;
pub mod paper;
pub mod passage;
mod plot;
mod results;
pub mod terminal;

use std::path::PathBuf;

use fomo_core::error::Result;
use results::StudyResults;

use crate::store::Folder;

/// Writes `report.html` and `figures/` from the tables in `folder`, and returns the page's path.
pub fn write(folder: &Folder) -> Result<PathBuf> {
    let (results, metadata) = StudyResults::read(folder)?;
    let drawn = palette::choose_estimators(&results.about, findings::best_estimator(&results), &[]);
    let galleries = figures::galleries(&results, &drawn);
    let mut stale = folder.report_figures()?;
    for figure in galleries.iter().flat_map(|gallery| &gallery.figures) {
        let path = folder.figures_folder().join(figure.file_name());
        folder.replace(&path, &figure.svg)?;
        stale.retain(|other| *other != path);
    }
    stale.iter().try_for_each(|path| folder.retire_figure(path))?;
    let path = folder.report();
    folder.replace(&path, &page::render(&results, &metadata, &drawn, &galleries))?;
    Ok(path)
}
