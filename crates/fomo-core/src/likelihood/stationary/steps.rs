//! Models whose steps, less their drift, are stationary, though their noise depends on f or g. O(m) a sample.
//!
//! That holds for a constant g beside a second noise, and for a linear f and a constant g behind any instrument. With
//! k substeps that each keep the share φ of x, a sample y has
//!
//! ```text
//! y[n] − φᵏ·y[n−1] = Σ b[t]·(F(0) + s·ξ[t] + σ·ζ[t]) + ε[n] − φᵏ·ε[n−1]
//! ```
//!
//! over the 2k substeps t of the last two steps. b is the exposure's window convolved with φᵏ⁻¹, …, φ, 1.
//!
//! A segment's first step has other b, since no drift is assumed while its first sample is exposed. Schur's recursion
//! therefore starts at the second step. It also whitens their covariances with the first, which corrects each prediction.

use pulp::{Simd, WithSimd};

use super::lane_gains::{GainRecursion, STEPS_BETWEEN_FLUSHES, Schur, flush};
use crate::data::Spread;
use crate::data::inputs::Inputs;
use crate::likelihood::filter::FilterModel;
use crate::likelihood::filter::curves::LaneCurve;
use crate::likelihood::innovations::Innovations;
use crate::likelihood::lanes::Lanes;
use crate::likelihood::side_by_side::{Kernel, Sample, SideBySide};
use crate::model::basis::Curve;
use crate::model::noise::Modes;
use crate::polynomial;
use crate::simd::arch_for;

/// A mode's weight at lag 1 is that at lag 2 over its decay, and another mode must cancel it there. At the square root
/// of the rounding error, that loses as many digits as the decay wrongly adds at lag 3.
const LEAST_DECAY: f64 = 1e-8;

/// The law of Δy − drift factor·f(y), in units of a typical step. The first decay of its modes is 0.
pub struct StationarySteps<'a> {
    drift: &'a Curve,
    later: StepLaw,
    /// Its modes give its variance, and its covariance with each later step.
    first: StepLaw,
}

struct StepLaw {
    drift_factor: f64,
    modes: Modes,
}

impl<'a> StationarySteps<'a> {
    /// None if the model's steps are not stationary, or g is not positive.
    pub fn of(model: &'a FilterModel, spread: Spread) -> Option<Self> {
        let FilterModel { drift, diffusion, window, .. } = model;
        let k = model.substeps();
        let sees_x = k == 1 && !model.has_exposure() && model.measurement_variance == 0.0;
        let is_stationary = (sees_x || drift.degree()? <= 1)
            && diffusion.degree()? == 0
            && !drift.uses_inputs()
            && model.lag_weights.is_empty()
            && model.stationary.is_none();
        let scale = model.diffusion_factor * diffusion.value(spread.mean);
        if !(is_stationary && scale > 0.0) {
            return None;
        }
        let rise = drift.value(spread.mean + spread.step) - drift.value(spread.mean);
        let kept = if sees_x { 0.0 } else { 1.0 + model.drift_factor * rise / spread.step };
        let response: Vec<f64> = (0..k).rev().map(|power| kept.powi(power as i32)).collect();
        let loadings = polynomial::product(window, &response);

        let law = |own: &[f64], own_kept: f64, drift_gain: f64| {
            let white = model.measurement_variance / spread.step.powi(2);
            let mut modes = Modes {
                variance: white * (1.0 + own_kept * own_kept),
                weights: vec![-white * kept.powi(k as i32)],
                decays: vec![0.0],
            };
            for (noise, scale) in model.modes.iter().zip([scale, model.second_scale]) {
                add_moving_sum(&mut modes, noise, (scale / spread.step).powi(2), [own, &loadings]);
            }
            StepLaw { drift_factor: model.drift_factor * drift_gain, modes }
        };
        // Without a drift, x ends the first exposure ahead of the sample by each substep's noise times this share.
        let exposed_before = |substep: usize| window[..=substep].iter().sum::<f64>();
        let first_kept = polynomial::value(window, kept);
        let mut first = loadings.clone();
        (0..k).for_each(|substep| first[substep] = first_kept * exposed_before(substep));
        Some(Self {
            drift,
            later: law(&loadings, kept.powi(k as i32), loadings.iter().sum()),
            first: law(&first, first_kept, loadings[k..].iter().sum()),
        })
    }
}

/// Adds the variance of Σ own[t]·ξ[t], and its covariances with Σ later[t]·ξ[t + lag·k], for 2k terms t.
fn add_moving_sum(sum: &mut Modes, noise: &Modes, factor: f64, [own, later]: [&[f64]; 2]) {
    let k = own.len() / 2;
    let reversed: Vec<f64> = own.iter().rev().map(|loading| factor * loading).collect();
    // Entry u of such a product weighs γ at u − (2k − 1) substeps past the lag.
    let overlaps = polynomial::product(later, &reversed);
    let gamma: Vec<f64> = (0..3 * k).map(|lag| noise.autocovariance(lag)).collect();
    let at_lag = |overlaps: &[f64], lag: usize| -> f64 {
        overlaps
            .iter()
            .enumerate()
            .map(|(u, overlap)| overlap * gamma[(lag * k + u).abs_diff(2 * k - 1)])
            .sum()
    };
    sum.variance += at_lag(&polynomial::product(own, &reversed), 0);
    sum.weights[0] += at_lag(&overlaps, 1);
    for (weight, &decay) in noise.weights.iter().zip(&noise.decays) {
        let over_step = decay.powi(k as i32).max(LEAST_DECAY);
        let at_first_lag = weight * polynomial::value(&overlaps, decay) / over_step;
        sum.weights[0] -= at_first_lag;
        sum.weights.push(at_first_lag);
        sum.decays.push(over_step);
    }
}

/// For a series without gaps.
pub fn side_by_side<'a>(models: &'a [StationarySteps<'a>], spread: Spread) -> SideBySide<dyn Kernel + 'a> {
    SideBySide::new(models, |models| arch_for(models.len()).dispatch(Build { models, spread }))
}

struct Build<'a> {
    models: &'a [StationarySteps<'a>],
    spread: Spread,
}

impl<'a> WithSimd for Build<'a> {
    type Output = Box<dyn Kernel + 'a>;

    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let spread = self.spread;
        let models = &self.models[..self.models.len().min(S::F64_LANES)];
        let count = models.iter().map(|model| model.later.modes.decays.len()).max().unwrap_or(0);
        let each = |value: &dyn Fn(&StationarySteps<'_>) -> f64| Lanes::of(simd, models, value);
        let padded = |values: for<'m> fn(&'m StationarySteps<'_>) -> &'m [f64]| -> Vec<Lanes<S>> {
            (0..count).map(|j| each(&|own| values(own).get(j).copied().unwrap_or(0.0))).collect()
        };
        let drifts: Vec<_> = models.iter().map(|model| (model.drift, 1.0 / spread.step)).collect();
        let origin = if models[0].drift.is_smooth() { spread.mean } else { 0.0 };
        let zero = Lanes::splat(simd, 0.0);
        let start = SegmentState {
            steps_done: 0,
            gains: Schur::new(padded(|own| &own.later.modes.weights), each(&|own| own.later.modes.variance)),
            means: vec![zero; count],
            with_first: padded(|own| &own.first.modes.weights),
            first_error: zero,
            first_variance: each(&|own| own.first.modes.variance),
        };
        Box::new(StepsRecursion {
            simd,
            models: models.len(),
            origin,
            unit: spread.step,
            drift: LaneCurve::new(simd, &drifts, origin, spread.step),
            drift_factors: [each(&|own| own.first.drift_factor), each(&|own| own.later.drift_factor)],
            decays: padded(|own| &own.later.modes.decays),
            segment: start.clone(),
            start,
            last: 0.0,
        })
    }
}

struct StepsRecursion<'a, S: Simd> {
    simd: S,
    models: usize,
    /// Taken off every sample, so that data far from 0 keep their digits.
    origin: f64,
    unit: f64,
    drift: LaneCurve<'a, S>,
    /// Of the first step, and of the later ones.
    drift_factors: [Lanes<S>; 2],
    decays: Vec<Lanes<S>>,
    start: SegmentState<S>,
    segment: SegmentState<S>,
    last: f64,
}

/// What is known from a segment's later steps so far.
#[derive(Clone)]
struct SegmentState<S: Simd> {
    steps_done: usize,
    gains: Schur<S>,
    /// These add up to the mean of the next step, and to its covariance with the first.
    means: Vec<Lanes<S>>,
    with_first: Vec<Lanes<S>>,
    /// The first step's distance from its mean, and its variance.
    first_error: Lanes<S>,
    first_variance: Lanes<S>,
}

impl<S: Simd> SegmentState<S> {
    /// The error of the next step and its variance, given all before it.
    #[inline(always)]
    fn update(&mut self, step: Lanes<S>, decays: &[Lanes<S>]) -> [Lanes<S>; 2] {
        self.steps_done += 1;
        if self.steps_done == 1 {
            self.first_error = step;
            return [step, self.first_variance];
        }
        let (mut error, mut with_first) = (step, step.constant(0.0));
        for (&mean, &covariance) in self.means.iter().zip(&self.with_first) {
            (error, with_first) = (error - mean, with_first + covariance);
        }
        let (variance, gains) = self.gains.advance(decays);
        let inverse = step.constant(1.0) / variance;
        let (scaled_error, explained) = (error * inverse, with_first * inverse * -1.0);
        for (((mean, covariance), &decay), &gain) in
            self.means.iter_mut().zip(&mut self.with_first).zip(decays).zip(gains)
        {
            *mean = gain.mul_add(scaled_error, *mean * decay);
            *covariance = gain.mul_add(explained, *covariance * decay);
        }
        self.gains.observe(decays, inverse);
        if self.steps_done.is_multiple_of(STEPS_BETWEEN_FLUSHES) {
            flush(self.gains.decaying());
            flush(&mut self.with_first);
        }
        let share = with_first / self.first_variance;
        let given_first = [error - share * self.first_error, variance - share * with_first];
        self.first_error = explained.mul_add(error, self.first_error);
        self.first_variance = explained.mul_add(with_first, self.first_variance);
        given_first
    }
}

impl<S: Simd> StepsRecursion<'_, S> {
    #[inline(always)]
    fn update(&mut self, sample: &Sample, innovations: &mut [Innovations]) {
        let last = std::mem::replace(&mut self.last, sample.value);
        if sample.starts_segment {
            self.segment = self.start.clone();
            return;
        }
        let drift = self.drift.value(Lanes::splat(self.simd, last - self.origin));
        let step = drift.constant((sample.value - last) / self.unit)
            - drift * self.drift_factors[self.segment.steps_done.min(1)];
        let [error, variance] = self.segment.update(step, &self.decays);
        Innovations::push_lanes(innovations, error * self.unit, variance * (self.unit * self.unit));
    }
}

impl<S: Simd> Kernel for StepsRecursion<'_, S> {
    fn models(&self) -> usize {
        self.models
    }

    fn run(&mut self, samples: &[Sample], _: &Inputs, innovations: &mut [Innovations]) {
        self.simd.vectorize(
            #[inline(always)]
            move || {
                for sample in samples {
                    self.update(sample, innovations);
                }
            },
        );
    }
}
