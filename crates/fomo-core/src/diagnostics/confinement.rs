//! Whether short segments are pieces of a process that was stationary before they began.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::data::Observations;
use crate::stats::sample::Moments;

/// With fewer segments than this, their ends cannot tell a trap from free motion.
const FEWEST_SEGMENTS: usize = 5;
/// From this many steps on average, how a segment starts hardly matters to a fit.
const LONG_SEGMENT: usize = 200;
/// The significance level of each of the two tests.
const LEVEL: f64 = 0.01;

/// Whether the segments are short and confined, so that they suit a stationary start.
///
/// From a segment's first point to its last, the squared distance from the common mean grows by as much as the
/// squared displacement if the particle is free, and not at all if it is stationary. The mean growth must be
/// significantly below the first, and compatible with the second.
pub fn suits_stationary_start(series: &Observations) -> bool {
    let count = series.segments().len();
    if count < FEWEST_SEGMENTS || series.steps() >= LONG_SEGMENT * count {
        return false;
    }
    let mut growth = Moments::default();
    let mut shortfall = Moments::default();
    for points in series.segments() {
        let first = points[0] - series.spread.mean;
        let last = points[points.len() - 1] - series.spread.mean;
        let own_growth = last * last - first * first;
        growth.add(own_growth);
        shortfall.add((last - first).powi(2) - own_growth);
    }
    let student = StudentsT::new(0.0, 1.0, (count - 1) as f64).expect("there are several segments");
    let is_held_back = shortfall.mean() > student.inverse_cdf(1.0 - LEVEL) * shortfall.error();
    let is_steady = growth.mean().abs() <= student.inverse_cdf(1.0 - LEVEL / 2.0) * growth.error();
    is_held_back && is_steady
}
