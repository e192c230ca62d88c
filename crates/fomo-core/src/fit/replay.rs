//! A finished fit run over a series: its residuals, the path behind the samples, and the state at the end.

use std::ops::Range;

use nalgebra::DMatrix;

use super::estimator::Solver;
use super::expansion::Expansion;
use super::pass::Pass;
use super::result::Fit;
use super::routes;
use crate::basis::Basis;
use crate::control::Control;
use crate::dynamics::SegmentStart;
use crate::failure::Failure;
use crate::likelihood::SuperposedFilter;
use crate::likelihood::filter::{Filter, FilterModel, FilterState};
use crate::noise::{INSTRUMENT_KEYS, Modes, Noise, Resolution};
use crate::series::Series;
use crate::simd::Column;

/// The modes stay valid for this many steps past the end of the series.
const STEPS_AHEAD: usize = 100_000;

/// At the last sample of the last segment, given all samples of that segment.
#[derive(Debug, Clone, PartialEq)]
pub struct EndState {
    /// The mean of x, which is the sample itself unless there is an instrument.
    pub x: f64,
    /// The means of the steps that the lags weigh, the latest first.
    pub last_steps: Vec<f64>,
    /// None if those are known exactly.
    pub uncertainty: Option<StateUncertainty>,
    pub memory: NoiseMemory,
}

/// With a row for x and for each of the last steps.
#[derive(Debug, Clone, PartialEq)]
pub struct StateUncertainty {
    pub covariance: DMatrix<f64>,
    /// The covariance with the noise l substeps on is Σ with_noise[row, j]·λ[j]^l.
    pub with_noise: DMatrix<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum NoiseMemory {
    /// l substeps on, the noise has the mean Σ mean[j]·λ[j]^l. The covariance of its values l and l′ steps on is
    /// γ(l − l′) − Σ explained[j, j′]·λ[j]^l·λ[j′]^l′. The second noise's modes come after the first's.
    Modes { first: Modes, second: Option<Modes>, mean: Vec<f64>, explained: DMatrix<f64> },
    /// A `correlation` has no modes, so all of the segment's noise values are kept.
    Values(Vec<f64>),
}

impl Fit {
    /// Whether the likelihood on this series is the filter's.
    pub fn uses_filter(&self, series: &Series) -> bool {
        INSTRUMENT_KEYS.iter().any(|key| self.noise.has(key))
            || self.substeps > 1
            || self.start == SegmentStart::Stationary
            || series.has_gaps()
            || (self.lags() > 0 && matches!(self.diffusion.basis, Basis::Fixed(_)))
    }

    fn filter_model(&self, series: &Series, ahead: usize) -> [FilterModel; 1] {
        [FilterModel::new(self.dynamics(), self.start, series, ahead, Resolution::STANDARD)]
    }

    /// One for each sample that is scored: independent standard normals if the fit is right.
    pub fn residuals(&self, series: &Series) -> Result<Vec<f64>, Failure> {
        if self.uses_filter(series) {
            let mut residuals = Vec::with_capacity(series.steps());
            Filter::new(&self.filter_model(series, 0), series.spread).sweep(series, |batch| {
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
        let states = Filter::new(&self.filter_model(series, 0), series.spread).states(series, points);
        states.iter().map(|state| (state.mean[0], state.covariance[(0, 0)].max(0.0).sqrt())).collect()
    }

    pub fn end_state(&self, series: &Series) -> Result<EndState, Failure> {
        let last = series.last_segment();
        if self.uses_filter(series) {
            let model = self.filter_model(series, STEPS_AHEAD);
            let mut filter = Filter::new(&model, series.spread);
            filter.sweep(&last, |_| Ok::<(), Failure>(()))?;
            let FilterState { mean, covariance, with_noise, noise_mean, explained } = filter.state();
            return Ok(EndState {
                x: mean[0],
                last_steps: mean[1..].to_vec(),
                uncertainty: Some(StateUncertainty { covariance, with_noise }),
                memory: NoiseMemory::Modes {
                    first: model[0].modes.clone(),
                    second: None,
                    mean: noise_mean,
                    explained,
                },
            });
        }
        let (expansion, theta) = Expansion::of_fit(self);
        let pass =
            Pass { series: &last, expansion: &expansion, theta: &theta, step_scale: self.step_scale() };
        let memory = match self.noise.correlation {
            Some(_) => NoiseMemory::Values(pass.column(expansion.size(), |_, _| ())?),
            None => modes_memory(&pass, &self.noise)?,
        };
        let steps = last.points().windows(2).rev().map(|pair| pair[1] - pair[0]);
        let last_steps = steps.chain(std::iter::repeat(0.0)).take(self.lags()).collect();
        Ok(EndState { x: last.points()[last.points().len() - 1], last_steps, uncertainty: None, memory })
    }
}

fn modes_memory(pass: &Pass<'_>, noise: &Noise) -> Result<NoiseMemory, Failure> {
    let dt = pass.series.dt;
    let modes = |noise: &Noise| noise.modes(dt, pass.series.steps() + STEPS_AHEAD, Resolution::STANDARD);
    let first = modes(noise);
    let second = modes(&noise.second().unwrap_or_default());
    let mut filter = SuperposedFilter::new(&first, &second, noise.extra_step(dt), 1);
    let mut variances = Column::ONE;
    let z = pass.expansion.size();
    pass.sweep(|block, columns| {
        columns.fill_residuals(block)?;
        columns.main[z].update(&columns.scales, |z, s| z * s);
        filter.apply(block, &columns.scales, &mut columns.main[z..], &mut variances);
        Ok(())
    })?;
    let (mean, explained) = filter.state(0);
    Ok(NoiseMemory::Modes { first, second: noise.second().map(|_| second), mean, explained })
}
