//! Scoring under a second noise, where the innovations e and their variances R both depend on g.
//!
//! With z = e/√R and r = ∂ ln √R / ∂θ_g, the whitened columns [A, z∘r − (∂e/∂θ_g)/√R, z] give the
//! gradient and the information exactly as they do for one noise. The derivatives come from one
//! more filter for each coefficient of g, run in step with the first at a nudged coefficient.

use super::columns::Columns;
use super::pass::Problem;
use crate::likelihood::{Modes, SuperposedFilter};
use crate::series::Block;
use crate::simd::Column;

pub struct Superposed {
    central: SuperposedFilter,
    nudged: Vec<SuperposedFilter>,
    nudge: f64,
    drift_size: usize,
}

impl Superposed {
    pub fn new(problem: &Problem<'_>, first: &Modes, second: &Modes, sigma: f64) -> Self {
        let (expansion, step) = (problem.expansion, problem.series.spread.step);
        let filter = |columns| SuperposedFilter::new(first, second, sigma, columns);
        Self {
            central: filter(expansion.drift.size() + 1),
            nudged: (0..expansion.diffusion.size()).map(|_| filter(1)).collect(),
            nudge: 1e-7 * if expansion.inverse { 1.0 / step } else { step },
            drift_size: expansion.drift.size(),
        }
    }

    /// Whitens `columns`, and replaces their s by √R and their r by its derivative.
    pub fn apply(&mut self, block: &Block, columns: &mut Columns<'_>) {
        let (scales, last) = (columns.scales, columns.main.len() - 1);
        let mut unscaled: Vec<Column> = [&columns.main[..self.drift_size], &columns.main[last..]].concat();
        unscaled.iter_mut().for_each(|column| column.update(&scales, |value, s| value * s));
        let (residuals, mut variances) = (unscaled[self.drift_size], Column::ONE);
        self.central.apply(block, &scales, &mut unscaled, &mut variances);
        let innovations = unscaled[self.drift_size];
        columns.scales.update(&variances, |_, variance| variance.sqrt());

        for (k, filter) in self.nudged.iter_mut().enumerate() {
            let (mut nudged_scales, mut nudged, mut nudged_variances) = (scales, [residuals], Column::ONE);
            nudged_scales.update(&columns.relative[k], |s, r| s * (1.0 + self.nudge * r));
            filter.apply(block, &nudged_scales, &mut nudged, &mut nudged_variances);
            for n in 0..block.len {
                let relative = (nudged_variances[n] - variances[n]) / (2.0 * self.nudge * variances[n]);
                let slope = (nudged[0][n] - innovations[n]) / self.nudge;
                columns.relative[k][n] = relative;
                columns.main[self.drift_size + k][n] = innovations[n] * relative - slope;
            }
        }
        columns.main[..self.drift_size].copy_from_slice(&unscaled[..self.drift_size]);
        columns.main[last] = innovations;
        columns.main.iter_mut().for_each(|column| column.update(&columns.scales, |value, root| value / root));
    }
}
