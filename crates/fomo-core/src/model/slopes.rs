//! f′ and g′ over the points that a series visits.

use super::basis::Curve;
use crate::data::Observations;
use crate::stats::sample::Moments;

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

/// Steps have no slope, so this takes that of a line through them.
fn regression_rate(drift: &Curve, series: &Observations) -> f64 {
    let offsets = || series.sample().into_iter().map(|x| (x - series.spread.mean, drift.value(x)));
    -offsets().map(|(offset, f)| offset * f).sum::<f64>()
        / offsets().map(|(offset, _)| offset * offset).sum::<f64>()
}
