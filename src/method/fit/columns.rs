//! The columns that one pass whitens, built block by block.
//!
//! The fit works in units of one step: F = f·Δt = A·θ_f and s = g·Δt^H = B·θ_g (or 1/s for an inverse
//! expansion), so that its numbers do not depend on Δt and hardly on H. With z = (Δx − F)/s and
//! r = ∂ ln s / ∂θ_g, the columns are [A/s, z∘r, z].

use nalgebra::DVector;

use super::{Estimator, Fit};
use crate::method::Failure;
use crate::method::basis::{Basis, Curve, Family};
use crate::method::noise::Convention;
use crate::method::series::{Block, Series};
use crate::method::simd::{Column, vectorised};
use crate::number::short;

pub struct Expansion {
    pub drift: Basis,
    pub diffusion: Basis,
    pub inverse: bool,
}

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
    /// 1/s, zero past the block's end.
    weights: Column,
}

/// g is not positive at this point of the series.
pub struct NotPositive(pub f64);

impl NotPositive {
    pub fn failure(&self) -> Failure {
        Failure::singular(format!("the diffusion is not positive at x = {}", short(self.0)))
    }
}

impl Expansion {
    pub fn new(estimator: &Estimator, series: &Series) -> Result<Self, Failure> {
        let drift = estimator.drift.place(series, "drift")?;
        let diffusion = match (&estimator.drift, &estimator.diffusion) {
            // Finding quantiles takes as long as a plain pass.
            (Family::Bins(a), Family::Bins(b)) | (Family::Spline(a), Family::Spline(b)) if a == b => {
                drift.clone()
            }
            (_, family) => family.place(series, "diffusion")?,
        };
        Ok(Self { drift, diffusion, inverse: estimator.inverse })
    }

    /// The expansion and the θ that a fit came from.
    pub fn of_fit(fit: &Fit, dt: f64, convention: Convention) -> (Self, DVector<f64>) {
        let (drift, diffusion) = (fit.drift.basis.clone(), fit.diffusion.basis.clone());
        let expansion = Self { drift, diffusion, inverse: fit.diffusion.inverse };
        let weights = DVector::from_vec([&fit.drift.weights[..], &fit.diffusion.weights].concat());
        let theta = weights.component_div(&expansion.units(dt, convention.step_scale(dt, fit.noise.hurst)));
        (expansion, theta)
    }

    pub fn size(&self) -> usize {
        self.drift.size() + self.diffusion.size()
    }

    /// The factors that turn θ into the weights of f and g.
    pub fn units(&self, dt: f64, step_scale: f64) -> DVector<f64> {
        let diffusion = if self.inverse { step_scale } else { 1.0 / step_scale };
        DVector::from_fn(self.size(), |k, _| if k < self.drift.size() { 1.0 / dt } else { diffusion })
    }

    pub fn curves(&self, weights: &[f64]) -> (Curve, Curve) {
        let (drift, diffusion) = weights.split_at(self.drift.size());
        (
            Curve { basis: self.drift.clone(), weights: drift.to_vec(), inverse: false },
            Curve { basis: self.diffusion.clone(), weights: diffusion.to_vec(), inverse: self.inverse },
        )
    }

    /// The failure for a function that the series cannot settle.
    pub fn undetermined(&self, index: usize, is_zero: bool) -> Failure {
        let (term, basis, index) = match index.checked_sub(self.drift.size()) {
            None => ("drift", &self.drift, index),
            Some(index) => ("diffusion", &self.diffusion, index),
        };
        let name = basis.name(index);
        Failure::singular(match (basis, is_zero) {
            (Basis::Cells { .. }, true) => {
                format!("the {term} cell {name} is empty; use fewer or other edges")
            }
            (Basis::Cells { .. }, false) => {
                format!("the {term} cell {name} has too few points; use wider cells")
            }
            (_, true) => format!("the {term} term `{name}` is zero wherever the series goes; leave it out"),
            (_, false) => format!("the {term} term `{name}` depends on the terms before it; leave it out"),
        })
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
        let Expansion { drift, diffusion, inverse } = self.expansion;
        let (drift_theta, diffusion_theta) = self.theta.split_at(drift.size());
        let (drift_columns, rest) = self.main.split_at_mut(drift.size());
        let (diffusion_columns, z) = rest.split_at_mut(diffusion.size());
        let (z, scales, relative) = (&mut z[0], &mut self.scales, &mut self.relative[..diffusion.size()]);
        let (dt, step_scale, weights) = (self.dt, self.step_scale, &mut self.weights);
        drift.fill(&block.x, drift_columns);
        diffusion.fill(&block.x, relative);
        vectorised!({
            if let Basis::Fixed(formula) = drift {
                formula.values(&block.x, z);
                z.apply(|f| f * dt);
            } else {
                z.set_combination(drift_columns, drift_theta);
            }
            if let Basis::Fixed(formula) = diffusion {
                formula.values(&block.x, scales);
                scales.apply(|g| g * step_scale);
            } else {
                scales.set_combination(relative, diffusion_theta);
            }
            if !scales.iter().fold(true, |all, &s| all & (s > 0.0)) {
                return Err(NotPositive(block.x[scales.iter().position(|&s| s <= 0.0).unwrap_or(0)]));
            }
            if *inverse {
                *weights = *scales;
                scales.apply(f64::recip);
            } else {
                weights.update(scales, |_, s| 1.0 / s);
            }
            weights[block.len..].fill(0.0);
            z.update(&block.dx, |step, dx| dx - step);
            z.update(weights, |residual, w| residual * w);
            for column in drift_columns {
                column.update(weights, |a, w| a * w);
            }
            for (column, relative) in diffusion_columns.iter_mut().zip(relative) {
                match inverse {
                    true => relative.update(scales, |b, s| -b * s),
                    false => relative.update(weights, |b, w| b * w),
                }
                column.set(relative, z, |r, z| r * z);
            }
            Ok(())
        })?;
        self.relative[..diffusion.size()].iter_mut().for_each(|column| column[block.len..].fill(0.0));
        Ok(())
    }
}
