//! The standardised innovations w = L⁻¹·z, where L·Lᵀ = C, and their slopes in the keys of the noise.
//!
//! A key changes L. z is whitened once more under a nudged noise, and the differences in w and in the logarithm of
//! L's diagonal are then columns just like those of a coefficient of g.

use std::ops::Range;

use nalgebra::DVector;
use rayon::prelude::*;

use super::factor::Factor;
use super::pass::{Pass, Sums};
use super::routes::Covariance;
use super::whiten::Whitener;
use crate::data::Block;
use crate::failure::Failure;
use crate::likelihood::gram::Gram;
use crate::likelihood::parameters::Parameters;
use crate::likelihood::score::Score;
use crate::model::noise::{Noise, levinson};
use crate::simd::{Column, sum_ln, vectorised};

/// As a share of a key's range. The reduced modes are fitted anew for each noise, and a smaller step would magnify
/// their rounding. A larger one would show the curvature.
const NUDGE: f64 = 1e-5;

/// L, ready to whiten some of the columns of a pass.
struct Cholesky {
    form: CholeskyForm,
    log_det: f64,
}

enum CholeskyForm {
    Modes(Box<Factor>),
    /// Levinson's recursion cannot go block by block, so this has its results: the columns, then 1 over L's diagonal.
    Whole(Vec<Vec<f64>>),
}

/// Replaces the next block's columns by L⁻¹ times them, and returns 1 over L's diagonal there.
type Whiten<'a> = Box<dyn FnMut(&Block, &mut [Column]) -> Column + 'a>;

impl Cholesky {
    fn new(covariance: Covariance<'_>, pass: &Pass<'_>, columns: Range<usize>) -> Result<Self, Failure> {
        if let Some((modes, resolution)) = covariance.modes() {
            let factor = Factor::new(&modes, covariance.lengths.iter().copied(), resolution);
            return Ok(Self { log_det: factor.log_det, form: CholeskyForm::Modes(Box::new(factor)) });
        }
        let gamma = covariance.autocovariance();
        let values: Vec<Vec<f64>> = columns.map(|index| pass.column(index)).collect::<Result<_, _>>()?;
        let mut whitened = vec![Vec::new(); values.len() + 1];
        let (mut first, mut log_det) = (0, 0.0);
        for &len in covariance.lengths {
            levinson::recurse(&gamma[..len], |predictor| {
                let error =
                    |own: &Vec<f64>| own[first + predictor.weights.len()] - predictor.predict(&own[first..]);
                for (column, value) in whitened.iter_mut().zip(values.iter().map(error).chain([1.0])) {
                    column.push(value / predictor.variance.sqrt());
                }
                log_det += predictor.variance.ln();
            })?;
            first += len;
        }
        Ok(Self { form: CholeskyForm::Whole(whitened), log_det })
    }

    fn whitener(&self, columns: usize) -> Whiten<'_> {
        match &self.form {
            CholeskyForm::Modes(factor) => {
                let mut whitener = Whitener::new(factor, columns);
                Box::new(move |block, columns| {
                    whitener.apply(block, columns);
                    factor.inverse_diagonal(block)
                })
            }
            CholeskyForm::Whole(whitened) => {
                let mut done = 0;
                Box::new(move |block, columns| {
                    let mut diagonal = Column::ONE;
                    for (column, values) in columns.iter_mut().chain([&mut diagonal]).zip(whitened) {
                        column[..block.len].copy_from_slice(&values[done..][..block.len]);
                    }
                    done += block.len;
                    diagonal
                })
            }
        }
    }
}

impl Pass<'_> {
    /// w, one for each step.
    pub fn innovations(&self, covariance: Covariance<'_>) -> Result<Vec<f64>, Failure> {
        let z = self.expansion.size();
        let cholesky = Cholesky::new(covariance, self, z..z + 1)?;
        let mut whiten = cholesky.whitener(1);
        Ok(self.whitened_z(|block, z| _ = whiten(block, z))?.0)
    }

    /// The score in θ and in the keys. `covariance` has the noise of the `vector`.
    pub fn score_with_keys(
        &self,
        parameters: &Parameters<'_>,
        vector: &DVector<f64>,
        covariance: Covariance<'_>,
    ) -> Result<Score, Failure> {
        let (size, diffusion_size) = (self.expansion.size(), self.expansion.diffusion.size());
        let keys = parameters.keys.len();
        let nudged = |key: usize| {
            let mut positions = parameters.positions(vector).to_vec();
            // Inward, for a key at a bound.
            let by = NUDGE.copysign(0.5 - positions[key]);
            positions[key] += by;
            let noise: Noise = parameters.noise(&positions);
            let cholesky = Cholesky::new(Covariance { noise: &noise, ..covariance }, self, size..size + 1)?;
            // A fitted g is in units of one step, but a known one is scaled by Δt^H.
            let growth =
                if diffusion_size == 0 { parameters.step_scale(&noise) / self.step_scale } else { 1.0 };
            Ok((cholesky, by, growth))
        };
        let (own, nudged) = rayon::join(
            || Cholesky::new(covariance, self, 0..size + 1),
            || (0..keys).into_par_iter().map(nudged).collect::<Result<Vec<_>, Failure>>(),
        );
        let (own, nudged) = (own?, nudged?);
        let mut whiten = own.whitener(size + 1);
        let mut whiten_nudged: Vec<Whiten<'_>> = nudged.iter().map(|own| own.0.whitener(1)).collect();
        let (mut main, mut relative) = (Gram::new(size + keys + 1), Gram::new(diffusion_size + keys + 1));
        let mut log_scales = 0.0;
        self.filled(|block, columns| {
            let z = columns.main[size];
            let diagonal = whiten(block, &mut columns.main);
            for (key, (whiten, &(_, by, growth))) in whiten_nudged.iter_mut().zip(&nudged).enumerate() {
                let mut slope = [z];
                let mut of_diagonal = whiten(block, &mut slope);
                let (per_nudge, shrinking) = (1.0 / by, 1.0 / growth);
                vectorised!({
                    slope[0]
                        .update(&columns.main[size + key], |nudged, w| (w - nudged * shrinking) * per_nudge);
                    of_diagonal.update(&diagonal, |nudged, own| (own * growth / nudged - 1.0) * per_nudge);
                });
                of_diagonal[block.len..].fill(0.0);
                columns.main.insert(size + key, slope[0]);
                columns.relative.insert(diffusion_size + key, of_diagonal);
            }
            main.add(&columns.main);
            relative.add(&columns.relative);
            columns.main.drain(size..size + keys);
            columns.relative.drain(diffusion_size..diffusion_size + keys);
            log_scales += vectorised!(sum_ln(&columns.scales[..block.len]));
        })?;
        // The factor reuses its diagonal for many steps, but ln det C does not, and the gradient must be of the nll.
        let mut relative = relative.finish();
        for (key, (cholesky, by, growth)) in nudged.iter().enumerate() {
            let change = (cholesky.log_det - own.log_det) / 2.0 + self.series.steps() as f64 * growth.ln();
            relative[(diffusion_size + key, diffusion_size + keys)] = change / by;
        }
        Ok(self.score(Sums { gram: main.finish(), relative, log_det: own.log_det, log_scales }))
    }
}
