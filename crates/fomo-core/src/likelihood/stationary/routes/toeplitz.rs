//! The O(N²) route of Kassel, Walter and Kantz, for any stationary noise.

use nalgebra::DMatrix;

use crate::control::Control;
use crate::likelihood::stationary::Toeplitz;
use crate::likelihood::stationary::columns::NotPositive;
use crate::likelihood::stationary::pass::{Pass, Route, Sums};
use crate::model::noise::levinson::NotPositiveDefinite;
use crate::simd::{Column, dot};

pub struct ToeplitzRoute {
    inverses: Toeplitz,
}

impl ToeplitzRoute {
    pub fn new(gamma: &[f64], lengths: &[usize], control: Control<'_>) -> Result<Self, NotPositiveDefinite> {
        let progress = |share| (control.progress)("Toeplitz set-up", share);
        Ok(Self { inverses: Toeplitz::new(gamma, lengths.iter().copied(), &progress)? })
    }
}

impl Route for ToeplitzRoute {
    /// Solves for one column at a time and builds the others again, so memory stays O(N) for any basis.
    fn sums(&self, pass: &Pass<'_>) -> Result<Sums, NotPositive> {
        let count = pass.expansion.size() + 1;
        let mut gram = DMatrix::zeros(count, count);
        for k in 0..count {
            let mut solved = pass.column(k)?;
            pass.series.split_steps(&mut solved).for_each(|segment| self.inverses.solve(segment));
            let mut done = 0;
            pass.filled(|block, columns| {
                let product = |column: &Column| dot(&column[..block.len], &solved[done..]);
                (0..=k).for_each(|i| gram[(i, k)] += product(&columns.main[i]));
                done += block.len;
            })?;
        }
        gram.fill_lower_triangle_with_upper_triangle();
        let log_det = pass.series.lengths().map(|len| self.inverses.log_det(len)).sum();
        Ok(Sums { gram, ..pass.accumulate(false, log_det, |_, _| ())? })
    }
}
