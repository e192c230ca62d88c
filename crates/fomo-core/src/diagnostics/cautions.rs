//! Where a fit to measured data rests on an approximation. A simulated series follows the Euler scheme by
//! construction, so these are not among the fit's own warnings.

use crate::data::Observations;
use crate::fit::{Fit, Warning};
use crate::limits::COARSE_RATE;
use crate::model::slopes::{filter_bias, mean_rate, nonlinearity};
use crate::model::{EXPOSURE, Model, SegmentStart};

/// From here on, the filter's bias of H can pass its standard error.
const NOTABLE_BIAS: f64 = 0.002;
/// With substeps, a spread of f′·Δt past this makes a step far from normal.
const NOTABLE_SLOPE_SPREAD: f64 = 0.05;
/// A stationary start is exact for a linear drift. Past this spread of f′, as a share of its mean, it is not.
const NOTABLE_NONLINEARITY: f64 = 0.2;

impl Fit {
    pub fn cautions(&self, series: &Observations) -> Vec<Warning> {
        let rate = mean_rate(&self.model.drift, series) * self.model.dt;
        let slope_spread = nonlinearity(&self.model.drift, series);
        let bias = filter_bias(&self.model, series);
        let mut cautions = Vec::new();
        let Model { drift, noise, substeps, .. } = &self.model;
        let is_plain = !self.model.is_continuous
            && *substeps == 1
            && self.lags() == 0
            && noise.correlation.is_none()
            && !noise.has(EXPOSURE);
        if is_plain && rate > COARSE_RATE && drift.is_smooth() {
            cautions.push(Warning::CoarseSampling { rate });
        }
        if *substeps > 1 && !self.model.is_continuous && bias > NOTABLE_BIAS {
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
