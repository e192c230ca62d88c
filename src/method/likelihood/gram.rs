//! Accumulates Yᵀ·Y over blocks.

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};

use crate::method::simd::{BLOCK, Column, arch, dot};

/// Only the upper triangle is kept up to date.
pub struct Gram(DMatrix<f64>);

impl Gram {
    pub fn new(columns: usize) -> Self {
        Self(DMatrix::zeros(columns, columns))
    }

    pub fn add(&mut self, columns: &[Column]) {
        arch().dispatch(Products { sums: &mut self.0, columns });
    }

    /// The same where, but for the last column, no two have a row in which neither is zero.
    pub fn add_disjoint(&mut self, columns: &[Column]) {
        let last = columns.len() - 1;
        for (k, column) in columns[..last].iter().enumerate() {
            self.0[(k, k)] += dot(&column[..], &column[..]);
            self.0[(k, last)] += dot(&column[..], &columns[last][..]);
        }
    }

    pub fn finish(mut self) -> DMatrix<f64> {
        self.0.fill_lower_triangle_with_upper_triangle();
        self.0
    }
}

struct Products<'a> {
    sums: &'a mut DMatrix<f64>,
    columns: &'a [Column],
}

impl WithSimd for Products<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        // Tiles of about ten products fill the registers, and need fewer loads than multiplications.
        for top in (0..self.columns.len()).step_by(4) {
            self.tile::<S, 4, true>(simd, top, top);
            for left in (top + 4..self.columns.len()).step_by(2) {
                self.tile::<S, 2, false>(simd, top, left);
            }
        }
    }
}

impl Products<'_> {
    /// Four rows by `WIDTH` columns of the matrix, or the upper triangle of those on the diagonal.
    #[inline(always)]
    fn tile<S: Simd, const WIDTH: usize, const ON_DIAGONAL: bool>(
        &mut self,
        simd: S,
        top: usize,
        left: usize,
    ) {
        let count = self.columns.len();
        let vectors =
            |k: usize| &S::as_simd_f64s(&self.columns[k.min(count - 1)][..]).0[..BLOCK / S::F64_LANES];
        let rows = [vectors(top), vectors(top + 1), vectors(top + 2), vectors(top + 3)];
        let columns = if ON_DIAGONAL { rows } else { [vectors(left), vectors(left + 1), rows[0], rows[0]] };
        let mut tile = [[simd.splat_f64s(0.0); WIDTH]; 4];
        for n in 0..BLOCK / S::F64_LANES {
            for i in 0..4 {
                for j in if ON_DIAGONAL { i } else { 0 }..WIDTH {
                    tile[i][j] = simd.mul_add_e_f64s(rows[i][n], columns[j][n], tile[i][j]);
                }
            }
        }
        for (i, sums) in (top..count).zip(tile) {
            for (j, sum) in (left..count).zip(sums).filter(|&(j, _)| j >= i) {
                self.sums[(i, j)] += simd.reduce_sum_f64s(sum);
            }
        }
    }
}
