//! A finished fit run over a series: its residuals, the path behind the samples, and the state at the end.

use std::ops::Range;

use super::estimator::Solver;
use super::expansion::Expansion;
use super::pass::Pass;
use super::result::Fit;
use super::routes;
use super::state::EndState;
use super::tracking::Tracking;
use crate::basis::Basis;
use crate::control::Control;
use crate::dynamics::SegmentStart;
use crate::failure::Failure;
use crate::likelihood::filter::{Filter, FilterModel};
use crate::noise::{INSTRUMENT_KEYS, Resolution};
use crate::series::Series;

/// The modes stay valid for this many steps past the end of the series.
const STEPS_AHEAD: usize = 100_000;

impl Fit {
    /// Whether the likelihood on this series is the filter's.
    pub fn uses_filter(&self, series: &Series) -> bool {
        INSTRUMENT_KEYS.iter().any(|key| self.noise.has(key))
            || self.substeps > 1
            || self.start == SegmentStart::Stationary
            || series.has_gaps()
            || (self.lags() > 0 && matches!(self.diffusion.basis, Basis::Fixed(_)))
    }

    fn filter_model(&self, series: &Series) -> [FilterModel; 1] {
        [FilterModel::new(self.dynamics(), self.start, series, 0, Resolution::STANDARD)]
    }

    /// One for each sample that is scored: independent standard normals if the fit is right.
    pub fn residuals(&self, series: &Series) -> Result<Vec<f64>, Failure> {
        if self.uses_filter(series) {
            let mut residuals = Vec::with_capacity(series.steps());
            Filter::new(&self.filter_model(series), series.spread).sweep(series, |batch| {
                residuals.extend(batch[0].standardised());
                Ok::<(), Failure>(())
            })?;
            return Ok(residuals);
        }
        let (expansion, theta) = Expansion::of_fit(self);
        let solver = if self.noise.correlation.is_some() { Solver::Toeplitz } else { Solver::Modes };
        let lengths: Vec<usize> = series.lengths().collect();
        let route = routes::exact(&self.noise, solver, series.dt, &lengths, Control::none())?;
        route.residuals(&Pass { series, expansion: &expansion, theta: &theta, step_scale: self.step_scale() })
    }

    /// The mean and standard deviation of x at each of `points`, given those of them up to it. They lie in one
    /// segment and start on a sample that is there, and the fit [`Self::uses_filter`].
    pub fn filtered_path(&self, series: &Series, points: Range<usize>) -> Vec<(f64, f64)> {
        let states = Filter::new(&self.filter_model(series), series.spread).states(series, points);
        states.iter().map(|state| (state.mean[0], state.covariance[(0, 0)].max(0.0).sqrt())).collect()
    }

    /// At the last sample of the last segment.
    pub fn end_state(&self, series: &Series) -> Result<EndState, Failure> {
        let segment = series.segment_ranges().last().expect("a series has a segment").clone();
        let origins = &[segment.end - 1];
        let tracking = Tracking {
            fitted: series,
            series,
            segment,
            origins,
            ahead: STEPS_AHEAD,
            kept_values: usize::MAX,
        };
        let mut end = None;
        self.track(&tracking, &mut |state| {
            end = Some(state);
            Ok(())
        })?;
        Ok(end.expect("the one origin was visited"))
    }
}
