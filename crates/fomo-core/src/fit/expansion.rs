//! The bases of f and g on one series, and the θ that weights them.

use nalgebra::DVector;

use super::estimator::Estimator;
use super::result::Fit;
use crate::basis::{Basis, Curve, Family};
use crate::failure::Failure;
use crate::series::Series;

/// From this many coefficients on, the information is most of the cost of a pass.
const WIDE_FROM: usize = 20;

pub struct Expansion {
    pub drift: Basis,
    pub diffusion: Basis,
    pub inverse: bool,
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
    pub fn of_fit(fit: &Fit) -> (Self, DVector<f64>) {
        let (drift, diffusion) = (fit.drift.basis.clone(), fit.diffusion.basis.clone());
        let expansion = Self { drift, diffusion, inverse: fit.diffusion.inverse };
        let weights = DVector::from_vec([&fit.drift.weights[..], &fit.diffusion.weights].concat());
        let theta = weights.component_div(&expansion.units(fit.dt, fit.step_scale()));
        (expansion, theta)
    }

    pub fn size(&self) -> usize {
        self.drift.size() + self.diffusion.size()
    }

    pub fn is_wide(&self) -> bool {
        self.size() >= WIDE_FROM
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
