//! The Cholesky factor L of C, as one small set of gains for each tile of eight steps.
//!
//! The gains change ever more slowly along a segment, so one tile's serve a *run* of tiles. The factor depends on the
//! noise and the length alone, so the members of a case share it.

use std::mem::take;
use std::ops::Range;
use std::sync::Mutex;

use pulp::{Simd, WithSimd};

use super::decays::{Decays, Gains, of_errors};
use super::reduced_modes::{MOST_OCTETS, ReducedModes, SHORTEST_RUN};
use super::schur::SchurRecursion;
use crate::data::Block;
use crate::model::noise::{Modes, Resolution};
use crate::simd::{BLOCK, Column, Octet, TILE, arch, sum_ln};

/// One tile's gains serve at most this many tiles.
const MOST_TILES_IN_RUN: usize = 512;
/// From this step on, the gains of a long run are constant within a tile too, and the recursion may take a block step.
const CONSTANT_GAINS_FROM: usize = 2000;
/// Finding reduced modes takes as long as they save on this many steps.
const REDUCED_MODES_FROM: usize = 40_000;

/// Each thread's pass holds a factor, and one more for each fitted key. A spare keeps a few megabytes at most.
const MOST_SPARES: usize = 16;

/// The memory of dropped factors. A search builds many, and paging it in anew takes as long as filling it.
static SPARES: Mutex<Vec<(Vec<Tile>, Vec<Gains>)>> = Mutex::new(Vec::new());

pub struct Factor {
    pub(super) decays: Decays,
    pub(super) reduced_modes: Option<ReducedModes>,
    /// For each tile, h of the reduced modes, where they can serve it.
    pub(super) reduced_gains: Vec<Option<[Octet; MOST_OCTETS]>>,
    pub(super) tiles: Vec<Tile>,
    /// The gains of the tiles in which they differ from step to step, and of those in which they do not.
    stepwise: Vec<Gains>,
    constant: Vec<Octet>,
    /// ln det C, summed over the segments. Not finite if C is not positive definite.
    pub log_det: f64,
}

pub(super) struct Tile {
    /// The step of the segment up to which these gains serve.
    pub until: usize,
    /// The columns of the inverse of L's diagonal block.
    pub inverse: [Octet; TILE],
    gains: GainsAt,
}

/// The index of a tile's first gain in `Factor::stepwise` or `Factor::constant`.
#[derive(Clone, Copy)]
enum GainsAt {
    Stepwise(usize),
    Constant(usize),
}

impl Drop for Factor {
    fn drop(&mut self) {
        self.tiles.clear();
        self.stepwise.clear();
        if let Some(mut spares) = SPARES.lock().ok().filter(|spares| spares.len() < MOST_SPARES) {
            spares.push((take(&mut self.tiles), take(&mut self.stepwise)));
        }
    }
}

impl Factor {
    /// For independent segments of these `lengths`.
    ///
    /// The gains change as 1/n. Past step n, one tile's gains serve the next `reuse`·n steps, which
    /// moves the nll by about `reuse`·|H − ½| at any length.
    pub fn new(modes: &Modes, lengths: impl Iterator<Item = usize>, resolution: Resolution) -> Self {
        let (tiles, stepwise) = SPARES.lock().ok().and_then(|mut spares| spares.pop()).unwrap_or_default();
        let mut factor = Self {
            decays: Decays::new(&modes.decays),
            reduced_modes: None,
            reduced_gains: Vec::new(),
            tiles,
            stepwise,
            constant: Vec::new(),
            log_det: 0.0,
        };
        if !modes.decays.is_empty() {
            let mut lengths: Vec<usize> = lengths.collect();
            lengths.sort_unstable();
            arch().dispatch(Factorise {
                factor: &mut factor,
                modes,
                lengths: &lengths,
                reuse: resolution.reuse,
            });
            factor.reduced_modes = factor.find_reduced_modes(modes, &lengths, resolution.reduced_error);
            if let Some(reduced_modes) = &factor.reduced_modes {
                let of_tile = |tile: &Tile| reduced_modes.gains(factor.constant_gains(tile)?);
                factor.reduced_gains = factor.tiles.iter().map(of_tile).collect();
            }
        }
        factor
    }

    /// True for white noise, under which whitening changes nothing.
    pub fn is_identity(&self) -> bool {
        self.tiles.is_empty()
    }

    /// 1 over the diagonal of L, in the rows of a block.
    pub fn inverse_diagonal(&self, block: &Block) -> Column {
        let mut diagonal = Column::ONE;
        for (rows, steps_before) in block.stretches.iter().filter(|_| !self.is_identity()) {
            let mut tile = self.tiles.partition_point(|tile| tile.until <= *steps_before);
            for (step, values) in (*steps_before..).step_by(TILE).zip(diagonal[rows.clone()].chunks_mut(TILE))
            {
                tile += usize::from(step >= self.tiles[tile].until);
                for (n, (value, column)) in values.iter_mut().zip(&self.tiles[tile].inverse).enumerate() {
                    *value = column.0[n];
                }
            }
        }
        diagonal
    }

    fn find_reduced_modes(&self, modes: &Modes, lengths: &[usize], tolerance: f64) -> Option<ReducedModes> {
        let first = self.tiles.iter().find(|tile| self.constant_gains(tile).is_some())?;
        if lengths.iter().map(|length| length.saturating_sub(first.until)).sum::<usize>() < REDUCED_MODES_FROM
        {
            return None;
        }
        let (last, constant) =
            self.tiles.iter().rev().find_map(|tile| Some((tile, self.constant_gains(tile)?)))?;
        let relative = constant.iter().flat_map(|octet| octet.0).map(|gain| gain * last.inverse[0].0[0]);
        let gains: Vec<f64> = relative.take(modes.decays.len()).collect();
        ReducedModes::new(&modes.decays, &gains, last.until, tolerance)
    }

    /// What a whitened value adds to the modes, if that is the same in each step of the tile.
    #[inline(always)]
    pub(super) fn constant_gains(&self, tile: &Tile) -> Option<&[Octet]> {
        let GainsAt::Constant(first) = tile.gains else { return None };
        Some(&self.constant[first..][..self.octets()])
    }

    /// For each eight modes. Constant gains are written out in `buffer`.
    #[inline(always)]
    pub(super) fn gains<'a>(&'a self, tile: &Tile, buffer: &'a mut [Gains]) -> &'a [Gains] {
        match tile.gains {
            GainsAt::Stepwise(first) => &self.stepwise[first..][..self.octets()],
            GainsAt::Constant(first) => {
                self.decays.write_gains(&self.constant[first..], &tile.inverse, buffer);
                buffer
            }
        }
    }

    pub(super) fn gains_buffer(&self) -> Vec<Gains> {
        vec![[Octet::ZERO; TILE]; self.octets()]
    }

    /// The octets that the modes fill.
    #[inline(always)]
    pub(super) fn octets(&self) -> usize {
        self.decays.over_tile.len()
    }

    /// Adds the tile whose steps had these a and R.
    #[inline(always)]
    fn add_stepwise(&mut self, until: usize, a: &[Vec<Octet>; TILE], variances: &[f64]) {
        let scales = Octet(std::array::from_fn(|n| variances[n])).map(|variance| 1.0 / variance.sqrt());
        let first = self.stepwise.len();
        let mut below = [Octet::ZERO; TILE];
        for (octet, (powers, decayed)) in
            self.decays.powers.chunks(TILE).zip(&self.decays.to_tile_end).enumerate()
        {
            let mut gains = [Octet::ZERO; TILE];
            for n in 0..TILE {
                let own = a[n][octet].map(|a| a * scales.0[n]);
                gains[n] = own * decayed[n];
                below[n] = below[n] + response(powers, &own);
            }
            self.stepwise.push(gains);
        }
        let inverse = inverse(scales, &below);
        for gains in &mut self.stepwise[first..] {
            *gains = of_errors(gains, &inverse);
        }
        self.tiles.push(Tile { until, inverse, gains: GainsAt::Stepwise(first) });
    }

    /// Adds the tile in all of whose steps a is the mean of these two, and R is `variance`.
    #[inline(always)]
    fn add_constant(&mut self, until: usize, [early, late]: [&[Octet]; 2], variance: f64) {
        let scale = 1.0 / variance.sqrt();
        let gains = GainsAt::Constant(self.constant.len());
        let mut below = Octet::ZERO;
        for ((early, &late), powers) in early.iter().zip(late).zip(self.decays.powers.chunks(TILE)) {
            let own = early.zip(late, |early, late| (early + late) / 2.0 * scale);
            below = below + response(powers, &own);
            self.constant.push(own);
        }
        self.tiles.push(Tile { until, inverse: inverse(Octet([scale; TILE]), &[below; TILE]), gains });
    }
}

/// What up to eight modes with these gains put into a column of L, in the eight rows below the diagonal.
#[inline(always)]
fn response(powers: &[Octet], gains: &Octet) -> Octet {
    let mut sum = Octet::ZERO;
    for (&powers, gain) in powers.iter().zip(gains.0) {
        sum = sum.zip(powers, |sum, power| sum + gain * power);
    }
    sum
}

/// The columns of the inverse of a triangle, from 1 over its diagonal and from what each column has below that.
#[inline(always)]
fn inverse(scales: Octet, below: &[Octet; TILE]) -> [Octet; TILE] {
    const UNITS: [Octet; TILE] = {
        let mut units = [Octet::ZERO; TILE];
        let mut n = 0;
        while n < TILE {
            units[n].0[n] = 1.0;
            n += 1;
        }
        units
    };
    let mut inverse = UNITS;
    // From L⁻¹·L = 1, a column of L⁻¹ follows from the later ones.
    for n in (0..TILE).rev() {
        let mut column = UNITS[n];
        for later in (n + 1..TILE).rev() {
            let weight = below[n].0[later - n - 1];
            column = column.zip(inverse[later], |entry, other| entry - weight * other);
        }
        inverse[n] = column.map(|entry| entry * scales.0[n]);
    }
    inverse
}

struct Factorise<'a> {
    factor: &'a mut Factor,
    modes: &'a Modes,
    /// Shortest first.
    lengths: &'a [usize],
    reuse: f64,
}

impl WithSimd for Factorise<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { factor, modes, mut lengths, reuse } = self;
        let runs = runs(lengths.last().copied().unwrap_or(0), reuse);
        let is_constant =
            |steps: &Range<usize>| steps.start >= CONSTANT_GAINS_FROM && steps.len() >= SHORTEST_RUN;
        factor.tiles.reserve_exact(runs.len());
        factor
            .stepwise
            .reserve_exact(runs.iter().filter(|steps| !is_constant(steps)).count() * factor.octets());
        let mut recursion = SchurRecursion::new(modes);
        let mut kept: [Vec<Octet>; TILE] = std::array::from_fn(|_| recursion.a.clone());
        let mut variances = Vec::new();
        let mut log_det = 0.0;
        for steps in runs {
            variances.resize(steps.len(), 0.0);
            if is_constant(&steps) {
                kept[0].copy_from_slice(&recursion.a);
                if !recursion.block_step(steps.start, &mut variances) {
                    recursion.run(simd, &mut variances, None);
                }
                factor.add_constant(steps.end, [&kept[0], &recursion.a], variances[steps.len() / 2]);
            } else {
                let (before, rest) = variances.split_at_mut(steps.len() / TILE / 2 * TILE);
                let (of_tile, after) = rest.split_at_mut(TILE);
                recursion.run(simd, before, None);
                recursion.run(simd, of_tile, Some(&mut kept));
                recursion.run(simd, after, None);
                factor.add_stepwise(steps.end, &kept, of_tile);
            }
            while let Some(&length) = lengths.first().filter(|&&length| length <= steps.end) {
                let count = lengths.partition_point(|&other| other == length);
                factor.log_det += count as f64 * (log_det + sum_ln(&variances[..length - steps.start]));
                lengths = &lengths[count..];
            }
            log_det += sum_ln(&variances);
        }
    }
}

/// The steps that each tile serves.
fn runs(longest: usize, reuse: f64) -> Vec<Range<usize>> {
    let from = |start: usize| {
        let tiles = ((reuse * start as f64) as usize / TILE).clamp(1, MOST_TILES_IN_RUN);
        let end = start + TILE * tiles;
        // Gains that change within a block would cut its run in two.
        let end = if end - start >= BLOCK { end - end % BLOCK } else { end };
        (start < longest).then(|| start..end.min(longest.next_multiple_of(TILE)))
    };
    std::iter::successors(from(0), |steps| from(steps.end)).collect()
}
