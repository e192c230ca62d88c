//! All that a fit to a dataset allows for: its own features, and what was done about the artefacts of the file.

use fomo_core::diagnostics::findings::{Finding, Found, findings};
use fomo_core::fit::{Estimator, Fit};
use fomo_read::Mended;

use super::Dataset;

/// Whether an estimator takes coarse rounding for noise on each sample.
pub fn allows_for_rounding(estimator: &Estimator) -> bool {
    estimator.open.measurement_sigma && estimator.features.level.is_some()
}

impl Dataset {
    pub fn findings(&self, estimator: &Estimator, fit: &Fit) -> Vec<Finding> {
        [findings(&fit.features, fit.model.dt, fit.steps), self.artefact_findings(estimator)].concat()
    }

    /// What was mended, and any rounding or logarithm that is allowed for. A `Fit` does not hold these.
    pub fn artefact_findings(&self, estimator: &Estimator) -> Vec<Finding> {
        let mut all: Vec<Finding> = self.reading.mended.iter().map(|mended| self.of_mended(mended)).collect();
        let rounding = allows_for_rounding(estimator).then(|| self.rounding()).flatten();
        all.extend(
            rounding.map(|found| Found::Rounding.of_size(found.resolution * self.preparation.scale.abs())),
        );
        let is_logarithm =
            self.preparation.transform.as_ref().is_some_and(|own| own.source().starts_with("ln("));
        let decades = (self.request.mend && is_logarithm).then(|| self.decades()).flatten();
        all.extend(decades.map(|found| Found::Decades.of_size((found.high / found.low).log10())));
        all
    }

    fn of_mended(&self, mended: &Mended) -> Finding {
        // The file's steps, before `every`, in the time of the series.
        let step = self.reading.dt / self.request.every.unwrap_or(1) as f64;
        let end = self.reading.runs.iter().map(|run| run.steps().end - 1).max().unwrap_or(0) as f64
            * self.reading.dt;
        let measured = self.reading.measured();
        // At irregular times a step is a row number, so take the time of the first kept row at or after it.
        let own_time = |first: i64| {
            let mut rows = measured.runs.iter().cloned().flatten().zip(measured.places);
            let place = rows
                .find(|(row, _)| *row as f64 * self.reading.dt >= first as f64 * step)
                .map_or(measured.last_place(), |(_, place)| *place);
            self.reading.dt * if self.preparation.reverse { measured.last_place() - place } else { place }
        };
        let time = |first: i64, count: usize| match self.preparation.reverse {
            _ if self.reading.is_irregular() => own_time(first),
            true => end - (first + count as i64 - 1) as f64 * step,
            false => first as f64 * step,
        };
        match *mended {
            Mended::Code { code, count, first_step } => {
                Finding { at: time(first_step, 1), count: Some(count), ..Found::Code.of_size(code) }
            }
            Mended::Stuck { value, count, first_step } => Finding {
                at: time(first_step, count),
                duration: count as f64 * step,
                count: Some(count),
                ..Found::Stuck.of_size(value)
            },
            Mended::Wraps { period, count } => Finding { count: Some(count), ..Found::Wrap.of_size(period) },
        }
    }
}
