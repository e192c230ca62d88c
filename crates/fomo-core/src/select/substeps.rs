//! How many substeps a fit calls for.

use crate::data::Observations;
use crate::fit::{Estimator, Fit};
use crate::limits;
use crate::model::EXPOSURE;
use crate::model::slopes::slopes;

/// With `substeps = "auto"`, |f′|·δ is at most this on average, which leaves the rate a bias of 1%.
const MOST_RATE_PER_SUBSTEP: f64 = 0.02;
/// An exposure needs this many however slow the drift is, or the mean over it would be that of a straight line.
pub const LEAST_EXPOSED_SUBSTEPS: usize = 8;

/// How many substeps `fit` calls for. Past four they come in fours, as the filter works on them.
pub fn substeps_needed(estimator: &Estimator, fit: &Fit, series: &Observations) -> usize {
    let slopes = slopes(&fit.model.drift, series);
    let per_substep = slopes.iter().map(|slope| slope.abs()).sum::<f64>() / slopes.len() as f64
        * fit.model.dt
        / fit.model.substeps as f64;
    // Euler's scheme with this slope decays as the continuous process with this rate does.
    let rate = if fit.model.is_continuous { per_substep } else { -(1.0 - per_substep.min(0.999)).ln() }
        * fit.model.substeps as f64;
    let least = if estimator.uses(EXPOSURE) { LEAST_EXPOSED_SUBSTEPS } else { 1 };
    let count = ((rate / MOST_RATE_PER_SUBSTEP).ceil() as usize).clamp(least, limits::SUBSTEPS);
    if count > 4 { count.next_multiple_of(4) } else { count }
}
