//! The posterior of H and of the noise's share, on a grid that zooms in until it resolves the peak.
//!
//! The likelihood changes fastest where H or the share is near 0 or 1. So each is the sin² of an angle from 0 to
//! π/2, and the cells are even in those angles.

use std::array::from_fn;
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use rayon::prelude::*;

use super::layers::{Layer, Layers};
use crate::control::Control;
use crate::failure::Failure;
use crate::fit::Estimator;
use crate::likelihood::tracks::blur::StepModes;
use crate::likelihood::tracks::bundles::BundledTracks;
use crate::likelihood::tracks::kernel::{PerShare, SHARES, sweep};
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA};

/// At H = 0 and 1 the steps have no density.
pub const HURSTS: Range<f64> = 0.001..0.999;
const ROWS: usize = 32;
/// Cells this far below the best in log-density are negligible. A normal peak is then 9 standard deviations wide.
const LOG_DENSITY_RANGE: f64 = 10.0;
/// A peak is resolved once it is this many cells wide.
const RESOLVED_CELLS: usize = 7;
/// Each zoom narrows the window around a sharp peak at least eightfold.
const MOST_ZOOMS: usize = 10;
/// With fewer steps than this, a row is too little work for a thread of its own.
const PARALLEL_STEPS: usize = 5000;
/// The log-density is taken to be a parabola through three cells, and summed in this many slices of each.
const SLICES: usize = 16;
/// A resolved peak has a smaller second difference. A larger one is a sharp edge, which a parabola would overshoot.
const MOST_CURVATURE: f64 = 2.0;

/// What is known of the scale s of the steps.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum StepScale {
    /// All tracks have the same.
    Shared,
    /// Each track has its own.
    Own,
    /// It follows from the share, since the noise has this standard deviation, above 0.
    FromNoise(f64),
}

#[derive(Clone)]
pub struct Posterior<'a> {
    pub tracks: &'a BundledTracks,
    pub layers: Layers,
    pub scale: StepScale,
    /// Whether there is measurement noise. Without it the share is 0.
    pub has_noise: bool,
    pub control: Control<'a>,
}

/// The cells of one H in one layer.
pub struct HurstRow {
    pub hurst: f64,
    pub layer: Layer,
    pub steps: StepModes,
    /// The angles of the share that the cells divide evenly.
    pub window: Range<f64>,
    pub log_density: PerShare,
    /// The best s² of all tracks together.
    pub step_variance: PerShare,
    /// −ln L there, in units of a typical step.
    pub nll: PerShare,
}

/// Even cells of the angle of H.
pub struct Grid {
    pub window: Range<f64>,
    /// By H, then by layer.
    pub rows: Vec<HurstRow>,
}

fn midpoint(window: &Range<f64>, cell: f64, cells: usize) -> f64 {
    window.start + (window.end - window.start) * (cell + 0.5) / cells as f64
}

pub fn from_angle(angle: f64) -> f64 {
    angle.sin().powi(2)
}

pub fn highest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

/// ln Σ exp, without overflow.
pub fn log_sum(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    top + logs.map(|log| (log - top).exp()).sum::<f64>().ln()
}

/// The cells from the first to the last within [`LOG_DENSITY_RANGE`] of the best.
pub fn peak(log_density: &[f64]) -> Range<usize> {
    let floor = highest(log_density) - LOG_DENSITY_RANGE;
    let counts = |value: &f64| *value >= floor;
    let first = log_density.iter().position(counts).unwrap_or(0);
    first..log_density.iter().rposition(counts).map_or(log_density.len(), |last| last + 1)
}

/// From the middle of the cell before the peak to that of the cell after it.
fn around_peak(window: &Range<f64>, log_density: &[f64]) -> Range<f64> {
    let peak = peak(log_density);
    let at = |cell: f64| midpoint(window, cell, log_density.len()).clamp(window.start, window.end);
    at(peak.start as f64 - 1.0)..at(peak.end as f64)
}

/// The quantiles of a density whose logarithm is known at the midpoints of equal cells.
pub fn quantiles<const N: usize>(window: &Range<f64>, log_density: &[f64], levels: [f64; N]) -> [f64; N] {
    let top = highest(log_density);
    let at = |cell: usize| (log_density[cell] - top).max(-3.0 * LOG_DENSITY_RANGE);
    let slice = |slice: usize| {
        let position = (slice as f64 + 0.5) / SLICES as f64 - 0.5;
        let cell = (position.max(0.0) as usize).min(log_density.len() - 2);
        let along = position - cell as f64;
        let middle = (position.round().max(1.0) as usize).min(log_density.len() - 2);
        let curvature =
            (at(middle - 1) - 2.0 * at(middle) + at(middle + 1)).clamp(-MOST_CURVATURE, MOST_CURVATURE);
        (at(cell) + (at(cell + 1) - at(cell)) * along + curvature * along * (along - 1.0) / 2.0).exp()
    };
    let masses: Vec<f64> = (0..SLICES * log_density.len()).map(slice).collect();
    let total: f64 = masses.iter().sum();
    levels.map(|level| {
        let mut left = level * total;
        let mut whole = 0;
        while whole + 1 < masses.len() && left > masses[whole] {
            left -= masses[whole];
            whole += 1;
        }
        midpoint(window, whole as f64 - 0.5 + left / masses[whole], masses.len())
    })
}

impl HurstRow {
    pub fn shares(&self) -> PerShare {
        from_fn(|cell| from_angle(midpoint(&self.window, cell as f64, SHARES)))
    }

    /// The prior is flat in H and in the share, and so is not in their angles. A single share needs none.
    fn log_prior(&self) -> PerShare {
        let log_slope = |value: f64| (value * (1.0 - value)).ln() / 2.0;
        self.shares()
            .map(|share| log_slope(self.hurst) + if self.window.is_empty() { 0.0 } else { log_slope(share) })
    }

    /// The logarithm of each cell's probability, but for a constant.
    pub fn log_masses(&self) -> PerShare {
        let width = self.window.end - self.window.start;
        let log_width = if width > 0.0 { width.ln() } else { 0.0 };
        self.log_density.map(|value| value + log_width)
    }

    /// The logarithm of the whole row's probability.
    pub fn log_marginal(&self) -> f64 {
        log_sum(self.log_masses().into_iter())
    }

    /// The log-likelihood at the best share: the top of the parabola through the best cell and those beside it, as
    /// far as that lies within the window.
    pub fn log_profile(&self) -> f64 {
        let prior = self.log_prior();
        let values: PerShare = from_fn(|cell| self.log_density[cell] - prior[cell]);
        let top = highest(&values);
        let best = values.iter().position(|&value| value == top).unwrap_or(0);
        let middle = best.clamp(1, SHARES - 2);
        let [before, own, after] = [middle - 1, middle, middle + 1].map(|cell| values[cell]);
        let slope = (after - before) / 2.0;
        let curvature = before - 2.0 * own + after;
        if curvature < -2.0 * LOG_DENSITY_RANGE {
            return top;
        }
        let from_best =
            if curvature < 0.0 { -slope / curvature + middle as f64 - best as f64 } else { slope.signum() };
        let position = best as f64 - middle as f64 + from_best.clamp(-0.5, 0.5);
        top.max(own + position * (slope + position * curvature / 2.0))
    }

    fn is_resolved(&self) -> bool {
        peak(&self.log_density).len() >= RESOLVED_CELLS
    }

    /// A concave peak between the cells is no higher than this. One at an end of the window may be any height.
    fn ceiling(&self) -> f64 {
        let top = highest(&self.log_density);
        let best = self.log_density.iter().position(|&value| value == top).unwrap_or(0);
        match self.log_density.get(best.wrapping_sub(1)).zip(self.log_density.get(best + 1)) {
            Some((before, after)) => 2.0 * top - before.min(*after),
            None => f64::INFINITY,
        }
    }
}

impl Grid {
    pub fn by_hurst(&self) -> impl Iterator<Item = &[HurstRow]> {
        self.rows.chunks(self.rows.len() / ROWS)
    }

    /// The log-density of the angle of H.
    pub fn log_marginals(&self) -> Vec<f64> {
        self.by_hurst().map(|rows| log_sum(rows.iter().map(HurstRow::log_marginal))).collect()
    }

    /// The angles of the share that have any mass, over the rows in the peak of H or next to it.
    pub fn angles_in_peak(&self) -> Range<f64> {
        let peak = peak(&self.log_marginals());
        let rows = self.by_hurst().take(peak.end + 1).skip(peak.start.saturating_sub(1)).flatten();
        let windows = rows.map(|row| around_peak(&row.window, &row.log_density));
        windows.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).expect("a peak has a row")
    }
}

impl<'a> Posterior<'a> {
    /// `rate` is a guess, if there is a trap.
    pub fn new(
        estimator: &Estimator,
        tracks: &'a BundledTracks,
        rate: Option<f64>,
        control: Control<'a>,
    ) -> Self {
        let fits_noise = estimator.fitted.contains(&MEASUREMENT_SIGMA);
        let given_noise =
            Some(estimator.noise.get(MEASUREMENT_SIGMA)).filter(|&sigma| !fits_noise && sigma > 0.0);
        let exposure = (!estimator.fitted.contains(&EXPOSURE)).then(|| estimator.noise.get(EXPOSURE));
        Self {
            tracks,
            layers: Layers::new(exposure, fits_noise, rate, tracks.scored),
            scale: given_noise.map_or(StepScale::Shared, StepScale::FromNoise),
            has_noise: fits_noise || given_noise.is_some(),
            control,
        }
    }

    pub fn all_angles(&self) -> Range<f64> {
        0.0..if self.has_noise { FRAC_PI_2 } else { 0.0 }
    }

    pub fn grid(&self) -> Result<Grid, Failure> {
        let [first, last] = [HURSTS.start, HURSTS.end].map(|hurst| hurst.sqrt().asin());
        let mut grid = self.grid_within(first..last, self.all_angles())?;
        for _ in 0..MOST_ZOOMS {
            let marginals = grid.log_marginals();
            let peak = peak(&marginals);
            if peak.len() >= RESOLVED_CELLS {
                break;
            }
            // Past the outermost row, nothing says where the ridge of the shares goes.
            let is_inside = peak.start > 0 && peak.end < ROWS;
            let angles = if is_inside { grid.angles_in_peak() } else { self.all_angles() };
            grid = self.grid_within(around_peak(&grid.window, &marginals), angles)?;
        }
        Ok(grid)
    }

    fn grid_within(&self, window: Range<f64>, angles: Range<f64>) -> Result<Grid, Failure> {
        let hursts: Vec<f64> = (0..ROWS).map(|row| from_angle(midpoint(&window, row as f64, ROWS))).collect();
        Ok(Grid { rows: self.rows(&hursts, angles)?, window })
    }

    /// A row for each H and layer. Each row with any mass is zoomed in on its own peak.
    pub fn rows(&self, hursts: &[f64], angles: Range<f64>) -> Result<Vec<HurstRow>, Failure> {
        let layers = self.layers.all();
        let nodes =
            hursts.iter().flat_map(|&hurst| layers.iter().map(move |&layer| (hurst, layer))).collect();
        let mut rows = self.each(nodes, |(hurst, layer)| self.row(hurst, layer, angles.clone()))?;
        for _ in 0..MOST_ZOOMS {
            let best = rows.iter().map(|row| highest(&row.log_density)).fold(f64::NEG_INFINITY, f64::max);
            let is_rough = |row: &HurstRow| !row.is_resolved() && row.ceiling() > best - LOG_DENSITY_RANGE;
            if !rows.iter().any(is_rough) {
                break;
            }
            rows = self.each(rows, |row| match is_rough(&row) {
                true => {
                    self.evaluate(row.hurst, row.layer, row.steps, around_peak(&row.window, &row.log_density))
                }
                false => row,
            })?;
        }
        Ok(rows)
    }

    fn each<T: Send>(
        &self,
        items: Vec<T>,
        work: impl Fn(T) -> HurstRow + Sync,
    ) -> Result<Vec<HurstRow>, Failure> {
        let checked = |item: T| self.control.check().map(|()| work(item));
        match self.tracks.scored < PARALLEL_STEPS || items.len() == 1 {
            true => items.into_iter().map(checked).collect(),
            false => items.into_par_iter().map(checked).collect(),
        }
    }

    pub fn row(&self, hurst: f64, layer: Layer, angles: Range<f64>) -> HurstRow {
        self.evaluate(hurst, layer, layer.modes(hurst, self.tracks.longest), angles)
    }

    fn evaluate(&self, hurst: f64, layer: Layer, steps: StepModes, window: Range<f64>) -> HurstRow {
        let zero = [0.0; SHARES];
        let mut row =
            HurstRow { hurst, layer, steps, window, log_density: zero, step_variance: zero, nll: zero };
        let shares = row.shares();
        let prior = row.log_prior();
        let [mut squares, mut log_det, mut with_own_scales] = [zero; 3];
        sweep(self.tracks, &row.steps.modes, &shares, |track, own| {
            for k in 0..SHARES {
                squares[k] += own.squares[k];
                log_det[k] += own.log_det[k];
                if self.scale == StepScale::Own && own.squares[k] != 0.0 {
                    with_own_scales[k] -= (track.scored as f64 * own.squares[k].ln() + own.log_det[k]) / 2.0;
                }
            }
        });
        let count = self.tracks.scored as f64;
        for k in 0..SHARES {
            let variance = match self.scale {
                StepScale::FromNoise(sigma) => 2.0 * (sigma / self.tracks.unit).powi(2) / shares[k],
                _ => squares[k] / count,
            };
            row.step_variance[k] = variance;
            row.nll[k] =
                (squares[k] / variance + log_det[k] + count * (std::f64::consts::TAU * variance).ln()) / 2.0;
            let log_density = match self.scale {
                StepScale::Shared => -row.nll[k],
                StepScale::Own => with_own_scales[k],
                // The prior stays flat in ln s.
                StepScale::FromNoise(_) => -row.nll[k] - shares[k].ln(),
            };
            // Rounding can make a covariance at the very edge of the grid indefinite.
            row.log_density[k] =
                if log_density.is_finite() { log_density + prior[k] } else { f64::MIN / 4.0 };
        }
        row
    }
}
