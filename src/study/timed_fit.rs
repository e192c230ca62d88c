//! One estimator of a spec on one series, and how long that took.

use std::time::Instant;

use fomo_core::Failure;
use fomo_core::control::Control;
use fomo_core::data::Observations;
use fomo_core::diagnostics::dfa::DfaEstimate;
use fomo_core::fit::Fit;
use fomo_core::likelihood::stationary::routes::SharedRoutes;

use crate::spec::EstimatorSpec;

pub struct TimedFit {
    pub outcome: Result<(Fit, Option<DfaEstimate>), Failure>,
    pub seconds: f64,
}

pub fn timed_fit(
    chosen: &EstimatorSpec,
    series: &Observations,
    shared: Option<&SharedRoutes>,
    control: Control<'_>,
) -> TimedFit {
    let start = Instant::now();
    TimedFit { outcome: chosen.fit(series, shared, control), seconds: start.elapsed().as_secs_f64() }
}
