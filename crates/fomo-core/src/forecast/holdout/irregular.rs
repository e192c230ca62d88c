//! The holdout at irregular times. A horizon counts samples, and each is forecast for its own time.
//!
//! Paths move in whole steps, so the forecast is the filter's: normal, and widened by the errors of the parameters.

use nalgebra::DVector;

use super::{FutureInputs, Split};
use crate::control::Control;
use crate::error::Result;
use crate::fit::Fit;
use crate::forecast::drawing::{Progress, unfinished};
use crate::forecast::scores::{Scores, Skill};
use crate::likelihood::filter::{FilterModel, IrregularFilter};
use crate::model::noise::Resolution;

impl Split {
    pub(super) fn score_at_own_times(
        &self,
        fit: &Fit,
        future: FutureInputs,
        control: Control<'_>,
    ) -> Result<Vec<Skill>> {
        let spread = fit.process(&self.training.series).map_err(unfinished)?.spread;
        let process = &*fit.process(&self.whole).map_err(unfinished)?;
        let inputs = process.inputs();
        let variants = fit.variants();
        let model = |fit: &Fit| FilterModel::new(&fit.model, fit.start, process, 0, Resolution::STANDARD);
        let models: Vec<FilterModel> = variants.iter().map(|own| model(&own.fit)).collect();
        let mut filter = IrregularFilter::irregular(&models, spread);
        let slope_error = fit.features.removed_trend().map_or(0.0, |trend| trend.std_error);
        let progress = Progress::new(control, "holdout", self.origins.iter().map(|own| own.1.len()).sum());
        let mut scores = vec![Scores::default(); self.horizons.len()];
        for (segment, origins) in &self.origins {
            let mut next = segment.start;
            for &origin in origins {
                filter.advance(process, segment.start, next..origin + 1);
                next = origin + 1;
                let last = (origin + self.longest_horizon()).min(segment.end - 1);
                let predictions: Vec<Vec<[f64; 2]>> = filter
                    .kernels_mut()
                    .flat_map(|kernel| kernel.predict(inputs, origin, last, future == FutureInputs::Given))
                    .collect();
                for (&horizon, sum) in self.horizons.iter().zip(&mut scores) {
                    if self.outcome(segment, origin + horizon).is_none() {
                        continue;
                    }
                    let [mean, variance] = predictions[0][horizon - 1];
                    let mut slopes = DVector::zeros(fit.parameters());
                    for (variant, own) in variants.iter().zip(&predictions).skip(1) {
                        slopes[variant.parameter] = (own[horizon - 1][0] - mean) / variant.by;
                    }
                    let of_trend = slope_error * (inputs.place(origin + horizon) - inputs.place(origin));
                    let variance = variance + slopes.dot(&(&fit.covariance * &slopes)) + of_trend * of_trend;
                    sum.add(Scores::of_normal(process.points()[origin + horizon] - mean, variance.sqrt()));
                }
                progress.advance(1)?;
            }
        }
        Ok(scores.into_iter().zip(&self.horizons).map(|(own, &horizon)| own.skill(horizon)).collect())
    }
}
