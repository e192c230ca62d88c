//! Accumulates Yᵀ·Y over blocks.

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};

use crate::method::simd::{BLOCK, Column, arch};

/// Only the tiles that touch the upper triangle are kept up to date.
pub struct Gram(DMatrix<f64>);

impl Gram {
    pub fn new(columns: usize) -> Self {
        Self(DMatrix::zeros(columns, columns))
    }

    pub fn add(&mut self, columns: &[Column]) {
        arch().dispatch(Products { sums: &mut self.0, columns });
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

    /// Tiles of 2 by 4 products fill the registers, and take 6 loads for 8 multiplications.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let count = self.columns.len();
        let vectors =
            |k: usize| &S::as_simd_f64s(&self.columns[k.min(count - 1)][..]).0[..BLOCK / S::F64_LANES];
        for top in (0..count).step_by(2) {
            for left in (top..count).step_by(4) {
                let rows = [vectors(top), vectors(top + 1)];
                let columns = [vectors(left), vectors(left + 1), vectors(left + 2), vectors(left + 3)];
                let mut tile = [[simd.splat_f64s(0.0); 4]; 2];
                for n in 0..BLOCK / S::F64_LANES {
                    for (sums, row) in tile.iter_mut().zip(rows) {
                        for (sum, column) in sums.iter_mut().zip(columns) {
                            *sum = simd.mul_add_e_f64s(row[n], column[n], *sum);
                        }
                    }
                }
                for (i, sums) in (top..count).zip(tile) {
                    for (j, sum) in (left..count).zip(sums) {
                        self.sums[(i, j)] += simd.reduce_sum_f64s(sum);
                    }
                }
            }
        }
    }
}
