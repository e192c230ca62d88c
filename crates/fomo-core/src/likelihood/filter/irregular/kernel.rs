//! From one sample to the next: the pieces of a step, the exposure at its end, and the sample. Time counts in substeps.

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};

use super::curves::Curves;
use super::state::IrregularState;
use super::transition::{END, LaneNoises, Length, MEAN, Transition};
use crate::data::Spread;
use crate::data::inputs::{Inputs, TIME};
use crate::likelihood::filter::model::ContinuousModel;
use crate::likelihood::filter::state::FilterKernel;
use crate::likelihood::filter::{FilterModel, FilterState};
use crate::likelihood::innovations::Innovations;
use crate::likelihood::lanes::Lanes;
use crate::likelihood::side_by_side::{Kernel, Sample, SideBySide};
use crate::simd::arch_for;

/// A piece of a fit spans at most this many substeps, or a step of Δt. Its error is of second order, and so no
/// larger than that of one substep of Euler's scheme.
const SUBSTEPS_IN_PIECE: f64 = 8.0;
/// This bounds the cost of a sample, however long its step is.
const MOST_PIECES: f64 = 32.0;
/// A model that is only screened takes this many pieces as one.
const ROUGH_PIECE: f64 = 4.0;
/// A draw takes a piece for each substep, within these bounds. Each is normal, so it needs more than a fit.
const DRAWN_PIECES: [f64; 2] = [8.0, 128.0];
/// A stationary start runs for this many relaxation times.
const RELAXATIONS: f64 = 30.0;

pub type IrregularFilter<'a> = SideBySide<dyn IrregularKernel + 'a>;

pub trait IrregularKernel: FilterKernel {
    /// The mean and the variance of each sample after the `origin`, which was the last to be run, up to the point
    /// `last`. There is a list for each model. Unless `knows_inputs`, those stay as they were at the origin.
    fn predict(
        &mut self,
        inputs: &Inputs,
        origin: usize,
        last: usize,
        knows_inputs: bool,
    ) -> Vec<Vec<[f64; 2]>>;

    /// Forgets the past, and puts the path at x.
    fn restart_at(&mut self, x: f64);

    /// Takes the first model's path on by `steps`, with the inputs of the point `start`, and returns its sample
    /// without measurement noise. The time there is moved by `shift` steps.
    fn draw(
        &mut self,
        inputs: &Inputs,
        start: usize,
        shift: f64,
        steps: f64,
        shocks: &mut dyn FnMut() -> f64,
    ) -> f64;
}

impl<'a> IrregularFilter<'a> {
    pub fn irregular(models: &'a [FilterModel], spread: Spread) -> Self {
        Self::new(models, |models| build(models, spread))
    }
}

/// For as many of the models as one vector holds.
pub fn build(models: &[FilterModel], spread: Spread) -> Box<dyn IrregularKernel + '_> {
    struct Build<'a>(&'a [FilterModel], Spread);
    impl<'a> WithSimd for Build<'a> {
        type Output = Box<dyn IrregularKernel + 'a>;

        fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
            Box::new(IrregularRecursion::new(simd, &self.0[..self.0.len().min(S::F64_LANES)], self.1))
        }
    }
    arch_for(models.len()).dispatch(Build(models, spread))
}

struct IrregularRecursion<'a, S: Simd> {
    simd: S,
    models: &'a [FilterModel],
    first: &'a ContinuousModel,
    spread: Spread,
    substeps: f64,
    curves: Curves<'a, S>,
    uses_inputs: bool,
    /// The row of inputs at the start of the piece at hand, and the time of a substep.
    row: Vec<f64>,
    substep: f64,
    noises: LaneNoises<S>,
    /// 2H.
    exponent: Lanes<S>,
    second_scale: Lanes<S>,
    /// None if no model has one.
    exposure: Option<Lanes<S>>,
    is_always_exposed: bool,
    measurement_variance: Lanes<S>,
    transition: Transition<S>,
    /// Of x and of its mean over the exposure, less the mean of the series.
    means: [Lanes<S>; 2],
    state: IrregularState<S>,
}

/// How the path moves through a step.
enum StepKind<'m, S: Simd> {
    Fitted,
    /// Before the first sample: a linear process with this rate, centred on x.
    Linear(Lanes<S>),
    /// Each piece ends on a value that is drawn.
    Drawn(&'m mut dyn FnMut() -> f64),
}

fn continuous(model: &FilterModel) -> &ContinuousModel {
    model.continuous.as_ref().expect("the models of irregular samples are continuous")
}

impl<'a, S: Simd> IrregularRecursion<'a, S> {
    fn new(simd: S, models: &'a [FilterModel], spread: Spread) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let first = continuous(&models[0]);
        let noises =
            LaneNoises::new(simd, &models.iter().map(|own| &continuous(own).noises).collect::<Vec<_>>());
        let exposures: Vec<f64> = models.iter().map(|own| continuous(own).exposure).collect();
        Self {
            simd,
            models,
            first,
            spread,
            substeps: models[0].substeps() as f64,
            curves: Curves::new(simd, models, spread, first.is_additive),
            uses_inputs: models[0].drift.uses_inputs() || models[0].diffusion.uses_inputs(),
            row: vec![0.0],
            substep: 0.0,
            exponent: Lanes::of(simd, models, |own| 2.0 * continuous(own).hurst),
            second_scale: Lanes::of(simd, models, |own| own.second_scale),
            exposure: exposures.iter().any(|&own| own > 0.0).then(|| Lanes::of(simd, &exposures, |&own| own)),
            is_always_exposed: exposures.iter().all(|&own| own == 1.0),
            measurement_variance: Lanes::of(simd, models, |own| own.measurement_variance),
            transition: Transition::new(zero, noises.modes.len()),
            means: [zero; 2],
            state: IrregularState::new(zero, noises.modes.len()),
            noises,
        }
    }

    #[inline(always)]
    fn constant(&self, value: f64) -> Lanes<S> {
        Lanes::splat(self.simd, value)
    }

    /// The variable that the instrument sees.
    #[inline(always)]
    fn seen(&self) -> usize {
        if self.exposure.is_some() { MEAN } else { END }
    }

    /// Takes the inputs and the volatility of a point, for the step from there.
    #[inline(always)]
    fn load_inputs(&mut self, inputs: &Inputs, point: usize) {
        if self.uses_inputs {
            inputs.write_row(point, &mut self.row);
            self.substep = inputs.dt() / self.substeps;
        }
        if let Some(&volatility) = inputs.volatility().get(point) {
            self.state.rescale(self.constant(self.curves.volatility / volatility));
            self.curves.volatility = volatility;
        }
    }

    /// Moves the clock over a piece, and takes f and g at its middle.
    #[inline(always)]
    fn advance_time(&mut self, length: f64) {
        let before = self.curves.scale(self.means[END]);
        self.row[TIME] += self.substep * length / 2.0;
        self.curves.set_inputs(&self.row);
        self.row[TIME] += self.substep * length / 2.0;
        self.state.rescale(before / self.curves.scale(self.means[END]));
    }

    /// How many pieces a step is cut into. That depends on no parameter, so that the likelihood is smooth in them.
    #[inline(always)]
    fn pieces(&self, length: f64, kind: &StepKind<'_, S>) -> f64 {
        match kind {
            StepKind::Linear(_) => 1.0,
            _ if self.first.is_linear && !self.uses_inputs => 1.0,
            StepKind::Fitted => {
                let pieces = (length / SUBSTEPS_IN_PIECE.min(self.substeps)).min(MOST_PIECES);
                (pieces / if self.first.is_rough { ROUGH_PIECE } else { 1.0 }).ceil().max(1.0)
            }
            StepKind::Drawn(_) => length.ceil().clamp(DRAWN_PIECES[0], DRAWN_PIECES[1]),
        }
    }

    #[inline(always)]
    fn step(&mut self, length: f64, kind: &mut StepKind<'_, S>) {
        let count = self.pieces(length, kind);
        let most = length / count;
        let exposure = self.exposure.unwrap_or(self.constant(0.0));
        for is_exposed in [false, true] {
            let is_empty = if is_exposed { self.exposure.is_none() } else { self.is_always_exposed };
            if is_empty {
                continue;
            }
            if is_exposed {
                self.state.begin_exposure();
                self.means[MEAN] = self.constant(0.0);
            }
            let own = if is_exposed { exposure } else { self.constant(1.0) - exposure } * most;
            // The mean over a piece of the variance that it adds, if nothing were known of the noise.
            let mut added = own;
            if !self.first.is_linear {
                let exponent = self.exponent;
                added = own.map(|lane, own| own.powf(exponent.get(lane))) / (exponent + 1.0);
            }
            for _ in 0..count as usize {
                self.piece(Length { own, most }, added, is_exposed.then_some(1.0 / count), kind);
            }
        }
    }

    /// Moves on by one piece. During the exposure, the mean over the piece is this `share` of the sample.
    #[inline(always)]
    fn piece(&mut self, length: Length<S>, added: Lanes<S>, share: Option<f64>, kind: &mut StepKind<'_, S>) {
        let (zero, one) = (self.constant(0.0), self.constant(1.0));
        let is_before_start = matches!(kind, StepKind::Linear(_));
        if self.uses_inputs && !is_before_start {
            self.advance_time(length.own.get(0));
        }
        let (x, variance) = (self.means[END], self.state.covariance[END][END]);
        let scale = self.curves.scale(x);
        // A step that is long beside the relaxation spreads x no further than the whole series is spread.
        let largest_variance = self.constant(self.spread.deviation.powi(2)) / (scale * scale);
        let (force, rate) = match kind {
            StepKind::Linear(rate) => (zero, *rate),
            _ if self.first.is_linear => {
                let force = self.curves.linear_force(x);
                (force.value, zero - force.slope)
            }
            _ => {
                let force = self.curves.mean_force(x, (variance + added).min(largest_variance));
                // Nor does a barrier push it away for longer than it takes to leave the barrier.
                (force.value, (zero - force.slope).max(zero - one / length.own))
            }
        };
        self.transition.set(&self.noises, length, rate, self.second_scale / scale, share.is_some());
        let shocks = self.state.advance(&self.transition, share);
        let Transition { kept, pushed, .. } = self.transition;
        let mut corrected = force;
        if !self.first.is_linear && !is_before_start {
            // Corrects the linearised drift, at the part of the piece that its end still remembers.
            let midway = (pushed[END] * force + shocks[END]) / (kept[END] + 1.0);
            let gained = (self.state.covariance[END][END] - variance) / self.exponent.mul_add(kept[END], one);
            let middle = self.curves.roughly_moved(x, midway);
            corrected = self.curves.mean_force(middle, (variance + gained).min(largest_variance)).value
                + rate * midway;
        }
        self.means[END] = self.curves.moved(x, pushed[END] * corrected + shocks[END]);
        if let Some(share) = share {
            self.means[MEAN] += self.curves.moved(x, pushed[MEAN] * corrected + shocks[MEAN]) * share;
        }
        if let StepKind::Drawn(shocks) = kind {
            let [_, of_mean] = self.draw_variable(END, shocks());
            self.means[MEAN] += of_mean * scale;
        }
    }

    /// Conditions on a draw of one variable, and moves x to match. Returns how far each variable has moved in y.
    #[inline(always)]
    fn draw_variable(&mut self, variable: usize, shock: f64) -> [Lanes<S>; 2] {
        let variance = self.state.covariance[variable][variable].get(0);
        if variance <= 0.0 {
            return [self.constant(0.0); 2];
        }
        let moves = self.state.observe(
            variable,
            self.constant(variance.sqrt() * shock),
            self.constant(1.0 / variance),
        );
        self.means[END] = self.curves.moved(self.means[END], moves[END]);
        moves
    }

    /// The variance of the sample, in y.
    #[inline(always)]
    fn sample_variance(&mut self) -> Lanes<S> {
        let seen = self.seen();
        let scale = self.curves.scale(self.means[seen]);
        self.state.covariance[seen][seen] + self.measurement_variance / (scale * scale)
    }

    /// Returns its error and the variance of that. Taking both to the unit of x at the sample brings in the Jacobian.
    #[inline(always)]
    fn observe(&mut self, sample: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
        let seen = self.seen();
        let (error, variance) = (self.curves.distance(self.means[seen], sample), self.sample_variance());
        let moves = self.state.observe(seen, error, self.constant(1.0) / variance);
        // From the sample, so that x is just that if there is no instrument.
        let offset = if seen == END {
            self.constant(0.0)
        } else {
            self.curves.distance(self.means[MEAN], self.means[END])
        };
        self.means[END] = self.curves.moved(sample, offset + moves[END] - error);
        let scale = self.curves.scale(sample);
        (error * scale, variance * scale * scale)
    }

    /// The first sample is taken to have a step as long as that of the second.
    fn start_segment(&mut self, sample: f64, length: f64) {
        self.restart_at(sample);
        let (zero, sample) = (self.constant(0.0), self.means[END]);
        if self.uses_inputs {
            self.curves.set_inputs(&self.row);
        }
        if self.models.iter().any(|own| continuous(own).relaxation.is_none()) {
            // A diffuse start: the sample says where x is, and nothing of the noise.
            if self.exposure.is_some() {
                self.step(length, &mut StepKind::Linear(zero));
                self.state.subtract_mean();
            }
            let scale = self.curves.scale(sample);
            self.state.covariance[END][END] += self.measurement_variance / (scale * scale);
            return;
        }
        // The stationary state of the linear process that has this f and g at the sample.
        let rate = Lanes::of(self.simd, self.models, |own| continuous(own).relaxation.unwrap_or(0.0));
        let past = Length { own: self.constant(RELAXATIONS) / rate, most: 2.0 * RELAXATIONS / rate.get(0) };
        self.piece(past, zero, None, &mut StepKind::Linear(rate));
        self.step(length, &mut StepKind::Linear(rate));
        let force = self.curves.force(sample);
        self.means = [self.curves.moved(sample, force / rate); 2];
        self.observe(sample);
    }

    #[inline(always)]
    fn length(&self, inputs: &Inputs, from: usize) -> f64 {
        (inputs.place(from + 1) - inputs.place(from)) * self.substeps
    }

    #[inline(always)]
    fn sweep(&mut self, samples: &[Sample], inputs: &Inputs, innovations: &mut [Innovations]) {
        for sample in samples {
            let start = sample.point - usize::from(!sample.starts_segment);
            self.load_inputs(inputs, start);
            if sample.starts_segment {
                self.start_segment(sample.value, self.length(inputs, start));
                continue;
            }
            self.step(self.length(inputs, start), &mut StepKind::Fitted);
            if !sample.value.is_nan() {
                let (error, variance) = self.observe(self.constant(sample.value - self.spread.mean));
                Innovations::push_lanes(innovations, error, variance);
            }
        }
    }

    /// The index of each mode of one lane's model, and the factor that turns it into a mode of whole substeps.
    fn own_modes(&self, lane: usize) -> Vec<(usize, f64)> {
        let [first, second] = continuous(&self.models[lane]).noises.each_ref().map(|own| own.rates.len());
        let indices = (0..first).chain(self.noises.first_modes..self.noises.first_modes + second);
        indices.map(|j| (j, -(-self.noises.modes[j].rate.get(lane)).exp_m1())).collect()
    }

    /// Carries `work` into code that is compiled for this instruction set.
    #[inline(always)]
    fn vectorised<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.simd.vectorize(
            #[inline(always)]
            || work(self),
        )
    }
}

impl<S: Simd> Kernel for IrregularRecursion<'_, S> {
    fn models(&self) -> usize {
        self.models.len()
    }

    fn run(&mut self, samples: &[Sample], inputs: &Inputs, innovations: &mut [Innovations]) {
        self.vectorised(
            #[inline(always)]
            |own| own.sweep(samples, inputs, innovations),
        );
    }
}

impl<S: Simd> FilterKernel for IrregularRecursion<'_, S> {
    fn diffusion_is_positive(&self) -> bool {
        self.curves.least_scale.get(0) > 0.0
    }

    fn state(&self, lane: usize) -> FilterState {
        let own = self.own_modes(lane);
        let IrregularState { covariance, modes, explained, .. } = &self.state;
        let [mean, noise_mean] = self.means(lane);
        let mut diffusion = self.models[lane].diffusion.clone();
        if self.uses_inputs {
            diffusion.set_inputs(&self.row);
        }
        let scale = diffusion.value(mean[0].clamp(self.spread.min, self.spread.max))
            * self.models[lane].diffusion_factor
            * self.curves.volatility;
        let faded = |k: usize| own[k].1 * modes[own[k].0].faded.get(lane);
        FilterState {
            mean,
            covariance: DMatrix::from_element(1, 1, covariance[END][END].get(lane) * scale * scale),
            with_noise: DMatrix::from_fn(1, own.len(), |_, k| {
                modes[own[k].0].with[END].get(lane) * own[k].1 * scale
            }),
            noise_mean,
            explained: DMatrix::from_fn(own.len(), own.len(), |i, k| {
                explained[own[i].0 * modes.len() + own[k].0].get(lane) * faded(i) * faded(k)
            }),
        }
    }

    fn means(&self, lane: usize) -> [Vec<f64>; 2] {
        let of_noise =
            self.own_modes(lane).into_iter().map(|(j, factor)| self.state.modes[j].mean.get(lane) * factor);
        [vec![self.means[END].get(lane) + self.spread.mean], of_noise.collect()]
    }
}

impl<S: Simd> IrregularKernel for IrregularRecursion<'_, S> {
    fn predict(
        &mut self,
        inputs: &Inputs,
        origin: usize,
        last: usize,
        knows_inputs: bool,
    ) -> Vec<Vec<[f64; 2]>> {
        let before = (self.means, self.state.clone(), self.curves.volatility, self.row.clone());
        let mut predictions = vec![Vec::new(); self.models.len()];
        self.vectorised(
            #[inline(always)]
            |own| {
                own.load_inputs(inputs, origin);
                for from in origin..last {
                    if knows_inputs && own.uses_inputs {
                        inputs.write_row(from, &mut own.row);
                    }
                    own.step(own.length(inputs, from), &mut StepKind::Fitted);
                    let mean = own.means[own.seen()];
                    let scale = own.curves.scale(mean);
                    let variance = own.sample_variance() * scale * scale;
                    for (lane, list) in predictions.iter_mut().enumerate() {
                        list.push([mean.get(lane) + own.spread.mean, variance.get(lane)]);
                    }
                }
            },
        );
        (self.means, self.state, self.curves.volatility, self.row) = before;
        if self.uses_inputs && self.row.len() == inputs.width() {
            self.curves.set_inputs(&self.row);
        }
        predictions
    }

    fn restart_at(&mut self, x: f64) {
        self.state = IrregularState::new(self.constant(0.0), self.noises.modes.len());
        self.means = [self.constant(x - self.spread.mean); 2];
    }

    fn draw(
        &mut self,
        inputs: &Inputs,
        start: usize,
        shift: f64,
        steps: f64,
        shocks: &mut dyn FnMut() -> f64,
    ) -> f64 {
        self.vectorised(
            #[inline(always)]
            |own| {
                own.load_inputs(inputs, start);
                own.row[TIME] += shift * inputs.dt();
                own.step(steps * own.substeps, &mut StepKind::Drawn(shocks));
                let mut sample = own.means[own.seen()];
                if own.exposure.is_some() {
                    let [_, moved] = own.draw_variable(MEAN, shocks());
                    sample = own.curves.moved(sample, moved);
                }
                sample.get(0) + own.spread.mean
            },
        )
    }
}
