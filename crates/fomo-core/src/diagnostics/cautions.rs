//! Where a fit to measured data rests on an approximation. A simulated series follows the Euler scheme by
//! construction, so these are not among the fit's own warnings.

use crate::data::Observations;
use crate::fit::{Fit, Warning};
use crate::model::slopes::{mean_rate, nonlinearity, slopes};
use crate::model::{EXPOSURE, Model, SegmentStart};
use crate::stats::sample::Moments;

/// Past this rate·Δt, a fit without substeps has a rate and a g² that are 5% and 10% below those of the process.
const COARSE_RATE: f64 = 0.1;
/// With substeps, H is biased by about the mean of (g′·Δt^H)². From here on that can pass its standard error.
const NOTABLE_BIAS: f64 = 0.002;
/// With substeps, a spread of f′·Δt past this makes a step far from normal.
const NOTABLE_SLOPE_SPREAD: f64 = 0.05;
/// A stationary start is exact for a linear drift. Past this spread of f′, as a share of its mean, it is not.
const NOTABLE_NONLINEARITY: f64 = 0.2;

impl Fit {
    pub fn cautions(&self, series: &Observations) -> Vec<Warning> {
        let rate = mean_rate(&self.model.drift, series) * self.model.dt;
        let slope_spread = nonlinearity(&self.model.drift, series);
        let scale = self.model.step_scale();
        let bias = slopes(&self.model.diffusion, series)
            .iter()
            .map(|slope| (slope * scale).powi(2))
            .collect::<Moments>()
            .mean();
        let mut cautions = Vec::new();
        let Model { drift, noise, substeps, .. } = &self.model;
        let is_plain =
            *substeps == 1 && self.lags() == 0 && noise.correlation.is_none() && !noise.has(EXPOSURE);
        if is_plain && rate > COARSE_RATE && drift.is_smooth() {
            cautions.push(Warning::CoarseSampling { rate });
        }
        if *substeps > 1 && bias > NOTABLE_BIAS {
            cautions.push(Warning::VaryingDiffusion { hurst_bias: bias });
        } else if *substeps > 1 && slope_spread > NOTABLE_SLOPE_SPREAD {
            cautions.push(Warning::VaryingSlope);
        }
        if self.start == SegmentStart::Stationary && slope_spread > NOTABLE_NONLINEARITY * rate.abs() {
            cautions.push(Warning::NonlinearStart);
        }
        cautions.extend(self.too_smooth(series).map(|predicted| Warning::TooSmooth { predicted }));
        cautions
    }
}
