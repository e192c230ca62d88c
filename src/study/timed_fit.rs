//! One estimator of a spec on one series, with H from DFA where the spec asks for that.

use std::time::Instant;

use fomo_core::Failure;
use fomo_core::analysis::dfa::DfaEstimate;
use fomo_core::control::Control;
use fomo_core::fit::{Fit, SharedRoutes};
use fomo_core::noise::HURST;
use fomo_core::series::Series;

use crate::spec::EstimatorSpec;

pub struct TimedFit {
    pub outcome: Result<(Fit, Option<DfaEstimate>), Failure>,
    pub seconds: f64,
}

pub fn timed_fit(
    chosen: &EstimatorSpec,
    series: &Series,
    shared: Option<&SharedRoutes>,
    control: Control<'_>,
) -> TimedFit {
    let fit = || {
        let Some(dfa) = chosen.dfa else {
            return Ok((chosen.estimator.fit_under(series, shared, control)?, None));
        };
        let found = dfa.estimate(series).map_err(Failure::not_converged)?;
        let mut fit = chosen.estimator.holding(HURST, found.hurst).fit_under(series, None, control)?;
        fit.count_as_estimated(HURST);
        Ok((fit, Some(found)))
    };
    let start = Instant::now();
    TimedFit { outcome: fit(), seconds: start.elapsed().as_secs_f64() }
}
