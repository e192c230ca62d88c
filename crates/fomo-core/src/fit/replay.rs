//! A finished fit run over a series: its residuals, and the path behind the samples.

use std::borrow::Cow;
use std::f64::consts::TAU;
use std::ops::Range;

use super::result::Fit;
use crate::data::{Observations, Sampling};
use crate::error::Error;
use crate::failure::Failure;
use crate::likelihood::differences;
use crate::likelihood::expansion::Expansion;
use crate::likelihood::filter::{Filter, FilterModel};
use crate::likelihood::stationary::pass::Pass;
use crate::likelihood::stationary::routes::{Covariance, Solver};
use crate::model::basis::Basis;
use crate::model::noise::{EXTRA_SIGMA, Resolution};
use crate::model::{INSTRUMENT_KEYS, SegmentStart};
use crate::simulate::{InnovationLaw, Scratch, Simulator};

/// A fit that leaves less than this share of a step's variance unpredicted, by lags or by an H above `SMOOTH_HURST`,
/// describes a low-pass filter and not a noise.
const SMOOTH: f64 = 0.1;
const SMOOTH_HURST: f64 = 0.97;

impl Fit {
    /// The series that the model describes: the samples less the features, with any volatility of each step.
    /// Every other method that takes a series wants this one.
    pub fn process<'a>(&self, samples: &'a Observations) -> Result<Cow<'a, Observations>, Failure> {
        let process = self.features.process(samples);
        let Some(volatility) = self.features.volatility else { return Ok(process) };
        let means = volatility.running_means(&self.residuals(&process)?);
        let mut factors = Vec::with_capacity(samples.points().len());
        let mut seen = 0;
        for segment in samples.segments() {
            for (index, sample) in segment.iter().enumerate() {
                seen += usize::from(index > 0 && !sample.is_nan());
                factors.push(volatility.factor(means[seen]));
            }
        }
        Ok(Cow::Owned(process.into_owned().with_volatility(factors)))
    }

    /// Draws x with the segments, gaps and inputs of the `samples` that were fitted.
    pub fn simulator(&self, samples: &Observations, scratch: &mut Scratch) -> Result<Simulator, Error> {
        let simulator =
            Simulator::imitating(&self.features.process(samples), self.model.clone(), self.start, scratch)?;
        Ok(simulator.with_innovations(InnovationLaw::of(&self.features)))
    }

    /// The share of a step's variance that the fit predicts, if that is too much for a noise.
    pub(crate) fn too_smooth(&self, series: &Observations) -> Option<f64> {
        // The nll gives the geometric mean of the prediction variances.
        let unpredicted =
            (2.0 * self.nll / self.steps as f64 - 1.0).exp() / (TAU * series.spread.step.powi(2));
        (unpredicted < SMOOTH && (self.lags() > 0 || self.model.noise.hurst() > SMOOTH_HURST))
            .then_some(1.0 - unpredicted)
    }

    /// Whether the residuals on this series need the filter.
    /// [`Estimator::needs_filter`](super::Estimator::needs_filter) asks the same before the fit.
    pub fn uses_filter(&self, series: &Observations) -> bool {
        INSTRUMENT_KEYS.iter().any(|key| self.model.noise.has(key))
            || self.model.substeps > 1
            || self.start == SegmentStart::Stationary
            || series.sampling() != Sampling::Regular
            || (self.lags() > 0 && matches!(self.model.diffusion.basis, Basis::Fixed(_)))
    }

    fn filter_model(&self, series: &Observations) -> [FilterModel; 1] {
        [FilterModel::new(&self.model, self.start, series, 0, Resolution::STANDARD)]
    }

    /// The standardised innovations, one for each sample that is scored: independent and normal if the fit is right.
    pub fn residuals(&self, series: &Observations) -> Result<Vec<f64>, Failure> {
        let noise = &self.model.noise;
        if self.uses_filter(series) || noise.has(EXTRA_SIGMA) {
            let mut residuals = Vec::with_capacity(series.steps());
            differences::sweep(&self.filter_model(series), series, |batch| {
                residuals.extend(batch[0].standardised());
                Ok(())
            })?;
            return Ok(residuals);
        }
        let (expansion, theta) = Expansion::of_model(&self.model);
        let solver = if noise.correlation.is_some() { Solver::Toeplitz } else { Solver::Modes };
        let lengths: Vec<usize> = series.lengths().collect();
        let pass = Pass { series, expansion: &expansion, theta: &theta, step_scale: self.model.step_scale() };
        pass.innovations(Covariance {
            noise,
            dt: series.dt,
            lengths: &lengths,
            solver,
            resolution: Resolution::STANDARD,
        })
    }

    /// The mean and standard deviation of x at each of `points`, given those of them up to it. They lie in one
    /// segment and start on a sample that is there, and the fit [`Self::uses_filter`].
    pub fn filtered_path(&self, series: &Observations, points: Range<usize>) -> Vec<(f64, f64)> {
        let model = self.filter_model(series);
        let mut filter = Filter::of(&model, series.spread);
        let after = |point: usize| {
            filter.advance(series, points.start, point..point + 1);
            let state = filter.state(0);
            (state.mean[0], state.covariance[(0, 0)].max(0.0).sqrt())
        };
        points.clone().map(after).collect()
    }
}
