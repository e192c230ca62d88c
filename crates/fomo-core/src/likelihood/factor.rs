//! The Cholesky factor L of C, as one small set of gains for each tile of eight steps.
//!
//! The factor depends on the noise and the length alone, so the members of a case share it.

use pulp::{Simd, WithSimd};

use super::schur::Recursion;
use crate::noise::Modes;
use crate::simd::{Octet, TILE, arch, sum_ln};

pub struct Factor {
    /// For each mode, λ⁰ … λ⁷.
    pub(super) powers: Vec<Octet>,
    /// λ⁸ of all modes.
    pub(super) tile_decays: Vec<Octet>,
    pub(super) tiles: Vec<Tile>,
    /// For each tile and each eight modes, what each step's whitened value has added to them by the tile's end.
    /// A search builds many factors, and one allocation is reused where thousands would be paged in anew.
    gains: Vec<[Octet; TILE]>,
    /// ln det C, summed over the segments. Not finite if C is not positive definite.
    pub log_det: f64,
}

pub(super) struct Tile {
    /// The step of the segment up to which these gains serve.
    pub until: usize,
    /// The columns of the inverse of L's diagonal block.
    pub inverse: [Octet; TILE],
    /// Where its own start among the factor's gains.
    first_gain: usize,
}

impl Factor {
    /// For independent segments of these `lengths`.
    ///
    /// The gains change as 1/n. Past step n, one tile's gains serve the next `hold`·n steps, which
    /// moves the nll by about `hold`·|H − ½| at any length. ln det C takes no such shortcut.
    pub fn new(modes: &Modes, lengths: impl Iterator<Item = usize>, hold: f64) -> Self {
        let powers =
            modes.decays.iter().map(|decay| Octet(std::array::from_fn(|k| flushed(decay.powi(k as i32)))));
        let tile_decays: Vec<f64> =
            modes.decays.iter().map(|decay| flushed(decay.powi(TILE as i32))).collect();
        let mut factor = Self {
            powers: powers.collect(),
            tile_decays: Octet::split(&tile_decays),
            tiles: Vec::new(),
            gains: Vec::new(),
            log_det: 0.0,
        };
        if !modes.decays.is_empty() {
            let mut lengths: Vec<usize> = lengths.collect();
            lengths.sort_unstable();
            arch().dispatch(Factorise { factor: &mut factor, modes, lengths: &lengths, hold });
        }
        factor
    }

    #[inline(always)]
    pub(super) fn gains(&self, tile: &Tile) -> &[[Octet; TILE]] {
        &self.gains[tile.first_gain..][..self.tile_decays.len()]
    }

    /// Adds the tile whose steps had these a and R.
    #[inline(always)]
    fn add_tile(&mut self, until: usize, a: &[Vec<Octet>; TILE], variances: &[f64]) {
        let first_gain = self.gains.len();
        self.gains.resize(first_gain + self.tile_decays.len(), [Octet::ZERO; TILE]);
        let gains = &mut self.gains[first_gain..];
        let mut inverse = [Octet::ZERO; TILE];
        for n in (0..TILE).rev() {
            let (scale, mut below) = (1.0 / variances[n].sqrt(), Octet::ZERO);
            for (j, powers) in self.powers.iter().enumerate() {
                let gain = a[n][j / TILE].0[j % TILE] * scale;
                gains[j / TILE][n].0[j % TILE] = gain * powers.0[TILE - 1 - n];
                below = below.zip(*powers, |sum, power| sum + gain * power);
            }
            // From L⁻¹·L = 1, column n of L⁻¹ follows from the later ones.
            inverse[n].0[n] = scale;
            for later in n + 1..TILE {
                let (column, weight) = (inverse[later], scale * below.0[later - n - 1]);
                inverse[n] = inverse[n].zip(column, |entry, other| entry - weight * other);
            }
        }
        self.tiles.push(Tile { until, inverse, first_gain });
    }
}

fn flushed(value: f64) -> f64 {
    if value < 1e-100 { 0.0 } else { value }
}

struct Factorise<'a> {
    factor: &'a mut Factor,
    modes: &'a Modes,
    /// Shortest first.
    lengths: &'a [usize],
    hold: f64,
}

impl WithSimd for Factorise<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { factor, modes, mut lengths, hold } = self;
        let (mut recursion, longest) = (Recursion::new(modes), lengths.last().copied().unwrap_or(0));
        let mut kept: [Vec<Octet>; TILE] = std::array::from_fn(|_| recursion.a.clone());
        let end_of = |start: usize| {
            let tiles = ((hold * start as f64) as usize / TILE).clamp(1, 512);
            (start < longest).then(|| start + TILE * tiles.min((longest - start).div_ceil(TILE)))
        };
        let ends: Vec<usize> = std::iter::successors(end_of(0), |&end| end_of(end)).collect();
        factor.tiles.reserve_exact(ends.len());
        factor.gains.reserve_exact(ends.len() * factor.tile_decays.len());
        let (mut variances, mut log_det, mut start) = (Vec::new(), 0.0, 0);
        for until in ends {
            let middle = (until - start) / TILE / 2 * TILE;
            variances.resize(until - start, 0.0);
            let (before, rest) = variances.split_at_mut(middle);
            let (of_tile, after) = rest.split_at_mut(TILE);
            recursion.run(simd, before);
            for (kept, variance) in kept.iter_mut().zip(of_tile.chunks_mut(1)) {
                kept.copy_from_slice(&recursion.a);
                recursion.scalars.steps(
                    simd,
                    &recursion.decays,
                    &mut recursion.a,
                    &mut recursion.b,
                    variance,
                );
            }
            recursion.flush();
            recursion.run(simd, after);
            factor.add_tile(until, &kept, &variances[middle..]);
            while let Some(&length) = lengths.first().filter(|&&length| length <= until) {
                let count = lengths.partition_point(|&other| other == length);
                factor.log_det += count as f64 * (log_det + sum_ln(&variances[..length - start]));
                lengths = &lengths[count..];
            }
            (log_det, start) = (log_det + sum_ln(&variances), until);
        }
    }
}
