//! The nll and its descent direction without the information, which is most of the cost of a wide basis.
//! Only z is whitened, forward and back, and C⁻¹·z then meets the other columns as they are.

use std::f64::consts::TAU;

use nalgebra::DVector;

use super::columns::NotPositive;
use super::pass::Problem;
use super::route::Route;
use crate::likelihood::{Factor, Whitener};
use crate::noise::Noise;
use crate::simd::{dot, sum_ln, vectorised};

/// With fewer coefficients, a whole pass costs little more.
const WIDE_FROM: usize = 20;

/// The fields of [`super::pass::Evaluation`] that have these names.
pub struct Slope {
    pub nll: f64,
    pub descent: DVector<f64>,
    pub quadratic: f64,
}

impl Problem<'_> {
    /// The route's factor, where [`Self::slope`] is much cheaper than a whole pass.
    pub fn factor_for_slopes<'r>(&self, noise: &Noise, route: &'r Route) -> Option<&'r Factor> {
        match route {
            Route::Modes(factor) if self.expansion.size() >= WIDE_FROM && noise.hurst != 0.5 => Some(factor),
            _ => None,
        }
    }

    pub fn slope(&self, noise: &Noise, factor: &Factor, theta: &DVector<f64>) -> Result<Slope, NotPositive> {
        let (size, drift_size, steps) =
            (self.expansion.size(), self.expansion.drift.size(), self.series.steps());
        let (mut whitener, mut solved, mut log_scales) =
            (Whitener::new(factor, 1), Vec::with_capacity(steps), 0.0);
        self.sweep(noise, theta, |block, columns| {
            columns.fill_residuals(block)?;
            whitener.apply(block, &mut columns.main[size..]);
            solved.extend_from_slice(&columns.main[size][..block.len]);
            log_scales += vectorised!(sum_ln(&columns.scales[..block.len]));
            Ok(())
        })?;
        let (quadratic, mut rest) = (dot(&solved, &solved), &mut solved[..]);
        for len in self.series.lengths() {
            factor.solve_transposed(rest.split_off_mut(..len).expect("the segments add up to the steps"));
        }
        let (mut descent, mut done) = (DVector::zeros(size), 0);
        self.sweep(noise, theta, |block, columns| {
            columns.fill(block)?;
            for (sum, column) in descent.iter_mut().zip(&columns.main) {
                *sum += dot(&column[..block.len], &solved[done..]);
            }
            let ones = &columns.relative[size - drift_size];
            for (sum, relative) in descent.iter_mut().skip(drift_size).zip(&columns.relative) {
                *sum -= dot(&relative[..], &ones[..]);
            }
            done += block.len;
            Ok(())
        })?;
        let nll = (quadratic + factor.log_det + steps as f64 * TAU.ln()) / 2.0 + log_scales;
        Ok(Slope { nll, descent, quadratic })
    }
}
