//! The time and the other measured variables at each point of a series.
//!
//! A formula reads them from a *row*: the time first, then the other inputs in the order of their names.

use std::ops::Range;

use super::particles::Owner;
pub use crate::expression::{TIME, TIME_NAME};

/// The names of the entries of a row, given those of the other inputs.
pub fn row_names(input_names: &[String]) -> Vec<String> {
    [&[TIME_NAME.to_owned()], input_names].concat()
}

#[derive(Debug, Clone)]
pub struct Inputs {
    dt: f64,
    /// Pairs of a point and its step since the first sample. Each later point, up to the next pair, is one
    /// step on.
    clock: Vec<(usize, i64)>,
    /// At irregular times: the time of each point, in steps of `dt`. The clock then only counts the points.
    pub(super) places: Vec<f64>,
    /// Each input but the time, at every point.
    columns: Vec<Vec<f64>>,
    /// What g is multiplied by in the step from each point. Empty without spells of volatility.
    pub(super) volatility: Vec<f64>,
    /// The track and the coordinate for each entry of `clock`. Empty if those are not known.
    pub(super) owners: Vec<Owner>,
    /// The localisation error of each point. Empty if those are not known.
    pub(super) errors: Vec<f64>,
}

/// Some points of a series, spread over all of it.
pub struct PathSample {
    pub x: Vec<f64>,
    pub rows: Vec<Vec<f64>>,
}

/// A sample has this many points, or all of a shorter series.
const SAMPLE_POINTS: usize = 4096;

/// Term k of the golden-ratio sequence in [0, 1). Unlike an even grid, it aliases with no cycle.
pub(crate) fn golden_share(k: usize) -> f64 {
    (k as f64 * std::f64::consts::GOLDEN_RATIO).fract()
}

/// At most `SAMPLE_POINTS` indices below `count`, spread over all of them and in order.
pub(crate) fn sampled(count: usize) -> Vec<usize> {
    if count <= SAMPLE_POINTS {
        return (0..count).collect();
    }
    let mut chosen: Vec<usize> =
        (0..SAMPLE_POINTS).map(|k| (golden_share(k) * count as f64) as usize).collect();
    chosen.sort_unstable();
    chosen
}

impl Inputs {
    /// `clock` begins with point 0.
    pub(crate) fn new(dt: f64, clock: Vec<(usize, i64)>, columns: Vec<Vec<f64>>) -> Self {
        Self {
            dt,
            clock,
            places: Vec::new(),
            columns,
            volatility: Vec::new(),
            owners: Vec::new(),
            errors: Vec::new(),
        }
    }

    /// Of one path that starts at t = 0.
    pub fn time_alone(dt: f64) -> Self {
        Self::new(dt, vec![(0, 0)], Vec::new())
    }

    pub fn dt(&self) -> f64 {
        self.dt
    }

    /// Each input but the time, at every point.
    pub fn columns(&self) -> &[Vec<f64>] {
        &self.columns
    }

    /// The length of a row.
    pub fn width(&self) -> usize {
        1 + self.columns.len()
    }

    pub fn volatility(&self) -> &[f64] {
        &self.volatility
    }

    /// The index of the entry of `clock` that covers a point.
    fn setting(&self, point: usize) -> usize {
        self.clock.partition_point(|&(set_at, _)| set_at <= point) - 1
    }

    pub(super) fn owner(&self, point: usize) -> Option<Owner> {
        self.owners.get(self.setting(point)).copied()
    }

    /// The steps from t = 0 to a point.
    pub fn step(&self, point: usize) -> i64 {
        let (set_at, step) = self.clock[self.setting(point)];
        step + (point - set_at) as i64
    }

    /// The time of a point in steps of `dt`: its [`Self::step`] on a grid, and any number at irregular times.
    #[inline]
    pub fn place(&self, point: usize) -> f64 {
        self.places.get(point).copied().unwrap_or_else(|| self.step(point) as f64)
    }

    /// The row at a point, which drives the step from there.
    pub fn row(&self, point: usize) -> Vec<f64> {
        let mut row = Vec::new();
        self.write_row(point, &mut row);
        row
    }

    pub fn write_row(&self, point: usize, row: &mut Vec<f64>) {
        row.clear();
        row.push(self.place(point) * self.dt);
        row.extend(self.columns.iter().map(|column| column[point]));
    }

    /// One entry of the rows, at the points from `first` on.
    pub(crate) fn write_column(&self, index: usize, first: usize, out: &mut [f64]) {
        match index.checked_sub(1) {
            None => (first..).zip(out).for_each(|(point, time)| *time = self.place(point) * self.dt),
            Some(input) => out.copy_from_slice(&self.columns[input][first..first + out.len()]),
        }
    }

    /// The inputs at these points, one range after another. Each range lies within one entry of `clock`.
    pub(crate) fn part(&self, ranges: &[Range<usize>]) -> Self {
        let mut clock = Vec::with_capacity(ranges.len());
        let mut done = 0;
        for range in ranges {
            clock.push((done, self.step(range.start)));
            done += range.len();
        }
        let kept =
            |column: &Vec<f64>| ranges.iter().flat_map(|range| &column[range.clone()]).copied().collect();
        let [places, volatility, errors] = [&self.places, &self.volatility, &self.errors]
            .map(|own| if own.is_empty() { Vec::new() } else { kept(own) });
        let owners = ranges.iter().filter_map(|range| self.owner(range.start)).collect();
        Self {
            places,
            volatility,
            owners,
            errors,
            ..Self::new(self.dt, clock, self.columns.iter().map(kept).collect())
        }
    }
}
