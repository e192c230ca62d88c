//! One number for each of several models, with the usual arithmetic.

use std::ops::{Add, AddAssign, Div, Mul, Sub};
use std::slice;

use pulp::Simd;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(S, S::f64s);

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    /// The same number in every lane.
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        Self::splat(self.0, value)
    }

    /// Lanes past the last of `items` repeat it.
    pub fn of<T>(simd: S, items: &[T], value: impl Fn(&T) -> f64) -> Self {
        Self::splat(simd, 0.0).map(|lane, _| value(&items[lane.min(items.len() - 1)]))
    }

    #[inline(always)]
    pub fn map(mut self, mut function: impl FnMut(usize, f64) -> f64) -> Self {
        for (lane, value) in cast_slice_mut::<_, f64>(slice::from_mut(&mut self.1)).iter_mut().enumerate() {
            *value = function(lane, *value);
        }
        self
    }

    #[inline(always)]
    pub fn get(self, lane: usize) -> f64 {
        cast_slice(slice::from_ref(&self.1))[lane]
    }

    /// self·factor + addend.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, factor.1, addend.1))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(self.0, self.0.min_f64s(self.1, other.1))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f64s(self.1, other.1))
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }

        impl<S: Simd> $trait<f64> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd> AddAssign for Lanes<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
