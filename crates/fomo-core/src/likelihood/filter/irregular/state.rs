//! The normal deviations of y and of its mean over the exposure, and what is known of the noise to come.
//!
//! X, D and p are those of `filter/kernel.rs`, with each λ raised to the length of the step. Over the next time t,
//! the noise has the mean Σ X[j]·(1 − e^(−s[j]·t)).

use pulp::Simd;

use super::transition::{END, MEAN, Transition};
use crate::likelihood::lanes::Lanes;

#[derive(Clone, Copy)]
pub struct ModeState<S: Simd> {
    /// X, and the p of both variables.
    pub mean: Lanes<S>,
    pub with: [Lanes<S>; 2],
    /// The product of its λ since D was last updated.
    pub faded: Lanes<S>,
}

#[derive(Clone)]
pub struct IrregularState<S: Simd> {
    pub covariance: [[Lanes<S>; 2]; 2],
    pub modes: Vec<ModeState<S>>,
    /// D, by rows.
    pub explained: Vec<Lanes<S>>,
    /// One number for each mode.
    scratch: Vec<Lanes<S>>,
}

/// One η of a transition, given the past.
#[derive(Clone, Copy)]
struct Shock<S: Simd> {
    mean: Lanes<S>,
    /// Its covariance with both variables, and what the past explains of that with both η.
    with: [Lanes<S>; 2],
    explained: [Lanes<S>; 2],
}

impl<S: Simd> IrregularState<S> {
    pub fn new(zero: Lanes<S>, modes: usize) -> Self {
        Self {
            covariance: [[zero; 2]; 2],
            modes: vec![ModeState { mean: zero, with: [zero; 2], faded: zero + 1.0 }; modes],
            explained: vec![zero; modes * modes],
            scratch: vec![zero; modes],
        }
    }

    /// Leaves D·past in the scratch.
    #[inline(always)]
    fn shock(&mut self, step: &Transition<S>, of: usize) -> Shock<S> {
        let zero = step.kept[END].constant(0.0);
        let count = self.modes.len();
        let mut shock = Shock { mean: zero, with: [zero; 2], explained: [zero; 2] };
        self.scratch.fill(zero);
        for (j, (mode, loading)) in self.modes.iter().zip(&step.loadings).enumerate() {
            let past = loading.past[of];
            shock.mean = past.mul_add(mode.mean, shock.mean);
            shock.with =
                [past.mul_add(mode.with[0], shock.with[0]), past.mul_add(mode.with[1], shock.with[1])];
            let weight = past * mode.faded;
            for (sum, &entry) in self.scratch.iter_mut().zip(&self.explained[j * count..][..count]) {
                *sum = entry.mul_add(weight, *sum);
            }
        }
        for ((sum, mode), loading) in self.scratch.iter_mut().zip(&self.modes).zip(&step.loadings) {
            *sum = *sum * mode.faded;
            shock.explained[END] += *sum * loading.past[END];
            shock.explained[MEAN] += *sum * loading.past[MEAN];
        }
        shock
    }

    /// Moves on by one piece, and returns the means of its two η. Its mean is this `share` of the exposure's.
    #[inline(always)]
    pub fn advance(&mut self, step: &Transition<S>, share: Option<f64>) -> [Lanes<S>; 2] {
        let [kept, of_mean] = step.kept;
        let one = kept.constant(1.0);
        let [[variance, between], [_, of_exposure]] = self.covariance;
        let averaged = match share {
            Some(share) => Some((self.shock(step, MEAN), share)),
            None => None,
        };
        // The mean's p comes first, while the scratch and the p of y are still those that it needs.
        let mut earlier_with_end = kept.constant(0.0);
        if let Some((_, share)) = averaged {
            for ((mode, loading), &explained) in self.modes.iter_mut().zip(&step.loadings).zip(&self.scratch)
            {
                earlier_with_end = loading.past[END].mul_add(mode.with[MEAN], earlier_with_end);
                let carried = (of_mean * mode.with[END] - explained) * share + mode.with[MEAN];
                mode.with[MEAN] = (one - loading.lost).mul_add(carried, loading.future[MEAN] * share);
            }
        }
        let end = self.shock(step, END);
        for ((mode, loading), &explained) in self.modes.iter_mut().zip(&step.loadings).zip(&self.scratch) {
            let decay = one - loading.lost;
            mode.with[END] = decay.mul_add(kept * mode.with[END] - explained, loading.future[END]);
            mode.mean = mode.mean * decay;
            mode.faded = mode.faded * decay;
        }
        let added = step.variances[0] - end.explained[END];
        self.covariance[END][END] = kept.mul_add(kept.mul_add(variance, end.with[END] * 2.0), added);
        let Some((mean, share)) = averaged else { return [end.mean; 2] };

        let own =
            of_mean * (of_mean * variance + mean.with[END] * 2.0) + step.variances[2] - mean.explained[MEAN];
        let with_earlier = of_mean * between + mean.with[MEAN];
        let with_end =
            kept * (of_mean * variance + mean.with[END]) + of_mean * end.with[END] + step.variances[1]
                - mean.explained[END];
        self.covariance[MEAN][MEAN] = of_exposure + (with_earlier * 2.0 + own * share) * share;
        self.covariance[END][MEAN] = kept * between + earlier_with_end + with_end * share;
        self.covariance[MEAN][END] = self.covariance[END][MEAN];
        [end.mean, mean.mean]
    }

    /// The Kalman update for an observation of one variable. Returns how far that moves each of them.
    #[inline(always)]
    pub fn observe(&mut self, seen: usize, error: Lanes<S>, precision: Lanes<S>) -> [Lanes<S>; 2] {
        let count = self.modes.len();
        for (gain, mode) in self.scratch.iter_mut().zip(&self.modes) {
            *gain = mode.with[seen] * precision;
        }
        for (j, own) in self.modes.iter().enumerate() {
            let (faded, with) = (own.faded, own.with[seen]);
            let row = self.explained[j * count..][..count].iter_mut();
            for ((entry, other), &gain) in row.zip(&self.modes).zip(&self.scratch) {
                *entry = (faded * other.faded).mul_add(*entry, with * gain);
            }
        }
        let with_seen = self.covariance[seen];
        for (mode, &gain) in self.modes.iter_mut().zip(&self.scratch) {
            mode.mean = gain.mul_add(error, mode.mean);
            mode.with = [mode.with[0] - gain * with_seen[0], mode.with[1] - gain * with_seen[1]];
            mode.faded = gain.constant(1.0);
        }
        for (row, &own) in self.covariance.iter_mut().zip(&with_seen) {
            *row = [row[0] - own * with_seen[0] * precision, row[1] - own * with_seen[1] * precision];
        }
        [with_seen[0] * precision * error, with_seen[1] * precision * error]
    }

    #[inline(always)]
    pub fn begin_exposure(&mut self) {
        let zero = self.covariance[END][END].constant(0.0);
        self.covariance = [[self.covariance[END][END], zero], [zero; 2]];
        for mode in &mut self.modes {
            mode.with[MEAN] = zero;
        }
    }

    /// Replaces y by its distance from its mean over the exposure.
    pub fn subtract_mean(&mut self) {
        let [[variance, between], [_, of_exposure]] = self.covariance;
        self.covariance[END][END] = variance + of_exposure - between * 2.0;
        self.modes.iter_mut().for_each(|mode| mode.with[END] = mode.with[END] - mode.with[MEAN]);
    }

    /// For a change of g in time, which changes the unit of y.
    #[inline(always)]
    pub fn rescale(&mut self, factor: Lanes<S>) {
        for entry in self.covariance.as_flattened_mut() {
            *entry = *entry * factor * factor;
        }
        for mode in &mut self.modes {
            mode.with = [mode.with[0] * factor, mode.with[1] * factor];
        }
    }
}
