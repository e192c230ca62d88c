//! The best subset of terms, as predicted from one fit of them all. No subset costs a pass over the series.

use nalgebra::{DMatrix, DVector};

use crate::fit::Fit;

/// With more terms than this left, several of the weakest go at once.
const ONE_AT_A_TIME: usize = 30;

/// The fit as a regression with unit errors, in which each term is a column.
pub struct Subsets<'a> {
    design: DMatrix<f64>,
    target: DVector<f64>,
    steps: f64,
    /// What each term must gain in the nll.
    penalties: &'a [f64],
}

impl<'a> Subsets<'a> {
    /// None if the covariance of the fit's drift is singular.
    pub fn of(fit: &Fit, penalties: &'a [f64]) -> Option<Self> {
        let [(drift, covariance), _] = fit.terms();
        let size = drift.weights.len();
        let root = covariance.cholesky()?.l();
        let to_weights = drift.basis.to_named().solve_upper_triangular(&DMatrix::identity(size, size))?;
        let mut design = root.solve_lower_triangular(&to_weights)?;
        design.column_iter_mut().for_each(|mut column| _ = column.normalize_mut());
        let target = root.solve_lower_triangular(&DVector::from_column_slice(&drift.weights))?;
        Some(Self { design, target, steps: fit.steps as f64, penalties })
    }

    /// The penalised nll of a subset, above the nll of all terms. g grows to take up what the dropped terms explained,
    /// which gives the logarithm.
    pub fn criterion(&self, kept: &[usize]) -> f64 {
        let mut rotated = self.target.clone();
        if !kept.is_empty() {
            self.design.select_columns(kept).qr().q_tr_mul(&mut rotated);
        }
        let misfit = rotated.rows(kept.len(), rotated.len() - kept.len()).norm_squared();
        self.steps / 2.0 * (misfit / self.steps).ln_1p()
            + kept.iter().map(|&own| self.penalties[own]).sum::<f64>()
    }

    /// In order. Terms that count only together are found from the full set, and lone ones from the empty set.
    pub fn best(&self) -> Vec<usize> {
        self.least([self.eliminated(), Vec::new()].map(|start| self.improved(start)))
    }

    fn least(&self, subsets: impl IntoIterator<Item = Vec<usize>>) -> Vec<usize> {
        let scored = subsets.into_iter().map(|kept| (self.criterion(&kept), kept));
        scored.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, kept)| kept).unwrap_or_default()
    }

    /// Backward elimination: the best subset on the way from all terms to none.
    fn eliminated(&self) -> Vec<usize> {
        let mut kept: Vec<usize> = (0..self.target.len()).collect();
        let mut seen = Vec::new();
        while let Some(strengths) = self.strengths(&kept) {
            seen.push(kept.clone());
            let mut order: Vec<usize> = (0..kept.len()).collect();
            order.sort_by(|&a, &b| strengths[b].total_cmp(&strengths[a]));
            order.truncate(kept.len() - 1 - kept.len().saturating_sub(ONE_AT_A_TIME) / 4);
            order.sort_unstable();
            kept = order.into_iter().map(|index| kept[index]).collect();
        }
        self.least(seen)
    }

    /// The square of each coefficient over its error, for its penalty. None without terms.
    fn strengths(&self, kept: &[usize]) -> Option<Vec<f64>> {
        let (q, r) = (!kept.is_empty()).then(|| self.design.select_columns(kept).qr().unpack())?;
        let inverse = r.solve_upper_triangular(&DMatrix::identity(kept.len(), kept.len()))?;
        let coefficients = &inverse * q.tr_mul(&self.target);
        let strength = |index: usize| {
            coefficients[index].powi(2) / inverse.row(index).norm_squared() / self.penalties[kept[index]]
        };
        Some((0..kept.len()).map(strength).collect())
    }

    /// Adds, drops or swaps one term for as long as that helps.
    fn improved(&self, mut kept: Vec<usize>) -> Vec<usize> {
        loop {
            let without = |index: usize| [&kept[..index], &kept[index + 1..]].concat();
            let shorter: Vec<Vec<usize>> = (0..kept.len()).map(without).collect();
            let mut neighbours = vec![kept.clone()];
            for rest in shorter.iter().filter(|_| kept.len() <= ONE_AT_A_TIME).chain([&kept]) {
                for added in (0..self.target.len()).filter(|own| !kept.contains(own)) {
                    let mut longer = rest.clone();
                    longer.insert(rest.partition_point(|&own| own < added), added);
                    neighbours.push(longer);
                }
            }
            let next = self.least(neighbours.into_iter().chain(shorter));
            if next == kept {
                return kept;
            }
            kept = next;
        }
    }
}
