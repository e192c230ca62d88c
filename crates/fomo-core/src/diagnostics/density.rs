//! The invariant density, from a small histogram of each member.

use crate::data::Observations;
use crate::stats::sample::{evenly, quantile};

/// Smooth in a figure, and few rows in a table.
pub const GRID_POINTS: usize = 101;
/// A longer series is counted at every few points, which are nearly the same anyway.
const MOST_COUNTED: usize = 250_000;

/// Equal bins from `low` to `high`, between one count of the points below and one of those above.
#[derive(Debug, Clone, PartialEq)]
pub struct Histogram {
    pub low: f64,
    pub high: f64,
    pub counts: Vec<u32>,
}

impl Histogram {
    pub fn of(series: &Observations) -> Self {
        let spread = series.spread;
        let bins = (series.steps().isqrt() / 3).clamp(8, 80);
        let reach = 8.0 * spread.deviation;
        let (low, high) = (spread.min.max(spread.mean - reach), spread.max.min(spread.mean + reach));
        // A hair wider, so that rounding cannot decide whether the extreme points are inside.
        let margin = 1e-6 * (high - low);
        let stride = series.steps().div_ceil(MOST_COUNTED);
        Self::between(
            low - margin,
            high + margin,
            bins,
            series.joined().points().iter().step_by(stride).copied(),
        )
    }

    pub fn between(low: f64, high: f64, bins: usize, values: impl Iterator<Item = f64>) -> Self {
        let mut counts = vec![0; bins + 2];
        let per_unit = bins as f64 / (high - low);
        values.for_each(|x| counts[(((x - low) * per_unit + 1.0) as usize).min(bins + 1)] += 1);
        Self { low, high, counts }
    }

    fn width(&self) -> f64 {
        (self.high - self.low) / (self.counts.len() - 2) as f64
    }

    /// The share of the points below each edge of the bins.
    fn cumulative(&self) -> Vec<f64> {
        let total = self.counts.iter().map(|&count| f64::from(count)).sum::<f64>();
        let mut sum = 0.0;
        let share = |&count: &u32| {
            sum += f64::from(count);
            sum / total
        };
        self.counts[..self.counts.len() - 1].iter().map(share).collect()
    }

    /// The centre and the density of each bin.
    pub fn densities(&self) -> Vec<(f64, f64)> {
        let bin = |(k, pair): (usize, &[f64])| {
            (self.low + (k as f64 + 0.5) * self.width(), (pair[1] - pair[0]) / self.width())
        };
        self.cumulative().windows(2).enumerate().map(bin).collect()
    }

    fn quantile(&self, share: f64) -> f64 {
        let cumulative = self.cumulative();
        let edge = cumulative.partition_point(|&below| below < share).clamp(1, cumulative.len() - 1);
        let within = (share - cumulative[edge - 1]) / (cumulative[edge] - cumulative[edge - 1]);
        self.low
            + self.width() * (edge as f64 - 1.0 + if within.is_nan() { 0.0 } else { within.clamp(0.0, 1.0) })
    }
}

/// The mean density of many members, on a grid that is chosen from the first of them.
pub struct Density {
    pub grid: Vec<f64>,
    sums: Vec<f64>,
    members: usize,
}

impl Density {
    /// The grid covers all but the outer 0.1% of most of `members`. None if there are none.
    pub fn covering(members: &[Histogram]) -> Option<Self> {
        let end = |within: f64, among: f64| {
            quantile(&mut members.iter().map(|member| member.quantile(within)).collect::<Vec<_>>(), among)
        };
        let (low, high) = (end(0.001, 0.1), end(0.999, 0.9));
        (high > low).then(|| Self {
            grid: evenly(low, high, GRID_POINTS),
            sums: vec![0.0; GRID_POINTS],
            members: 0,
        })
    }

    pub fn add(&mut self, member: &Histogram) {
        let cumulative = member.cumulative();
        let cell = self.grid[1] - self.grid[0];
        let last = cumulative.len() - 1;
        let per_unit = 1.0 / member.width();
        let below = |x: f64| {
            let position = ((x - member.low) * per_unit).clamp(0.0, last as f64);
            let edge = (position as usize).min(last - 1);
            cumulative[edge] + (position - edge as f64) * (cumulative[edge + 1] - cumulative[edge])
        };
        let mut before = below(self.grid[0] - cell / 2.0);
        for (sum, x) in self.sums.iter_mut().zip(&self.grid) {
            let after = below(x + cell / 2.0);
            *sum += (after - before) / cell;
            before = after;
        }
        self.members += 1;
    }

    pub fn at(&self, point: usize) -> f64 {
        self.sums[point] / self.members as f64
    }
}
