//! The filter's recursion. With the modes (w, λ) of the noise ξ on substeps, it carries
//!
//! ```text
//! X[j]      E ξ[i+l] = Σ X[j]·λ[j]^l
//! D[j,j′]   Cov(ξ[i+l], ξ[i+l′]) = γ(l − l′) − Σ D[j,j′]·λ[j]^l·λ[j′]^l′
//! p[v][j]   Cov(v, ξ[i+l]) = Σ p[v][j]·λ[j]^l
//! ```
//!
//! and the means and covariances of the variables v: x, and either the running mean c of an exposure or the last
//! steps. docs/method.md has the equations of a substep. A sample is a Kalman update on c, or on x.

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};

use super::curves::{Averages, LaneCurve};
use super::model::{FilterModel, Innovations, Sample};
use crate::data::Spread;
use crate::data::inputs::{Inputs, TIME};
use crate::likelihood::lanes::Lanes;
use crate::limits;

const MOST_VARIABLES: usize = 1 + limits::LAGS;
/// The positions of x and c among the variables. The step j steps ago is at j.
const X: usize = 0;
const C: usize = 1;
/// The product with D works on this many substeps and modes at once, which fills the registers of AVX2.
const SUBSTEP_TILE: usize = 4;
const MODE_TILE: usize = 2;
/// Smaller powers of λ are dropped, since their products would be subnormal and slow.
const SMALLEST_POWER: f64 = 1e-60;

/// What is known after the last sample, for one model.
#[derive(Debug, Clone, PartialEq)]
pub struct FilterState {
    /// Of x, then of the last steps, the latest first.
    pub mean: Vec<f64>,
    pub covariance: DMatrix<f64>,
    /// p, with a row for each of those.
    pub with_noise: DMatrix<f64>,
    /// X and D.
    pub noise_mean: Vec<f64>,
    pub explained: DMatrix<f64>,
}

/// A [`Kernel`] of any instruction set.
pub trait Recursion: Send {
    /// Appends to the innovations of each of its models.
    fn run(&mut self, samples: &[Sample], inputs: &Inputs, innovations: &mut [Innovations]);

    /// Whether g has been positive wherever x was thought to be, for the first model.
    fn diffusion_is_positive(&self) -> bool;

    /// Of the model in one lane.
    fn state(&self, lane: usize) -> FilterState;

    /// Only [`FilterState::mean`] and [`FilterState::noise_mean`].
    fn means(&self, lane: usize) -> [Vec<f64>; 2];
}

pub struct Kernel<'a, S: Simd> {
    simd: S,
    /// Taken off every sample, so that data far from 0 keep their digits.
    origin: f64,
    drift: LaneCurve<'a, S>,
    scale: LaneCurve<'a, S>,
    /// Whether those depend on inputs. If so, the row of the substep at hand, and how long a substep is.
    uses_inputs: bool,
    row: Vec<f64>,
    substep: f64,
    modes: usize,
    substeps: usize,
    weights: Vec<Lanes<S>>,
    /// λ⁰, λ¹, …, each a row of `modes`.
    powers: Vec<Lanes<S>>,
    /// γ(0).
    noise_variance: Lanes<S>,
    /// Empty without an exposure.
    window: Vec<Lanes<S>>,
    lag_weights: Vec<Lanes<S>>,
    measurement_variance: Lanes<S>,
    /// None for a free start.
    relaxation: Option<Lanes<S>>,

    noise_mean: Vec<Lanes<S>>,
    /// D at the last sample, by rows. For one substep only its lower triangle is kept.
    explained: Vec<Lanes<S>>,
    /// d = D·1 as it will be at each substep of the next step.
    explained_sums: Vec<Lanes<S>>,
    variables: usize,
    mean: [Lanes<S>; MOST_VARIABLES],
    covariance: [[Lanes<S>; MOST_VARIABLES]; MOST_VARIABLES],
    /// A row of `modes` for each variable.
    with_noise: Vec<Lanes<S>>,
    /// The p of the variable that was seen, and that over the sample's variance.
    seen: Vec<Lanes<S>>,
    gains: Vec<Lanes<S>>,
    least_scale: Lanes<S>,
}

/// A substep's increment as mean + gain·(x − E x) + scale·(ξ − E ξ) + an independent rest.
struct Increment<S: Simd> {
    mean: Lanes<S>,
    gain: Lanes<S>,
    scale: Lanes<S>,
    rest_variance: Lanes<S>,
    /// Var ξ and Cov(x, ξ).
    noise_variance: Lanes<S>,
    x_with_noise: Lanes<S>,
}

#[inline(always)]
fn sum<S: Simd>(zero: Lanes<S>, values: &[Lanes<S>]) -> Lanes<S> {
    let mut even = zero;
    let mut odd = zero;
    for &[first, second] in values.as_chunks::<MODE_TILE>().0 {
        even += first;
        odd += second;
    }
    even + odd
}

/// Updates an entry of D from its row's λ and `seen`, and its column's λ and gain. It returns the new value, since
/// reading that back would wait for every store in between.
#[inline(always)]
fn update_entry<S: Simd>(
    entry: &mut Lanes<S>,
    (decay, seen): (Lanes<S>, Lanes<S>),
    (other_decay, gain): (Lanes<S>, Lanes<S>),
) -> Lanes<S> {
    *entry = (decay * other_decay).mul_add(*entry, seen * gain);
    *entry
}

impl<'a, S: Simd> Kernel<'a, S> {
    /// One lane for each of `models`, which differ in their numbers alone. `is_stationary` holds for all of them.
    pub fn new(simd: S, models: &'a [FilterModel], is_stationary: bool, spread: Spread) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let most = |count: fn(&FilterModel) -> usize| models.iter().map(count).max().unwrap_or(0);
        // A model with fewer modes or lags than another has the rest at zero.
        let padded = |count: usize, values: fn(&FilterModel) -> &[f64]| -> Vec<Lanes<S>> {
            (0..count)
                .map(|j| Lanes::of(simd, models, |model| values(model).get(j).copied().unwrap_or(0.0)))
                .collect()
        };
        let curve = |pick: fn(&'a FilterModel) -> _| {
            LaneCurve::new(simd, &models.iter().map(pick).collect::<Vec<_>>(), spread.mean, spread.step)
        };
        let modes = most(|model| model.modes.decays.len()).next_multiple_of(MODE_TILE);
        let substeps = models[0].substeps();
        let rows = substeps.next_multiple_of(SUBSTEP_TILE);
        let decays = padded(modes, |model| &model.modes.decays);
        let power = |exponent: usize, decay: Lanes<S>| {
            decay.map(|_, decay| {
                Some(decay.powi(exponent as i32)).filter(|power| *power > SMALLEST_POWER).unwrap_or(0.0)
            })
        };
        let has_exposure = models.iter().any(FilterModel::has_exposure);
        let lags = most(|model| model.lag_weights.len());
        let variables = 1 + lags + usize::from(has_exposure);
        Self {
            simd,
            origin: spread.mean,
            drift: curve(|model| (&model.drift, model.drift_factor)),
            scale: curve(|model| (&model.diffusion, model.diffusion_factor)),
            uses_inputs: models[0].drift.uses_inputs() || models[0].diffusion.uses_inputs(),
            row: Vec::new(),
            substep: 0.0,
            modes,
            substeps,
            weights: padded(modes, |model| &model.modes.weights),
            powers: (0..=rows)
                .flat_map(|exponent| decays.iter().map(move |&decay| power(exponent, decay)))
                .collect(),
            noise_variance: Lanes::of(simd, models, |model| model.modes.variance),
            window: padded(if has_exposure { substeps + 1 } else { 0 }, |model| &model.window),
            lag_weights: padded(lags, |model| &model.lag_weights),
            measurement_variance: Lanes::of(simd, models, |model| model.measurement_variance),
            relaxation: is_stationary.then(|| Lanes::of(simd, models, |model| model.relaxation)),
            noise_mean: vec![zero; modes],
            explained: vec![zero; modes * modes],
            explained_sums: vec![zero; rows * modes],
            variables,
            mean: [zero; MOST_VARIABLES],
            covariance: [[zero; MOST_VARIABLES]; MOST_VARIABLES],
            with_noise: vec![zero; variables * modes],
            seen: vec![zero; modes],
            gains: vec![zero; modes],
            least_scale: zero + f64::INFINITY,
        }
    }

    #[inline(always)]
    fn zero(&self) -> Lanes<S> {
        Lanes::splat(self.simd, 0.0)
    }

    /// The position of what the instrument sees.
    #[inline(always)]
    fn observed(&self) -> usize {
        if self.window.is_empty() { X } else { C }
    }

    #[inline(always)]
    fn noise_row(&self, variable: usize) -> &[Lanes<S>] {
        &self.with_noise[variable * self.modes..][..self.modes]
    }

    #[inline(always)]
    fn apply_row(&mut self) {
        self.drift.set_inputs(&self.row);
        self.scale.set_inputs(&self.row);
    }

    /// Moves on by one step, under the model's f and g or else under a linear process with this rate, centre and s.
    #[inline(always)]
    fn predict(&mut self, linear: Option<[Lanes<S>; 3]>) {
        if let Some(&weight) = self.window.first() {
            self.mean[C] = weight * self.mean[X];
            self.covariance[C][X] = weight * self.covariance[X][X];
            self.covariance[C][C] = weight * self.covariance[C][X];
            let (of_x, of_c) = self.with_noise.split_at_mut(self.modes);
            for (c, &x) in of_c.iter_mut().zip(&*of_x) {
                *c = weight * x;
            }
        }
        for substep in 0..self.substeps {
            let x = self.mean[X];
            let variance = self.covariance[X][X];
            let zero = self.zero();
            let (f, s) = match linear {
                None => (self.drift.averages(x, variance), self.scale.averages(x, variance)),
                Some([rate, centre, scale]) => (
                    Averages { value: rate * (centre - x), slope: zero - rate, curvature: zero },
                    Averages { value: scale, slope: zero, curvature: zero },
                ),
            };
            if self.uses_inputs && linear.is_none() && substep + 1 < self.substeps {
                self.row[TIME] += self.substep;
                self.apply_row();
            }
            let increment = self.increment(substep, f, s);
            if self.lag_weights.is_empty() {
                self.advance(substep, &increment)
            } else {
                self.advance_with_lags(&increment)
            }
        }
        self.covariance[X][C] = self.covariance[C][X];
    }

    /// Also moves X on.
    #[inline(always)]
    fn increment(&mut self, substep: usize, f: Averages<S>, s: Averages<S>) -> Increment<S> {
        let modes = self.modes;
        let zero = self.zero();
        let noise_mean = sum(zero, &self.noise_mean);
        let noise_variance =
            self.noise_variance - sum(zero, &self.explained_sums[substep * modes..][..modes]);
        let x_with_noise = sum(zero, self.noise_row(X));
        for (mean, &decay) in self.noise_mean.iter_mut().zip(&self.powers[modes..]) {
            *mean = *mean * decay;
        }
        self.least_scale = self.least_scale.min(s.value);
        let variance = self.covariance[X][X];
        let bent = f.curvature * variance;
        let product_variance = variance.mul_add(noise_variance, x_with_noise * x_with_noise);
        Increment {
            mean: s.slope.mul_add(x_with_noise, s.value.mul_add(noise_mean, f.value)),
            gain: s.curvature.mul_add(x_with_noise, s.slope.mul_add(noise_mean, f.slope)),
            scale: s.value,
            rest_variance: (s.slope * s.slope).mul_add(product_variance, bent * bent * 0.5),
            noise_variance,
            x_with_noise,
        }
    }

    #[inline(always)]
    fn advance(&mut self, substep: usize, increment: &Increment<S>) {
        let &Increment { mean, gain, scale, rest_variance, noise_variance, x_with_noise } = increment;
        let modes = self.modes;
        let zero = self.zero();
        let gain = gain + 1.0;
        let added = (scale * scale).mul_add(noise_variance, rest_variance);
        let variance = gain.mul_add(gain.mul_add(self.covariance[X][X], scale * x_with_noise * 2.0), added);
        self.mean[X] += mean;
        self.covariance[X][X] = variance;
        let decays = &self.powers[modes..][..modes];
        let sums = &self.explained_sums[substep * modes..][..modes];
        let (of_x, of_c) = self.with_noise.split_at_mut(modes);
        let minus_scale = zero - scale;
        for (((p, &decay), &sum), &weight) in of_x.iter_mut().zip(decays).zip(sums).zip(&self.weights) {
            *p = decay.mul_add(minus_scale.mul_add(sum, gain * *p), scale * weight);
        }
        if let Some(&weight) = self.window.get(substep + 1) {
            let c_with_x = gain.mul_add(self.covariance[C][X], scale * sum(zero, of_c));
            self.mean[C] += weight * self.mean[X];
            self.covariance[C][X] = weight.mul_add(variance, c_with_x);
            self.covariance[C][C] += weight * (c_with_x + self.covariance[C][X]);
            for ((c, &x), &decay) in of_c.iter_mut().zip(&*of_x).zip(decays) {
                *c = decay.mul_add(*c, weight * x);
            }
        }
    }

    /// The new step is Σ ρ[j]·(the step j ago) plus the increment. It is added to x, and the others move back.
    #[inline(always)]
    fn advance_with_lags(&mut self, increment: &Increment<S>) {
        let modes = self.modes;
        let count = self.variables;
        let zero = self.zero();
        let scale = increment.scale;
        let mut loadings = [increment.gain; MOST_VARIABLES];
        loadings[1..count].copy_from_slice(&self.lag_weights);

        // The new step's mean, and its covariance with each old variable, with ξ, and with itself.
        let mut step_mean = increment.mean;
        let mut with_old = [zero; MOST_VARIABLES];
        let mut with_noise = scale * increment.noise_variance;
        let mut variance = increment.rest_variance;
        for old in 0..count {
            let old_with_noise = sum(zero, self.noise_row(old));
            with_old[old] = scale * old_with_noise;
            for (&loading, &covariance) in loadings[..count].iter().zip(&self.covariance[old]) {
                with_old[old] = loading.mul_add(covariance, with_old[old]);
            }
            with_noise += loadings[old] * old_with_noise;
            variance += loadings[old] * with_old[old];
            if old > X {
                step_mean += loadings[old] * self.mean[old];
            }
        }
        variance += scale * with_noise;

        for j in 0..modes {
            let decay = self.powers[modes + j];
            let mut carried = zero - scale * self.explained_sums[j];
            for old in (0..count).rev() {
                let p = self.with_noise[old * modes + j];
                carried = loadings[old].mul_add(p, carried);
                if old > X && old + 1 < count {
                    self.with_noise[(old + 1) * modes + j] = decay * p;
                }
            }
            let of_step = decay.mul_add(carried, scale * self.weights[j]);
            self.with_noise[modes + j] = of_step;
            self.with_noise[j] = decay.mul_add(self.with_noise[j], of_step);
        }

        for row in (2..count).rev() {
            self.mean[row] = self.mean[row - 1];
            for column in (2..count).rev() {
                self.covariance[row][column] = self.covariance[row - 1][column - 1];
            }
            self.covariance[row][1] = with_old[row - 1];
            self.covariance[row][X] = self.covariance[row - 1][X] + with_old[row - 1];
        }
        self.mean[1] = step_mean;
        self.mean[X] += step_mean;
        self.covariance[X][X] += with_old[X] * 2.0 + variance;
        self.covariance[1][X] = with_old[X] + variance;
        self.covariance[1][1] = variance;
        for row in 1..count {
            self.covariance[X][row] = self.covariance[row][X];
            self.covariance[1][row] = self.covariance[row][1];
        }
    }

    /// The Kalman update for a sample with this error and 1/variance. Both are 0 for a missing one.
    #[inline(always)]
    fn update(&mut self, error: Lanes<S>, precision: Lanes<S>) {
        let modes = self.modes;
        let count = self.variables;
        let observed = self.observed();
        let of_modes = self.seen.iter_mut().zip(&mut self.gains).zip(&mut self.noise_mean);
        for (((seen, gain), mean), &p) in of_modes.zip(&self.with_noise[observed * modes..]) {
            *seen = p;
            *gain = p * precision;
            *mean = gain.mul_add(error, *mean);
        }
        let with_observed = self.covariance[observed];
        for variable in 0..count {
            let minus_gain = self.zero() - with_observed[variable] * precision;
            self.mean[variable] = self.mean[variable] - minus_gain * error;
            for (covariance, &other) in self.covariance[variable][..count].iter_mut().zip(&with_observed) {
                *covariance = minus_gain.mul_add(other, *covariance);
            }
            for (p, &seen) in self.with_noise[variable * modes..][..modes].iter_mut().zip(&self.seen) {
                *p = minus_gain.mul_add(seen, *p);
            }
        }
        if self.substeps == 1 { self.update_triangle() } else { self.update_square() }
    }

    /// D ← λλᵀ∘D + seen·gainsᵀ on the lower triangle, and its row sums.
    ///
    /// Each addition to a row's sum waits for the last, so two rows go side by side.
    #[inline(always)]
    fn update_triangle(&mut self) {
        let modes = self.modes;
        let zero = self.zero();
        let (decays, seen, gains) =
            (&self.powers[modes..][..modes], &self.seen[..modes], &self.gains[..modes]);
        let sums = &mut self.explained_sums[..modes];
        for upper in (0..modes).step_by(MODE_TILE) {
            let lower = upper + 1;
            let (upper_row, lower_row) = self.explained[upper * modes..].split_at_mut(modes);
            let (upper_row, lower_row) = (&mut upper_row[..=upper], &mut lower_row[..=lower]);
            let [of_upper, of_lower] = [(decays[upper], seen[upper]), (decays[lower], seen[lower])];
            let (mut upper_sum, mut lower_sum) = (zero, zero);
            for column in 0..upper {
                let of_column = (decays[column], gains[column]);
                let above = update_entry(&mut upper_row[column], of_upper, of_column);
                let below = update_entry(&mut lower_row[column], of_lower, of_column);
                sums[column] += above + below;
                upper_sum += above;
                lower_sum += below;
            }
            let [first, second] = [(decays[upper], gains[upper]), (decays[lower], gains[lower])];
            let shared = update_entry(&mut lower_row[upper], of_lower, first);
            sums[upper] = upper_sum + shared + update_entry(&mut upper_row[upper], of_upper, first);
            sums[lower] = lower_sum + shared + update_entry(&mut lower_row[lower], of_lower, second);
        }
    }

    /// The same over a whole step. D changes only now, so the d of all the next substeps come from one product.
    #[inline(always)]
    fn update_square(&mut self) {
        let modes = self.modes;
        let zero = self.zero();
        let decays = &self.powers[self.substeps * modes..][..modes];
        for row in 0..modes {
            let of_row = (decays[row], self.seen[row]);
            for ((entry, &decay), &gain) in
                self.explained[row * modes..][..modes].iter_mut().zip(decays).zip(&self.gains)
            {
                update_entry(entry, of_row, (decay, gain));
            }
        }
        for first_substep in (0..self.substeps).step_by(SUBSTEP_TILE) {
            let tile = &self.powers[first_substep * modes..];
            let powers = [
                &tile[..modes],
                &tile[modes..][..modes],
                &tile[2 * modes..][..modes],
                &tile[3 * modes..][..modes],
            ];
            for first_mode in (0..modes).step_by(MODE_TILE) {
                let tile = &self.explained[first_mode * modes..];
                let rows = [&tile[..modes], &tile[modes..][..modes]];
                let mut sums = [[zero; MODE_TILE]; SUBSTEP_TILE];
                for column in 0..modes {
                    for (sums, powers) in sums.iter_mut().zip(powers) {
                        for (sum, row) in sums.iter_mut().zip(rows) {
                            *sum = powers[column].mul_add(row[column], *sum);
                        }
                    }
                }
                for (substep, (sums, powers)) in (first_substep..).zip(sums.into_iter().zip(powers)) {
                    for (mode, sum) in (first_mode..).zip(sums) {
                        self.explained_sums[substep * modes + mode] = sum * powers[mode];
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn start_segment(&mut self, y: Lanes<S>) {
        let zero = self.zero();
        for values in
            [&mut self.noise_mean, &mut self.explained, &mut self.explained_sums, &mut self.with_noise]
        {
            values.fill(zero);
        }
        self.mean.fill(zero);
        self.covariance.fill([zero; MOST_VARIABLES]);
        let scale = self.scale.value(y);
        if let Some(rate) = self.relaxation {
            // The stationary state of the linear process that has this f and g at y.
            let centre = y + self.drift.value(y) / rate;
            let kept = zero + 1.0 - rate;
            for j in 0..self.modes {
                self.with_noise[j] =
                    scale * self.weights[j] / (zero + 1.0 - kept * self.powers[self.modes + j]);
            }
            self.mean[X] = centre;
            self.covariance[X][X] = scale
                * (scale * self.noise_variance + kept * sum(zero, self.noise_row(X)) * 2.0)
                / (rate * (kept + 1.0));
            self.predict(Some([rate, centre, scale]));
            let observed = self.observed();
            self.update(
                y - self.mean[observed],
                (zero + 1.0) / (self.covariance[observed][observed] + self.measurement_variance),
            );
            return;
        }
        // x could have been anywhere, so the sample says nothing of the noise. It only places x: x = y − (c − x) − σ·ε.
        if !self.window.is_empty() {
            self.predict(Some([zero, zero, scale]));
            self.covariance[X][X] += self.covariance[C][C] - self.covariance[C][X] * 2.0;
            let (of_x, of_c) = self.with_noise.split_at_mut(self.modes);
            for (x, &c) in of_x.iter_mut().zip(&*of_c) {
                *x = *x - c;
            }
        }
        self.mean[X] = y;
        self.covariance[X][X] += self.measurement_variance;
    }

    #[inline(always)]
    fn sweep(&mut self, samples: &[Sample], inputs: &Inputs, innovations: &mut [Innovations]) {
        let zero = self.zero();
        let observed = self.observed();
        for sample in samples {
            let y = zero + (sample.value - self.origin);
            if self.uses_inputs {
                // A step is driven by the inputs at its start.
                inputs.write_row(sample.point - usize::from(!sample.starts_segment), &mut self.row);
                self.substep = inputs.dt() / self.substeps as f64;
                self.apply_row();
            }
            if sample.starts_segment {
                self.start_segment(y);
                continue;
            }
            self.predict(None);
            let mut error = zero;
            let mut precision = zero;
            if !sample.value.is_nan() {
                let variance = self.covariance[observed][observed] + self.measurement_variance;
                error = y - self.mean[observed];
                precision = (zero + 1.0) / variance;
                for (lane, own) in innovations.iter_mut().enumerate() {
                    own.errors.push(error.get(lane));
                    own.variances.push(variance.get(lane));
                }
            }
            self.update(error, precision);
        }
    }
}

/// Carries the kernel into code that is compiled for its instruction set.
struct Turn<'k, 'a, S: Simd> {
    kernel: &'k mut Kernel<'a, S>,
    samples: &'k [Sample],
    inputs: &'k Inputs,
    innovations: &'k mut [Innovations],
}

impl<S: Simd> WithSimd for Turn<'_, '_, S> {
    type Output = ();

    #[inline(always)]
    fn with_simd<Same: Simd>(self, _: Same) {
        self.kernel.sweep(self.samples, self.inputs, self.innovations);
    }
}

impl<S: Simd> Recursion for Kernel<'_, S> {
    fn run(&mut self, samples: &[Sample], inputs: &Inputs, innovations: &mut [Innovations]) {
        self.simd.vectorize(Turn { kernel: self, samples, inputs, innovations });
    }

    fn diffusion_is_positive(&self) -> bool {
        self.least_scale.get(0) > 0.0
    }

    fn state(&self, lane: usize) -> FilterState {
        let count = 1 + self.lag_weights.len();
        let modes = self.modes;
        let [mean, noise_mean] = self.means(lane);
        FilterState {
            mean,
            covariance: DMatrix::from_fn(count, count, |i, j| self.covariance[i][j].get(lane)),
            with_noise: DMatrix::from_fn(count, modes, |i, j| self.with_noise[i * modes + j].get(lane)),
            noise_mean,
            explained: DMatrix::from_fn(modes, modes, |i, j| {
                self.explained[i.max(j) * modes + i.min(j)].get(lane)
            }),
        }
    }

    fn means(&self, lane: usize) -> [Vec<f64>; 2] {
        let mut mean: Vec<f64> =
            self.mean[..=self.lag_weights.len()].iter().map(|mean| mean.get(lane)).collect();
        mean[X] += self.origin;
        [mean, self.noise_mean.iter().map(|mean| mean.get(lane)).collect()]
    }
}
