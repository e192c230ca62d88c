//! What `runner forecast` gives: its table, and its lines on the terminal.

use fomo_core::forecast::{FileTimes, Forecast, ForecastRequest, ForecastStep, SavedFit};
use fomo_core::number::{counted, percent, short, significant};

use super::cases::pick_evenly;
use super::terminal;
use crate::tables::drawn::ForecastRow;
use crate::tables::{Cell, Kind, Table, TableRow, VARIABLE, column_name};

/// The terminal shows this many steps, evenly spread.
const MOST_PRINTED_STEPS: usize = 30;
/// The digits of a forecast's standard deviation, which decide those of its values.
const DIGITS: i32 = 3;

/// Forecasts of one series, each with the fit that made it. There is at least one.
pub struct Forecasts<'a> {
    pub request: &'a ForecastRequest,
    pub drawn: Vec<(&'a SavedFit, Forecast)>,
}

impl Forecasts<'_> {
    pub fn table(&self) -> Table {
        let has_dates = matches!(self.drawn[0].1.times, FileTimes::Dates(_));
        let column = |&(name, kind): &(&'static str, Kind)| {
            (name, if name == column_name!(ForecastRow.time) && !has_dates { Kind::Float } else { kind })
        };
        let names = self.drawn[0].1.quantile_names();
        let quantiles = names.iter().map(|name| (name.as_str(), Kind::Float));
        let variable = self.drawn[0].0.provenance.variable.as_ref().map(|_| (VARIABLE, Kind::Text));
        let columns = variable.into_iter().chain(ForecastRow::SCHEMA.columns.iter().map(column));
        let mut table = Table::new(columns.map(|(name, kind)| (name as &str, kind)).chain(quantiles));
        for (saved, forecast) in &self.drawn {
            for (index, step) in forecast.steps.iter().enumerate() {
                let ForecastStep { mean, sd, median, band: [lower, upper], crossed, .. } = *step;
                let row = ForecastRow {
                    estimator: &saved.label,
                    step: index + 1,
                    time: match &forecast.times {
                        FileTimes::Numbers(numbers) => Cell::Float(numbers[index]),
                        FileTimes::Dates(dates) => Cell::Text(&dates[index]),
                    },
                    mean,
                    sd,
                    lower,
                    median,
                    upper,
                    crossed: crossed.unwrap_or(f64::NAN),
                    outside: forecast.outside,
                };
                table.push(
                    saved
                        .provenance
                        .variable
                        .as_deref()
                        .map(Cell::Text)
                        .into_iter()
                        .chain(row.cells())
                        .chain(forecast.quantiles.iter().map(|(_, values)| Cell::Float(values[index]))),
                );
            }
        }
        table
    }

    /// For each fit, what it expects at the horizon and what to know about that.
    pub fn answer(&self) -> String {
        let mut lines = Vec::new();
        for (saved, forecast) in &self.drawn {
            lines.push(at_horizon(saved, forecast));
            lines.extend(self.chance(forecast));
            lines.extend(saved.forecast_notes(forecast));
        }
        lines.join("\n")
    }

    pub fn listing(&self) -> String {
        let of_fit = |(saved, forecast): &(&SavedFit, Forecast)| {
            let variable =
                saved.provenance.variable.as_ref().map(|name| format!(", {name}")).unwrap_or_default();
            format!("{}{variable}\n{}", saved.label, steps(forecast))
        };
        self.drawn.iter().map(of_fit).collect::<Vec<_>>().join("\n\n")
    }

    fn chance(&self, forecast: &Forecast) -> Option<String> {
        let crossed = forecast.steps.last()?.crossed?;
        let levels: Vec<String> =
            levels(self.request).map(|(side, level)| format!("at or {side} {}", short(level))).collect();
        let paths = forecast.paths;
        let chance = match (crossed * paths as f64).round() as usize {
            0 => format!("too small to see: none of {paths} paths got there"),
            count if count == paths => format!("close to certain: all {paths} paths got there"),
            count => format!(
                "{}% ({count} of {paths} paths)",
                significant(100.0 * crossed, if crossed < 0.1 { 2 } else { 3 })
            ),
        };
        let value = if forecast.is_sum { "sum" } else { "sample" };
        Some(format!("The chance of a {value} {} by then is {chance}.", levels.join(" or ")))
    }
}

/// Each level that was asked for, after "below" or "above".
pub(super) fn levels(request: &ForecastRequest) -> impl Iterator<Item = (&'static str, f64)> {
    [("below", request.below), ("above", request.above)]
        .into_iter()
        .filter_map(|(side, level)| Some((side, level?)))
}

fn at_horizon(saved: &SavedFit, forecast: &Forecast) -> String {
    let horizon = forecast.steps.len();
    let ForecastStep { mean, sd, band: [lower, upper], .. } = forecast.steps[horizon - 1];
    let [mean, lower, upper] = [mean, lower, upper].map(|value| rounded_by(value, sd));
    let group = saved.provenance.group.as_ref().map(|group| format!(" of {group}")).unwrap_or_default();
    let unit = saved.variable_unit(forecast.variable).map(|unit| format!(" {unit}")).unwrap_or_default();
    format!(
        "At {}, {} after the last sample, {} expects {}{group} to be {mean}{unit} (95% band {lower} to {upper}).",
        forecast.times.text(horizon - 1),
        counted(horizon, "step"),
        saved.label,
        saved.forecast_name(forecast),
    )
}

fn steps(forecast: &Forecast) -> String {
    let line = |&index: &usize| {
        let ForecastStep { mean, sd, median, band: [lower, upper], crossed, .. } = forecast.steps[index];
        let values = [mean, sd, lower, median, upper].map(|value| rounded_by(value, sd));
        let place = [(index + 1).to_string(), forecast.times.text(index)];
        let quantiles = forecast.quantiles.iter().map(|(_, values)| rounded_by(values[index], sd));
        place.into_iter().chain(values).chain(quantiles).chain(crossed.map(percent)).collect()
    };
    let mut header = vec!["step", "time", "mean", "sd", "lower", "median", "upper"];
    let names = forecast.quantile_names();
    header.extend(names.iter().map(String::as_str));
    header.extend(forecast.steps[0].crossed.map(|_| "crossed"));
    let shown = pick_evenly(&(0..forecast.steps.len()).collect::<Vec<_>>(), MOST_PRINTED_STEPS);
    terminal::table(&header, shown.iter().map(line))
}

/// To the place of the last of the [`DIGITS`] of `sd`.
fn rounded_by(value: f64, sd: f64) -> String {
    let magnitude = |number: f64| number.abs().log10().floor().clamp(-400.0, 400.0) as i32;
    significant(value, (DIGITS + magnitude(value) - magnitude(sd)).clamp(1, 15) as usize)
}
