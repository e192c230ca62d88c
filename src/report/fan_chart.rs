//! The fan chart of a forecast.

use fomo_core::forecast::{Forecast, ForecastStep, Provenance, SavedFit};
use fomo_core::number::short;
use serde::{Deserialize, Serialize};

use super::cases::pick_evenly;
use super::figures::timeline::Timeline;
use super::forecast::{Forecasts, levels};
use super::palette::legend_name;
use super::plot::{Axis, BLACK, GREY, Mark, PALETTE, Plot};
use crate::store::{Folder, parquet};
use crate::study::FileTime;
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
    /// Where the times, which count from the last sample, lie in the file's own. None if it has none.
    #[serde(default)]
    file_time: Option<FileTime>,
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
            steps: start.into_iter().chain(pick_evenly(&all, MOST_STEPS)).collect(),
        }
    }

    fn line(&self, timeline: &Timeline, height: impl Fn(&FanStep) -> f64) -> Vec<[f64; 2]> {
        self.steps.iter().map(|step| [timeline.place(step.time), height(step)]).collect()
    }

    fn band(&self, timeline: &Timeline, ends: fn(&FanStep) -> [f64; 2]) -> Mark {
        Mark::Band(
            self.steps.iter().map(|step| [timeline.place(step.time), ends(step)[0], ends(step)[1]]).collect(),
        )
    }
}

impl FanChart {
    pub const METADATA_KEY: &str = "chart";

    pub fn new(forecasts: &Forecasts<'_>) -> Self {
        let (saved, forecast) = &forecasts.drawn[0];
        let Provenance { time_axis, preparation, .. } = &saved.provenance;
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
            file_time: FileTime::new(time_axis, saved.fit.model.dt, saved.last_step, preparation.reverse),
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
        let (time_unit, span) = (self.time_unit.as_deref(), first.steps.last()?.time);
        let timeline = &Timeline::of_file(self.file_time.as_ref(), time_unit, span)
            .unwrap_or_else(|| Timeline::elapsed("time after the last sample", time_unit));
        let mut plot = Plot::new("Forecast", timeline.axis.clone(), Axis::new(&self.name, self.unit.clone()));
        plot.add("50% and 95% bands", PALETTE[0], first.band(timeline, |step| step.band));
        plot.add("50% and 95% bands", PALETTE[0], first.band(timeline, |step| step.quartiles));
        for (place, (fan, colour)) in self.fans.iter().zip(PALETTE).enumerate() {
            let name = if self.fans.len() > 1 { legend_name(&fan.label) } else { "median" };
            plot.add(name, colour, Mark::Polyline(fan.line(timeline, |step| step.median)));
            for side in [0, 1].into_iter().filter(|_| place > 0) {
                plot.add(
                    &format!("95% band, {name}"),
                    colour,
                    Mark::Dashes(fan.line(timeline, |step| step.band[side])),
                );
            }
        }
        let past = self.past.iter().map(|&(time, sample)| [timeline.place(time), sample.unwrap_or(f64::NAN)]);
        plot.add("data", BLACK, Mark::Polyline(past.collect()));
        for (name, level) in &self.levels {
            plot.add(name, GREY, Mark::Level(*level));
        }
        Some(plot)
    }
}
