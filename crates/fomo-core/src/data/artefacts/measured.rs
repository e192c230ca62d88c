//! The values that the checks look at.

use std::ops::Range;

/// One coordinate, as [`crate::data::preparation::Preparation::apply`] takes it.
#[derive(Clone, Copy)]
pub struct Measured<'a> {
    /// NaN for a missing sample.
    pub values: &'a [f64],
    /// The grid steps of each run of consecutive values, in the order of `values`.
    pub runs: &'a [Range<i64>],
}

impl<'a> Measured<'a> {
    /// The values of each run.
    pub(super) fn by_run(self) -> impl Iterator<Item = &'a [f64]> + Clone {
        self.runs.iter().scan(self.values, |rest, run| rest.split_off(..(run.end - run.start) as usize))
    }

    /// At most about `count` sets of `N` consecutive values, evenly spread, of which none is missing.
    pub(super) fn sampled_windows<const N: usize>(self, count: usize) -> impl Iterator<Item = [f64; N]> {
        // An odd stride does not keep to one phase of values that alternate.
        let stride = self.values.len() / count / 2 * 2 + 1;
        let mut skipped = 0;
        let windows = self.by_run().flat_map(move |run| {
            let first = skipped;
            skipped = (first + stride - run.len() % stride) % stride;
            (first..run.len()).step_by(stride).filter_map(move |at| run[at..].first_chunk().copied())
        });
        windows.filter(|window: &[f64; N]| window.iter().all(|value| !value.is_nan()))
    }
}
