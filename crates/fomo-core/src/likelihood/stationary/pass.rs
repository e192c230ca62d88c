//! One pass over a series, which gives the nll, its descent direction and the Fisher information.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::columns::{Columns, NotPositive};
use crate::data::{Block, Observations};
use crate::likelihood::Gram;
use crate::likelihood::expansion::Expansion;
use crate::likelihood::score::Score;
use crate::model::basis::Basis;
use crate::simd::{Column, sum_ln, vectorised};

/// A way of applying C⁻¹, set up for one noise and one set of segment lengths.
pub trait Route: Send + Sync {
    fn sums(&self, pass: &Pass<'_>) -> Result<Sums, NotPositive>;

    /// A new nll and descent direction with the information of `last`, where that is much cheaper than
    /// [`Self::sums`]. None where it is not.
    fn gradient(&self, _pass: &Pass<'_>, _last: &Score) -> Option<Result<Score, NotPositive>> {
        None
    }
}

/// A series and the coefficients θ at which it is to be scored.
pub struct Pass<'a> {
    pub series: &'a Observations,
    pub expansion: &'a Expansion,
    pub theta: &'a DVector<f64>,
    /// The standard deviation of a step for g = 1.
    pub step_scale: f64,
}

/// What a pass adds up.
pub struct Sums {
    /// The Gram matrix of the whitened [`Columns::main`].
    pub gram: DMatrix<f64>,
    /// The Gram matrix of [`Columns::relative`].
    pub relative: DMatrix<f64>,
    /// ln det C.
    pub log_det: f64,
    /// Σ ln s.
    pub log_scales: f64,
}

impl Pass<'_> {
    pub fn evaluate(&self, route: &dyn Route) -> Result<Score, NotPositive> {
        Ok(self.score(route.sums(self)?))
    }

    /// The columns of any keys stand after those of g.
    pub fn score(&self, Sums { gram, relative, log_det, log_scales }: Sums) -> Score {
        let size = gram.nrows() - 1;
        let drift_size = self.expansion.linear_size();
        let diffusion_size = size - drift_size;
        let quadratic = gram[(size, size)];
        let mut descent = gram.column(size).rows(0, size).into_owned();
        let mut information = gram.view((0, 0), (size, size)).into_owned();
        let mut excess = information.clone();
        excess.view_mut((0, 0), (drift_size, drift_size)).fill(0.0);
        let curvature_of_s = if self.expansion.inverse { 0.0 } else { 2.0 };
        for i in 0..diffusion_size {
            descent[drift_size + i] -= relative[(i, diffusion_size)];
            for j in 0..diffusion_size {
                let entry = (drift_size + i, drift_size + j);
                information[entry] += relative[(i, j)];
                excess[entry] = curvature_of_s * (excess[entry] - relative[(i, j)]);
            }
        }
        let excess = excess.resize(self.theta.len(), self.theta.len(), 0.0).resize(size, size, 0.0);
        Score { nll: self.nll(quadratic, log_det, log_scales), descent, information, excess, quadratic }
    }

    /// ½ zᵀC⁻¹z + Σ ln s + ½ ln det C + (N/2) ln 2π.
    pub fn nll(&self, quadratic: f64, log_det: f64, log_scales: f64) -> f64 {
        (quadratic + log_det + self.series.steps() as f64 * TAU.ln()) / 2.0 + log_scales
    }

    /// Shows `visit` each block, and columns for it to fill.
    pub fn sweep(
        &self,
        mut visit: impl FnMut(&Block, &mut Columns<'_>) -> Result<(), NotPositive>,
    ) -> Result<(), NotPositive> {
        let mut columns = Columns::new(self.expansion, self.theta, self.series.dt, self.step_scale);
        let mut blocks = self.series.blocks_with(self.expansion.lags, self.expansion.uses_inputs());
        while let Some(block) = blocks.advance() {
            visit(block, &mut columns)?;
        }
        Ok(())
    }

    /// Shows `visit` each block with its columns.
    pub fn filled(&self, mut visit: impl FnMut(&Block, &mut Columns<'_>)) -> Result<(), NotPositive> {
        self.sweep(|block, columns| columns.fill(block).map(|()| visit(block, columns)))
    }

    /// The sums over the columns as `whiten` leaves them. `omit_last` leaves out z and the column of ones.
    pub fn accumulate(
        &self,
        omit_last: bool,
        log_det: f64,
        mut whiten: impl FnMut(&Block, &mut Columns<'_>),
    ) -> Result<Sums, NotPositive> {
        let main_count = self.expansion.size() + usize::from(!omit_last);
        let relative_count = self.expansion.diffusion.size() + usize::from(!omit_last);
        let mut main = Gram::new(main_count);
        let mut relative = Gram::new(relative_count);
        let mut log_scales = 0.0;
        let are_disjoint = omit_last && matches!(self.expansion.diffusion, Basis::Cells { .. });
        self.filled(|block, columns| {
            whiten(block, columns);
            main.add(&columns.main[..main_count]);
            if are_disjoint {
                relative.add_disjoint(&columns.relative[..relative_count]);
            } else {
                relative.add(&columns.relative[..relative_count]);
            }
            log_scales += vectorised!(sum_ln(&columns.scales[..block.len]));
        })?;
        Ok(Sums { gram: main.finish(), relative: relative.finish(), log_det, log_scales })
    }

    /// The column of `main` with this index, over the whole series.
    pub fn column(&self, index: usize) -> Result<Vec<f64>, NotPositive> {
        let mut values = Vec::with_capacity(self.series.steps());
        self.filled(|block, columns| values.extend_from_slice(&columns.main[index][..block.len]))?;
        Ok(values)
    }

    /// z as `whiten` leaves it, and Σ ln s.
    pub fn whitened_z(
        &self,
        mut whiten: impl FnMut(&Block, &mut [Column]),
    ) -> Result<(Vec<f64>, f64), NotPositive> {
        let z = self.expansion.size();
        let mut whitened = Vec::with_capacity(self.series.steps());
        let mut log_scales = 0.0;
        self.sweep(|block, columns| {
            columns.fill_residuals(block)?;
            whiten(block, &mut columns.main[z..]);
            whitened.extend_from_slice(&columns.main[z][..block.len]);
            log_scales += vectorised!(sum_ln(&columns.scales[..block.len]));
            Ok(())
        })?;
        Ok((whitened, log_scales))
    }
}
