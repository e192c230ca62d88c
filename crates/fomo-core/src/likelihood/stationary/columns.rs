//! The columns that one pass whitens, built block by block.
//!
//! The fit works in units of one step: F = f·Δt = A·θ_f and s = g·Δt^H = B·θ_g (or 1/s for an inverse
//! expansion), so that its numbers do not depend on Δt and hardly on H. With z = (Δx − F)/s and
//! r = ∂ ln s / ∂θ_g, the columns are [A/s, z∘r, z]. With lags, A also holds the lagged steps.

use nalgebra::DVector;

use crate::data::Block;
use crate::failure::Failure;
use crate::likelihood::expansion::Expansion;
use crate::model::basis::Basis;
use crate::number::short;
use crate::simd::{BLOCK, Column, Strip, vectorised};

pub struct Columns<'a> {
    expansion: &'a Expansion,
    theta: &'a [f64],
    dt: f64,
    step_scale: f64,
    /// [A/s, z∘r, z], zero past the block's end.
    pub main: Vec<Column>,
    /// [r, 1], with r zero past the block's end.
    pub relative: Vec<Column>,
    /// s.
    pub scales: Column,
    /// 1/s.
    weights: Column,
}

/// g is not positive at this point of the series.
pub struct NotPositive(pub f64);

impl From<NotPositive> for Failure {
    fn from(NotPositive(x): NotPositive) -> Self {
        Self::singular(format!("the diffusion is not positive at x = {}", short(x)))
    }
}

impl<'a> Columns<'a> {
    pub fn new(expansion: &'a Expansion, theta: &'a DVector<f64>, dt: f64, step_scale: f64) -> Self {
        let main = vec![Column::ZERO; expansion.size() + 1];
        let relative = vec![Column::ONE; expansion.diffusion.size() + 1];
        Self {
            expansion,
            theta: theta.as_slice(),
            dt,
            step_scale,
            main,
            relative,
            scales: Column::ONE,
            weights: Column::ONE,
        }
    }

    pub fn fill(&mut self, block: &Block) -> Result<(), NotPositive> {
        match self.expansion.shared_variable().filter(|_| block.volatility.is_none()) {
            Some(variable) => self.fill_powers(block, variable, true)?,
            None => self.fill_any(block)?,
        }
        self.clear_past_end(block);
        Ok(())
    }

    /// Leaves out z and `relative`, for an expansion that [`Expansion::has_nested_powers`]. r is then the first
    /// columns of `main`.
    pub fn fill_nested(&mut self, block: &Block) -> Result<(), NotPositive> {
        let variable = self.expansion.shared_variable().expect("nested powers are of one variable");
        self.fill_powers(block, variable, false)?;
        self.clear_past_end(block);
        Ok(())
    }

    fn clear_past_end(&mut self, block: &Block) {
        if block.len < BLOCK {
            let relative = &mut self.relative[..self.expansion.diffusion.size()];
            self.main.iter_mut().chain(relative).for_each(|column| column[block.len..].fill(0.0));
        }
    }

    /// [`Self::fill_any`] for two polynomials, which writes each column once and reads none.
    fn fill_powers(
        &mut self,
        block: &Block,
        [centre, scale]: [f64; 2],
        fills_all: bool,
    ) -> Result<(), NotPositive> {
        let (drift_theta, rest) = self.theta.split_at(self.expansion.drift.size());
        let (lag_weights, diffusion_theta) = rest.split_at(self.expansion.lags);
        let (drift_columns, rest) = self.main.split_at_mut(drift_theta.len());
        let (lag_columns, rest) = rest.split_at_mut(lag_weights.len());
        let (diffusion_columns, residuals) = rest.split_at_mut(diffusion_theta.len());
        let scales = &mut self.scales;
        let relative = &mut self.relative;
        let inverse_scale = 1.0 / scale;
        vectorised!(|mul_add| {
            for row in Strip::rows() {
                let u = block.x.strip(row).map(|x| (x - centre) * inverse_scale);
                let s = u.polynomial(diffusion_theta, mul_add);
                let weight = s.map(f64::recip);
                let mut z = block.dx.strip(row).zip(u.polynomial(drift_theta, mul_add), |dx, step| dx - step)
                    * weight;
                for ((column, lagged), rho) in lag_columns.iter_mut().zip(&block.lagged).zip(lag_weights) {
                    let weighted = lagged.strip(row) * weight;
                    column.set_strip(row, weighted);
                    z = z.zip(weighted, |z, lagged| z - rho * lagged);
                }
                scales.set_strip(row, s);
                if fills_all {
                    residuals[0].set_strip(row, z);
                }
                let mut power = weight;
                for column in drift_columns.iter_mut() {
                    column.set_strip(row, power);
                    power = power * u;
                }
                power = weight;
                for (column, relative) in diffusion_columns.iter_mut().zip(relative.iter_mut()) {
                    if fills_all {
                        relative.set_strip(row, power);
                    }
                    column.set_strip(row, power * z);
                    power = power * u;
                }
            }
            check_positive(scales, block)
        })
    }

    /// Sets z and s, and leaves the basis functions in the columns that are built from them.
    pub fn fill_residuals(&mut self, block: &Block) -> Result<(), NotPositive> {
        let Expansion { drift, diffusion, inverse, .. } = self.expansion;
        let (drift_theta, diffusion_theta) = self.theta.split_at(self.expansion.linear_size());
        let (drift_columns, rest) = self.main.split_at_mut(drift_theta.len());
        let z = &mut rest[diffusion.size()];
        let scales = &mut self.scales;
        let relative = &mut self.relative[..diffusion.size()];
        let dt = self.dt;
        let step_scale = self.step_scale;
        let weights = &mut self.weights;
        drift.fill(&block.x, &block.inputs, &mut drift_columns[..drift.size()]);
        drift_columns[drift.size()..].copy_from_slice(&block.lagged);
        diffusion.fill(&block.x, &block.inputs, relative);
        if let Some(volatility) = &block.volatility {
            let scaled =
                |function: f64, factor: f64| if *inverse { function / factor } else { function * factor };
            relative.iter_mut().for_each(|column| column.update(volatility, scaled));
        }
        vectorised!({
            if let Basis::Fixed(formula) = drift {
                formula.values(&block.x, &block.inputs, z);
                z.apply(|f| f * dt);
                // The mean step is F + Σ ρ·(lagged − F), since a known F must take the factor 1 − Σρ as well.
                drift_columns.iter_mut().for_each(|column| column.update(z, |lagged, step| lagged - step));
                for (column, rho) in drift_columns.iter().zip(drift_theta) {
                    z.update(column, |step, lagged| step + rho * lagged);
                }
            } else {
                z.set_combination(drift_columns, drift_theta);
            }
            if let Basis::Fixed(formula) = diffusion {
                formula.values(&block.x, &block.inputs, scales);
                scales.update(block.volatility.as_ref().unwrap_or(&Column::ONE), |g, factor| {
                    g * step_scale * factor
                });
            } else {
                scales.set_combination(relative, diffusion_theta);
            }
            check_positive(scales, block)?;
            if *inverse {
                *weights = *scales;
                scales.apply(f64::recip);
            } else {
                weights.update(scales, |_, s| 1.0 / s);
            }
            z.update(&block.dx, |step, dx| dx - step);
            z.update(weights, |residual, w| residual * w);
            Ok(())
        })
    }

    fn fill_any(&mut self, block: &Block) -> Result<(), NotPositive> {
        self.fill_residuals(block)?;
        let (drift_columns, rest) = self.main.split_at_mut(self.expansion.linear_size());
        let (z, diffusion_columns) = rest.split_last_mut().expect("z is the last column");
        vectorised!({
            for column in drift_columns {
                column.update(&self.weights, |a, w| a * w);
            }
            for (column, relative) in diffusion_columns.iter_mut().zip(&mut self.relative) {
                match self.expansion.inverse {
                    true => relative.update(&self.scales, |b, s| -b * s),
                    false => relative.update(&self.weights, |b, w| b * w),
                }
                column.set(relative, z, |r, z| r * z);
            }
        });
        Ok(())
    }
}

#[inline(always)]
fn check_positive(scales: &Column, block: &Block) -> Result<(), NotPositive> {
    if scales.iter().fold(true, |all, &s| all & (s > 0.0)) {
        return Ok(());
    }
    Err(NotPositive(block.x[scales.iter().position(|&s| s <= 0.0).unwrap_or(0)]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::Estimator;
    use crate::testing::{assert_close, double_well, normals, path};

    #[test]
    fn the_route_for_polynomials_gives_the_columns_of_the_general_one() {
        let series = path(&double_well(0.4, BLOCK), 1);
        for (drift, diffusion) in [(0, 0), (3, 2), (1, 4), (9, 1)] {
            let expansion = Estimator::polynomial(drift, diffusion, 0.4).expansion(&series).unwrap();
            let mut theta = DVector::from_vec(normals(2, expansion.size())) * 1e-3;
            theta[drift + 1] = 1.0;
            let [mut quick, mut general] = [(); 2].map(|()| Columns::new(&expansion, &theta, 0.01, 0.1));
            let mut blocks = series.blocks();
            let block = blocks.advance().unwrap();
            assert!(quick.fill(block).is_ok() && general.fill_any(block).is_ok());
            let [quick, general] = [quick, general].map(|c| [c.main, c.relative, vec![c.scales]].concat());
            for (found, expected) in quick.iter().zip(&general).flat_map(|(a, b)| a.iter().zip(b.iter())) {
                assert_close(*found, *expected, 1e-12 * (1.0 + expected.abs()), "a column");
            }
        }
    }
}
