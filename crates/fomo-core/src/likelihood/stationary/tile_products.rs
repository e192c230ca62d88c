//! The small matrix products of the whitening kernel, for a panel of `WIDTH` columns at once.

use std::hint::black_box;
use std::ops::Range;

use pulp::Simd;

use super::decays::{Decays, Gains, QUAD};
use crate::simd::{Column, Octet, TILE};

/// Columns go through a block this many at a time, so that they stay in the first-level cache.
pub const PANEL: usize = 8;
/// A product works on this many vectors of sums at once: enough to hide the latency of a multiply-add,
/// and as many as the registers of AVX2 hold.
const SUMS: usize = 8;

/// X of eight modes, for each column of a panel.
pub type PanelState = [Octet; PANEL];

#[derive(Clone, Copy)]
pub struct Products<S, const WIDTH: usize>(pub S);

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

#[derive(Clone, Copy)]
enum Sign {
    Plus,
    Minus,
}

/// Four columns of a matrix: its first four or its last.
struct Quad<'a> {
    columns: &'a [Octet],
    first: usize,
    /// The others are zero.
    rows: Range<usize>,
}

impl<'a> Quad<'a> {
    #[inline(always)]
    fn of(matrix: &'a [Octet], first: usize, rows: Range<usize>) -> Self {
        Self { columns: &matrix[first..first + QUAD], first, rows }
    }
}

impl<S: Simd, const WIDTH: usize> Products<S, WIDTH> {
    /// e = y − powers·X.
    #[inline(always)]
    pub fn predict(
        self,
        columns: &[Column; WIDTH],
        row: usize,
        decays: &Decays,
        states: &[PanelState],
        errors: &mut [Octet; WIDTH],
    ) {
        in_groups!(group, {
            let mut sums = [Octet::ZERO; WIDTH];
            for c in group.clone() {
                sums[c] = columns[c].octet(row);
            }
            self.add_whole(&mut sums, Sign::Minus, &decays.powers, states, group.clone());
            group.for_each(|c| errors[c] = sums[c]);
        });
    }

    /// w = inverse·e.
    #[inline(always)]
    pub fn whiten(
        self,
        inverse: &[Octet; TILE],
        errors: &[Octet; WIDTH],
        columns: &mut [Column; WIDTH],
        row: usize,
    ) {
        in_groups!(group, {
            let mut sums = [Octet::ZERO; WIDTH];
            self.add(&mut sums, Sign::Plus, Quad::of(inverse, 0, 0..TILE), errors, group.clone());
            self.add(&mut sums, Sign::Plus, Quad::of(inverse, QUAD, QUAD..TILE), errors, group.clone());
            group.for_each(|c| columns[c].set_octet(row, sums[c]));
        });
    }

    /// X = λ⁸∘X + gains·e.
    #[inline(always)]
    pub fn remember(
        self,
        decays: &Decays,
        gains: &[Gains],
        errors: &[Octet; WIDTH],
        states: &mut [PanelState],
    ) {
        // A last four modes are half the work, where a vector is no wider than that.
        let whole = if S::F64_LANES <= QUAD { decays.powers.len() / TILE } else { decays.over_tile.len() };
        in_groups!(group, {
            for ((state, over_tile), gains) in states[..whole].iter_mut().zip(&decays.over_tile).zip(gains) {
                self.remember_rows(0..TILE, over_tile, gains, errors, state, group.clone());
            }
        });
        if let Some(over_tile) = decays.over_tile.get(whole).filter(|_| S::F64_LANES <= QUAD) {
            self.remember_rows(0..QUAD, over_tile, &gains[whole], errors, &mut states[whole], 0..WIDTH);
        }
    }

    #[inline(always)]
    fn remember_rows(
        self,
        rows: Range<usize>,
        over_tile: &Octet,
        gains: &Gains,
        errors: &[Octet; WIDTH],
        state: &mut PanelState,
        group: Range<usize>,
    ) {
        let vectors = 0..rows.end.div_ceil(S::F64_LANES);
        let mut sums = [Octet::ZERO; WIDTH];
        for c in group.clone() {
            for v in vectors.clone() {
                sums[c].lanes_mut::<S>()[v] =
                    self.0.mul_f64s(state[c].lanes::<S>()[v], over_tile.lanes::<S>()[v]);
            }
        }
        let errors = black_box(errors);
        self.add(&mut sums, Sign::Plus, Quad::of(gains, 0, rows.clone()), errors, group.clone());
        self.add(&mut sums, Sign::Plus, Quad::of(gains, QUAD, rows), errors, group.clone());
        for c in group {
            for v in vectors.clone() {
                state[c].lanes_mut::<S>()[v] = sums[c].lanes::<S>()[v];
            }
        }
    }

    /// `output` = matrix·`inputs`, for a matrix of eight rows that is given as its columns.
    #[inline(always)]
    pub fn transform(self, matrix: &[Octet], inputs: &[PanelState], output: &mut PanelState) {
        in_groups!(group, {
            let mut sums = [Octet::ZERO; WIDTH];
            self.add_whole(&mut sums, Sign::Plus, matrix, inputs, group.clone());
            group.for_each(|c| output[c] = sums[c]);
        });
    }

    /// [`Self::add`] for a matrix of any number of columns.
    #[inline(always)]
    fn add_whole(
        self,
        sums: &mut [Octet; WIDTH],
        sign: Sign,
        matrix: &[Octet],
        inputs: &[PanelState],
        group: Range<usize>,
    ) {
        for (eight, inputs) in matrix.chunks(TILE).zip(inputs) {
            self.add(sums, sign, Quad::of(eight, 0, 0..TILE), inputs, group.clone());
            if eight.len() == TILE {
                self.add(sums, sign, Quad::of(eight, QUAD, 0..TILE), inputs, group.clone());
            }
        }
    }

    /// sums ± = quad·inputs, in the columns of `group`.
    #[inline(always)]
    fn add(
        self,
        sums: &mut [Octet; WIDTH],
        sign: Sign,
        quad: Quad<'_>,
        inputs: &[Octet],
        group: Range<usize>,
    ) {
        let Self(simd) = self;
        let vectors = quad.rows.start / S::F64_LANES..quad.rows.end.div_ceil(S::F64_LANES);
        // A narrow panel has too few sums to hide the latency. Each quad then has its own, so that they overlap.
        let is_narrow = WIDTH * TILE / S::F64_LANES < SUMS / 2 + 1;
        let mut own = if is_narrow { [Octet::ZERO; WIDTH] } else { *sums };
        for k in 0..QUAD {
            for c in group.clone() {
                let input = simd.splat_f64s(inputs[c].0[quad.first + k]);
                for v in vectors.clone() {
                    let sum = &mut own[c].lanes_mut::<S>()[v];
                    let entry = quad.columns[k].lanes::<S>()[v];
                    *sum = match sign {
                        Sign::Plus => simd.mul_add_e_f64s(entry, input, *sum),
                        Sign::Minus => simd.negate_mul_add_e_f64s(entry, input, *sum),
                    };
                }
            }
        }
        for c in group {
            for v in vectors.clone() {
                let sum = &mut sums[c].lanes_mut::<S>()[v];
                let own = own[c].lanes::<S>()[v];
                *sum = if is_narrow { simd.add_f64s(*sum, own) } else { own };
            }
        }
    }
}
