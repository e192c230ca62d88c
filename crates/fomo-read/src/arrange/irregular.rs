//! Times that lie on no grid, taken as they are.

use fomo_core::number::rounded;
use fomo_core::stats::sample::quantile;

use super::order::SortedRows;

/// Steps within this share of each other are equal but for rounding.
const SAME_STEP: f64 = 0.01;
/// If this share of the steps are equal, the others may well be typing errors.
const NEARLY_ALL: f64 = 0.9;

/// The steps between the samples of each track, in the unit of `SortedRows::times`.
pub(crate) struct Steps {
    lengths: Vec<f64>,
    pub median: f64,
}

impl Steps {
    /// None without any.
    pub fn of(sorted: &SortedRows) -> Option<Self> {
        let of_tracks = sorted.order.tracks.iter().flat_map(|track| sorted.times[track.clone()].windows(2));
        let mut lengths: Vec<f64> = of_tracks.map(|pair| pair[1] - pair[0]).collect();
        (!lengths.is_empty()).then(|| Self { median: quantile(&mut lengths, 0.5), lengths })
    }

    /// The shortest and the longest.
    pub fn range(&self) -> [f64; 2] {
        [f64::min, f64::max].map(|pick| self.lengths.iter().copied().fold(self.median, pick))
    }

    /// A round number near the median, in a unit of this length. It is the step of forecasts.
    pub fn nominal(&self, unit: f64) -> f64 {
        rounded(self.median / unit, 2)
    }

    pub fn are_nearly_all_equal(&self) -> bool {
        let equal = self.lengths.iter().filter(|&&own| (own - self.median).abs() <= SAME_STEP * self.median);
        equal.count() as f64 >= NEARLY_ALL * self.lengths.len() as f64
    }
}
