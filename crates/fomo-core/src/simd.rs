//! Blocks that fit in the first-level cache, and the choice of SIMD instructions at run time.

use std::array::from_fn;
use std::ops::{Add, Deref, DerefMut, Div, Mul, Sub};

use pulp::{Arch, Simd, WithSimd};

/// Steps per block: whole vectors at every width, and an odd number of cache lines so that the
/// columns of a block do not compete for the same cache sets.
pub const BLOCK: usize = 248;

/// One quantity over the steps of a block.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Column([f64; BLOCK]);

impl Column {
    pub const ZERO: Self = Self([0.0; BLOCK]);
    pub const ONE: Self = Self([1.0; BLOCK]);

    /// Holds `values`, then repeats the last, so that the padding is a valid argument of any function.
    pub fn padded(values: &[f64]) -> Self {
        let mut column = Self([values[values.len() - 1]; BLOCK]);
        column[..values.len()].copy_from_slice(values);
        column
    }

    /// The eight values from `row` on.
    #[inline(always)]
    pub fn octet(&self, row: usize) -> Octet {
        Octet(*self.0[row..].first_chunk().expect("the block has these rows"))
    }

    #[inline(always)]
    pub fn strip(&self, row: usize) -> Strip {
        Strip(*self.0[row..].first_chunk().expect("the block has these rows"))
    }

    #[inline(always)]
    pub fn set_strip(&mut self, row: usize, strip: Strip) {
        self.0[row..row + STRIP].copy_from_slice(&strip.0);
    }

    #[inline(always)]
    pub fn set_octet(&mut self, row: usize, octet: Octet) {
        self.0[row..row + TILE].copy_from_slice(&octet.0);
    }

    /// Replaces each value by `combine(value, other)`.
    #[inline(always)]
    pub fn update(&mut self, other: &Self, combine: impl Fn(f64, f64) -> f64) {
        for (value, &other) in self.0.iter_mut().zip(&other.0) {
            *value = combine(*value, other);
        }
    }

    /// Becomes `combine(a, b)`.
    #[inline(always)]
    pub fn set(&mut self, a: &Self, b: &Self, combine: impl Fn(f64, f64) -> f64) {
        for (value, (&a, &b)) in self.0.iter_mut().zip(a.0.iter().zip(&b.0)) {
            *value = combine(a, b);
        }
    }

    #[inline(always)]
    pub fn apply(&mut self, function: impl Fn(f64) -> f64) {
        for value in &mut self.0 {
            *value = function(*value);
        }
    }

    /// Becomes Σ weights[k]·columns[k].
    #[inline(always)]
    pub fn set_combination(&mut self, columns: &[Self], weights: &[f64]) {
        for (k, octet) in self.0.as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
            let mut sums = [0.0; TILE];
            for (column, &weight) in columns.iter().zip(weights) {
                sums.iter_mut()
                    .zip(&column.0.as_chunks::<TILE>().0[k])
                    .for_each(|(sum, value)| *sum += weight * value);
            }
            *octet = sums;
        }
    }
}

impl Deref for Column {
    type Target = [f64; BLOCK];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Column {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// Steps per tile of the whitening kernel, and a whole number of vectors at every width.
pub const TILE: usize = 8;

/// Eight steps of a column, or eight modes.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Octet(pub [f64; TILE]);

impl Octet {
    pub const ZERO: Self = Self([0.0; TILE]);

    /// `values` in eights, padded with zeros.
    pub fn split(values: &[f64]) -> Vec<Self> {
        values.chunks(TILE).map(|chunk| Self(from_fn(|k| *chunk.get(k).unwrap_or(&0.0)))).collect()
    }

    #[inline(always)]
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |value, _| function(value))
    }

    #[inline(always)]
    pub fn zip(mut self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        for k in 0..TILE {
            self.0[k] = combine(self.0[k], other.0[k]);
        }
        self
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    #[inline(always)]
    pub fn lanes<S: Simd>(&self) -> &[S::f64s] {
        S::as_simd_f64s(&self.0).0
    }

    #[inline(always)]
    pub fn lanes_mut<S: Simd>(&mut self) -> &mut [S::f64s] {
        S::as_mut_simd_f64s(&mut self.0).0
    }
}

macro_rules! octet_operator {
    ($trait:ident, $method:ident) => {
        impl $trait for Octet {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }

        impl $trait<f64> for Octet {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.map(|value| value.$method(other))
            }
        }
    };
}

octet_operator!(Add, add);
octet_operator!(Sub, sub);
octet_operator!(Mul, mul);
octet_operator!(Div, div);

/// Steps per strip: enough vectors that a polynomial's multiply-adds need not wait for each other.
const STRIP: usize = 16;

/// Steps of a column that stay in registers through a calculation.
#[derive(Clone, Copy)]
pub struct Strip([f64; STRIP]);

impl Strip {
    /// The first row of each strip of a block. The last strip overlaps the one before it.
    #[inline(always)]
    pub fn rows() -> impl Iterator<Item = usize> {
        (0..BLOCK.div_ceil(STRIP)).map(|index| (index * STRIP).min(BLOCK - STRIP))
    }

    #[inline(always)]
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |value, _| function(value))
    }

    #[inline(always)]
    pub fn zip(mut self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        for k in 0..STRIP {
            self.0[k] = combine(self.0[k], other.0[k]);
        }
        self
    }

    /// A polynomial at each value. `coefficients` has the constant first, and is not empty.
    #[inline(always)]
    pub fn polynomial(self, coefficients: &[f64], mul_add: impl Fn(f64, f64, f64) -> f64) -> Self {
        let mut sum = Self([coefficients[coefficients.len() - 1]; STRIP]);
        for &coefficient in coefficients[..coefficients.len() - 1].iter().rev() {
            sum = sum.zip(self, |sum, x| mul_add(sum, x, coefficient));
        }
        sum
    }
}

impl Mul for Strip {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.zip(other, |a, b| a * b)
    }
}

/// The widest instruction set that this processor has: AVX-512, AVX2, NEON or none.
pub fn arch() -> Arch {
    #[cfg(test)]
    if let Some(forced) = testing::FORCED.get() {
        return forced;
    }
    Arch::new()
}

/// The instruction set for work that fills only so many lanes. Some processors take twice as long over a vector of
/// AVX-512 as over one of AVX2, even if half of it is empty.
pub fn arch_for(lanes: usize) -> Arch {
    match (arch(), lanes) {
        #[cfg(target_arch = "x86_64")]
        (Arch::V4(wide), ..=4) => Arch::V3(*wide),
        (widest, _) => widest,
    }
}

/// Compiles `body` once for each instruction set, and runs the best. Only inlined code gains.
///
/// `vectorised!(|mul_add| body)` also binds `mul_add` to a·b + c, as one instruction where the processor has that.
macro_rules! vectorised {
    (|$mul_add:ident| $body:expr) => {
        if matches!($crate::simd::arch(), pulp::Arch::Scalar) {
            let $mul_add = |a: f64, b: f64, c: f64| a * b + c;
            $body
        } else {
            let $mul_add = f64::mul_add;
            vectorised!($body)
        }
    };
    ($body:expr) => {
        $crate::simd::dispatch(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorised;

/// The bound makes the closure a plain `FnOnce`. Any other is called through a shim that is not inlined.
#[inline(always)]
pub fn dispatch<T>(body: impl FnOnce() -> T) -> T {
    arch().dispatch(body)
}

/// Loads values into the cache. A block's work is too long for the hardware prefetcher to look past it.
#[inline(always)]
pub fn prefetch(values: &[f64]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        for line in values.chunks(TILE) {
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(line.as_ptr().cast());
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = values;
}

/// Sets to zero what has decayed too far to matter, before it turns subnormal and slows the loops.
#[inline(always)]
pub fn flush_tiny(values: &mut [f64]) {
    for value in values {
        *value = if value.abs() < 1e-100 { 0.0 } else { *value };
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_over_pairs::<false>(a, b)
}

/// Σ (a − b)².
pub fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    sum_over_pairs::<true>(a, b)
}

/// Σ a·b, or Σ (a − b)².
fn sum_over_pairs<const OF_DIFFERENCE: bool>(a: &[f64], b: &[f64]) -> f64 {
    struct Pairs<'a, const OF_DIFFERENCE: bool>(&'a [f64], &'a [f64]);

    impl<const OF_DIFFERENCE: bool> WithSimd for Pairs<'_, OF_DIFFERENCE> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            let whole = self.0.len() - self.0.len() % (4 * S::F64_LANES);
            let (a, b) = (S::as_simd_f64s(&self.0[..whole]).0, S::as_simd_f64s(&self.1[..whole]).0);
            let mut sums = [simd.splat_f64s(0.0); 4];
            for (a, b) in a.as_chunks::<4>().0.iter().zip(b.as_chunks::<4>().0) {
                for k in 0..4 {
                    let [left, right] =
                        if OF_DIFFERENCE { [simd.sub_f64s(a[k], b[k]); 2] } else { [a[k], b[k]] };
                    sums[k] = simd.mul_add_e_f64s(left, right, sums[k]);
                }
            }
            let sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
            let term = |(a, b): (&f64, &f64)| if OF_DIFFERENCE { (a - b) * (a - b) } else { a * b };
            simd.reduce_sum_f64s(sum) + self.0[whole..].iter().zip(&self.1[whole..]).map(term).sum::<f64>()
        }
    }

    let len = a.len().min(b.len());
    arch().dispatch(Pairs::<OF_DIFFERENCE>(&a[..len], &b[..len]))
}

/// Σ ln values, for positive values, from the logarithms of a few long products.
#[inline(always)]
pub fn sum_ln(values: &[f64]) -> f64 {
    let (groups, rest) = values.as_chunks::<8>();
    let unit = values[0];
    let (inverse_unit, mut products) = (1.0 / unit, [1.0; 8]);
    for group in groups {
        for k in 0..8 {
            products[k] *= group[k] * inverse_unit;
        }
    }
    if products.iter().all(|product| (1e-35..1e35).contains(product)) {
        let whole = products.iter().product::<f64>().ln() + (8 * groups.len()) as f64 * unit.ln();
        whole + rest.iter().map(|value| value.ln()).sum::<f64>()
    } else {
        values.iter().map(|value| value.ln()).sum()
    }
}

/// [`sum_ln`] of any number of values.
pub fn long_sum_ln(values: &[f64]) -> f64 {
    // Longer products would often leave the range of a double.
    vectorised!({
        let mut sum = 0.0;
        for chunk in values.chunks(64) {
            sum += sum_ln(chunk);
        }
        sum
    })
}

#[cfg(test)]
pub mod testing {
    use std::cell::Cell;

    use pulp::Arch;

    thread_local!(pub static FORCED: Cell<Option<Arch>> = const { Cell::new(None) });

    /// The result of `work` on each instruction set of this machine, the scalar one first.
    pub fn on_every_arch<T>(work: impl Fn() -> T) -> Vec<T> {
        let mut all = vec![Arch::Scalar, Arch::new()];
        #[cfg(target_arch = "x86_64")]
        all.extend(pulp::x86::V3::try_new().map(Arch::V3));
        let on = |arch| {
            FORCED.set(Some(arch));
            let result = work();
            FORCED.set(None);
            result
        };
        all.into_iter().map(on).collect()
    }
}
