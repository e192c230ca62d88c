//! The Euler scheme x' = x + f(x)·Δt + g(x)·Δt^H·u + σ·Δt^H₂·ζ, for noise that is handed in.

use crate::failure::Failure;
use crate::model::basis::{Basis, Curve};
use crate::model::continuation::Continuation;
use crate::model::{Model, lag_factor};
use crate::polynomial;
use crate::simd::vectorised;

/// A path past this has diverged. Its square, and sums of squares, still fit in a double.
const DIVERGED: f64 = 1e100;
/// A path is checked for divergence after this many steps at a time.
const CHUNK: usize = 1024;

pub struct Euler {
    drift: Curve,
    diffusion: Curve,
    dt: f64,
    noise_scale: f64,
    extra_scale: f64,
    /// The coefficients of f·Δt and of g·Δt^H, for each that is a polynomial of degree 3 at most.
    cubics: [Option<[f64; 4]>; 2],
    lag_weights: Vec<f64>,
    /// Ordinary calculus takes g at the midpoint of each step's noise.
    is_continuous: bool,
    /// For fitted curves, which hold only where their data were.
    pub continuation: Option<Continuation>,
}

/// u and ζ for each step.
#[derive(Clone, Copy)]
pub struct StepNoise<'a> {
    pub noise: &'a [f64],
    pub extra: Option<&'a [f64]>,
    /// Writes the row of inputs of a step, counted from the first, for an f or g that needs it.
    pub row: &'a dyn Fn(usize, &mut Vec<f64>),
}

impl Euler {
    pub fn new(model: &Model, dt: f64) -> Self {
        let noise_scale = model.convention.step_scale(dt, model.noise.hurst());
        let cubic = |curve: &Curve, factor: f64| {
            let coefficients = curve.plain_polynomial().filter(|coefficients| coefficients.len() <= 4)?;
            Some([0, 1, 2, 3].map(|k| factor * coefficients.get(k).unwrap_or(&0.0)))
        };
        Self {
            drift: model.drift.clone(),
            diffusion: model.diffusion.clone(),
            dt,
            noise_scale,
            is_continuous: model.is_continuous,
            continuation: None,
            lag_weights: model.noise.lag_weights(),
            extra_scale: model.noise.extra_step(dt),
            cubics: [cubic(&model.drift, dt), cubic(&model.diffusion, noise_scale)],
        }
    }

    /// Appends to `out` every `substeps`-th point, from the `burn_in`-th of those on.
    pub fn integrate(
        &self,
        x0: f64,
        forcing: StepNoise<'_>,
        burn_in: usize,
        substeps: usize,
        out: &mut Vec<f64>,
    ) -> Result<(), Failure> {
        let (mut x, mut chunk) = (x0, [0.0; CHUNK]);
        let mut last_steps = vec![0.0; self.lag_weights.len()];
        if burn_in == 0 {
            out.push(x0);
        }
        let mut next_kept = burn_in.max(1) * substeps - 1;
        for (done, noise) in (0..).step_by(CHUNK).zip(forcing.noise.chunks(CHUNK)) {
            let points = &mut chunk[..noise.len()];
            let before = x;
            match forcing.extra {
                Some(extra) => {
                    points.iter_mut().zip(&extra[done..]).for_each(|(p, e)| *p = self.extra_scale * e)
                }
                None => points.fill(0.0),
            }
            x = self.advance(x, noise, points, &mut last_steps, &|step, row| (forcing.row)(done + step, row));
            if !vectorised!(points.iter().fold(true, |all, x| all & (x.abs() < DIVERGED))) {
                return Err(divergence(before, points, done, substeps));
            }
            if let Some(kept) = points.get(next_kept - done..) {
                match substeps {
                    1 => out.extend_from_slice(kept),
                    _ => out.extend(kept.iter().step_by(substeps)),
                }
                next_kept += kept.len().div_ceil(substeps) * substeps;
            }
        }
        Ok(())
    }

    /// `points` comes in holding the second noise of each step, and goes out holding the path.
    /// `last_steps` has the latest first.
    fn advance(
        &self,
        x: f64,
        noise: &[f64],
        points: &mut [f64],
        last_steps: &mut [f64],
        write_row: &dyn Fn(usize, &mut Vec<f64>),
    ) -> f64 {
        #[inline(always)]
        fn walk(
            mut x: f64,
            noise: &[f64],
            points: &mut [f64],
            mut step: impl FnMut(f64, f64, f64) -> f64,
        ) -> f64 {
            for (point, &u) in points.iter_mut().zip(noise) {
                x = step(x, u, *point);
                *point = x;
            }
            x
        }
        let is_plain = last_steps.is_empty() && self.continuation.is_none() && !self.is_continuous;
        if let ([Some(f), Some(g)], true) = (self.cubics, is_plain) {
            return vectorised!(|mul_add| {
                let mut before = x;
                // The loop waits on x, so the noise goes into the coefficients, which need not wait.
                walk(x, noise, points, |x, u, extra| {
                    let c = [0, 1, 2, 3].map(|k| mul_add(g[k], u, f[k]));
                    // So does the 1 of x' = x + …. What rounding takes from 1 + c[1] is given back with the x before.
                    let linear = 1.0 + c[1];
                    let constant = mul_add(c[1] - (linear - 1.0), before, c[0] + extra);
                    before = x;
                    mul_add(x * x, mul_add(c[3], x, c[2]), mul_add(linear, x, constant))
                })
            });
        }
        if self.drift.uses_inputs() || self.diffusion.uses_inputs() {
            let (mut drift, mut diffusion) = (self.drift.clone(), self.diffusion.clone());
            let mut done = 0;
            let mut row = Vec::new();
            return walk(x, noise, points, |x, u, extra| {
                write_row(done, &mut row);
                done += 1;
                drift.set_inputs(&row);
                diffusion.set_inputs(&row);
                let f = |x: f64| drift.value(x) * self.dt;
                let g = |x: f64| diffusion.value(x) * self.noise_scale;
                x + self.lagged(self.increment(x, u, f, g) + extra, last_steps)
            });
        }
        let mut f = scaled(&self.drift, self.dt, self.cubics[0]);
        let mut g = scaled(&self.diffusion, self.noise_scale, self.cubics[1]);
        if is_plain {
            return walk(x, noise, points, |x, u, extra| (x + extra + g(x) * u) + f(x));
        }
        walk(x, noise, points, |x, u, extra| {
            x + self.lagged(self.increment(x, u, &mut f, &mut g) + extra, last_steps)
        })
    }

    /// One step with this row of inputs, and these values of both noises. None if it diverges.
    pub(super) fn step(
        &mut self,
        x: f64,
        [u, extra]: [f64; 2],
        row: &[f64],
        last_steps: &mut [f64],
    ) -> Option<f64> {
        self.drift.set_inputs(row);
        self.diffusion.set_inputs(row);
        let increment = self.increment(
            x,
            u,
            |x| self.drift.value(x) * self.dt,
            |x| self.diffusion.value(x) * self.noise_scale,
        );
        Some(x + self.lagged(increment + self.extra_scale * extra, last_steps))
            .filter(|next| next.abs() < DIVERGED)
    }

    pub(super) fn diverged_at(step: usize) -> Failure {
        Failure::diverged(format!(
            "the path diverged at step {step} (burn-in included); a smaller dt, or substeps, may help"
        ))
    }

    /// f·Δt + g·Δt^H·u, from those two functions.
    #[inline(always)]
    fn increment(&self, x: f64, u: f64, mut f: impl FnMut(f64) -> f64, mut g: impl FnMut(f64) -> f64) -> f64 {
        let within = |x: f64| self.continuation.map_or(x, |own| own.nearest(x));
        let mut noise_term = g(within(x)) * u;
        if self.is_continuous {
            noise_term = g(within(x + noise_term / 2.0)) * u;
        }
        let Some(continuation) = self.continuation.filter(|own| own.nearest(x) != x) else {
            return f(x) + noise_term;
        };
        let nearest = continuation.nearest(x);
        let factor = lag_factor(&self.lag_weights);
        let slope = continuation.slope(continuation.bulk.map(|x| factor * f(x))) / factor;
        f(nearest) + slope * (x - nearest) + noise_term
    }

    /// The step from this increment and the lagged steps. It becomes the first of `last_steps`.
    #[inline(always)]
    fn lagged(&self, increment: f64, last_steps: &mut [f64]) -> f64 {
        if last_steps.is_empty() {
            return increment;
        }
        let carried: f64 =
            self.lag_weights.iter().zip(&*last_steps).map(|(weight, step)| weight * step).sum();
        last_steps.rotate_right(1);
        last_steps[0] = carried + lag_factor(&self.lag_weights) * increment;
        last_steps[0]
    }
}

/// `factor` times the curve, by the quickest means that it has.
fn scaled(curve: &Curve, factor: f64, cubic: Option<[f64; 4]>) -> impl FnMut(f64) -> f64 {
    let mut formula = curve.formula().map(|formula| formula.evaluator());
    #[inline(always)]
    move |x| match (cubic, &mut formula) {
        (Some(c), _) => (c[0] + c[1] * x) + x * x * (c[2] + c[3] * x),
        (None, Some(formula)) => factor * formula(x),
        (None, None) => match curve.basis {
            // A fit's curve, without a division for the next step to wait on.
            Basis::Polynomial { centre, scale, .. } if !curve.inverse => {
                factor * polynomial::value(&curve.weights, (x - centre) * scale.recip())
            }
            _ => factor * curve.value(x),
        },
    }
}

fn divergence(before: f64, points: &[f64], done: usize, substeps: usize) -> Failure {
    let first = points.iter().position(|x| x.is_nan() || x.abs() >= DIVERGED).unwrap_or(0);
    let step = (done + first) / substeps + 1;
    let from = if first == 0 { before } else { points[first - 1] };
    if from.abs() < 1e15 && !points[first].is_finite() {
        let x = crate::number::short(from);
        return Failure::diverged(format!("f or g has no finite value at x = {x}, reached at step {step}"));
    }
    Euler::diverged_at(step)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::FailureKind;
    use crate::testing::{assert_close, model, normals};

    #[test]
    fn every_route_follows_the_plain_scheme() {
        type Function = fn(f64) -> f64;
        let cases: [(&str, Function, f64); 3] = [
            ("0.5*x - 0.25*x^3", |x| 0.5 * x - 0.25 * x.powi(3), 0.3),
            ("-sin(x)", |x| -x.sin(), 0.3),
            ("-(x - 1e6)^3", |x| -(x - 1e6).powi(3), 1e6),
        ];
        let (noise, extra) = (normals(1, 3000), normals(2, 3000));
        for ((formula, drift, x0), (burn_in, substeps)) in cases.into_iter().zip([(0, 1), (7, 3), (1500, 1)])
        {
            let mut truth = model(formula, "0.4", 0.7, 10).model();
            truth.noise.set(crate::model::noise::EXTRA_SIGMA, 0.2);
            let mut plain = vec![x0];
            for (u, zeta) in noise.iter().zip(&extra) {
                let x = plain[plain.len() - 1];
                plain.push(x + drift(x) * 0.01 + 0.4 * 0.01_f64.powf(0.7) * u + 0.2 * 0.1 * zeta);
            }
            let (mut path, forcing) =
                (Vec::new(), StepNoise { noise: &noise, extra: Some(&extra), row: &|_, _| () });
            Euler::new(&truth, 0.01).integrate(x0, forcing, burn_in, substeps, &mut path).unwrap();
            assert_eq!(path.len(), 3000 / substeps - burn_in + 1);
            for (found, expected) in path.iter().zip(plain.iter().step_by(substeps).skip(burn_in)) {
                assert_close(*found, *expected, 1e-12 * x0.max(1.0), formula);
            }
        }
    }

    #[test]
    fn a_drift_too_weak_to_change_one_plus_its_rate_still_acts() {
        // 1 − 3·10⁻¹⁷ is 1 as a double. The noise keeps x from rounding the same way in every step.
        let noise: Vec<f64> = normals(1, 2_000_000).iter().flat_map(|&u| [u, -u]).collect();
        let forcing = StepNoise { noise: &noise, extra: None, row: &|_, _| () };
        let mut path = Vec::new();
        let euler = Euler::new(&model("-3e-17*x", "1e-3", 0.5, 10).model(), 1.0);
        euler.integrate(1.5, forcing, noise.len(), 1, &mut path).unwrap();
        let fallen = 1.5 * 3e-17 * noise.len() as f64;
        assert_close(1.5 - path[0], fallen, 0.1 * fallen, "the fall of x");
    }

    #[test]
    fn leaving_the_domain_is_told_from_blowing_up() {
        for (drift, expected) in [("x^3", "diverged at step"), ("-100 + sqrt(x)", "no finite value at x = -")]
        {
            let euler = Euler::new(&model(drift, "0", 0.5, 10).model(), 0.1);
            let forcing = StepNoise { noise: &[0.0; 100], extra: None, row: &|_, _| () };
            let failure = euler.integrate(2.0, forcing, 0, 1, &mut Vec::new()).unwrap_err();
            assert_eq!(failure.kind, FailureKind::Diverged);
            assert!(failure.message.contains(expected), "{}", failure.message);
        }
    }
}
