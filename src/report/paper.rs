//! The figures of a report and a forecast, for a paper: at a chosen size, with or without titles, as PDF or SVG.

use fomo_core::error::{Error, Result};

use super::fan_chart::FanChart;
use super::plot::{Layout, Plot, TEXT_SIZE, USUAL_WIDTH};
use super::results::StudyResults;
use super::{figures, findings, palette};
use crate::spec::suggestion;
use crate::store::Folder;
use crate::tables::{SummaryRow, TableRow};

const FORECAST: &str = "forecast";
const POINTS_PER_MM: f64 = 72.0 / 25.4;
/// A wide figure takes two columns of a journal and the gap between them: 178 mm against 85 at the default font size.
const WIDE_COLUMNS: f64 = 2.1;

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    Pdf,
    Svg,
}

pub struct Style {
    pub format: Format,
    /// In millimetres. Without them a figure has its usual shape, at the scale that the text sets.
    pub width: Option<f64>,
    pub height: Option<f64>,
    /// In points.
    pub font_size: f64,
    pub has_titles: bool,
    /// Those to draw, if not the ones of the report.
    pub estimators: Vec<String>,
}

pub struct PaperFigure {
    pub file_name: String,
    pub title: String,
    pub contents: Vec<u8>,
}

/// From the tables in `folder`. Those with one of the `names`, or all if there are none.
pub fn draw(folder: &Folder, names: &[String], style: &Style) -> Result<Vec<PaperFigure>> {
    let all = plots(folder, &style.estimators)?;
    let named = |name: &String| {
        let stem = name.trim_end_matches(".svg").trim_end_matches(".pdf");
        all.iter().find(|(own, _)| own == stem).ok_or_else(|| {
            let help = match stem {
                FORECAST => "`runner forecast` stores it".into(),
                _ => suggestion(stem, all.iter().map(|(own, _)| own.as_str())),
            };
            Error::input(format!("{} has no figure `{name}`", folder.path.display())).help(help)
        })
    };
    let chosen: Vec<_> = if names.is_empty() {
        all.iter().collect()
    } else {
        names.iter().map(named).collect::<Result<_>>()?
    };
    chosen.into_iter().map(|(stem, plot)| style.draw(stem, plot)).collect()
}

/// Those of the report and then that of a forecast, each with the stem of its file. There is at least one.
fn plots(folder: &Folder, estimators: &[String]) -> Result<Vec<(String, Plot)>> {
    let forecast = FanChart::stored(folder).and_then(|chart| chart.plot());
    let mut plots = Vec::new();
    if folder.table(SummaryRow::SCHEMA.name).exists() {
        let (results, _) = StudyResults::read(folder)?;
        let known = &results.about.estimators;
        if let Some(unknown) = estimators.iter().find(|own| !known.contains(own)) {
            let message = format!("{} has no estimator `{unknown}`", folder.path.display());
            return Err(Error::input(message).help(format!("it has {}", known.join(", "))));
        }
        let drawn =
            palette::choose_estimators(&results.about, findings::best_estimator(&results), estimators);
        let figures = figures::galleries(&results, &drawn).into_iter().flat_map(|gallery| gallery.figures);
        plots.extend(figures.map(|figure| (figure.stem, figure.plot)));
    } else if forecast.is_none() {
        return Err(Error::input(format!("{} has no summary.parquet", folder.path.display()))
            .help("give the results folder of a finished run"));
    }
    plots.extend(forecast.map(|plot| (FORECAST.into(), plot)));
    if plots.is_empty() {
        return Err(Error::input(format!("the tables in {} give no figure", folder.path.display()))
            .help("`runner report` writes them all again"));
    }
    Ok(plots)
}

impl Style {
    fn draw(&self, stem: &str, plot: &Plot) -> Result<PaperFigure> {
        let points_per_pixel = self.font_size / TEXT_SIZE;
        let pixels = |millimetres: f64| millimetres * POINTS_PER_MM / points_per_pixel;
        let usual_width = USUAL_WIDTH * if plot.is_wide { WIDE_COLUMNS } else { 1.0 };
        let layout = Layout {
            width: self.width.map_or(usual_width, pixels),
            height: self.height.map(pixels),
            has_title: self.has_titles,
        };
        let drawing = plot.draw(layout).ok_or_else(|| {
            Error::input(format!("{stem} has no room for its axes and legend at this size"))
                .help("raise --size, lower --font-size, or add --no-titles")
        })?;
        let (ending, contents) = match self.format {
            Format::Pdf => ("pdf", drawing.pdf(points_per_pixel)),
            Format::Svg => ("svg", drawing.svg(Some(points_per_pixel)).into_bytes()),
        };
        Ok(PaperFigure { file_name: format!("{stem}.{ending}"), title: plot.title.clone(), contents })
    }
}
