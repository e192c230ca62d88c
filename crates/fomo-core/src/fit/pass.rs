//! One pass over a series: the nll, its descent direction and the Fisher information.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::Estimator;
use super::columns::{Columns, NotPositive};
use super::expansion::Expansion;
use super::route::{Prepared, Route};
use super::superposed::Superposed;
use crate::Failure;
use crate::basis::Basis;
use crate::likelihood::{Gram, Resolution, Toeplitz, Whitener, bordered, levinson};
use crate::noise::Noise;
use crate::series::{Block, Series};
use crate::simd::{Column, dot, sum_ln, vectorised};

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub series: &'a Series,
    pub expansion: &'a Expansion,
    pub estimator: &'a Estimator,
    pub prepared: Option<&'a Prepared>,
}

#[derive(Clone)]
pub struct Evaluation {
    pub nll: f64,
    /// −∂nll/∂θ.
    pub descent: DVector<f64>,
    pub information: DMatrix<f64>,
    /// What the Hessian has beyond the information: exactly so under white noise, and nearly where g
    /// changes little in a step. It is small unless the model is wrong.
    pub excess: DMatrix<f64>,
    /// zᵀ·C⁻¹·z.
    pub quadratic: f64,
}

/// What a pass adds up.
struct Sums {
    /// Of the whitened [`Columns::main`].
    gram: DMatrix<f64>,
    /// Of [`Columns::relative`].
    relative: DMatrix<f64>,
    log_det: f64,
    log_scales: f64,
}

impl Problem<'_> {
    /// The same fit on another series, which the prepared set-up does not suit.
    pub fn on<'b>(&'b self, series: &'b Series) -> Problem<'b> {
        Problem { series, prepared: None, ..*self }
    }

    pub fn step_scale(&self, noise: &Noise) -> f64 {
        self.estimator.convention.step_scale(self.series.dt, noise.hurst)
    }

    pub fn evaluate(
        &self,
        noise: &Noise,
        route: &Route,
        theta: &DVector<f64>,
    ) -> Result<Evaluation, NotPositive> {
        let (size, drift_size) = (self.expansion.size(), self.expansion.drift.size());
        let diffusion_size = size - drift_size;
        let Sums { gram, relative, log_det, log_scales } = self.sums(noise, route, theta)?;
        let quadratic = gram[(size, size)];
        let mut descent = gram.column(size).rows(0, size).into_owned();
        let mut information = gram.view((0, 0), (size, size)).into_owned();
        let mut excess = information.clone();
        excess.view_mut((0, 0), (drift_size, drift_size)).fill(0.0);
        let bend = if self.expansion.inverse { 0.0 } else { 2.0 };
        for i in 0..diffusion_size {
            descent[drift_size + i] -= relative[(i, diffusion_size)];
            for j in 0..diffusion_size {
                let entry = (drift_size + i, drift_size + j);
                information[entry] += relative[(i, j)];
                excess[entry] = bend * (excess[entry] - relative[(i, j)]);
            }
        }
        let nll = (quadratic + log_det + self.series.steps() as f64 * TAU.ln()) / 2.0 + log_scales;
        Ok(Evaluation { nll, descent, information, excess, quadratic })
    }

    /// Scaling θ_g scales s, so Σ θ_g[k]·r[k] = ±1. The columns z and 1 then follow from the others, and a
    /// pass can leave them out, unless that sum cancels.
    fn sums(&self, noise: &Noise, route: &Route, theta: &DVector<f64>) -> Result<Sums, NotPositive> {
        let (size, drift_size) = (self.expansion.size(), self.expansion.drift.size());
        // Many overlapping functions often cancel, and the pass would then be made twice.
        let is_local = matches!(self.expansion.diffusion, Basis::Cells { .. } | Basis::Spline { .. });
        if (is_local || (1..=4).contains(&(size - drift_size))) && matches!(route, Route::Modes(_)) {
            let sums = self.sums_without(1, noise, route, theta)?;
            let weights =
                theta.rows(drift_size, size - drift_size) * if self.expansion.inverse { -1.0 } else { 1.0 };
            if let [Some(gram), Some(relative)] =
                [&sums.gram, &sums.relative].map(|gram| bordered(gram, &weights))
            {
                return Ok(Sums { gram, relative, ..sums });
            }
        }
        self.sums_without(0, noise, route, theta)
    }

    /// With the last `left_out` columns of each kind left out.
    fn sums_without(
        &self,
        left_out: usize,
        noise: &Noise,
        route: &Route,
        theta: &DVector<f64>,
    ) -> Result<Sums, NotPositive> {
        let [main_count, relative_count] =
            [self.expansion.size(), self.expansion.diffusion.size()].map(|size| size + 1 - left_out);
        let (mut main, mut relative, mut log_scales) =
            (Gram::new(main_count), Gram::new(relative_count), 0.0);
        let are_disjoint = left_out > 0 && matches!(self.expansion.diffusion, Basis::Cells { .. });
        let log_det = self.whitened(noise, route, theta, main_count, |block, columns| {
            main.add(&columns.main[..main_count]);
            if are_disjoint {
                relative.add_disjoint(&columns.relative[..relative_count])
            } else {
                relative.add(&columns.relative[..relative_count])
            }
            log_scales += vectorised!(sum_ln(&columns.scales[..block.len]));
        })?;
        let (gram, log_det) = match route {
            Route::Toeplitz(toeplitz) => self.toeplitz_gram(noise, toeplitz, theta)?,
            _ => (main.finish(), log_det),
        };
        Ok(Sums { gram, relative: relative.finish(), log_det, log_scales })
    }

    pub fn residuals(&self, noise: &Noise, theta: &DVector<f64>) -> Result<Vec<f64>, Failure> {
        let mut residuals = Vec::with_capacity(self.series.steps());
        let collect = |block: &Block, columns: &mut Columns<'_>| {
            residuals.extend_from_slice(&columns.main[self.expansion.size()][..block.len]);
        };
        if noise.correlation.is_none() {
            let route = Route::by_modes(noise, self.series.dt, self.series.lengths(), Resolution::STANDARD);
            self.whitened(noise, &route, theta, self.expansion.size() + 1, collect)
                .map_err(|at| at.failure())?;
            return Ok(residuals);
        }
        self.filled(noise, theta, collect).map_err(|at| at.failure())?;
        let (gamma, mut rest) = (noise.autocovariance(self.series.dt, self.series.longest()), &residuals[..]);
        let mut whitened = Vec::with_capacity(rest.len());
        for len in self.series.lengths() {
            levinson::recurse(&gamma[..len], |predictor| {
                whitened.push(
                    (rest[predictor.weights.len()] - predictor.predict(rest)) / predictor.variance.sqrt(),
                );
            })?;
            rest = &rest[len..];
        }
        Ok(whitened)
    }

    /// Shows `visit` the first `count` columns whitened, and returns ln det C. The Toeplitz route whitens nothing.
    fn whitened(
        &self,
        noise: &Noise,
        route: &Route,
        theta: &DVector<f64>,
        count: usize,
        mut visit: impl FnMut(&Block, &mut Columns<'_>),
    ) -> Result<f64, NotPositive> {
        match route {
            Route::Modes(factor) => {
                let mut whitener = Whitener::new(factor, count);
                self.filled(noise, theta, |block, columns| {
                    whitener.apply(block, &mut columns.main[..count]);
                    visit(block, columns);
                })?;
                Ok(factor.log_det)
            }
            Route::Superposed(first, second) => {
                let mut filters = Superposed::new(self, first, second, noise.extra_step(self.series.dt));
                self.filled(noise, theta, |block, columns| {
                    filters.apply(block, columns);
                    visit(block, columns);
                })?;
                Ok(0.0)
            }
            Route::Toeplitz(_) => self.filled(noise, theta, visit).map(|()| 0.0),
        }
    }

    /// Lends `visit` each block, and room for its columns.
    pub fn sweep(
        &self,
        noise: &Noise,
        theta: &DVector<f64>,
        mut visit: impl FnMut(&Block, &mut Columns<'_>) -> Result<(), NotPositive>,
    ) -> Result<(), NotPositive> {
        let mut columns = Columns::new(self.expansion, theta, self.series.dt, self.step_scale(noise));
        let mut blocks = self.series.blocks();
        while let Some(block) = blocks.advance() {
            visit(block, &mut columns)?;
        }
        Ok(())
    }

    /// Shows `visit` each block with its columns.
    fn filled(
        &self,
        noise: &Noise,
        theta: &DVector<f64>,
        mut visit: impl FnMut(&Block, &mut Columns<'_>),
    ) -> Result<(), NotPositive> {
        self.sweep(noise, theta, |block, columns| columns.fill(block).map(|()| visit(block, columns)))
    }

    /// Solves for one column at a time and builds the others again, so memory stays O(N) for any basis.
    fn toeplitz_gram(
        &self,
        noise: &Noise,
        toeplitz: &Toeplitz,
        theta: &DVector<f64>,
    ) -> Result<(DMatrix<f64>, f64), NotPositive> {
        let count = self.expansion.size() + 1;
        let (mut gram, mut solved) = (DMatrix::zeros(count, count), Vec::with_capacity(self.series.steps()));
        for k in 0..count {
            solved.clear();
            self.filled(noise, theta, |block, columns| {
                solved.extend_from_slice(&columns.main[k][..block.len])
            })?;
            let mut rest = &mut solved[..];
            for len in self.series.lengths() {
                toeplitz.solve(rest.split_off_mut(..len).expect("the segments add up to the steps"));
            }
            let mut done = 0;
            self.filled(noise, theta, |block, columns| {
                let product = |column: &Column| dot(&column[..block.len], &solved[done..]);
                (0..=k).for_each(|i| gram[(i, k)] += product(&columns.main[i]));
                done += block.len;
            })?;
        }
        gram.fill_lower_triangle_with_upper_triangle();
        Ok((gram, self.series.lengths().map(|len| toeplitz.log_det(len)).sum()))
    }
}
