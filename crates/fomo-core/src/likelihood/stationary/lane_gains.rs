//! The gains that predict a stationary noise, for another noise in each SIMD lane.
//!
//! With the modes (w, λ), the next step has the mean Σ X[j]. A sample whose distance from its prediction is e,
//! with the variance R, gives X ← λ∘X + a·e/R. The gains a and R depend only on which samples are missing.

use pulp::Simd;

use crate::likelihood::lanes::Lanes;

/// Adding this and taking it away again sets to 0 what would soon be subnormal, and slow.
const TINY: f64 = 1e-80;
/// A value above [`TINY`] seldom turns subnormal within this many steps, nor does a product of as many variances.
pub const STEPS_BETWEEN_FLUSHES: usize = 32;

/// To be called every [`STEPS_BETWEEN_FLUSHES`] steps, on values that may decay without end.
#[inline(always)]
pub fn flush<S: Simd>(values: &mut [Lanes<S>]) {
    for value in values {
        *value = (*value + TINY) - TINY;
    }
}

pub trait GainRecursion<S: Simd> {
    /// Moves to the next sample, and returns its R and a.
    fn advance(&mut self, decays: &[Lanes<S>]) -> (Lanes<S>, &[Lanes<S>]);
    /// Conditions on that sample, and is left out for a missing one. `inverse` is 1/R.
    fn observe(&mut self, decays: &[Lanes<S>], inverse: Lanes<S>);
    /// The values that may decay without end, and must be kept from becoming subnormal.
    fn decaying(&mut self) -> &mut [Lanes<S>];
}

/// Without gaps, the recursion of `schur.rs`: O(m) a step.
#[derive(Clone)]
pub struct Schur<S: Simd> {
    a: Vec<Lanes<S>>,
    b: Vec<Lanes<S>>,
    sum_b: Lanes<S>,
    variance: Lanes<S>,
}

impl<S: Simd> Schur<S> {
    #[inline(always)]
    pub fn new(weights: Vec<Lanes<S>>, variance: Lanes<S>) -> Self {
        let mut sum_b = weights[0];
        for &weight in &weights[1..] {
            sum_b += weight;
        }
        Self { a: weights.clone(), b: weights, sum_b, variance }
    }
}

impl<S: Simd> GainRecursion<S> for Schur<S> {
    #[inline(always)]
    fn advance(&mut self, _: &[Lanes<S>]) -> (Lanes<S>, &[Lanes<S>]) {
        (self.variance, &self.a)
    }

    #[inline(always)]
    fn observe(&mut self, decays: &[Lanes<S>], inverse: Lanes<S>) {
        let minus_reflection = self.sum_b * -1.0 * inverse;
        self.variance = minus_reflection.mul_add(self.sum_b, self.variance);
        let mut sum = inverse.constant(0.0);
        for ((a, b), &decay) in self.a.iter_mut().zip(&mut self.b).zip(decays) {
            let decayed = *b * decay;
            *b = minus_reflection.mul_add(*a, decayed);
            sum += *b;
            *a = minus_reflection.mul_add(decayed, *a);
        }
        self.sum_b = sum;
    }

    #[inline(always)]
    fn decaying(&mut self) -> &mut [Lanes<S>] {
        &mut self.b
    }
}

/// With gaps, for γ(0) = 1: O(m²) a step.
/// The steps l and l′ ahead have the covariance γ(l − l′) − Σ D[i, j]·λ[i]^l·λ[j]^l′.
pub struct Riccati<S: Simd> {
    weights: Vec<Lanes<S>>,
    /// D, by rows, as it was before the last step.
    explained: Vec<Lanes<S>>,
    /// Of the displacement since the last sample: its variance, and its covariance Σ a[j]·λ[j]^l with the steps ahead.
    variance: Lanes<S>,
    a: Vec<Lanes<S>>,
    /// The last sample's a and 1/R. That is 0 if the sample was missing.
    last_a: Vec<Lanes<S>>,
    last_inverse: Lanes<S>,
}

impl<S: Simd> Riccati<S> {
    #[inline(always)]
    pub fn new(weights: Vec<Lanes<S>>) -> Self {
        let zero = weights[0].constant(0.0);
        let count = weights.len();
        Self {
            weights,
            explained: vec![zero; count * count],
            variance: zero,
            a: vec![zero; count],
            last_a: vec![zero; count],
            last_inverse: zero,
        }
    }
}

impl<S: Simd> GainRecursion<S> for Riccati<S> {
    #[inline(always)]
    fn advance(&mut self, decays: &[Lanes<S>]) -> (Lanes<S>, &[Lanes<S>]) {
        let zero = self.variance.constant(0.0);
        let mut variance = self.variance + 1.0;
        for (i, row) in self.explained.chunks_exact_mut(decays.len()).enumerate() {
            let scaled = self.last_a[i] * self.last_inverse;
            let own_decay = decays[i];
            let mut sum = zero;
            for ((entry, &decay), &other) in row.iter_mut().zip(decays).zip(&self.last_a) {
                *entry = scaled.mul_add(other, *entry * (own_decay * decay));
                sum += *entry;
            }
            let unexplained = self.a[i] - sum;
            variance += self.a[i] + unexplained;
            self.a[i] = unexplained.mul_add(own_decay, self.weights[i]);
        }
        self.last_inverse = zero;
        self.variance = variance;
        (variance, &self.a)
    }

    #[inline(always)]
    fn observe(&mut self, _: &[Lanes<S>], inverse: Lanes<S>) {
        self.variance = inverse.constant(0.0);
        self.last_inverse = inverse;
        std::mem::swap(&mut self.a, &mut self.last_a);
        self.a.fill(self.variance);
    }

    #[inline(always)]
    fn decaying(&mut self) -> &mut [Lanes<S>] {
        &mut self.explained
    }
}
