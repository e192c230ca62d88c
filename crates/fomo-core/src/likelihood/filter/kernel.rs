//! The filter's recursion. With the modes (w, λ) of the noise ξ on substeps, it carries
//!
//! ```text
//! X[j]      E ξ[i+l] = Σ X[j]·λ[j]^l
//! D[j,j′]   Cov(ξ[i+l], ξ[i+l′]) = γ(l − l′) − Σ D[j,j′]·λ[j]^l·λ[j′]^l′
//! p[v][j]   Cov(v, ξ[i+l]) = Σ p[v][j]·λ[j]^l
//! ```
//!
//! and the means and covariances of the variables v: x, and either the running mean c of an exposure or the last
//! steps. The modes of a second noise ζ, which enters as σ·ζ, stand after those of ξ.
//! A sample is a Kalman update on c, or on x.
//!
//! A substep of length δ is x ← x + F(x) + S(x)·ξ, with F = f·δ and S = g·δ^H. Let x have the mean a and the variance P.
//! The Gauss–Hermite rule at a and a ± √(3P) gives the averages F₀ and S₀, the slopes F₁ and S₁, and the curvatures F₂ and S₂.
//! With d[j] = Σ D[j,j′] over j′, the next ξ has the mean μ = Σ X[j], the variance V = γ(0) − Σ d[j], and the covariance
//! C = Σ p[x][j] with x. Taking the two as jointly normal, the update has the mean slope A = 1 + F₁ + S₁·μ + S₂·C, and
//!
//! ```text
//! a        ←  a + F₀ + S₀·μ + S₁·C
//! P        ←  A²·P + 2·A·S₀·C + S₀²·V + S₁²·(P·V + C²) + ½·F₂²·P²
//! p[x][j]  ←  λ[j]·(A·p[x][j] − S₀·d[j]) + S₀·w[j]
//! X[j]     ←  λ[j]·X[j],     D[j,j′] ← λ[j]·λ[j′]·D[j,j′]
//! ```
//!
//! A sample y with the error e = y − E c and the variance v = Var c + σ² adds q·e/v to X and q·qᵀ/v to D, where q = p[c].
//! Between samples D only decays, so one matrix product gives the d of all substeps.

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};

use super::curves::{Averages, LaneCurve};
use super::model::FilterModel;
use super::state::{FilterKernel, FilterState};
use super::stationary_start::StationaryLanes;
use crate::data::Spread;
use crate::data::inputs::{Inputs, TIME};
use crate::likelihood::innovations::Innovations;
use crate::likelihood::lanes::Lanes;
use crate::likelihood::side_by_side::{Kernel, Sample};
use crate::limits;
use crate::simd::arch_for;

const MOST_VARIABLES: usize = 1 + limits::LAGS;
/// The positions of x and c among the variables. The step j steps ago is at j.
const X: usize = 0;
const C: usize = 1;
/// The product with D works on this many substeps and modes at once, which fills the registers of AVX2.
const SUBSTEP_TILE: usize = 4;
const MODE_TILE: usize = 2;
/// Smaller powers of λ are dropped, since their products would be subnormal and slow.
const SMALLEST_POWER: f64 = 1e-60;

struct RegularRecursion<'a, S: Simd> {
    simd: S,
    models: &'a [FilterModel],
    /// Taken off every sample, so that data far from 0 keep their digits.
    origin: f64,
    /// Of f or g. x is then the sample itself, with no rounding that could move it over an edge.
    is_piecewise_constant: bool,
    drift: LaneCurve<'a, S>,
    scale: LaneCurve<'a, S>,
    /// Whether f or g depends on inputs. If so, the row of the substep at hand, and how long a substep is.
    uses_inputs: bool,
    row: Vec<f64>,
    substep: f64,
    /// What g is multiplied by in the step at hand, if the volatility varies.
    volatility: Option<f64>,
    /// How many modes both noises have, and the first alone. Each noise is padded to whole tiles.
    modes: usize,
    first_modes: usize,
    substeps: usize,
    /// w of the first noise, and zero for the second's modes.
    weights: Vec<Lanes<S>>,
    /// λ⁰, λ¹, …, each a row of `modes`.
    powers: Vec<Lanes<S>>,
    /// γ(0).
    noise_variance: Lanes<S>,
    second: Option<SecondNoise<S>>,
    /// The exposure's weights. Empty without one.
    window: Vec<Lanes<S>>,
    lag_weights: Vec<Lanes<S>>,
    measurement_variance: Lanes<S>,
    /// None for a diffuse start.
    stationary: Option<StationaryLanes<S>>,

    /// X.
    noise_mean: Vec<Lanes<S>>,
    /// D at the last sample, by rows. For one substep only its lower triangle is kept.
    explained: Vec<Lanes<S>>,
    /// d = D·1 as it will be at each substep of the next step.
    explained_sums: Vec<Lanes<S>>,
    variables: usize,
    mean: [Lanes<S>; MOST_VARIABLES],
    covariance: [[Lanes<S>; MOST_VARIABLES]; MOST_VARIABLES],
    /// p: a row of `modes` for each variable.
    with_noise: Vec<Lanes<S>>,
    /// q and q/v of the last sample.
    seen: Vec<Lanes<S>>,
    gains: Vec<Lanes<S>>,
    least_scale: Lanes<S>,
}

struct SecondNoise<S: Simd> {
    /// σ, γ(0), and w with zero for the first noise's modes.
    scale: Lanes<S>,
    variance: Lanes<S>,
    weights: Vec<Lanes<S>>,
    /// What it adds to the p of the present substep's increment.
    added: Vec<Lanes<S>>,
}

/// A substep's increment as mean + gain·(x − E x) + scale·(ξ − E ξ) + σ·(ζ − E ζ) + an independent rest.
struct Increment<S: Simd> {
    mean: Lanes<S>,
    gain: Lanes<S>,
    scale: Lanes<S>,
    /// Of the last three terms together: their variance, and their covariance with x.
    variance: Lanes<S>,
    with_x: Lanes<S>,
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

/// For as many of the models as one vector holds.
pub fn build(models: &[FilterModel], is_stationary: bool, spread: Spread) -> Box<dyn FilterKernel + '_> {
    arch_for(models.len()).dispatch(Build { models, is_stationary, spread })
}

struct Build<'a> {
    models: &'a [FilterModel],
    is_stationary: bool,
    spread: Spread,
}

impl<'a> WithSimd for Build<'a> {
    type Output = Box<dyn FilterKernel + 'a>;

    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let own = &self.models[..self.models.len().min(S::F64_LANES)];
        Box::new(RegularRecursion::new(simd, own, self.is_stationary, self.spread))
    }
}

impl<'a, S: Simd> RegularRecursion<'a, S> {
    fn new(simd: S, models: &'a [FilterModel], is_stationary: bool, spread: Spread) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let most = |count: fn(&FilterModel) -> usize| models.iter().map(count).max().unwrap_or(0);
        // A model with fewer modes or lags than another has the rest at zero.
        let padded = |count: usize, values: fn(&FilterModel) -> &[f64]| -> Vec<Lanes<S>> {
            (0..count)
                .map(|j| Lanes::of(simd, models, |model| values(model).get(j).copied().unwrap_or(0.0)))
                .collect()
        };
        let is_piecewise_constant = !(models[0].drift.is_smooth() && models[0].diffusion.is_smooth());
        let origin = if is_piecewise_constant { 0.0 } else { spread.mean };
        let curve = |pick: fn(&'a FilterModel) -> _| {
            LaneCurve::new(simd, &models.iter().map(pick).collect::<Vec<_>>(), origin, spread.step)
        };
        let first_modes = most(|model| model.modes[0].decays.len()).next_multiple_of(MODE_TILE);
        let second_modes = most(|model| model.modes[1].decays.len()).next_multiple_of(MODE_TILE);
        let modes = first_modes + second_modes;
        let substeps = models[0].substeps();
        let rows = substeps.next_multiple_of(SUBSTEP_TILE);
        let mut decays = padded(first_modes, |model| &model.modes[0].decays);
        decays.extend(padded(second_modes, |model| &model.modes[1].decays));
        let power = |exponent: usize, decay: Lanes<S>| {
            decay.map(|_, decay| {
                Some(decay.powi(exponent as i32)).filter(|power| *power > SMALLEST_POWER).unwrap_or(0.0)
            })
        };
        let has_exposure = models.iter().any(FilterModel::has_exposure);
        let lags = most(|model| model.lag_weights.len());
        let variables = 1 + lags + usize::from(has_exposure);
        let states: Vec<_> = models.iter().flat_map(|model| &model.stationary).collect();
        let second = models.iter().any(|model| model.second_scale > 0.0).then(|| SecondNoise {
            scale: Lanes::of(simd, models, |model| model.second_scale),
            variance: Lanes::of(simd, models, |model| model.modes[1].variance),
            weights: [vec![zero; first_modes], padded(second_modes, |model| &model.modes[1].weights)]
                .concat(),
            added: vec![zero; modes],
        });
        Self {
            simd,
            models,
            origin,
            is_piecewise_constant,
            drift: curve(|model| (&model.drift, model.drift_factor)),
            scale: curve(|model| (&model.diffusion, model.diffusion_factor)),
            uses_inputs: models[0].drift.uses_inputs() || models[0].diffusion.uses_inputs(),
            row: Vec::new(),
            substep: 0.0,
            volatility: None,
            modes,
            first_modes,
            substeps,
            weights: padded(modes, |model| &model.modes[0].weights),
            powers: (0..=rows)
                .flat_map(|exponent| decays.iter().map(move |&decay| power(exponent, decay)))
                .collect(),
            noise_variance: Lanes::of(simd, models, |model| model.modes[0].variance),
            second,
            window: padded(if has_exposure { substeps + 1 } else { 0 }, |model| &model.window),
            lag_weights: padded(lags, |model| &model.lag_weights),
            measurement_variance: Lanes::of(simd, models, |model| model.measurement_variance),
            stationary: is_stationary
                .then(|| StationaryLanes::new(simd, &states, 1 + lags, [first_modes, second_modes])),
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

    /// The covariance of a variable with ξ and with ζ.
    #[inline(always)]
    fn with_noises(&self, variable: usize) -> [Lanes<S>; 2] {
        let (first, second) = self.noise_row(variable).split_at(self.first_modes);
        [sum(self.zero(), first), sum(self.zero(), second)]
    }

    /// The covariance of a variable with scale·ξ + σ·ζ.
    #[inline(always)]
    fn with_both(&self, variable: usize, scale: Lanes<S>) -> Lanes<S> {
        let [first, second] = self.with_noises(variable);
        match &self.second {
            None => scale * first,
            Some(own) => own.scale.mul_add(second, scale * first),
        }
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
            let s = match self.volatility {
                Some(v) => Averages { value: s.value * v, slope: s.slope * v, curvature: s.curvature * v },
                None => s,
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

    /// The increment of this substep. It also decays X.
    #[inline(always)]
    fn increment(&mut self, substep: usize, f: Averages<S>, s: Averages<S>) -> Increment<S> {
        let (modes, first) = (self.modes, self.first_modes);
        let zero = self.zero();
        let [second_mean, second_variance, unshared] = self.second_noise(substep, s.value);
        let noise_mean = sum(zero, &self.noise_mean[..first]);
        let noise_variance =
            self.noise_variance - sum(zero, &self.explained_sums[substep * modes..][..first]) + unshared;
        let [x_with_noise, _] = self.with_noises(X);
        for (mean, &decay) in self.noise_mean.iter_mut().zip(&self.powers[modes..]) {
            *mean = *mean * decay;
        }
        self.least_scale = self.least_scale.min(s.value);
        let variance = self.covariance[X][X];
        let of_curvature = f.curvature * variance;
        let product_variance = variance.mul_add(noise_variance, x_with_noise * x_with_noise);
        let rest = (s.slope * s.slope).mul_add(product_variance, of_curvature * of_curvature * 0.5);
        Increment {
            mean: s.slope.mul_add(x_with_noise, s.value.mul_add(noise_mean, f.value + second_mean)),
            gain: s.curvature.mul_add(x_with_noise, s.slope.mul_add(noise_mean, f.slope)),
            scale: s.value,
            variance: (s.value * s.value).mul_add(noise_variance, rest + second_variance),
            with_x: if self.second.is_some() { self.with_both(X, s.value) } else { s.value * x_with_noise },
        }
    }

    /// What σ·ζ adds to the mean and the variance of a substep, and −Cov(ξ, ζ), which the row sums d of D
    /// count but the variance of ξ must not. It also sets what σ·ζ adds to p.
    #[inline(always)]
    fn second_noise(&mut self, substep: usize, scale: Lanes<S>) -> [Lanes<S>; 3] {
        let (modes, first, zero) = (self.modes, self.first_modes, self.zero());
        let Some(second) = &mut self.second else { return [zero; 3] };
        let mut own_variance = second.variance;
        let mut shared = zero;
        if first < modes {
            let powers = &self.powers[substep * modes..][..modes];
            // The part of d that comes from the second noise's columns of D, which has only its lower triangle.
            second.added.fill(zero);
            for i in first..modes {
                let (row, mut own) = (&self.explained[i * modes..][..=i], zero);
                for (sum, &entry) in second.added.iter_mut().zip(row) {
                    *sum = entry.mul_add(powers[i], *sum);
                }
                for (&entry, &power) in row[first..i].iter().zip(&powers[first..]) {
                    own = entry.mul_add(power, own);
                }
                second.added[i] += own;
            }
            for (j, &power) in powers.iter().enumerate() {
                let part = second.added[j] * power;
                if j < first {
                    shared += part
                } else {
                    own_variance = own_variance - part
                }
                let decayed = self.powers[modes + j] * part;
                second.added[j] = (scale - second.scale).mul_add(decayed, second.scale * second.weights[j]);
            }
        }
        let variance = second.scale * (second.scale * own_variance - scale * shared * 2.0);
        [second.scale * sum(zero, &self.noise_mean[first..]), variance, shared]
    }

    #[inline(always)]
    fn advance(&mut self, substep: usize, increment: &Increment<S>) {
        let &Increment { mean, gain, scale, variance: added, with_x } = increment;
        let modes = self.modes;
        let zero = self.zero();
        let gain = gain + 1.0;
        let variance = gain.mul_add(gain.mul_add(self.covariance[X][X], with_x * 2.0), added);
        let c_with_noise = if self.window.is_empty() { zero } else { self.with_both(C, scale) };
        self.mean[X] += mean;
        self.covariance[X][X] = variance;
        let decays = &self.powers[modes..][..modes];
        let sums = &self.explained_sums[substep * modes..][..modes];
        let (of_x, of_c) = self.with_noise.split_at_mut(modes);
        let minus_scale = zero - scale;
        for (((p, &decay), &sum), &weight) in of_x.iter_mut().zip(decays).zip(sums).zip(&self.weights) {
            *p = decay.mul_add(minus_scale.mul_add(sum, gain * *p), scale * weight);
        }
        if let Some(second) = &self.second {
            for (p, &added) in of_x.iter_mut().zip(&second.added) {
                *p += added;
            }
        }
        if let Some(&weight) = self.window.get(substep + 1) {
            let c_with_x = gain.mul_add(self.covariance[C][X], c_with_noise);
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

        // The new step's mean, and its covariance with each old variable and with itself.
        let mut step_mean = increment.mean;
        let mut with_old = [zero; MOST_VARIABLES];
        let mut variance = increment.variance;
        for old in 0..count {
            let old_with_noise = self.with_both(old, scale);
            with_old[old] = old_with_noise;
            for (&loading, &covariance) in loadings[..count].iter().zip(&self.covariance[old]) {
                with_old[old] = loading.mul_add(covariance, with_old[old]);
            }
            variance += loadings[old] * (with_old[old] + old_with_noise);
            if old > X {
                step_mean += loadings[old] * self.mean[old];
            }
        }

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
            let mut of_step = decay.mul_add(carried, scale * self.weights[j]);
            if let Some(second) = &self.second {
                of_step += second.added[j];
            }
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
        if let Some(stationary) = &self.stationary {
            // The stationary state of the linear process that has this f and g at y.
            let rate = stationary.relaxation;
            let centre = y + self.drift.value(y) / rate;
            let sigma = self.second.as_ref().map_or(zero, |second| second.scale);
            for (index, &p) in stationary.with_noise.iter().enumerate() {
                self.with_noise[index] =
                    p * if index % self.modes < self.first_modes { scale } else { sigma };
            }
            let size = 1 + self.lag_weights.len();
            for (index, &[first, second]) in stationary.covariances.iter().enumerate() {
                self.covariance[index / size][index % size] = scale * scale * first + sigma * sigma * second;
            }
            self.mean[X] = centre;
            self.predict(Some([rate, centre, scale]));
            let observed = self.observed();
            self.update(
                y - self.mean[observed],
                (zero + 1.0) / (self.covariance[observed][observed] + self.measurement_variance),
            );
            return;
        }
        // A diffuse start: the sample says nothing of the noise, and only that x = y − (c − x) − σ·ε.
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
            // A step is driven by the inputs at its start.
            let start = sample.point - usize::from(!sample.starts_segment);
            self.volatility = inputs.volatility().get(start).copied();
            if self.uses_inputs {
                inputs.write_row(start, &mut self.row);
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
                Innovations::push_lanes(innovations, error, variance);
            }
            self.update(error, precision);
            if self.is_piecewise_constant && !sample.value.is_nan() {
                self.mean[X] = y;
            }
        }
    }
}

/// Carries the kernel into code that is compiled for its instruction set.
struct SweepCall<'k, 'a, S: Simd> {
    kernel: &'k mut RegularRecursion<'a, S>,
    samples: &'k [Sample],
    inputs: &'k Inputs,
    innovations: &'k mut [Innovations],
}

impl<S: Simd> WithSimd for SweepCall<'_, '_, S> {
    type Output = ();

    #[inline(always)]
    fn with_simd<Same: Simd>(self, _: Same) {
        self.kernel.sweep(self.samples, self.inputs, self.innovations);
    }
}

impl<S: Simd> Kernel for RegularRecursion<'_, S> {
    fn models(&self) -> usize {
        self.models.len()
    }

    fn run(&mut self, samples: &[Sample], inputs: &Inputs, innovations: &mut [Innovations]) {
        self.simd.vectorize(SweepCall { kernel: self, samples, inputs, innovations });
    }
}

impl<S: Simd> RegularRecursion<'_, S> {
    /// The indices of the modes of one lane's model among the padded ones.
    fn own_modes(&self, lane: usize) -> Vec<usize> {
        let [first, second] = self.models[lane].modes.each_ref().map(|modes| modes.decays.len());
        (0..first).chain(self.first_modes..self.first_modes + second).collect()
    }
}

impl<S: Simd> FilterKernel for RegularRecursion<'_, S> {
    fn diffusion_is_positive(&self) -> bool {
        self.least_scale.get(0) > 0.0
    }

    fn state(&self, lane: usize) -> FilterState {
        let count = 1 + self.lag_weights.len();
        let own = self.own_modes(lane);
        let explained = |i: usize, j: usize| self.explained[i.max(j) * self.modes + i.min(j)].get(lane);
        let [mean, noise_mean] = self.means(lane);
        FilterState {
            mean,
            covariance: DMatrix::from_fn(count, count, |i, j| self.covariance[i][j].get(lane)),
            with_noise: DMatrix::from_fn(count, own.len(), |i, j| self.noise_row(i)[own[j]].get(lane)),
            noise_mean,
            explained: DMatrix::from_fn(own.len(), own.len(), |i, j| explained(own[i], own[j])),
        }
    }

    fn means(&self, lane: usize) -> [Vec<f64>; 2] {
        let mut mean: Vec<f64> =
            self.mean[..=self.lag_weights.len()].iter().map(|mean| mean.get(lane)).collect();
        mean[X] += self.origin;
        [mean, self.own_modes(lane).into_iter().map(|j| self.noise_mean[j].get(lane)).collect()]
    }
}
