//! A smooth function that is known at a few points, and where to look next.

use std::ops::RangeInclusive;

use crate::stats::sample::bisect;

/// A minimum is found once a parabola promises less than this.
const MINIMUM_TOLERANCE: f64 = 0.1;
/// A crossing is found once a point is this near its level. Interpolation does the rest.
const CROSSING_TOLERANCE: f64 = 2.0;
/// A parabola's least value may be off by this share of how far its three points differ.
const PARABOLA_ERROR: f64 = 0.05;
/// Points closer than this are one.
pub const SAME_POSITION: f64 = 1e-4;

/// Sorted by position.
#[derive(Debug, Clone, Default)]
pub struct Tabulated(Vec<(f64, f64)>);

/// A point that is no higher than its neighbours, and what the parabola through it says.
#[derive(Debug, Clone, Copy)]
pub struct LocalMinimum {
    index: usize,
    pub position: f64,
    pub value: f64,
    /// The least that the function could well be there.
    pub floor: f64,
}

impl Tabulated {
    pub fn insert(&mut self, position: f64, value: f64) {
        if value.is_finite() {
            self.0.insert(self.0.partition_point(|point| point.0 < position), (position, value));
        }
    }

    pub fn points(&self) -> &[(f64, f64)] {
        &self.0
    }

    /// The polynomial through three points from `first` on, or through all if there are fewer.
    fn parabola(&self, first: usize, position: f64) -> f64 {
        let points = &self.0[first..self.0.len().min(first + 3)];
        let weight = |own: f64| {
            points
                .iter()
                .filter(|other| other.0 != own)
                .map(|other| (position - other.0) / (own - other.0))
                .product::<f64>()
        };
        points.iter().map(|&(own, value)| value * weight(own)).sum()
    }

    /// Between points `left` and `left` + 1, with the nearer of their neighbours.
    fn between(&self, left: usize, position: f64) -> f64 {
        let before = left.checked_sub(1).map_or(f64::INFINITY, |before| self.0[left].0 - self.0[before].0);
        let after = self.0.get(left + 2).map_or(f64::INFINITY, |after| after.0 - self.0[left + 1].0);
        self.parabola(if before < after { left - 1 } else { left }, position)
    }

    /// None outside the points, and between two that are more than `widest_gap` apart.
    pub fn value_at(&self, position: f64, widest_gap: f64) -> Option<f64> {
        let right = self.0.partition_point(|point| point.0 < position);
        let &(next, value) = self.0.get(right)?;
        if next == position {
            return Some(value);
        }
        let left = right.checked_sub(1).filter(|&left| next - self.0[left].0 <= widest_gap)?;
        Some(self.between(left, position).max(value.min(self.0[left].1)))
    }

    pub fn minima(&self) -> impl Iterator<Item = LocalMinimum> {
        let value = |index: usize| self.0.get(index).map_or(f64::INFINITY, |point| point.1);
        let is_minimum = move |&index: &usize| {
            value(index) < value(index.wrapping_sub(1)) && value(index) <= value(index + 1)
        };
        (0..self.0.len()).filter(is_minimum).map(|index| self.minimum(index))
    }

    fn minimum(&self, index: usize) -> LocalMinimum {
        let (position, value) = self.0[index];
        let at_point = LocalMinimum { index, position, value, floor: value };
        let first = index.saturating_sub(1).min(self.0.len().saturating_sub(3));
        let Some(&[(a, at_a), (b, at_b), (c, at_c)]) = self.0.get(first..first + 3) else { return at_point };
        let left_slope = (at_b - at_a) / (b - a);
        let right_slope = (at_c - at_b) / (c - b);
        let vertex = a.midpoint(b) - left_slope * (c - a) / (2.0 * (right_slope - left_slope));
        if !(right_slope > left_slope && a < vertex && vertex < c) {
            return at_point;
        }
        let least = self.parabola(first, vertex);
        LocalMinimum {
            index,
            position: vertex,
            value: least,
            floor: least - PARABOLA_ERROR * (at_a.max(at_c) - least),
        }
    }

    /// The lowest point.
    pub fn least(&self) -> Option<(f64, f64)> {
        self.0.iter().copied().min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Where to look to settle the minima that could be below `level`. `step` is how far to go from a lone point.
    pub fn next_for_minima(&self, level: f64, bounds: &RangeInclusive<f64>, step: f64) -> Vec<f64> {
        let mut positions = Vec::new();
        for minimum in self.minima() {
            let (position, value) = self.0[minimum.index];
            if minimum.position == position {
                // The function may go on falling past the last point, however high that is.
                positions.extend(self.beyond(minimum.index, bounds, step));
            } else if minimum.floor > level {
                continue;
            } else if value - minimum.value > MINIMUM_TOLERANCE {
                positions.push(minimum.position);
            } else if minimum.value - minimum.floor > CROSSING_TOLERANCE {
                // The parabola rests on a point that is too far away to be trusted.
                let neighbours = [minimum.index.wrapping_sub(1), minimum.index + 1]
                    .into_iter()
                    .filter_map(|index| self.0.get(index));
                let higher = neighbours
                    .max_by(|a, b| a.1.total_cmp(&b.1))
                    .filter(|higher| higher.1 > value + CROSSING_TOLERANCE);
                positions.extend(higher.map(|higher| {
                    position
                        + (higher.0 - position)
                            * (2.0 * CROSSING_TOLERANCE / (higher.1 - value)).sqrt().min(0.5)
                }));
            }
        }
        positions
    }

    /// The next positions outward, if this point is the first or the last.
    fn beyond(&self, index: usize, bounds: &RangeInclusive<f64>, step: f64) -> Vec<f64> {
        let position = self.0[index].0;
        let gap =
            |other: usize| self.0.get(other).map_or(step, |other| step.max(1.5 * (other.0 - position).abs()));
        let below = (index == 0).then(|| (position - gap(1)).max(*bounds.start()));
        let above =
            (index + 1 == self.0.len()).then(|| (position + gap(index.wrapping_sub(1))).min(*bounds.end()));
        below.into_iter().chain(above).filter(|next| *next != position).collect()
    }

    /// Where to look to settle the ends of the stretches below `level`, as far as they `matter`.
    pub fn next_for_crossings(
        &self,
        level: f64,
        bounds: &RangeInclusive<f64>,
        step: f64,
        matters: impl Fn(f64) -> bool,
    ) -> Vec<f64> {
        let mut positions = Vec::new();
        for (left, pair) in self.0.windows(2).enumerate() {
            let is_settled = pair.iter().any(|point| (point.1 - level).abs() < CROSSING_TOLERANCE);
            if (pair[0].1 < level) != (pair[1].1 < level)
                && !is_settled
                && pair.iter().any(|point| matters(point.0))
            {
                positions.push(self.crossing(left, level));
            }
        }
        for index in [0, self.0.len().saturating_sub(1)] {
            if self.0.get(index).is_some_and(|point| point.1 < level) {
                positions.extend(self.beyond(index, bounds, step));
            }
        }
        positions
    }

    fn crossing(&self, left: usize, level: f64) -> f64 {
        let (a, at_a) = self.0[left];
        let (b, _) = self.0[left + 1];
        let (inside, outside) = if at_a < level { (a, b) } else { (b, a) };
        bisect(inside, outside, |position| self.between(left, position) < level)
    }

    /// The stretches where the function is below `level`.
    pub fn below(&self, level: f64) -> Vec<(f64, f64)> {
        let is_below = |index: usize| self.0.get(index).is_some_and(|point| point.1 < level);
        let mut stretches = Vec::new();
        let mut lower = 0.0;
        for index in (0..self.0.len()).filter(|&index| is_below(index)) {
            if !is_below(index.wrapping_sub(1)) {
                lower = index.checked_sub(1).map_or(self.0[0].0, |left| self.crossing(left, level));
            }
            if !is_below(index + 1) {
                stretches.push((
                    lower,
                    if index + 1 < self.0.len() { self.crossing(index, level) } else { self.0[index].0 },
                ));
            }
        }
        stretches
    }
}
