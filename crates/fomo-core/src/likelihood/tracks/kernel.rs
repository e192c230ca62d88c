//! The Gaussian likelihood of tracks at one H, in time linear in their length.
//!
//! One pass serves many *shares*: the fractions of a step's variance that are localisation noise.

use pulp::{Simd, WithSimd};

use super::bundles::{Bundle, BundledTracks, Track};
use crate::likelihood::lanes::Lanes;
use crate::likelihood::stationary::lane_gains::{
    GainRecursion, Riccati, STEPS_BETWEEN_FLUSHES, Schur, flush,
};
use crate::model::noise::Modes;
use crate::simd::arch;

/// The shares of noise in one pass: whole vectors at every width.
pub const SHARES: usize = 16;

pub type PerShare = [f64; SHARES];

/// Of one track's steps y, whose covariance is C.
#[derive(Debug, Clone, Copy, Default)]
pub struct Quadratic {
    /// yᵀ·C⁻¹·y.
    pub squares: PerShare,
    pub log_det: PerShare,
}

/// Shows `visit` each track, in the order of [`BundledTracks::iter`]. The first of the `modes` has the decay 0, and the
/// `shares` are sorted.
pub fn sweep(
    tracks: &BundledTracks,
    modes: &Modes,
    shares: &PerShare,
    mut visit: impl FnMut(&Track, Quadratic),
) {
    for bundle in &tracks.bundles {
        let found = arch().dispatch(BundlePass { bundle, modes, shares });
        bundle.tracks.iter().zip(found).for_each(|(track, quadratic)| visit(track, quadratic));
    }
}

struct BundlePass<'a> {
    bundle: &'a Bundle,
    modes: &'a Modes,
    shares: &'a PerShare,
}

impl WithSimd for BundlePass<'_> {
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
                false => run(bundle, &decays, Schur::new(weights, zero + 1.0)),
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
    /// The mean displacement from the last sample to the next.
    predicted: Lanes<S>,
}

#[inline(always)]
fn run<S: Simd>(bundle: &Bundle, decays: &[Lanes<S>], mut gains: impl GainRecursion<S>) -> Vec<Totals<S>> {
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
            let mut scaled_error = zero;
            let mut sum = total.predicted;
            if is_present {
                let error = zero.constant(track.steps[n]) - total.predicted;
                scaled_error = error * inverse;
                total.squares = error.mul_add(scaled_error, total.squares);
                sum = zero;
            }
            for ((mode, &decay), &gain) in state.iter_mut().zip(decays).zip(gain) {
                *mode = gain.mul_add(scaled_error, *mode * decay);
                sum += *mode;
            }
            total.predicted = sum;
        }
        if is_present {
            gains.observe(decays, inverse);
            product = product * variance;
        }
        let ending = tracks[..active].iter().rev().take_while(|track| track.steps.len() == n + 1).count();
        if ending > 0 || (n + 1) % STEPS_BETWEEN_FLUSHES == 0 {
            log_det += product.map(|_, product| product.ln());
            product = one;
            totals[active - ending..active].iter_mut().for_each(|total| total.log_det = log_det);
            active -= ending;
            flush(gains.decaying());
        }
    }
    totals
}
