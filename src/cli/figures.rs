//! `runner figures`.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::Args;
use fomo_core::error::Result;
use fomo_core::number::counted;

use super::{Exit, earlier, output};
use crate::report::paper::{self, Format, Style};
use crate::report::terminal;
use crate::store::atomic::{self, Draft};
use crate::store::{Folder, sealed};

const MILLIMETRES: RangeInclusive<f64> = 10.0..=2000.0;
const FONT_SIZES: RangeInclusive<f64> = 3.0..=100.0;

#[derive(Args)]
pub struct Arguments {
    /// A results folder
    folder: PathBuf,
    /// Which figures, by their names in the report, such as drift-1, or forecast [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Which estimators to draw, up to six [default: those of the report]
    #[arg(long, value_name = "LABELS", value_delimiter = ',')]
    estimator: Vec<String>,
    #[arg(long, value_enum, default_value = "pdf")]
    format: Format,
    /// In millimetres [default: 85 wide at the default font size, and 178 for a series]
    #[arg(long, value_name = "WIDTH[xHEIGHT]", value_parser = size)]
    size: Option<(f64, Option<f64>)>,
    /// Of the labels, in points
    #[arg(long, value_name = "POINTS", default_value = "8", value_parser = font_size)]
    font_size: f64,
    /// Leaves out the titles, which a caption replaces
    #[arg(long)]
    no_titles: bool,
    /// Where the files go [default: paper/ in the results folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

fn number(text: &str, allowed: RangeInclusive<f64>, unit: &str) -> std::result::Result<f64, String> {
    let value = text.trim().parse().ok().filter(|value| allowed.contains(value));
    value.ok_or_else(|| format!("give {unit} from {} to {}", allowed.start(), allowed.end()))
}

fn font_size(text: &str) -> std::result::Result<f64, String> {
    number(text.trim_end_matches("pt"), FONT_SIZES, "points")
}

fn size(text: &str) -> std::result::Result<(f64, Option<f64>), String> {
    let length = |text: &str| {
        number(text.trim_end_matches("mm"), MILLIMETRES, "millimetres")
            .map_err(|help| format!("{help}, as in 85 or 85x60"))
    };
    match text.split_once(['x', '×']) {
        Some((width, height)) => Ok((length(width)?, Some(length(height)?))),
        None => Ok((length(text)?, None)),
    }
}

pub fn main(arguments: &Arguments) -> Result<Exit> {
    let Arguments { folder, names, estimator, format, size, font_size, no_titles, out } = arguments;
    let folder = Folder::open(folder)?;
    let style = Style {
        format: *format,
        width: size.map(|(width, _)| width),
        height: size.and_then(|(_, height)| height),
        font_size: *font_size,
        has_titles: !no_titles,
        estimators: estimator.clone(),
    };
    let figures = paper::draw(&folder, names, &style)?;
    let out = out.clone().unwrap_or_else(|| folder.exports_folder());
    atomic::create_folder(&out)?;
    for figure in &figures {
        let path = out.join(&figure.file_name);
        earlier::commit_keeping(Draft::holding(&path, &sealed(&path, &figure.contents))?, &path)?;
    }
    let rows = figures.iter().map(|figure| vec![figure.file_name.clone(), figure.title.clone()]);
    output::print(&terminal::table(&["file", "shows"], rows))?;
    output::note(&format!("wrote {} to {}", counted(figures.len(), "figure"), out.display()));
    Ok(Exit::Done)
}
