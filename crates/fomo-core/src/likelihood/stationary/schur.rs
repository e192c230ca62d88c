//! The Schur recursion, which gives the Cholesky factor L of C column by column.
//!
//! With modes (w, λ), start from a = b = w and R = γ(0). Column n of L is √R on the diagonal and
//! Σ λ[j]^(k−1)·a[j]/√R at k rows below it. The next column follows in O(m):
//!
//! ```text
//! κ = Σ b[j] / R,   t = λ∘b,   b = t − κ·a,   a = a − κ·t,   R = R·(1 − κ²)
//! ```

use pulp::Simd;

use crate::model::noise::Modes;
use crate::simd::{Octet, TILE, flush_tiny};

/// Tiny values are flushed after this many steps, before they can turn subnormal.
const STEPS_BETWEEN_FLUSHES: usize = 64;
/// Each round of a block step gains a factor (its steps / the steps before)², which is 0.01 at most.
const BLOCK_STEP_ROUNDS: usize = 3;
/// κ is about (H − ½)/n. A block step is refused where it changes faster than this power of n, unless it is negligible.
const STEEPEST_POWER: f64 = 3.0;
const NEGLIGIBLE_REFLECTION: f64 = 1e-11;
/// Near H = 0 the modes nearly cancel R, which magnifies a block step's error. It is refused if they leave less than this share.
const LEAST_RESPONSE: f64 = 0.2;

pub struct SchurRecursion {
    decays: Vec<Octet>,
    pub a: Vec<Octet>,
    b: Vec<Octet>,
    scalars: Scalars,
    block_step: BlockStep,
    /// Buffers for a block step: a and b at its end, and the part of that b which is known at its start.
    next: [Vec<Octet>; 3],
}

/// What a block step takes from the decays. Most block steps are as long as the one before.
#[derive(Default)]
struct BlockStep {
    steps: usize,
    /// λ^steps.
    decayed: Vec<Octet>,
    /// What is left at the end of an input that falls evenly from 1 to 0, and of one that rises so.
    of_falling: Vec<Octet>,
    of_rising: Vec<Octet>,
}

impl BlockStep {
    fn new(decays: &[Octet], steps: usize) -> Self {
        let count = steps as f64;
        let lost: Vec<Octet> =
            decays.iter().map(|own| own.map(|decay| -(count * decay.ln()).exp_m1())).collect();
        let each = |function: &dyn Fn(f64, f64) -> f64| -> Vec<Octet> {
            lost.iter().zip(decays).map(|(lost, &decays)| lost.zip(decays, function)).collect()
        };
        let of_constant = |lost: f64, decay: f64| lost / (1.0 - decay);
        let of_rising = |lost: f64, decay: f64| (1.0 - of_constant(lost, decay) / count) / (1.0 - decay);
        Self {
            steps,
            decayed: each(&|lost, _| 1.0 - lost),
            of_falling: each(&|lost, decay| of_constant(lost, decay) - of_rising(lost, decay)),
            of_rising: each(&of_rising),
        }
    }
}

/// R, Σ a and Σ b. The sums follow the recursion as numbers, so that κ need not wait for a sum over the lanes.
#[derive(Clone, Copy)]
struct Scalars {
    variance: f64,
    sum_a: f64,
    sum_b: f64,
}

impl SchurRecursion {
    pub fn new(modes: &Modes) -> Self {
        let weights = Octet::split(&modes.weights);
        let sum = modes.weights.iter().sum();
        Self {
            decays: Octet::split(&modes.decays),
            next: std::array::from_fn(|_| weights.clone()),
            a: weights.clone(),
            b: weights,
            scalars: Scalars { variance: modes.variance, sum_a: sum, sum_b: sum },
            block_step: BlockStep::default(),
        }
    }

    /// A step for each of `variances`, which get their R. `kept` gets the a of each, for one tile.
    #[inline(always)]
    pub fn run<S: Simd>(
        &mut self,
        simd: S,
        variances: &mut [f64],
        mut kept: Option<&mut [Vec<Octet>; TILE]>,
    ) {
        for variances in variances.chunks_mut(STEPS_BETWEEN_FLUSHES) {
            let kept = kept.as_deref_mut();
            match self.a.len() {
                1 => self.in_registers::<S, 1>(simd, variances, kept),
                2 => self.in_registers::<S, 2>(simd, variances, kept),
                3 => self.in_registers::<S, 3>(simd, variances, kept),
                _ => self.scalars.steps(simd, &self.decays, &mut self.a, &mut self.b, variances, kept),
            }
            self.flush();
        }
    }

    /// Each step waits for the last, so a trip through memory would be much of its time.
    #[inline(always)]
    fn in_registers<S: Simd, const OCTETS: usize>(
        &mut self,
        simd: S,
        variances: &mut [f64],
        kept: Option<&mut [Vec<Octet>; TILE]>,
    ) {
        let decays: [Octet; OCTETS] = std::array::from_fn(|k| self.decays[k]);
        let mut a: [Octet; OCTETS] = std::array::from_fn(|k| self.a[k]);
        let mut b: [Octet; OCTETS] = std::array::from_fn(|k| self.b[k]);
        self.scalars.steps(simd, &decays, &mut a, &mut b, variances, kept);
        for k in 0..OCTETS {
            (self.a[k], self.b[k]) = (a[k], b[k]);
        }
    }

    /// As [`Self::run`] after `done` steps, at the cost of a few. False, and nothing changes, if that is inaccurate.
    ///
    /// κ·a, κ·b and κ²·R are taken to be linear over the block step, and the κ at its end is the one that makes
    /// Σ b = κ·R there. The error is a share (steps / `done`)² of what changes.
    #[inline(always)]
    pub fn block_step(&mut self, done: usize, variances: &mut [f64]) -> bool {
        let steps = variances.len();
        if self.block_step.steps != steps {
            self.block_step = BlockStep::new(&self.decays, steps);
        }
        let BlockStep { decayed, of_falling, of_rising, .. } = &self.block_step;
        let Scalars { variance: first_variance, sum_b, .. } = self.scalars;
        let first = sum_b / first_variance;
        let [early, late] = [steps + 1, steps - 1].map(|twice| twice as f64 / 2.0);
        let [a, b, carried] = &mut self.next;
        for (k, carried) in carried.iter_mut().enumerate() {
            *carried = (decayed[k] * self.b[k]).zip(of_falling[k] * self.a[k], |b, a| b - first * a);
        }
        let sum_carried = total(carried.iter().copied());

        b.copy_from_slice(&self.b);
        let mut last = first;
        let mut variance = first_variance;
        let mut response = variance;
        for _ in 0..BLOCK_STEP_ROUNDS {
            for (k, a) in a.iter_mut().enumerate() {
                let taken = self.b[k].zip(b[k], |from, to| early * first * from + late * last * to);
                *a = self.a[k].zip(self.decays[k] * taken, |a, taken| a - taken);
            }
            variance =
                first_variance - early * first * first * first_variance - late * last * last * variance;
            response = variance + total(a.iter().zip(of_rising).map(|(&a, &left)| a * left));
            last = sum_carried / response;
            for (k, b) in b.iter_mut().enumerate() {
                *b = carried[k].zip(of_rising[k] * a[k], |b, a| b - last * a);
            }
        }
        let allowed = STEEPEST_POWER * steps as f64 / done as f64 * first.abs() + NEGLIGIBLE_REFLECTION;
        let is_accurate = (last - first).abs() <= allowed && response > LEAST_RESPONSE * variance;
        if is_accurate {
            let slope = (variance - first_variance) / steps as f64;
            (0..).zip(variances).for_each(|(n, own): (i32, _)| *own = first_variance + slope * f64::from(n));
            self.scalars = Scalars { variance, sum_a: total(a.iter().copied()), sum_b: last * variance };
            std::mem::swap(&mut self.a, a);
            std::mem::swap(&mut self.b, b);
            self.flush();
        }
        is_accurate
    }

    #[inline(always)]
    fn flush(&mut self) {
        for b in &mut self.b {
            flush_tiny(&mut b.0);
        }
        flush_tiny(std::slice::from_mut(&mut self.scalars.sum_b));
    }
}

#[inline(always)]
fn total(octets: impl Iterator<Item = Octet>) -> f64 {
    octets.fold(Octet::ZERO, |sum, octet| sum + octet).sum()
}

impl Scalars {
    #[inline(always)]
    fn steps<S: Simd>(
        &mut self,
        simd: S,
        decays: &[Octet],
        a: &mut [Octet],
        b: &mut [Octet],
        variances: &mut [f64],
        mut kept: Option<&mut [Vec<Octet>; TILE]>,
    ) {
        let Self { mut variance, mut sum_a, mut sum_b } = *self;
        for (n, slot) in variances.iter_mut().enumerate() {
            *slot = variance;
            if let Some(kept) = &mut kept {
                kept[n][..a.len()].iter_mut().zip(&*a).for_each(|(kept, a)| *kept = *a);
            }
            let reflection = sum_b / variance;
            let minus_reflection = simd.splat_f64s(-reflection);
            let mut sum = Octet::ZERO;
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
