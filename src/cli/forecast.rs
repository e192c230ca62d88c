//! `runner forecast`.

use std::path::PathBuf;

use clap::Args;
use fomo_core::error::Result;
use fomo_core::forecast::ForecastRequest;
use serde_json::json;

use super::flag_values::count;
use super::options::{Export, Threads};
use super::saved_fits::{ChosenFits, FitFlags, output_folder, refuse_flags};
use super::{Exit, output, signals};
use crate::report::fan_chart::FanChart;
use crate::report::forecast::Forecasts;
use crate::store::parquet;
use crate::study::with_progress;
use crate::tables::TableRow;
use crate::tables::drawn::ForecastRow;

#[derive(Args)]
pub struct Arguments {
    /// The results folder of a fit to data, or its fit.json
    #[arg(value_name = "DIR")]
    source: PathBuf,
    /// How many steps past the last sample, up to 10000
    #[arg(long, value_name = "STEPS", value_parser = count, allow_negative_numbers = true)]
    horizon: usize,
    /// How many paths to draw, up to 1e6 [default: 10000]
    #[arg(long, value_name = "COUNT", value_parser = count, allow_negative_numbers = true)]
    paths: Option<usize>,
    /// Of a system: forecasts only this one, which is also the one in the chart [default: all]
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// Gives the chance of a sample at or below this level, by each step
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true)]
    below: Option<f64>,
    /// The same above it. With --below, the chance of either
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true)]
    above: Option<f64>,
    /// Further quantiles of each step, such as 0.01,0.99
    #[arg(long, value_name = "SHARES", value_delimiter = ',', allow_hyphen_values = true)]
    quantiles: Vec<f64>,
    /// Forecasts the sum of the samples from the first step to each later one
    #[arg(long)]
    sum: bool,
    /// Where the table and the chart go [default: the fit's folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    export: Export,
    #[command(flatten)]
    fit: FitFlags,
}

pub fn main(arguments: &Arguments) -> Result<Exit> {
    let Arguments {
        ref source,
        horizon,
        paths,
        ref variable,
        below,
        above,
        ref quantiles,
        sum,
        ref out,
        ref threads,
        ref export,
        ref fit,
    } = *arguments;
    threads.limit();
    let (folder, _lock) = output_folder(source, out.as_deref())?;
    let ChosenFits { fits, systems, .. } = fit.open(source)?;
    refuse_flags(&[("--variable", variable.is_some() && systems.is_empty())], "the fit of a system")?;
    let drawing = fit.drawing(&fits, fits[0].input_rows_ahead(horizon))?;
    let request =
        &ForecastRequest { horizon, paths, below, above, quantiles: quantiles.clone(), sum, drawing };
    let drawn = with_progress(&signals::catch()?, |control| {
        if !systems.is_empty() {
            let all = systems.iter().map(|system| system.forecast(variable.as_deref(), request, control));
            return all.collect::<Result<Vec<_>>>().map(|all| all.concat());
        }
        fits.iter().map(|saved| Ok((saved, saved.forecast(request, control)?))).collect()
    })?;
    let forecasts = Forecasts { request, drawn };

    let table = forecasts.table();
    export.print(&table, &forecasts.answer(), &forecasts.listing())?;
    let first = &forecasts.drawn[0].1;
    if !request.drawing.inputs.is_empty() {
        output::note(&format!("note: the first row of the inputs is taken to be at {}", first.times.text(0)));
    }
    let asked = fit.request(
        json!({ "paths": first.paths, "below": below, "above": above, "quantiles": quantiles, "sum": sum }),
    );
    let chart = FanChart::new(&forecasts);
    let mut metadata = parquet::drawn_metadata(asked);
    metadata.insert(FanChart::METADATA_KEY.into(), chart.to_json());
    output::note(&format!(
        "table: {}",
        folder.write_drawn(ForecastRow::SCHEMA, &table, &metadata)?.display()
    ));
    let path = folder.fan_chart();
    match chart.svg() {
        Some(svg) => {
            folder.replace(&path, &svg)?;
            output::note(&format!("figure: {}", path.display()));
        }
        None => folder.retire_figure(&path)?,
    }
    Ok(Exit::Done)
}
