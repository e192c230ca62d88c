//! A block of paths, each with parameters of its own, stepped on together from an origin.

use rand::Rng;

use super::FeatureState;
use super::outlook::Outlook;
use super::parameters::{DrawnParameters, ParameterLaw};
use crate::data::inputs::TIME;
use crate::model::basis::Curve;
use crate::model::continuation::Continuation;
use crate::model::features::Volatility;
use crate::model::{MEASUREMENT_SIGMA, exposure_window, is_averaged, lag_factor};
use crate::simd::{BLOCK, Column, vectorised};

pub struct Paths {
    /// Ones, and then each path's change of each parameter: what a row of an [`Outlook`] weighs.
    loadings: Vec<Column>,
    /// The mean and the size of a substep.
    drift: PathCurve,
    scale: PathCurve,
    extra_scale: Column,
    lag_weights: Vec<Column>,
    /// The weight in a sample of x before each substep, and after the last. Empty without an exposure.
    window: Vec<Column>,
    measurement_sigma: Column,
    substeps: usize,
    substep: f64,
    is_continuous: bool,
    continuation: Continuation,
    /// [`Continuation::slope`], once it has been needed under the present inputs.
    outer_slope: Option<Column>,

    /// With each path's running mean of the squared innovations.
    volatility: Option<(Volatility, Column)>,
    /// The time and each input of each path. Empty while all paths have the same.
    own_inputs: Vec<Column>,
    x: Column,
    /// The latest first.
    last_steps: Vec<Column>,
    steps_done: usize,
    /// The distances outside the visited range at which each path's substeps began, summed.
    excursions: Column,
}

/// A curve times a factor, with the weights and the factor of each path.
struct PathCurve {
    curve: Curve,
    weights: Vec<Column>,
    factors: Column,
    functions: Vec<Column>,
}

impl PathCurve {
    fn values(&mut self, x: &Column, inputs: &[Column]) -> Column {
        let mut values = Column::ZERO;
        if self.weights.is_empty() {
            self.curve.values(x, inputs, &mut values);
        } else {
            self.curve.basis.fill(x, inputs, &mut self.functions);
        }
        vectorised!({
            for (function, weights) in self.functions.iter().zip(&self.weights) {
                add_product(&mut values, function, weights);
            }
            if self.curve.inverse && !self.weights.is_empty() {
                values.apply(f64::recip);
            }
            values.update(&self.factors, |value, factor| value * factor);
        });
        values
    }
}

#[inline(always)]
fn add_product(sum: &mut Column, a: &Column, b: &Column) {
    for path in 0..BLOCK {
        sum[path] += a[path] * b[path];
    }
}

impl Paths {
    pub fn new(law: &ParameterLaw<'_>, continuation: Continuation, rng: &mut impl Rng) -> Self {
        let fit = law.fit;
        let substep = fit.model.dt / fit.model.substeps as f64;
        let draws: Vec<DrawnParameters> =
            (0..if law.is_exact() { 1 } else { BLOCK }).map(|_| law.draw(rng)).collect();
        let column = |value: &dyn Fn(&DrawnParameters) -> f64| {
            Column::padded(&draws.iter().map(value).collect::<Vec<_>>())
        };
        let columns = |values: &dyn Fn(&DrawnParameters) -> Vec<f64>| -> Vec<Column> {
            let rows: Vec<Vec<f64>> = draws.iter().map(values).collect();
            let own =
                |k: usize| rows.iter().map(|row| row.get(k).copied().unwrap_or(0.0)).collect::<Vec<_>>();
            (0..rows[0].len()).map(|k| Column::padded(&own(k))).collect()
        };
        let path_curve = |term: usize, curve: &Curve, factor: &dyn Fn(&DrawnParameters) -> f64| PathCurve {
            curve: curve.clone(),
            weights: columns(&|own| own.weights[term].clone()),
            factors: column(&|own| lag_factor(&own.noise.lag_weights()) * factor(own)),
            functions: vec![Column::ZERO; curve.weights.len()],
        };
        let mut loadings = vec![Column::ONE];
        if !law.is_exact() {
            loadings.extend(columns(&|own| own.change.as_slice().to_vec()));
        }
        let window = |own: &DrawnParameters| exposure_window(&own.noise.values, fit.model.substeps);
        Self {
            loadings,
            drift: path_curve(0, &fit.model.drift, &|_| substep),
            scale: path_curve(1, &fit.model.diffusion, &|own| {
                fit.model.convention.step_scale(substep, own.noise.hurst())
            }),
            extra_scale: column(&|own| lag_factor(&own.noise.lag_weights()) * own.noise.extra_step(substep)),
            lag_weights: columns(&|own| own.noise.lag_weights()),
            window: if is_averaged(&fit.model.noise.values) { columns(&window) } else { Vec::new() },
            measurement_sigma: column(&|own| own.noise.get(MEASUREMENT_SIGMA)),
            substeps: fit.model.substeps,
            substep,
            is_continuous: fit.model.is_continuous,
            continuation,
            outer_slope: None,
            volatility: fit.features.volatility.map(|own| (own, Column::ONE)),
            own_inputs: Vec::new(),
            x: Column::ZERO,
            last_steps: Vec::new(),
            steps_done: 0,
            excursions: Column::ZERO,
        }
    }

    /// Each path's change of each parameter.
    pub fn changes(&self) -> &[Column] {
        &self.loadings[1..]
    }

    /// Puts the paths at an origin. `shocks` has a column for x and for each of the last steps.
    pub fn start(&mut self, outlook: &Outlook<'_>, shocks: &[Column], features: FeatureState) {
        if let Some((volatility, running_means)) = &mut self.volatility {
            running_means.fill(volatility.running_mean(features.volatility));
        }
        self.x = self.drawn(&outlook.start[0], &shocks[0]);
        self.last_steps =
            outlook.start.iter().zip(shocks).skip(1).map(|(row, own)| self.drawn(row, own)).collect();
        self.steps_done = 0;
        self.excursions = Column::ZERO;
    }

    #[inline(always)]
    fn drawn(&self, row: &[f64], shock: &Column) -> Column {
        let mut values = *shock;
        vectorised!(for (loadings, &weight) in
            self.loadings.iter().zip(row).filter(|(_, weight)| **weight != 0.0)
        {
            values.update(loadings, |sum, loading| sum + weight * loading);
        });
        values
    }

    /// The next sample of each path. `shocks` is one step's, and `inputs` is the row at the step's start.
    pub fn step(&mut self, outlook: &Outlook<'_>, shocks: &[Column], inputs: &mut [f64]) -> Column {
        let mut sample = Column::ZERO;
        for substep in 0..self.substeps {
            if let Some(weights) = self.window.get(substep) {
                vectorised!(add_product(&mut sample, weights, &self.x));
            }
            self.set_inputs(inputs);
            inputs[TIME] += self.substep;
            self.advance(
                outlook,
                self.steps_done * self.substeps + substep,
                &shocks[substep * outlook.noises..],
            );
        }
        self.steps_done += 1;
        if let Some((volatility, running_means)) = &mut self.volatility {
            let updated = |mean, square| volatility.updated(mean, square * volatility.factor(mean).powi(2));
            running_means.update(&shocks[shocks.len() - 2], updated);
        }
        vectorised!({
            add_product(&mut sample, self.window.last().unwrap_or(&Column::ONE), &self.x);
            add_product(&mut sample, &self.measurement_sigma, &shocks[shocks.len() - 1]);
        });
        sample
    }

    /// How many of the first `count` paths are outside the visited range, or have been since their start.
    pub fn count_outside(&self, count: usize) -> usize {
        let distance = |x: f64| (x - self.continuation.nearest(x)).abs();
        (0..count).filter(|&path| self.excursions[path] + distance(self.x[path]) > 0.0).count()
    }

    /// From the next step on, each path has its own value of each input but the time.
    pub fn give_own_inputs(&mut self, inputs: impl Iterator<Item = Column>) {
        self.own_inputs.clear();
        self.own_inputs.extend([Column::ZERO].into_iter().chain(inputs));
    }

    fn set_inputs(&mut self, inputs: &[f64]) {
        if let Some(time) = self.own_inputs.get_mut(TIME) {
            *time = Column::padded(&inputs[TIME..=TIME]);
        }
        if self.drift.curve.uses_inputs() {
            self.drift.curve.set_inputs(inputs);
            self.outer_slope = None;
        }
        if self.scale.curve.uses_inputs() {
            self.scale.curve.set_inputs(inputs);
        }
    }

    fn advance(&mut self, outlook: &Outlook<'_>, substep: usize, shocks: &[Column]) {
        let continuation = self.continuation;
        let mut nearest = self.x;
        let mut beyond = self.x;
        let is_any_outside = vectorised!({
            nearest.apply(|x| continuation.nearest(x));
            beyond.update(&nearest, |x, nearest| x - nearest);
            beyond.iter().fold(false, |any, distance| any | (*distance != 0.0))
        });
        let mut step = self.drift.values(&nearest, &self.own_inputs);
        if is_any_outside {
            let slope = self.outer_slope();
            vectorised!({
                add_product(&mut step, &slope, &beyond);
                self.excursions.update(&beyond, |sum, distance| sum + distance.abs());
            });
        }
        for (noise, shocks) in shocks.iter().enumerate().take(outlook.noises) {
            let values = self.drawn(outlook.noise_row(substep, noise), shocks);
            let mut scale = if noise == 0 { self.scale_at(&nearest) } else { self.extra_scale };
            // The Stratonovich midpoint rule: g is taken halfway along the noise increment.
            if noise == 0 && self.is_continuous {
                scale.update(&values, |scale, value| scale * value / 2.0);
                scale.update(&self.x, |half, x| continuation.nearest(x + half));
                scale = self.scale_at(&scale);
            }
            vectorised!(add_product(&mut step, &scale, &values));
        }
        vectorised!({
            for (weights, earlier) in self.lag_weights.iter().zip(&self.last_steps) {
                add_product(&mut step, weights, earlier);
            }
            self.x.update(&step, |x, step| x + step);
        });
        if let Some(oldest) = self.last_steps.len().checked_sub(1) {
            self.last_steps.copy_within(..oldest, 1);
            self.last_steps[0] = step;
        }
    }

    fn scale_at(&mut self, x: &Column) -> Column {
        let mut scale = self.scale.values(x, &self.own_inputs);
        if let Some((volatility, running_means)) = &self.volatility {
            scale.update(running_means, |scale, mean| scale * volatility.factor(mean));
        }
        scale
    }

    fn outer_slope(&mut self) -> Column {
        let Self { outer_slope, drift, continuation, own_inputs, .. } = self;
        *outer_slope.get_or_insert_with(|| {
            let [mut slope, at_high] =
                continuation.bulk.map(|x| drift.values(&Column::padded(&[x]), own_inputs));
            slope.update(&at_high, |at_low, at_high| continuation.slope([at_low, at_high]));
            slope
        })
    }
}
