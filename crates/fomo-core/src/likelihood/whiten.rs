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

/// Columns go through the products four at a time, which fills the registers of AVX2.
const PANEL: usize = 4;

type Panel = [Octet; PANEL];

pub struct Whitener<'a> {
    factor: &'a Factor,
    /// X, for each panel of columns and each eight modes.
    states: Vec<Vec<Panel>>,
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
        if !self.factor.tiles.is_empty() {
            arch().dispatch(Sweep { whitener: self, block, columns });
        }
    }
}

struct Sweep<'a, 'f> {
    whitener: &'a mut Whitener<'f>,
    block: &'a Block,
    columns: &'a mut [Column],
}

impl WithSimd for Sweep<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Whitener { factor, states, tile } = self.whitener;
        let first_tile = *tile;
        // Two panels at a time: one works while the other waits, and both stay in the first-level cache.
        for (columns, states) in self.columns.chunks_mut(2 * PANEL).zip(states.chunks_mut(2)) {
            *tile = first_tile;
            for (rows, steps_before) in &self.block.stretches {
                if *steps_before == 0 {
                    states.iter_mut().for_each(|state| state.fill([Octet::ZERO; PANEL]));
                    *tile = 0;
                }
                for row in rows.clone().step_by(TILE) {
                    *tile += usize::from(steps_before + row - rows.start >= factor.tiles[*tile].until);
                    let (tile, rows) = (&factor.tiles[*tile], row..rows.end.min(row + TILE));
                    for (columns, state) in columns.chunks_mut(PANEL).zip(states.iter_mut()) {
                        let kernel = Kernel { simd, factor, tile, state };
                        match columns {
                            [a] => kernel.whiten([a], rows.clone()),
                            [a, b] => kernel.whiten([a, b], rows.clone()),
                            [a, b, c] => kernel.whiten([a, b, c], rows.clone()),
                            [a, b, c, d] => kernel.whiten([a, b, c, d], rows.clone()),
                            _ => unreachable!("a panel has one to four columns"),
                        }
                    }
                }
            }
        }
        states.iter_mut().flatten().flatten().for_each(|octet| flush_tiny(&mut octet.0));
    }
}

/// One tile of one panel.
struct Kernel<'a, S> {
    simd: S,
    factor: &'a Factor,
    tile: &'a Tile,
    state: &'a mut [Panel],
}

type Rows<'a, const WIDTH: usize> = [&'a mut [f64; TILE]; WIDTH];

impl<S: Simd> Kernel<'_, S> {
    /// A whole tile is worked on in place, and the end of a segment by way of a padded copy.
    #[inline(always)]
    fn whiten<const WIDTH: usize>(self, columns: [&mut Column; WIDTH], rows: Range<usize>) {
        if rows.len() == TILE {
            return self.advance(columns.map(|column| whole(column, rows.start)));
        }
        let (mut padded, len) = ([[0.0; TILE]; WIDTH], rows.len());
        (0..WIDTH).for_each(|c| padded[c][..len].copy_from_slice(&columns[c][rows.clone()]));
        self.advance(padded.each_mut());
        (0..WIDTH).for_each(|c| columns[c][rows.clone()].copy_from_slice(&padded[c][..len]));
    }

    #[inline(always)]
    fn advance<const WIDTH: usize>(self, mut rows: Rows<'_, WIDTH>) {
        let Self { simd, factor, tile, state } = self;
        let mut errors: [Octet; WIDTH] = from_fn(|c| Octet(*rows[c]));
        for (powers, state) in factor.powers.chunks(TILE).zip(state.iter()) {
            multiply(simd, &mut errors, Product::Subtracted, powers, from_fn(|c| &state[c].0));
        }
        (0..WIDTH).for_each(|c| *rows[c] = errors[c].0);

        let mut whitened = [Octet::ZERO; WIDTH];
        multiply(simd, &mut whitened, Product::LowerTriangular, &tile.inverse, reread(&mut rows));
        (0..WIDTH).for_each(|c| *rows[c] = whitened[c].0);

        for ((state, decays), gains) in state.iter_mut().zip(&factor.tile_decays).zip(&tile.gains) {
            let (inputs, mut next) = (reread(&mut rows), from_fn::<_, WIDTH, _>(|c| state[c]));
            for octet in &mut next {
                for (value, &decay) in octet.lanes_mut::<S>().iter_mut().zip(decays.lanes::<S>()) {
                    *value = simd.mul_f64s(*value, decay);
                }
            }
            multiply(simd, &mut next, Product::Added, gains, inputs);
            (0..WIDTH).for_each(|c| state[c] = next[c]);
        }
    }
}

#[inline(always)]
fn whole(column: &mut Column, row: usize) -> &mut [f64; TILE] {
    column[row..].first_chunk_mut().expect("the tile lies within the block")
}

/// Each product's result goes back to `rows`, from where the next one broadcasts it. `black_box`
/// keeps the compiler from doing that ahead of time, for which there are not enough registers.
#[inline(always)]
fn reread<'a, const WIDTH: usize>(rows: &'a mut Rows<'_, WIDTH>) -> [&'a [f64; TILE]; WIDTH] {
    let rows = &*black_box(rows);
    from_fn(|c| &*rows[c])
}

#[derive(Clone, Copy)]
enum Product {
    Added,
    Subtracted,
    /// Added, without the vectors above the diagonal.
    LowerTriangular,
}

/// sums ± = matrix·inputs, for a matrix given as up to eight columns.
#[inline(always)]
fn multiply<S: Simd, const WIDTH: usize>(
    simd: S,
    sums: &mut [Octet; WIDTH],
    product: Product,
    matrix: &[Octet],
    inputs: [&[f64; TILE]; WIDTH],
) {
    for (k, column) in (0..TILE).zip(matrix) {
        for (sum, input) in sums.iter_mut().zip(inputs) {
            let input = simd.splat_f64s(input[k]);
            for (v, (sum, &entry)) in sum.lanes_mut::<S>().iter_mut().zip(column.lanes::<S>()).enumerate() {
                *sum = match product {
                    Product::LowerTriangular if v < k / S::F64_LANES => *sum,
                    Product::Subtracted => simd.negate_mul_add_e_f64s(entry, input, *sum),
                    _ => simd.mul_add_e_f64s(entry, input, *sum),
                };
            }
        }
    }
}
