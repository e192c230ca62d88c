//! The mean and the band of many fitted curves.

use fomo_core::analysis::accuracy::Term;
use fomo_core::analysis::sample::band;
use fomo_core::basis::Curve;
use fomo_core::fit::Estimator;

use crate::record::{TermEstimate, restore};

/// At most about this many values are held while percentiles are taken.
const HELD_VALUES: usize = 500_000;

/// The members' curves, packed: the only part of a summary that grows with the ensemble.
#[derive(Default)]
pub struct Bundle {
    numbers: Vec<f64>,
    /// How many anchors and weights each curve has.
    sizes: Vec<(u16, u16)>,
}

impl Bundle {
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
        let members = self.sizes.len();
        let mut bands = Vec::new();
        for points in grid.chunks((HELD_VALUES / members.max(1)).max(4)) {
            let mut values = vec![Vec::with_capacity(members); points.len()];
            let mut rest = &self.numbers[..];
            for &(anchors, weights) in &self.sizes {
                let mut take = |count: u16| rest.split_off(..usize::from(count)).expect("the sizes add up");
                let curve = restore(estimator, term, take(anchors), take(weights));
                values.iter_mut().zip(points).for_each(|(values, &x)| values.push(curve.value(x)));
            }
            bands.extend(values.iter_mut().map(|values| band(values)));
        }
        bands
    }
}
