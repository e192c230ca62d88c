//! Runs the core's checks for artefacts that apply to a dataset. Any that cite lines of the file are in `fomo-read`.

use std::ops::Range;

use fomo_core::data::artefacts::levels::{Decades, Rounding};
use fomo_core::data::artefacts::{Measured, cycle, levels, wraps};
use fomo_core::data::time_axis::TimeAxis;
use fomo_core::fit::{CyclesKey, Estimator};
use fomo_read::Run;

use super::Dataset;
use super::findings::allows_for_rounding;
use crate::spec::EstimatorSpec;

const DAYS_A_YEAR: f64 = 365.25;

impl Dataset {
    /// A warning for each artefact that none of the estimators allows for.
    pub fn artefacts(&self, estimators: &[EstimatorSpec]) -> Vec<String> {
        let any = |holds: fn(&Estimator) -> bool| estimators.iter().any(|chosen| holds(&chosen.estimator));
        let explains_cycles = !self.reading.inputs.is_empty()
            || any(|own| own.uses_time() || own.features.cycles != CyclesKey::None);
        let mut warnings = Vec::new();
        let mut rest = &self.reading.values[..];
        for runs in self.reading.runs.chunk_by(|a, b| a.coordinate == b.coordinate) {
            let count: usize = runs.iter().map(|run| run.len).sum();
            let values = rest.split_off(..count).expect("the runs add up to the values");
            let steps: Vec<Range<i64>> = runs.iter().map(Run::steps).collect();
            let found = self.value_warnings(Measured { values, runs: &steps }, any(allows_for_rounding));
            warnings.extend(found.into_iter().map(|message| match self.reading.columns.value.len() {
                1 => message,
                _ => format!("in coordinate {}, {message}", runs[0].coordinate + 1),
            }));
        }
        // `deseason` takes one coordinate only.
        if !explains_cycles && !self.reading.is_irregular() && self.reading.columns.value.len() == 1 {
            warnings.extend(self.remaining_cycle_warning());
        }
        warnings
    }

    /// Rounding, wraps and a span of decades, in the values as they were read.
    fn value_warnings(&self, measured: Measured<'_>, allows_for_rounding: bool) -> Vec<String> {
        if self.preparation.increments {
            return Vec::new();
        }
        let rounding = levels::rounding(measured).filter(|_| !allows_for_rounding);
        let mut warnings = Vec::from_iter(rounding.map(|found| found.message()));
        if self.preparation.transform.is_none() {
            warnings.extend(wraps::find(measured).map(|found| found.message()));
            warnings.extend(levels::decades(measured).map(|found| found.message()));
        }
        warnings
    }

    pub(super) fn rounding(&self) -> Option<Rounding> {
        self.find_in_values(levels::rounding)
    }

    pub fn decades(&self) -> Option<Decades> {
        self.find_in_values(levels::decades)
    }

    /// None for increments.
    fn find_in_values<T>(&self, find: fn(Measured<'_>) -> Option<T>) -> Option<T> {
        let measured = Measured { values: &self.reading.values, runs: &self.reading.run_steps() };
        (!self.preparation.increments).then(|| find(measured))?
    }

    fn remaining_cycle_warning(&self) -> Option<String> {
        let series = self.series();
        let segments = self.measurement.starts.iter().zip(series.segments());
        let runs: Vec<Range<i64>> =
            segments.map(|(&start, points)| start..start + points.len() as i64).collect();
        let expected = match self.reading.time_axis {
            TimeAxis::Days { step_days, .. } => [DAYS_A_YEAR, 7.0, 1.0].map(|days| days / step_days).into(),
            TimeAxis::Months { step_months, .. } => vec![12.0 / f64::from(step_months)],
            TimeAxis::Rows | TimeAxis::Numbers { .. } => Vec::new(),
        };
        let found = cycle::find(Measured { values: series.points(), runs: &runs }, &expected)?;
        let beside = match self.preparation.cycle {
            Some(_) => {
                "; `deseason` removes one period, so for a fraction of that give it more harmonics, and fit any other with --season"
            }
            None => "",
        };
        Some(found.message(series.dt) + beside)
    }
}
