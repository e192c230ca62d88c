//! A fit to measured data as a value: all that is needed to use it without its spec or its data.

use super::{EndState, FeatureState};
use crate::data::Spread;
use crate::data::preparation::{Measurement, Preparation};
use crate::data::time_axis::TimeAxis;
use crate::diagnostics::series_findings::SeriesFindings;
use crate::failure::Failure;
use crate::fit::Fit;
use crate::number::rounded;

/// Enough to show a forecast beside what led up to it.
const RECENT_SAMPLES: usize = 60;

#[derive(Debug, Clone)]
pub struct SavedFit {
    /// The estimator's label.
    pub label: String,
    pub fit: Fit,
    pub provenance: Provenance,
    /// See [`Measurement::cycle_weights`].
    pub cycle_weights: Vec<f64>,
    /// Where the fitted series went. Outside that range f and g are not known.
    pub spread: Spread,
    /// See [`Measurement::last_step`].
    pub last_step: f64,
    pub end: EndState,
    pub end_features: FeatureState,
    /// x at the last samples of the last segment, the latest last. NaN is a missing one.
    pub recent: Vec<f64>,
    /// How far those samples lay above x. Empty if they are x itself.
    pub recent_features: Vec<f64>,
    /// At irregular times, how many steps each lies before the last. Empty on a grid.
    pub recent_ages: Vec<f64>,
    /// How many segments were fitted.
    pub segments: usize,
    /// The row of inputs at the last sample, which drives the step after it.
    pub end_inputs: Vec<f64>,
    /// See [`Measurement::pending_inputs`].
    pub pending_inputs: Vec<Vec<f64>>,
    /// In a system: the correlation of its innovations with those of each input's equation.
    pub noise_correlations: Vec<f64>,
    /// Empty if the file that was read has none.
    pub findings: SeriesFindings,
}

/// What the values were, and what was done to them.
#[derive(Debug, Clone, Default)]
pub struct Provenance {
    pub value_name: String,
    /// In a system: the name that formulas have for it in place of x. The inputs are then the other variables.
    pub variable: Option<String>,
    /// Of the inputs other than the time, in the order of a row.
    pub input_names: Vec<String>,
    /// The file's column behind each of those, where it was given by its name.
    pub input_columns: Vec<Option<String>>,
    /// Its label, if the data were fitted in groups.
    pub group: Option<String>,
    /// Which coordinate and track the last segment belongs to, in words, if there are several.
    pub last_segment: Option<String>,
    /// The labels of particle tracks, by their numbers.
    pub tracks: Vec<String>,
    pub x_unit: Option<String>,
    pub time_unit: Option<String>,
    pub time_axis: TimeAxis,
    pub preparation: Preparation,
}

impl Provenance {
    /// A track that is fitted alone goes by its group.
    pub fn track_label(&self, track: u32) -> &str {
        self.tracks.get(track as usize).or(self.group.as_ref()).map_or("", String::as_str)
    }

    /// The time of a step since t = 0: the file's own if that is a number, and otherwise t.
    pub fn numeric_time(&self, step: i64, dt: f64) -> f64 {
        match self.time_axis {
            TimeAxis::Numbers { first, step: length } if !self.preparation.reverse => {
                rounded(first + step as f64 * length, 15)
            }
            _ => rounded(step as f64 * dt, 15),
        }
    }
}

impl SavedFit {
    /// Where each of `recent` lies, in steps after the last sample.
    pub(super) fn recent_steps(&self) -> Vec<f64> {
        let age = |n: usize| self.recent_ages.get(n).copied().unwrap_or((self.recent.len() - 1 - n) as f64);
        (0..self.recent.len()).map(|n| -age(n)).collect()
    }

    pub fn new(
        label: &str,
        fit: Fit,
        measurement: &Measurement,
        provenance: Provenance,
    ) -> Result<Self, Failure> {
        let process = fit.process(&measurement.series)?;
        let last = process.segment_ranges().last().expect("a series has a segment");
        let recent = last.start.max(last.end.saturating_sub(RECENT_SAMPLES))..last.end;
        let above = |point: usize| {
            Some(measurement.series.points()[point] - process.points()[point]).filter(|own| !own.is_nan())
        };
        let mut recent_features: Vec<f64> = recent.clone().map(|point| above(point).unwrap_or(0.0)).collect();
        if recent_features.iter().all(|&own| own == 0.0) {
            recent_features.clear();
        }
        let age = |point: usize| process.inputs().place(last.end - 1) - process.inputs().place(point);
        Ok(Self {
            recent_ages: recent.clone().filter(|_| process.is_irregular()).map(age).collect(),
            recent: process.points()[recent].to_vec(),
            recent_features,
            end_features: FeatureState::along(&fit.features, &process, [last.end - 1].into_iter())[0],
            segments: measurement.starts.len(),
            label: label.into(),
            noise_correlations: Vec::new(),
            findings: SeriesFindings::default(),
            end: fit.end_state(&process)?,
            end_inputs: measurement.series.inputs().row(measurement.series.points().len() - 1),
            pending_inputs: measurement.pending_inputs.clone(),
            fit,
            provenance,
            cycle_weights: measurement.cycle_weights.clone(),
            spread: process.spread,
            last_step: measurement.last_step,
        })
    }
}
