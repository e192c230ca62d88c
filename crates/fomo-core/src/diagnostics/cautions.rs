//! Where a fit to measured data rests on an approximation. A simulated series follows the Euler scheme by
//! construction, so these are not among the fit's own warnings.

use std::f64::consts::TAU;

use crate::data::Observations;
use crate::fit::{Fit, Warning, WarningKind};
use crate::model::slopes::{mean_rate, nonlinearity, slopes};
use crate::model::{EXPOSURE, SegmentStart};
use crate::number::{percent, significant};
use crate::stats::sample::Moments;

/// Past this rate·Δt, a fit without substeps has a rate and a g² that are 5% and 10% below those of the process.
const COARSE_RATE: f64 = 0.1;
/// With substeps, H is biased by about the mean of (g′·Δt^H)². From here on that can pass its standard error.
const NOTABLE_BIAS: f64 = 0.002;
/// With substeps, a spread of f′·Δt past this makes a step far from normal.
const NOTABLE_BENDING: f64 = 0.05;
/// A stationary start is exact for a linear drift. Past this spread of f′, as a share of its mean, it is not.
const NOTABLE_NONLINEARITY: f64 = 0.2;

/// A fit whose lags, or whose H near 1, leave less than this share of a step describes a filter and not a noise.
const SMOOTH: f64 = 0.1;
const SMOOTH_HURST: f64 = 0.97;

impl Fit {
    pub fn cautions(&self, series: &Observations) -> Vec<Warning> {
        let rate = mean_rate(&self.model.drift, series) * self.model.dt;
        let bending = nonlinearity(&self.model.drift, series);
        let scale = self.model.step_scale();
        let bias = slopes(&self.model.diffusion, series)
            .iter()
            .map(|slope| (slope * scale).powi(2))
            .collect::<Moments>()
            .mean();
        let mut cautions = Vec::new();
        let mut add = |kind: WarningKind, message: String| cautions.push(Warning { kind, message });
        let is_plain = self.model.substeps == 1 && self.lags() == 0 && self.model.noise.correlation.is_none();
        if is_plain && rate > COARSE_RATE && self.model.drift.is_smooth() && !self.model.noise.has(EXPOSURE) {
            let rate = significant(rate, 2);
            let message = format!(
                "rate·Δt is {rate}, so f and g describe whole steps, and are too small for a process that moves between the samples"
            );
            add(WarningKind::CoarseSampling, message);
        }
        if self.model.substeps > 1 && bias > NOTABLE_BIAS {
            let bias = significant(bias, 1);
            add(
                WarningKind::Approximate,
                format!(
                    "g changes so much within a step that the filter is approximate, and H may be off by about {bias}"
                ),
            );
        } else if self.model.substeps > 1 && bending > NOTABLE_BENDING {
            add(
                WarningKind::Approximate,
                "f′ changes so much within a step that the filter is approximate".into(),
            );
        }
        if self.start == SegmentStart::Stationary && bending > NOTABLE_NONLINEARITY * rate.abs() {
            add(
                WarningKind::Approximate,
                "a stationary start is exact only for a linear drift, so f may still be biased".into(),
            );
        }
        if let Some(foreseen) = self.too_smooth(series).map(percent) {
            let message = format!(
                "the series is too smooth for the model: earlier steps foretell {foreseen} of the next, as after filtering or interpolation"
            );
            add(WarningKind::TooSmooth, message);
        }
        cautions
    }

    /// The share of a step's variance that the fit foretells, if that is too much for a noise.
    pub(crate) fn too_smooth(&self, series: &Observations) -> Option<f64> {
        // The nll gives the geometric mean of the prediction variances.
        let unforeseen =
            (2.0 * self.nll / self.steps as f64 - 1.0).exp() / (TAU * series.spread.step.powi(2));
        (unforeseen < SMOOTH && (self.lags() > 0 || self.model.noise.hurst() > SMOOTH_HURST))
            .then_some(1.0 - unforeseen)
    }
}
