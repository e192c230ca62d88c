//! What the whole past of a series says about its future.

use nalgebra::DMatrix;

use super::expansion::Expansion;
use super::pass::Pass;
use super::result::Fit;
use crate::failure::Failure;
use crate::likelihood::SuperposedFilter;
use crate::noise::{Modes, Noise, Resolution};
use crate::series::Series;
use crate::simd::Column;

/// The modes stay valid for this many steps past the end of the series.
const STEPS_AHEAD: usize = 100_000;

/// At the last sample of the last segment, given all samples of that segment.
#[derive(Debug, Clone, PartialEq)]
pub struct EndState {
    pub x: f64,
    pub memory: NoiseMemory,
}

#[derive(Debug, Clone, PartialEq)]
pub enum NoiseMemory {
    /// l steps on, the noise has the mean Σ mean[j]·λ[j]^l. The covariance of its values l and l′ steps on is
    /// γ(l − l′) − Σ explained[j, j′]·λ[j]^l·λ[j′]^l′. The second noise's modes come after the first's.
    Modes { first: Modes, second: Option<Modes>, mean: Vec<f64>, explained: DMatrix<f64> },
    /// A `correlation` has no modes, so all of the segment's noise values are kept.
    Values(Vec<f64>),
}

impl Fit {
    pub fn end_state(&self, series: &Series) -> Result<EndState, Failure> {
        let last = series.last_segment();
        let (expansion, theta) = Expansion::of_fit(self);
        let pass =
            Pass { series: &last, expansion: &expansion, theta: &theta, step_scale: self.step_scale() };
        let memory = match self.noise.correlation {
            Some(_) => NoiseMemory::Values(pass.column(expansion.size(), |_, _| ())?),
            None => modes_memory(&pass, &self.noise)?,
        };
        Ok(EndState { x: last.points()[last.points().len() - 1], memory })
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
