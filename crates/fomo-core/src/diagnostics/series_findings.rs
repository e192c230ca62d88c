//! What is known of a fit only while its series is at hand. A saved fit keeps it.

use super::derived::Derived;
use super::findings::Finding;
use super::forcing::{Effect, effects, trend};
use super::residuals::Check;
use crate::data::Observations;
use crate::fit::{Fit, Warning};
use crate::stats::sample::quantile;

/// The outermost samples would give most of a figure to where little is known.
const OUTER_SHARE: f64 = 0.005;

#[derive(Debug, Clone, Default)]
pub struct SeriesFindings {
    /// The fit is of free particles.
    pub is_free: bool,
    /// What was done about the artefacts of the file.
    pub artefacts: Vec<Finding>,
    pub checks: Vec<Check>,
    pub cautions: Vec<Warning>,
    pub trend: Option<Derived>,
    pub effects: Vec<Effect>,
    /// The range of x that holds 99% of the samples.
    pub bulk: Option<[f64; 2]>,
}

impl SeriesFindings {
    /// `process` is the fit's [`Fit::process`].
    pub fn new(
        fit: &Fit,
        process: &Observations,
        is_free: bool,
        artefacts: Vec<Finding>,
        checks: Vec<Check>,
    ) -> Self {
        let mut visited = process.sample();
        Self {
            is_free,
            artefacts,
            checks,
            cautions: if is_free { Vec::new() } else { fit.cautions(process) },
            trend: trend(fit, process),
            effects: effects(fit, process),
            bulk: Some([OUTER_SHARE, 1.0 - OUTER_SHARE].map(|share| quantile(&mut visited, share))),
        }
    }
}
