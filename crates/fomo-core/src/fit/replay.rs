//! A finished fit run over a series: its residuals, and the path behind the samples.

use std::ops::Range;

use super::{Fit, Solver};
use crate::control::Control;
use crate::data::Observations;
use crate::failure::Failure;
use crate::likelihood::expansion::Expansion;
use crate::likelihood::filter::{Filter, FilterModel};
use crate::likelihood::stationary::pass::Pass;
use crate::likelihood::stationary::routes;
use crate::model::basis::Basis;
use crate::model::noise::Resolution;
use crate::model::{INSTRUMENT_KEYS, SegmentStart};

impl Fit {
    /// Whether the likelihood on this series is the filter's.
    pub fn uses_filter(&self, series: &Observations) -> bool {
        INSTRUMENT_KEYS.iter().any(|key| self.model.noise.has(key))
            || self.model.substeps > 1
            || self.start == SegmentStart::Stationary
            || series.has_gaps()
            || (self.lags() > 0 && matches!(self.model.diffusion.basis, Basis::Fixed(_)))
    }

    fn filter_model(&self, series: &Observations) -> [FilterModel; 1] {
        [FilterModel::new(self.model.clone(), self.start, series, 0, Resolution::STANDARD)]
    }

    /// One for each sample that is scored: independent standard normals if the fit is right.
    pub fn residuals(&self, series: &Observations) -> Result<Vec<f64>, Failure> {
        if self.uses_filter(series) {
            let mut residuals = Vec::with_capacity(series.steps());
            Filter::new(&self.filter_model(series), series.spread).sweep(series, |batch| {
                residuals.extend(batch[0].standardised());
                Ok::<(), Failure>(())
            })?;
            return Ok(residuals);
        }
        let (expansion, theta) = Expansion::of_fit(self);
        let solver = if self.model.noise.correlation.is_some() { Solver::Toeplitz } else { Solver::Modes };
        let lengths: Vec<usize> = series.lengths().collect();
        let route = routes::exact(&self.model.noise, solver, series.dt, &lengths, Control::none())?;
        route.residuals(&Pass {
            series,
            expansion: &expansion,
            theta: &theta,
            step_scale: self.model.step_scale(),
        })
    }

    /// The mean and standard deviation of x at each of `points`, given those of them up to it. They lie in one
    /// segment and start on a sample that is there, and the fit [`Self::uses_filter`].
    pub fn filtered_path(&self, series: &Observations, points: Range<usize>) -> Vec<(f64, f64)> {
        let states = Filter::new(&self.filter_model(series), series.spread).states(series, points);
        states.iter().map(|state| (state.mean[0], state.covariance[(0, 0)].max(0.0).sqrt())).collect()
    }
}
