//! The fan chart of a forecast.

use fomo_core::forecast::{Forecast, ForecastStep, SavedFit};
use fomo_core::number::short;
use serde::{Deserialize, Serialize};

use super::cases::spread;
use super::forecast::{Forecasts, levels};
use super::plot::{Axis, BLACK, GREY, Mark, PALETTE, Plot};
use crate::store::{Folder, parquet};
use crate::tables::TableRow;
use crate::tables::drawn::ForecastRow;

const MOST_STEPS: usize = 1000;
/// The chart shows twice as many samples of the past as of the future, and at least this many.
const LEAST_PAST: usize = 20;

/// All that the chart shows. The table lacks the quartiles and the past, so this is stored in its metadata.
#[derive(Serialize, Deserialize)]
pub struct FanChart {
    name: String,
    unit: Option<String>,
    /// The time of the last sample, as text. All other times count from it.
    origin: String,
    time_unit: Option<String>,
    /// Each time and its sample, the latest first. None is a missing one.
    past: Vec<(f64, Option<f64>)>,
    /// Each with its name in the legend.
    levels: Vec<(String, f64)>,
    fans: Vec<Fan>,
}

/// The forecast of one fit.
#[derive(Serialize, Deserialize)]
struct Fan {
    label: String,
    steps: Vec<FanStep>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct FanStep {
    time: f64,
    median: f64,
    quartiles: [f64; 2],
    /// The middle 95%.
    band: [f64; 2],
}

impl Fan {
    fn new(saved: &SavedFit, forecast: &Forecast) -> Self {
        let step = |(number, &ForecastStep { median, quartiles, band, .. }): (u32, &ForecastStep)| FanStep {
            time: f64::from(number) * saved.fit.model.dt,
            median,
            quartiles,
            band,
        };
        let all: Vec<FanStep> = (1..).zip(&forecast.steps).map(step).collect();
        // It sets out from the last sample, so that even one step has a width.
        let last = forecast.recent.last().copied().filter(|last| last.is_finite());
        let start =
            last.map(|last| FanStep { time: 0.0, median: last, quartiles: [last; 2], band: [last; 2] });
        Self {
            label: saved.label.clone(),
            steps: start.into_iter().chain(spread(&all, MOST_STEPS)).collect(),
        }
    }

    fn line(&self, height: impl Fn(&FanStep) -> f64) -> Vec<[f64; 2]> {
        self.steps.iter().map(|step| [step.time, height(step)]).collect()
    }

    fn band(&self, ends: fn(&FanStep) -> [f64; 2]) -> Mark {
        Mark::Band(self.steps.iter().map(|step| [step.time, ends(step)[0], ends(step)[1]]).collect())
    }
}

impl FanChart {
    pub const METADATA_KEY: &str = "chart";

    pub fn new(forecasts: &Forecasts<'_>) -> Self {
        let (saved, forecast) = &forecasts.drawn[0];
        let past = forecast
            .recent_steps
            .iter()
            .zip(&forecast.recent)
            .rev()
            .take(LEAST_PAST.max(2 * forecast.steps.len()));
        let timed =
            |(step, &sample): (&f64, &f64)| (step * saved.fit.model.dt, sample.is_finite().then_some(sample));
        let named = |(side, level): (&str, f64)| (format!("{side} {}", short(level)), level);
        Self {
            name: saved.forecast_name(forecast),
            unit: saved.variable_unit(forecast.variable).map(String::from),
            origin: forecast.origin.clone(),
            time_unit: saved.provenance.time_unit.clone(),
            past: past.map(timed).collect(),
            levels: levels(forecasts.request).map(named).collect(),
            // Of a system, the first variable.
            fans: forecasts
                .drawn
                .iter()
                .filter(|own| own.0.provenance.variable == saved.provenance.variable)
                .map(|(saved, forecast)| Fan::new(saved, forecast))
                .collect(),
        }
    }

    /// Of the forecast that is in the folder now. None without one, or if it was stored without its chart.
    pub(super) fn stored(folder: &Folder) -> Option<Self> {
        let metadata = parquet::metadata(&folder.table(ForecastRow::SCHEMA.name)).ok()?;
        serde_json::from_str(metadata.get(Self::METADATA_KEY)?).ok()
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("plain data can be serialised")
    }

    pub fn svg(&self) -> Option<String> {
        self.plot()?.svg()
    }

    /// The first fit has the fan, and each other the edges of its own.
    pub(super) fn plot(&self) -> Option<Plot> {
        let first = self.fans.first()?;
        let mut plot = Plot::new(
            format!("Forecast by {}", first.label),
            Axis::new(format!("time since {}", self.origin), self.time_unit.clone()),
            Axis::new(&self.name, self.unit.clone()),
        );
        let bands = format!("50% and 95% bands of {}", first.label);
        plot.add(&bands, PALETTE[0], first.band(|step| step.band));
        plot.add(&bands, PALETTE[0], first.band(|step| step.quartiles));
        for (place, (fan, colour)) in self.fans.iter().zip(PALETTE).enumerate() {
            // The legend names every fit, since a figure for a paper may have no title.
            plot.add(
                &format!("median of {}", fan.label),
                colour,
                Mark::Polyline(fan.line(|step| step.median)),
            );
            if place > 0 {
                let name = format!("95% band of {}", fan.label);
                for side in [0, 1] {
                    plot.add(&name, colour, Mark::Dashes(fan.line(|step| step.band[side])));
                }
            }
        }
        let past = self.past.iter().map(|&(time, sample)| [time, sample.unwrap_or(f64::NAN)]);
        plot.add("data", BLACK, Mark::Polyline(past.collect()));
        for (name, level) in &self.levels {
            plot.add(name, GREY, Mark::Level(*level));
        }
        Some(plot)
    }
}
