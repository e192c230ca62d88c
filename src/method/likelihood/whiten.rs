//! The O(N) kernel: multiplies columns by L⁻¹, where L·Lᵀ = C. Its slow twin is `dense.rs`.
//!
//! All that a column's past says about its future is one number X[j] for each mode. For each tile of
//! eight rows y, three small matrix products with the tables of `factor.rs` give the whitened rows w:
//!
//! ```text
//! e = y − powers·X,     w = inverse·e,     X = λ⁸∘X + gains·w
//! ```

use std::hint::black_box;
use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::factor::{Factor, Tile};
use super::flush_tiny;
use crate::method::series::Block;
use crate::method::simd::{Column, Octet, TILE, arch};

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
                    for (columns, state) in columns.chunks_mut(PANEL).zip(states.iter_mut()) {
                        whiten_tile(
                            simd,
                            factor,
                            &factor.tiles[*tile],
                            state,
                            columns,
                            row..rows.end.min(row + TILE),
                        );
                    }
                }
            }
        }
        states.iter_mut().flatten().flatten().for_each(|octet| flush_tiny(&mut octet.0));
    }
}

/// A whole tile of a whole panel is worked on in place, and any other by way of a padded copy.
#[inline(always)]
fn whiten_tile<S: Simd>(
    simd: S,
    factor: &Factor,
    tile: &Tile,
    state: &mut [Panel],
    columns: &mut [Column],
    rows: Range<usize>,
) {
    match columns {
        [a, b, c, d] if rows.len() == TILE => {
            let row = rows.start;
            advance(simd, factor, tile, state, [whole(a, row), whole(b, row), whole(c, row), whole(d, row)]);
        }
        _ => {
            let mut padded = [[0.0; TILE]; PANEL];
            padded
                .iter_mut()
                .zip(columns.iter())
                .for_each(|(padded, column)| copy(&column[rows.clone()], padded));
            advance(simd, factor, tile, state, padded.each_mut());
            padded.iter().zip(columns).for_each(|(padded, column)| copy(padded, &mut column[rows.clone()]));
        }
    }
}

#[inline(always)]
fn copy(from: &[f64], to: &mut [f64]) {
    match (from.first_chunk::<TILE>(), to.first_chunk_mut::<TILE>()) {
        (Some(from), Some(to)) => *to = *from,
        _ => to.iter_mut().zip(from).for_each(|(to, from)| *to = *from),
    }
}

#[inline(always)]
fn whole(column: &mut Column, row: usize) -> &mut [f64; TILE] {
    column[row..].first_chunk_mut().expect("the tile lies within the block")
}

type Rows<'a> = [&'a mut [f64; TILE]; PANEL];

/// Each product's result goes back to `rows`, from where the next one broadcasts it. `black_box`
/// keeps the compiler from doing that ahead of time, for which there are not enough registers.
#[inline(always)]
fn advance<S: Simd>(simd: S, factor: &Factor, tile: &Tile, state: &mut [Panel], mut rows: Rows<'_>) {
    let mut errors: Panel = std::array::from_fn(|c| Octet(*rows[c]));
    for (powers, state) in factor.powers.chunks(TILE).zip(state.iter()) {
        multiply::<S, true>(simd, &mut errors, powers, [&state[0].0, &state[1].0, &state[2].0, &state[3].0]);
    }
    (0..PANEL).for_each(|c| *rows[c] = errors[c].0);
    let mut whitened = [Octet::ZERO; PANEL];
    multiply::<S, false>(simd, &mut whitened, &tile.inverse, reread(&mut rows));
    (0..PANEL).for_each(|c| *rows[c] = whitened[c].0);
    for ((state, decays), gains) in state.iter_mut().zip(&factor.tile_decays).zip(&tile.gains) {
        let (inputs, mut next) = (reread(&mut rows), *state);
        for octet in &mut next {
            for (value, &decay) in octet.lanes_mut::<S>().iter_mut().zip(decays.lanes::<S>()) {
                *value = simd.mul_f64s(*value, decay);
            }
        }
        multiply::<S, false>(simd, &mut next, gains, inputs);
        *state = next;
    }
}

#[inline(always)]
fn reread<'a>(rows: &'a mut Rows<'_>) -> [&'a [f64; TILE]; PANEL] {
    let [a, b, c, d] = black_box(rows);
    [a, b, c, d]
}

/// sums ± = matrix·inputs, for a matrix given as up to eight columns.
#[inline(always)]
fn multiply<S: Simd, const SUBTRACT: bool>(
    simd: S,
    sums: &mut Panel,
    matrix: &[Octet],
    inputs: [&[f64; TILE]; PANEL],
) {
    for (k, column) in (0..TILE).zip(matrix) {
        for (sum, input) in sums.iter_mut().zip(inputs) {
            let input = simd.splat_f64s(input[k]);
            for (sum, &entry) in sum.lanes_mut::<S>().iter_mut().zip(column.lanes::<S>()) {
                *sum = match SUBTRACT {
                    true => simd.negate_mul_add_e_f64s(entry, input, *sum),
                    false => simd.mul_add_e_f64s(entry, input, *sum),
                };
            }
        }
    }
}
