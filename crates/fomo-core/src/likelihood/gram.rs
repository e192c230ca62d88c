//! Accumulates Yᵀ·Y over blocks.

use std::array::from_fn;

use nalgebra::{DMatrix, DVector};
use pulp::{Simd, WithSimd};

use crate::simd::{BLOCK, Column, arch, dot};

/// Only the upper triangle is kept up to date.
pub struct Gram(DMatrix<f64>);

impl Gram {
    pub fn new(columns: usize) -> Self {
        Self(DMatrix::zeros(columns, columns))
    }

    pub fn add(&mut self, columns: &[Column]) {
        arch().dispatch(GramUpdate { sums: &mut self.0, columns });
    }

    /// The same where no two columns have a row in which neither is zero.
    pub fn add_disjoint(&mut self, columns: &[Column]) {
        for (k, column) in columns.iter().enumerate() {
            self.0[(k, k)] += dot(&column[..], &column[..]);
        }
    }

    pub fn finish(mut self) -> DMatrix<f64> {
        self.0.fill_lower_triangle_with_upper_triangle();
        self.0
    }
}

/// The Gram matrix with one more column: the sum of the last few with these `weights`.
/// `None` if its terms cancel so far that more than three digits would be lost.
pub fn bordered(gram: &DMatrix<f64>, weights: &DVector<f64>) -> Option<DMatrix<f64>> {
    let size = gram.nrows();
    let first = gram.nrows() - weights.len();
    let border = gram.columns(first, weights.len()) * weights;
    let corner = border.rows(first, weights.len()).dot(weights);
    let uncancelled: f64 = (first..size).map(|k| weights[k - first].abs() * gram[(k, k)].sqrt()).sum();
    let entry = |i: usize, j: usize| match (i.min(j), i.max(j)) {
        (least, _) if least == size => corner,
        (least, most) if most == size => border[least],
        within => gram[within],
    };
    (uncancelled.powi(2) <= 1e3 * corner).then(|| DMatrix::from_fn(size + 1, size + 1, entry))
}

struct GramUpdate<'a> {
    sums: &'a mut DMatrix<f64>,
    columns: &'a [Column],
}

impl WithSimd for GramUpdate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        // Tiles of about ten products fill the registers, and need fewer loads than multiplications.
        let count = self.columns.len();
        for top in (0..count).step_by(4) {
            match count - top {
                1 => self.tile::<S, 1, 1, true>(simd, top, top),
                2 => self.tile::<S, 2, 2, true>(simd, top, top),
                3 => self.tile::<S, 3, 3, true>(simd, top, top),
                _ => self.tile::<S, 4, 4, true>(simd, top, top),
            }
            for left in (top + 4..count).step_by(3) {
                match count - left {
                    1 => self.tile::<S, 4, 1, false>(simd, top, left),
                    2 => self.tile::<S, 4, 2, false>(simd, top, left),
                    _ => self.tile::<S, 4, 3, false>(simd, top, left),
                }
            }
        }
    }
}

impl GramUpdate<'_> {
    /// `HEIGHT` rows by `WIDTH` columns of the matrix, or the upper triangle of those on the diagonal.
    #[inline(always)]
    fn tile<S: Simd, const HEIGHT: usize, const WIDTH: usize, const ON_DIAGONAL: bool>(
        &mut self,
        simd: S,
        top: usize,
        left: usize,
    ) {
        let vectors = |k: usize| &S::as_simd_f64s(&self.columns[k][..]).0[..BLOCK / S::F64_LANES];
        let rows: [_; HEIGHT] = from_fn(|i| vectors(top + i));
        let columns: [_; WIDTH] = from_fn(|j| if ON_DIAGONAL { rows[j] } else { vectors(left + j) });
        let first = |i: usize| if ON_DIAGONAL { i } else { 0 };
        let mut tile = [[simd.splat_f64s(0.0); WIDTH]; HEIGHT];
        for n in 0..BLOCK / S::F64_LANES {
            for i in 0..HEIGHT {
                for j in first(i)..WIDTH {
                    tile[i][j] = simd.mul_add_e_f64s(rows[i][n], columns[j][n], tile[i][j]);
                }
            }
        }
        for (i, sums) in tile.into_iter().enumerate() {
            for (j, sum) in sums.into_iter().enumerate().skip(first(i)) {
                self.sums[(top + i, left + j)] += simd.reduce_sum_f64s(sum);
            }
        }
    }
}
