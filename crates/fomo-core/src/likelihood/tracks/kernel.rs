//! The Gaussian likelihood of tracks at one H, for many shares of noise at once, in time linear in their length.
//!
//! With the modes (w, λ), the next step has the mean Σ X[j]. A sample whose distance from its prediction is e,
//! with the variance R, gives X ← λ∘X + a·e/R. The gains a and R depend only on which samples are missing.

use pulp::{Simd, WithSimd};

use super::bundles::{Bundle, Track, Tracks};
use crate::likelihood::lanes::Lanes;
use crate::model::noise::Modes;
use crate::simd::arch;

/// The shares of noise in one pass: whole vectors at every width.
pub const SHARES: usize = 16;
/// A product of this many variances cannot overflow.
const STEPS_PER_LOGARITHM: usize = 32;
/// Adding this and taking it away again sets to 0 what would soon be subnormal, and slow.
const TINY: f64 = 1e-80;

pub type PerShare = [f64; SHARES];

/// Of one track's steps y, whose covariance is C.
#[derive(Debug, Clone, Copy, Default)]
pub struct Quadratic {
    /// yᵀ·C⁻¹·y.
    pub squares: PerShare,
    pub log_det: PerShare,
}

/// Shows `visit` each track, in the order of [`Tracks::iter`]. The first of the `modes` has the decay 0, and the
/// `shares` are sorted.
pub fn sweep(tracks: &Tracks, modes: &Modes, shares: &PerShare, mut visit: impl FnMut(&Track, Quadratic)) {
    for bundle in &tracks.bundles {
        let found = arch().dispatch(Pass { bundle, modes, shares });
        bundle.tracks.iter().zip(found).for_each(|(track, quadratic)| visit(track, quadratic));
    }
}

struct Pass<'a> {
    bundle: &'a Bundle,
    modes: &'a Modes,
    shares: &'a PerShare,
}

impl WithSimd for Pass<'_> {
    type Output = Vec<Quadratic>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { bundle, modes, shares } = self;
        let zero = Lanes::splat(simd, 0.0);
        let decays: Vec<Lanes<S>> = modes.decays.iter().map(|&decay| zero.constant(decay)).collect();
        let mut found = vec![Quadratic::default(); bundle.tracks.len()];
        let distinct = if shares[0] == shares[SHARES - 1] { 1 } else { SHARES };
        for first in (0..distinct).step_by(S::F64_LANES) {
            let share = Lanes::of(simd, &shares[first..], |share| *share);
            let mut weights = vec![zero; decays.len()];
            for (own, &weight) in weights.iter_mut().zip(&modes.weights) {
                *own = (zero.constant(1.0) - share) * weight;
            }
            weights[0] += share * -0.5;
            let totals = match bundle.has_gaps {
                true => run(bundle, &decays, Riccati::new(weights)),
                false => run(bundle, &decays, Schur::new(weights)),
            };
            // The later shares are overwritten by their own vectors, unless all are the same.
            for (own, total) in found.iter_mut().zip(totals) {
                for k in first..SHARES {
                    own.squares[k] = total.squares.get(k % S::F64_LANES);
                    own.log_det[k] = total.log_det.get(k % S::F64_LANES);
                }
            }
        }
        found
    }
}

#[derive(Clone, Copy)]
struct Totals<S: Simd> {
    squares: Lanes<S>,
    log_det: Lanes<S>,
    /// The mean of the way from the last sample to the next.
    predicted: Lanes<S>,
}

trait Gains<S: Simd> {
    /// Moves to the next sample, and returns its R and a.
    fn advance(&mut self, decays: &[Lanes<S>]) -> (Lanes<S>, &[Lanes<S>]);
    /// Conditions on that sample, and is left out for a missing one. `inverse` is 1/R.
    fn observe(&mut self, decays: &[Lanes<S>], inverse: Lanes<S>);
    /// The values that may decay without end, and must be kept from becoming subnormal.
    fn decaying(&mut self) -> &mut [Lanes<S>];
}

#[inline(always)]
fn run<S: Simd>(bundle: &Bundle, decays: &[Lanes<S>], mut gains: impl Gains<S>) -> Vec<Totals<S>> {
    let tracks = &bundle.tracks;
    let zero = decays[0].constant(0.0);
    let one = zero.constant(1.0);
    let mut totals = vec![Totals { squares: zero, log_det: zero, predicted: zero }; tracks.len()];
    let mut states = vec![vec![zero; decays.len()]; tracks.len()];
    let mut log_det = zero;
    let mut product = one;
    let mut active = tracks.len();
    for (n, first) in tracks[0].steps.iter().enumerate() {
        let is_present = !first.is_nan();
        let (variance, gain) = gains.advance(decays);
        let inverse = one / variance;
        for ((track, total), state) in tracks[..active].iter().zip(&mut totals).zip(&mut states) {
            let mut surprise = zero;
            let mut sum = total.predicted;
            if is_present {
                let error = zero.constant(track.steps[n]) - total.predicted;
                surprise = error * inverse;
                total.squares = error.mul_add(surprise, total.squares);
                sum = zero;
            }
            for ((mode, &decay), &gain) in state.iter_mut().zip(decays).zip(gain) {
                *mode = gain.mul_add(surprise, *mode * decay);
                sum += *mode;
            }
            total.predicted = sum;
        }
        if is_present {
            gains.observe(decays, inverse);
            product = product * variance;
        }
        let ending = tracks[..active].iter().rev().take_while(|track| track.steps.len() == n + 1).count();
        if ending > 0 || (n + 1) % STEPS_PER_LOGARITHM == 0 {
            log_det += product.map(|_, product| product.ln());
            product = one;
            totals[active - ending..active].iter_mut().for_each(|total| total.log_det = log_det);
            active -= ending;
            for value in gains.decaying() {
                *value = (*value + TINY) - TINY;
            }
        }
    }
    totals
}

/// Without gaps, the recursion of `likelihood/factor.rs`: O(m) a step.
struct Schur<S: Simd> {
    a: Vec<Lanes<S>>,
    b: Vec<Lanes<S>>,
    sum_b: Lanes<S>,
    variance: Lanes<S>,
}

impl<S: Simd> Schur<S> {
    #[inline(always)]
    fn new(weights: Vec<Lanes<S>>) -> Self {
        let mut sum_b = weights[0];
        for &weight in &weights[1..] {
            sum_b += weight;
        }
        Self { a: weights.clone(), b: weights, sum_b, variance: sum_b.constant(1.0) }
    }
}

impl<S: Simd> Gains<S> for Schur<S> {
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

/// With gaps: O(m²) a step. The steps l and l′ ahead have the covariance γ(l − l′) − Σ D[i, j]·λ[i]^l·λ[j]^l′.
struct Riccati<S: Simd> {
    weights: Vec<Lanes<S>>,
    /// D, by rows, as it was before the last step.
    explained: Vec<Lanes<S>>,
    /// Of the way since the last sample: its variance, and its covariance Σ a[j]·λ[j]^l with the steps ahead.
    variance: Lanes<S>,
    a: Vec<Lanes<S>>,
    /// The last sample's a and 1/R. That is 0 if the sample was missing.
    last_a: Vec<Lanes<S>>,
    last_inverse: Lanes<S>,
}

impl<S: Simd> Riccati<S> {
    #[inline(always)]
    fn new(weights: Vec<Lanes<S>>) -> Self {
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

impl<S: Simd> Gains<S> for Riccati<S> {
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
