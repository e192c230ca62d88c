//! The Schur recursion, which gives the Cholesky factor L of C column by column.
//!
//! With modes (w, λ), start from a = b = w and R = γ(0). Column n of L is √R on the diagonal and
//! Σ λ[j]^(k−1)·a[j]/√R at k rows below it. The next column follows in O(m):
//!
//! ```text
//! κ = Σ b[j] / R,   t = λ∘b,   b = t − κ·a,   a = a − κ·t,   R = R·(1 − κ²)
//! ```

use pulp::Simd;

use crate::noise::Modes;
use crate::simd::{Octet, flush_tiny};

/// Tiny values are flushed after this many steps, before they can turn subnormal.
const STEPS_BETWEEN_FLUSHES: usize = 64;

pub struct Recursion {
    pub decays: Vec<Octet>,
    pub a: Vec<Octet>,
    pub b: Vec<Octet>,
    pub scalars: Scalars,
}

/// R, Σ a and Σ b. The sums follow the recursion as numbers, so that κ need not wait for a sum over the lanes.
#[derive(Clone, Copy)]
pub struct Scalars {
    variance: f64,
    sum_a: f64,
    sum_b: f64,
}

impl Recursion {
    pub fn new(modes: &Modes) -> Self {
        let (weights, sum) = (Octet::split(&modes.weights), modes.weights.iter().sum());
        Self {
            decays: Octet::split(&modes.decays),
            a: weights.clone(),
            b: weights,
            scalars: Scalars { variance: modes.variance, sum_a: sum, sum_b: sum },
        }
    }

    /// A step for each of `variances`, which get their R.
    #[inline(always)]
    pub fn run<S: Simd>(&mut self, simd: S, variances: &mut [f64]) {
        for variances in variances.chunks_mut(STEPS_BETWEEN_FLUSHES) {
            match self.a.len() {
                1 => self.in_registers::<S, 1>(simd, variances),
                2 => self.in_registers::<S, 2>(simd, variances),
                3 => self.in_registers::<S, 3>(simd, variances),
                4 => self.in_registers::<S, 4>(simd, variances),
                _ => self.scalars.steps(simd, &self.decays, &mut self.a, &mut self.b, variances),
            }
            self.flush();
        }
    }

    /// Each step waits for the last, so a trip through memory would be much of its time.
    #[inline(always)]
    fn in_registers<S: Simd, const OCTETS: usize>(&mut self, simd: S, variances: &mut [f64]) {
        let decays: [Octet; OCTETS] = std::array::from_fn(|k| self.decays[k]);
        let mut a: [Octet; OCTETS] = std::array::from_fn(|k| self.a[k]);
        let mut b: [Octet; OCTETS] = std::array::from_fn(|k| self.b[k]);
        self.scalars.steps(simd, &decays, &mut a, &mut b, variances);
        for k in 0..OCTETS {
            (self.a[k], self.b[k]) = (a[k], b[k]);
        }
    }

    #[inline(always)]
    pub fn flush(&mut self) {
        for b in &mut self.b {
            flush_tiny(&mut b.0);
        }
        flush_tiny(std::slice::from_mut(&mut self.scalars.sum_b));
    }
}

impl Scalars {
    #[inline(always)]
    pub fn steps<S: Simd>(
        &mut self,
        simd: S,
        decays: &[Octet],
        a: &mut [Octet],
        b: &mut [Octet],
        variances: &mut [f64],
    ) {
        let Self { mut variance, mut sum_a, mut sum_b } = *self;
        for place in variances {
            *place = variance;
            let reflection = sum_b / variance;
            let (minus_reflection, mut sum) = (simd.splat_f64s(-reflection), Octet::ZERO);
            let sums = sum.lanes_mut::<S>();
            for ((a, b), decays) in a.iter_mut().zip(b.iter_mut()).zip(decays) {
                let (a, b) = (a.lanes_mut::<S>(), b.lanes_mut::<S>());
                for (v, &decay) in decays.lanes::<S>().iter().enumerate() {
                    let t = simd.mul_f64s(decay, b[v]);
                    sums[v] = simd.add_f64s(sums[v], t);
                    b[v] = simd.mul_add_e_f64s(minus_reflection, a[v], t);
                    a[v] = simd.mul_add_e_f64s(minus_reflection, t, a[v]);
                }
            }
            let sum_t =
                simd.reduce_sum_f64s(sums[1..].iter().fold(sums[0], |sum, &other| simd.add_f64s(sum, other)));
            variance -= reflection * sum_b;
            (sum_a, sum_b) = (sum_a - reflection * sum_t, sum_t - reflection * sum_a);
        }
        *self = Self { variance, sum_a, sum_b };
    }
}
