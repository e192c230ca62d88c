//! The O(N) kernel: multiplies columns by L⁻¹, where L·Lᵀ = C. Its slow twin is `dense.rs`.
//!
//! All that a column's past says about its future is one number X[j] for each mode. For each tile of
//! eight rows y, three small matrix products with the tables of `factor.rs` give the whitened rows w:
//!
//! ```text
//! e = y − powers·X,     X = λ⁸∘X + gains·e,     w = inverse·e
//! ```

use std::hint::black_box;

use pulp::{Arch, Simd, WithSimd};

use super::decays::Gains;
use super::factor::Factor;
use super::reduced_modes::{MOST_OCTETS, ReducedModes, SHORTEST_RUN};
use super::tile_products::{PANEL, PanelState, Products};
use crate::data::Block;
use crate::simd::{Column, Octet, TILE, arch, flush_tiny};

const NO_PAST: PanelState = [Octet::ZERO; PANEL];

pub struct Whitener<'a> {
    factor: &'a Factor,
    /// The columns of a panel.
    width: usize,
    /// For each panel and each eight modes.
    states: Vec<Vec<PanelState>>,
    /// The tile of the factor that served last.
    tile: usize,
    buffers: SweepBuffers,
}

struct SweepBuffers {
    gains: Vec<Gains>,
    /// Y of the reduced modes, and what it was at the start of the run.
    reduced_modes: [PanelState; MOST_OCTETS],
    at_entry: [PanelState; MOST_OCTETS],
    /// The columns in a segment's last tile, before they are whitened.
    last_tile: [Octet; PANEL],
}

impl<'a> Whitener<'a> {
    pub fn new(factor: &'a Factor, columns: usize) -> Self {
        let width = if matches!(arch(), Arch::Scalar) { 1 } else { PANEL };
        let states = vec![vec![NO_PAST; factor.octets()]; columns.div_ceil(width)];
        let none = [NO_PAST; MOST_OCTETS];
        Self {
            factor,
            width,
            states,
            tile: 0,
            buffers: SweepBuffers {
                gains: factor.gains_buffer(),
                reduced_modes: none,
                at_entry: none,
                last_tile: [Octet::ZERO; PANEL],
            },
        }
    }

    /// Whitens the next block's rows of `columns` in place.
    pub fn apply(&mut self, block: &Block, columns: &mut [Column]) {
        if self.factor.is_identity() {
            return;
        }
        let first_tile = self.tile;
        for (columns, states) in columns.chunks_mut(self.width).zip(&mut self.states) {
            let run = match columns.len() {
                1 => Sweep::<1>::run,
                2 => Sweep::<2>::run,
                3 => Sweep::<3>::run,
                4 => Sweep::<4>::run,
                5 => Sweep::<5>::run,
                6 => Sweep::<6>::run,
                7 => Sweep::<7>::run,
                _ => Sweep::<PANEL>::run,
            };
            self.tile = run(self.factor, first_tile, block, columns, states, &mut self.buffers);
        }
    }
}

/// One block of a panel of `WIDTH` columns.
struct Sweep<'a, const WIDTH: usize> {
    factor: &'a Factor,
    tile: usize,
    block: &'a Block,
    columns: &'a mut [Column; WIDTH],
    states: &'a mut [PanelState],
    buffers: &'a mut SweepBuffers,
}

impl<'a, const WIDTH: usize> Sweep<'a, WIDTH> {
    /// Returns the tile of the factor that served last.
    fn run(
        factor: &'a Factor,
        tile: usize,
        block: &'a Block,
        columns: &'a mut [Column],
        states: &'a mut [PanelState],
        buffers: &'a mut SweepBuffers,
    ) -> usize {
        let columns = columns.first_chunk_mut().expect("the panel has this width");
        arch().dispatch(Self { factor, tile, block, columns, states, buffers })
    }
}

impl<const WIDTH: usize> WithSimd for Sweep<'_, WIDTH> {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        // Without SIMD one column already fills the registers, and wider sweeps would take long to compile.
        if const { S::F64_LANES == 1 && WIDTH > 1 } {
            unreachable!("a panel is one column wide without SIMD");
        }
        let Self { factor, mut tile, block, columns, states, buffers } = self;
        let products = Products::<S, WIDTH>(simd);
        let mut errors = [Octet::ZERO; WIDTH];
        // `black_box` keeps these in memory, from where the next product broadcasts them. The compiler would
        // do that ahead of time, for which there are not enough registers.
        let errors = black_box(&mut errors);
        for (rows, steps_before) in &block.stretches {
            if *steps_before == 0 {
                states.fill(NO_PAST);
                tile = 0;
            }
            // A segment's last tile runs on past its end. No row depends on a later one, but those rows must be restored.
            let partial_rows = rows.len() % TILE;
            let last_row = rows.end - partial_rows;
            if partial_rows > 0 {
                buffers
                    .last_tile
                    .iter_mut()
                    .zip(&*columns)
                    .for_each(|(kept, column)| *kept = column.octet(last_row));
            }
            let mut row = rows.start;
            while row < rows.end {
                let step = steps_before + row - rows.start;
                tile += usize::from(step >= factor.tiles[tile].until);
                let own = &factor.tiles[tile];
                let run = row..rows.end.min(row + own.until - step);
                row = run.end;

                let reduced = ReducedRun::find(factor, tile, run.len());
                let (decays, gains, modes) = match &reduced {
                    Some(reduced) => {
                        reduced.enter(products, states, buffers);
                        (&reduced.reduced_modes.decays, &buffers.gains[..], &mut buffers.reduced_modes[..])
                    }
                    None => (&factor.decays, factor.gains(own, &mut buffers.gains), &mut *states),
                };
                for row in run.step_by(TILE) {
                    products.predict(columns, row, decays, modes, errors);
                    products.remember(decays, gains, black_box(&*errors), modes);
                    products.whiten(&own.inverse, black_box(&*errors), columns, row);
                }
                if let Some(reduced) = &reduced {
                    reduced.leave(products, states, buffers);
                }
            }
            if partial_rows > 0 {
                for (column, kept) in columns.iter_mut().zip(&buffers.last_tile) {
                    column[rows.end..last_row + TILE].copy_from_slice(&kept.0[partial_rows..]);
                }
            }
        }
        states.iter_mut().flat_map(|state| &mut state[..WIDTH]).for_each(|octet| flush_tiny(&mut octet.0));
        tile
    }
}

/// A run that the reduced modes take over from the modes, by the formulas of `reduced_modes.rs`.
struct ReducedRun<'a> {
    reduced_modes: &'a ReducedModes,
    /// g and h.
    gains: &'a [Octet],
    reduced_gains: &'a [Octet],
    inverse: &'a [Octet; TILE],
    tiles: usize,
}

impl<'a> ReducedRun<'a> {
    #[inline(always)]
    fn find(factor: &'a Factor, tile: usize, rows: usize) -> Option<Self> {
        let reduced_modes = factor.reduced_modes.as_ref().filter(|_| rows >= SHORTEST_RUN)?;
        let gains = factor.constant_gains(&factor.tiles[tile])?;
        Some(Self {
            reduced_modes,
            gains,
            reduced_gains: factor.reduced_gains[tile].as_ref()?,
            inverse: &factor.tiles[tile].inverse,
            tiles: rows.div_ceil(TILE),
        })
    }

    #[inline(always)]
    fn enter<S: Simd, const WIDTH: usize>(
        &self,
        products: Products<S, WIDTH>,
        states: &[PanelState],
        buffers: &mut SweepBuffers,
    ) {
        self.reduced_modes.decays.write_gains(self.reduced_gains, self.inverse, &mut buffers.gains);
        for (k, matrix) in self.reduced_modes.from_modes.iter().enumerate() {
            products.transform(matrix, states, &mut buffers.reduced_modes[k]);
            (0..WIDTH).for_each(|c| buffers.at_entry[k][c] = buffers.reduced_modes[k][c]);
        }
    }

    #[inline(always)]
    fn leave<S: Simd, const WIDTH: usize>(
        &self,
        products: Products<S, WIDTH>,
        states: &mut [PanelState],
        buffers: &mut SweepBuffers,
    ) {
        let [decayed, reduced_decayed] = &self.reduced_modes.over_run[self.tiles];
        for (k, &reduced_decayed) in reduced_decayed.iter().enumerate() {
            let per_gain = self.reduced_gains[k].map(|gain| if gain == 0.0 { 0.0 } else { 1.0 / gain });
            for (state, &at_entry) in buffers.reduced_modes[k][..WIDTH].iter_mut().zip(&buffers.at_entry[k]) {
                *state = state.zip(at_entry * reduced_decayed, |now, left| now - left) * per_gain;
            }
        }
        let added = &mut buffers.at_entry[0];
        for (k, matrix) in self.reduced_modes.to_modes.iter().enumerate() {
            products.transform(matrix, &buffers.reduced_modes, added);
            for (state, &added) in states[k][..WIDTH].iter_mut().zip(&*added) {
                *state = (*state * decayed[k]).zip(added * self.gains[k], |left, added| left + added);
            }
        }
    }
}
