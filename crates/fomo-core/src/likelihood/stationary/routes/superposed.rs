//! Scoring under a second noise, where the innovations e and their variances R both depend on g.
//!
//! With z = e/√R and r = ∂ ln √R / ∂θ_g, the whitened columns [A, z∘r − (∂e/∂θ_g)/√R, z] give the
//! gradient and the information exactly as they do for one noise. The derivatives come from one
//! more filter for each coefficient of g, run in step with the first at a nudged coefficient.

use crate::data::Block;
use crate::failure::Failure;
use crate::likelihood::stationary::SuperposedFilter;
use crate::likelihood::stationary::columns::{Columns, NotPositive};
use crate::likelihood::stationary::pass::{Pass, Route, Sums};
use crate::model::noise::Modes;
use crate::simd::Column;

/// The step of the finite differences, as a share of the size of g's coefficients.
const NUDGE: f64 = 1e-7;

pub struct SuperposedRoute {
    pub first: Modes,
    pub second: Modes,
    /// The standard deviation of the second noise in one step.
    pub sigma: f64,
}

impl Route for SuperposedRoute {
    /// The filters put √R in place of s, so Σ ln s holds the whole determinant.
    fn sums(&self, pass: &Pass<'_>) -> Result<Sums, NotPositive> {
        let mut filters = Filters::new(pass, self);
        pass.accumulate(false, 0.0, |block, columns| filters.apply(block, columns))
    }

    fn residuals(&self, pass: &Pass<'_>) -> Result<Vec<f64>, Failure> {
        let mut filters = Filters::new(pass, self);
        Ok(pass.column(pass.expansion.size(), |block, columns| filters.apply(block, columns))?)
    }
}

struct Filters {
    central: SuperposedFilter,
    nudged: Vec<SuperposedFilter>,
    nudge: f64,
    drift_size: usize,
}

impl Filters {
    fn new(pass: &Pass<'_>, route: &SuperposedRoute) -> Self {
        let expansion = pass.expansion;
        let step = pass.series.spread.step;
        let filter = |columns| SuperposedFilter::new(&route.first, &route.second, route.sigma, columns);
        Self {
            central: filter(expansion.linear_size() + 1),
            nudged: (0..expansion.diffusion.size()).map(|_| filter(1)).collect(),
            nudge: NUDGE * if expansion.inverse { 1.0 / step } else { step },
            drift_size: expansion.linear_size(),
        }
    }

    /// Whitens `columns`, and replaces their s by √R and their r by its derivative.
    fn apply(&mut self, block: &Block, columns: &mut Columns<'_>) {
        let scales = columns.scales;
        let last = columns.main.len() - 1;
        let mut unscaled: Vec<Column> = [&columns.main[..self.drift_size], &columns.main[last..]].concat();
        unscaled.iter_mut().for_each(|column| column.update(&scales, |value, s| value * s));
        let residuals = unscaled[self.drift_size];
        let mut variances = Column::ONE;
        self.central.apply(&block.stretches, &scales, &mut unscaled, &mut variances);
        let innovations = unscaled[self.drift_size];
        columns.scales.update(&variances, |_, variance| variance.sqrt());

        for (k, filter) in self.nudged.iter_mut().enumerate() {
            let mut nudged_scales = scales;
            let mut nudged = [residuals];
            let mut nudged_variances = Column::ONE;
            nudged_scales.update(&columns.relative[k], |s, r| s * (1.0 + self.nudge * r));
            filter.apply(&block.stretches, &nudged_scales, &mut nudged, &mut nudged_variances);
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
