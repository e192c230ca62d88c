//! The O(N) kernel: multiplies columns by L⁻¹, where L·Lᵀ = C. Its slow twin is `dense.rs`.
//!
//! All that a column's past says about its future is one number X[j] for each mode. For each tile of
//! eight rows y, three small matrix products with the tables of `factor.rs` give the whitened rows w:
//!
//! ```text
//! e = y − powers·X,     w = inverse·e,     X = λ⁸∘X + gains·w
//! ```

use std::array::from_fn;
use std::hint::black_box;
use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::factor::{Factor, Tile};
use crate::series::Block;
use crate::simd::{Column, Octet, TILE, arch, flush_tiny};

/// Columns go through a block this many at a time, so that they stay in the first-level cache.
const PANEL: usize = 8;
/// A product works on this many vectors of sums at once: enough to hide the latency of a multiply-add,
/// and as many as the registers of AVX2 hold.
const SUMS: usize = 8;

/// X of eight modes, for each column of a panel.
type State = [Octet; PANEL];

pub struct Whitener<'a> {
    factor: &'a Factor,
    /// For each panel and each eight modes.
    states: Vec<Vec<State>>,
    /// The tile of the factor that served last.
    tile: usize,
}

impl<'a> Whitener<'a> {
    pub fn new(factor: &'a Factor, columns: usize) -> Self {
        let state = vec![[Octet::ZERO; PANEL]; factor.tile_decays.len()];
        Self { factor, states: vec![state; columns.div_ceil(PANEL)], tile: 0 }
    }

    /// Whitens the next block's rows of `columns` in place.
    pub fn apply(&mut self, block: &Block, columns: &mut [Column]) {
        if self.factor.tiles.is_empty() {
            return;
        }
        let first_tile = self.tile;
        for (columns, states) in columns.chunks_mut(PANEL).zip(&mut self.states) {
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
            self.tile = run(self.factor, first_tile, block, columns, states);
        }
    }
}

/// One block of a panel of `WIDTH` columns.
struct Sweep<'a, const WIDTH: usize> {
    factor: &'a Factor,
    tile: usize,
    block: &'a Block,
    columns: &'a mut [Column; WIDTH],
    states: &'a mut [State],
}

impl<'a, const WIDTH: usize> Sweep<'a, WIDTH> {
    /// Returns the tile of the factor that served last.
    fn run(
        factor: &'a Factor,
        tile: usize,
        block: &'a Block,
        columns: &'a mut [Column],
        states: &'a mut [State],
    ) -> usize {
        let columns = columns.first_chunk_mut().expect("the panel has this width");
        arch().dispatch(Self { factor, tile, block, columns, states })
    }
}

impl<const WIDTH: usize> WithSimd for Sweep<'_, WIDTH> {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let Self { factor, mut tile, block, columns, states } = self;
        let mut errors = [Octet::ZERO; WIDTH];
        let mut whitened = [Octet::ZERO; WIDTH];
        // `black_box` keeps these in memory, from where the next product broadcasts them. The compiler would
        // do that ahead of time, for which there are not enough registers.
        let (errors, whitened) = black_box((&mut errors, &mut whitened));
        for (rows, steps_before) in &block.stretches {
            if *steps_before == 0 {
                states.fill([Octet::ZERO; PANEL]);
                tile = 0;
            }
            for row in rows.clone().step_by(TILE) {
                tile += usize::from(steps_before + row - rows.start >= factor.tiles[tile].until);
                let kernel = Kernel { simd, factor, tile: &factor.tiles[tile] };
                // A segment's last tile reads on past its end. No row depends on a later one, so that is harmless.
                kernel.predict(columns, row, states, errors);
                kernel.whiten(black_box(&*errors), whitened);
                kernel.remember(black_box(&*whitened), states);
                for (column, whitened) in columns.iter_mut().zip(&*whitened) {
                    match rows.end - row {
                        TILE.. => column.set_octet(row, *whitened),
                        left => column[row..rows.end].copy_from_slice(&whitened.0[..left]),
                    }
                }
            }
        }
        states.iter_mut().flat_map(|state| &mut state[..WIDTH]).for_each(|octet| flush_tiny(&mut octet.0));
        tile
    }
}

/// The three products of one tile.
struct Kernel<'a, S> {
    simd: S,
    factor: &'a Factor,
    tile: &'a Tile,
}

/// Runs `$body` for each range of a panel's columns whose sums fit in the registers. It is written out so that
/// the ranges are constants.
macro_rules! in_groups {
    ($group:ident, $body:block) => {
        if SUMS * S::F64_LANES >= PANEL * TILE || WIDTH <= PANEL / 2 {
            let $group = 0..WIDTH;
            $body
        } else {
            let $group = 0..PANEL / 2;
            $body
            let $group = PANEL / 2..WIDTH;
            $body
        }
    };
}

impl<S: Simd> Kernel<'_, S> {
    #[inline(always)]
    fn predict<const WIDTH: usize>(
        &self,
        columns: &[Column; WIDTH],
        row: usize,
        states: &[State],
        errors: &mut [Octet; WIDTH],
    ) {
        in_groups!(group, {
            let mut sums: [Octet; WIDTH] = from_fn(|c| columns[c].octet(row));
            for (powers, state) in self.factor.powers.chunks(TILE).zip(states) {
                multiply(self.simd, &mut sums, Product::Subtracted, powers, state, group.clone());
            }
            group.for_each(|c| errors[c] = sums[c]);
        });
    }

    #[inline(always)]
    fn whiten<const WIDTH: usize>(&self, errors: &[Octet; WIDTH], whitened: &mut [Octet; WIDTH]) {
        in_groups!(group, {
            let mut sums = [Octet::ZERO; WIDTH];
            multiply(
                self.simd,
                &mut sums,
                Product::LowerTriangular,
                &self.tile.inverse,
                errors,
                group.clone(),
            );
            group.for_each(|c| whitened[c] = sums[c]);
        });
    }

    #[inline(always)]
    fn remember<const WIDTH: usize>(&self, whitened: &[Octet; WIDTH], states: &mut [State]) {
        in_groups!(group, {
            for ((state, &decays), gains) in
                states.iter_mut().zip(&self.factor.tile_decays).zip(self.factor.gains(self.tile))
            {
                let mut sums: [Octet; WIDTH] = from_fn(|c| state[c]);
                for c in group.clone() {
                    for (sum, &decay) in sums[c].lanes_mut::<S>().iter_mut().zip(decays.lanes::<S>()) {
                        *sum = self.simd.mul_f64s(*sum, decay);
                    }
                }
                multiply(self.simd, &mut sums, Product::Added, gains, black_box(whitened), group.clone());
                group.clone().for_each(|c| state[c] = sums[c]);
            }
        });
    }
}

#[derive(Clone, Copy)]
enum Product {
    Added,
    Subtracted,
    /// Added, without the vectors above the diagonal.
    LowerTriangular,
}

/// sums ± = matrix·inputs in the columns of `group`, for a matrix given as up to eight columns.
#[inline(always)]
fn multiply<S: Simd>(
    simd: S,
    sums: &mut [Octet],
    product: Product,
    matrix: &[Octet],
    inputs: &[Octet],
    group: Range<usize>,
) {
    for (k, column) in (0..TILE).zip(matrix) {
        for c in group.clone() {
            let input = simd.splat_f64s(inputs[c].0[k]);
            for (v, (sum, &entry)) in sums[c].lanes_mut::<S>().iter_mut().zip(column.lanes::<S>()).enumerate()
            {
                *sum = match product {
                    Product::LowerTriangular if v < k / S::F64_LANES => *sum,
                    Product::Subtracted => simd.negate_mul_add_e_f64s(entry, input, *sum),
                    _ => simd.mul_add_e_f64s(entry, input, *sum),
                };
            }
        }
    }
}
