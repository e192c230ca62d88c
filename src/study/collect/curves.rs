//! The mean and the band of many fitted curves.

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::fit::Estimator;
use fomo_core::model::basis::Curve;
use fomo_core::simd::{BLOCK, Column};
use fomo_core::stats::sample::RunningBands;

use crate::record::{TermEstimate, restore};

/// The members' curves, packed: their memory grows with the ensemble.
#[derive(Default)]
pub struct MemberCurves {
    numbers: Vec<f64>,
    /// How many anchors and weights each curve has.
    sizes: Vec<(u16, u16)>,
}

impl MemberCurves {
    pub fn add(&mut self, term: &TermEstimate) {
        self.numbers.extend(term.anchors.iter().chain(&term.weights));
        self.sizes.push((term.anchors.len() as u16, term.weights.len() as u16));
    }

    pub fn curves(&self, estimator: &Estimator, term: Term) -> impl Iterator<Item = Curve> {
        let mut rest = &self.numbers[..];
        self.sizes.iter().map(move |&(anchors, weights)| {
            let mut take = |count: u16| rest.split_off(..usize::from(count)).expect("the sizes add up");
            restore(estimator, term, take(anchors), take(weights))
        })
    }

    /// The mean and the 2.5th and 97.5th percentiles at each point of `grid`. NaN without members.
    pub fn bands(&self, estimator: &Estimator, term: Term, grid: &[f64]) -> Vec<[f64; 3]> {
        let bands_at = |points: &[f64]| {
            let mut bands = RunningBands::new(points.len(), self.sizes.len());
            let x = Column::padded(points);
            let mut values = Column::ZERO;
            for curve in self.curves(estimator, term) {
                curve.values(&x, &[], &mut values);
                bands.add(&values[..points.len()]);
            }
            bands.finish()
        };
        grid.chunks(BLOCK).flat_map(bands_at).collect()
    }
}
