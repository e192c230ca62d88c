//! f′ and g′ over the points that a series visits.

use super::Model;
use super::basis::Curve;
use crate::data::Observations;
use crate::stats::sample::{Moments, quantile};

/// The mean slope is exact up to this many points. Of a longer series, about this many are used.
const MOST_POINTS: usize = 2000;

/// The curve's slope at the samples of the series, or at an even spread of them.
pub fn slopes(curve: &Curve, series: &Observations) -> Vec<f64> {
    let points = series.joined().points();
    let scale = series.spread.deviation.max(series.spread.step);
    points.iter().step_by(points.len().div_ceil(MOST_POINTS)).map(|&x| curve.slope(x, scale)).collect()
}

/// −mean f′: how fast the series is pulled back, per unit of time. Negative if it is pushed away.
pub fn mean_rate(drift: &Curve, series: &Observations) -> f64 {
    if !drift.is_smooth() {
        return regression_rate(drift, series);
    }
    let slopes = slopes(drift, series);
    -slopes.iter().sum::<f64>() / slopes.len() as f64
}

/// The standard deviation of f′·Δt. It is 0 for a linear drift, under which a step is normal.
pub fn nonlinearity(drift: &Curve, series: &Observations) -> f64 {
    slopes(drift, series).into_iter().collect::<Moments>().deviation() * series.dt
}

/// Whether f′ varies fourfold or changes its sign, as between wells. A spectrum cannot describe such a process.
/// The outer tenths are left out, since a few large steps can distort f there.
pub fn is_far_from_linear(drift: &Curve, series: &Observations) -> bool {
    // Rounding leaves a constant f a slope of about this much in a step.
    const ROUNDING: f64 = 1e-9;
    if !drift.is_smooth() {
        return true;
    }
    let mut slopes = slopes(drift, series);
    let [low, high] = [0.1, 0.9].map(|share| quantile(&mut slopes, share) * series.dt);
    high - low > 0.6 * (low + high).abs() + ROUNDING
}

/// Whether the series relaxes so many times that it sees each x again and again. Otherwise x is a kind of clock, and
/// a function of x can mimic one of time.
pub fn returns_often(drift: &Curve, series: &Observations) -> bool {
    const FEWEST_RELAXATIONS: f64 = 30.0;
    mean_rate(drift, series) * series.dt * series.duration() > FEWEST_RELAXATIONS
}

/// The mean of (g′·Δt^H)². Through an instrument or on substeps, the filter biases H by about this much.
pub fn filter_bias(model: &Model, series: &Observations) -> f64 {
    let squares =
        slopes(&model.diffusion, series).into_iter().map(|slope| (slope * model.step_scale()).powi(2));
    squares.collect::<Moments>().mean()
}

/// A piecewise constant f has no slope, so this takes that of its regression line.
fn regression_rate(drift: &Curve, series: &Observations) -> f64 {
    let offsets = || series.sample().into_iter().map(|x| (x - series.spread.mean, drift.value(x)));
    -offsets().map(|(offset, f)| offset * f).sum::<f64>()
        / offsets().map(|(offset, _)| offset * offset).sum::<f64>()
}
