//! What follows from a fit: wells, barriers, rates and the like, with errors by the delta method.

use nalgebra::{DMatrix, DVector};

use crate::data::Spread;
use crate::fit::Fit;
use crate::model::basis::{Basis, Curve};
use crate::model::noise::HURST;
use crate::stats::sample::{bisect, evenly};
use crate::stats::significance::chi_squared;

/// The visited range is searched for roots of f at this many points, and f is integrated on as many. Odd, for Simpson.
const GRID_POINTS: usize = 401;
/// Each weight is moved by this share of its standard error, to see how a quantity depends on it.
const NUDGE: f64 = 1e-4;
/// A direction of a basis lies outside the null hypothesis if its singular value there exceeds this.
const BEYOND_ROUNDING: f64 = 1e-8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// An x within the visited range where f falls through 0.
    Well,
    /// An x where f rises through 0.
    Barrier,
    /// Of the potential −∫f: for each barrier, above the well on its left and then above that on its right.
    BarrierHeight,
    /// −ln(1 + f′·δ)/δ at each well: the rate of the continuous process that relaxes as the fit does.
    Rate,
    /// D in ⟨Δx²⟩ = 2·D·t^α, which is g²/2: at each well, or of a constant g if there is none.
    DiffusionConstant,
    /// 2H.
    Alpha,
    /// How fast the level moves, per unit of time. See [`crate::diagnostics::forcing::trend`].
    Trend,
}

#[derive(Debug, Clone, Copy)]
pub struct Derived {
    pub quantity: Quantity,
    /// From 0, from left to right.
    pub index: usize,
    pub estimate: f64,
    /// None for what was given.
    pub std_error: Option<f64>,
}

impl Derived {
    pub(crate) fn trend(estimate: f64, std_error: Option<f64>) -> Self {
        Self { quantity: Quantity::Trend, index: 0, estimate, std_error }
    }
}

impl Quantity {
    const ALL: &[Self] = &[
        Self::Well,
        Self::Barrier,
        Self::BarrierHeight,
        Self::Rate,
        Self::DiffusionConstant,
        Self::Alpha,
        Self::Trend,
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|quantity| quantity.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Well => "well",
            Self::Barrier => "barrier",
            Self::BarrierHeight => "barrier_height",
            Self::Rate => "rate",
            Self::DiffusionConstant => "diffusion_constant",
            Self::Alpha => "alpha",
            Self::Trend => "trend",
        }
    }
}

/// `spread` is that of the series that was fitted.
pub fn derived(fit: &Fit, spread: Spread) -> Vec<Derived> {
    let scale = spread.deviation;
    let roots = roots(&fit.model.drift, spread);
    let is_well = |x: &f64| fit.model.drift.slope(*x, scale) < 0.0;
    let (wells, barriers): (Vec<f64>, Vec<f64>) = roots.iter().partition(|x| is_well(x));
    // One Newton step follows a root as far as a nudge moves it.
    let follow = |moved: &Fit, x: f64| x - moved.model.drift.value(x) / moved.model.drift.slope(x, scale);
    let mut all: Vec<Derived> = Vec::new();
    let mut add = |quantity: Quantity, index: usize, value: &dyn Fn(&Fit) -> f64| {
        let found = Derived { quantity, index, estimate: value(fit), std_error: std_error(fit, value) };
        all.extend(found.estimate.is_finite().then_some(found));
    };
    for (quantity, positions) in [(Quantity::Well, &wells), (Quantity::Barrier, &barriers)] {
        for (index, &x) in positions.iter().enumerate() {
            add(quantity, index, &|moved| follow(moved, x));
        }
    }
    for (index, pair) in roots.windows(2).enumerate() {
        // f is 0 at both ends, so their own movement does not change the integral.
        add(Quantity::BarrierHeight, index, &|moved| integral(&moved.model.drift, pair[0], pair[1]).abs());
    }
    let substep = fit.model.dt / fit.model.substeps as f64;
    for (index, &x) in wells.iter().enumerate() {
        add(Quantity::Rate, index, &|moved| {
            -(moved.model.drift.slope(follow(moved, x), scale) * substep).ln_1p() / substep
        });
    }
    let constant = |moved: &Fit, x: f64| {
        (fit.model.convention.step_scale(1.0, 0.5) * moved.model.diffusion.value(x)).powi(2) / 2.0
    };
    for (index, &x) in wells.iter().enumerate() {
        add(Quantity::DiffusionConstant, index, &|moved| constant(moved, follow(moved, x)));
    }
    let at_mean = fit.model.diffusion.value(spread.mean);
    if wells.is_empty() && grid(spread).into_iter().all(|x| fit.model.diffusion.value(x) == at_mean) {
        add(Quantity::DiffusionConstant, 0, &|moved| constant(moved, spread.mean));
    }
    // Under a `correlation`, H only scales g.
    if fit.model.noise.correlation.is_none() {
        let std_error = fit.noise_estimate(HURST).and_then(|found| found.std_error).map(|error| 2.0 * error);
        all.push(Derived {
            quantity: Quantity::Alpha,
            index: 0,
            estimate: 2.0 * fit.model.noise.hurst(),
            std_error,
        });
    }
    all
}

fn grid(spread: Spread) -> Vec<f64> {
    evenly(spread.min, spread.max, GRID_POINTS)
}

/// From left to right. A drift made of steps has no slope at a root, and counts as having none.
fn roots(drift: &Curve, spread: Spread) -> Vec<f64> {
    let is_positive = |x: f64| drift.value(x) > 0.0;
    let grid = grid(spread);
    let changes =
        grid.windows(2).filter(|pair| drift.is_smooth() && is_positive(pair[0]) != is_positive(pair[1]));
    changes.map(|pair| bisect(pair[0], pair[1], |x| is_positive(x) == is_positive(pair[0]))).collect()
}

/// By Simpson's rule.
fn integral(curve: &Curve, from: f64, to: f64) -> f64 {
    let values: Vec<f64> = evenly(from, to, GRID_POINTS).into_iter().map(|x| curve.value(x)).collect();
    let panels: f64 = values.windows(3).step_by(2).map(|panel| panel[0] + 4.0 * panel[1] + panel[2]).sum();
    panels * (to - from) / (3.0 * (GRID_POINTS - 1) as f64)
}

impl Fit {
    /// With one parameter, numbered as in the covariance, changed by so much.
    #[must_use]
    pub fn nudged(&self, parameter: usize, by: f64) -> Self {
        let mut fit = self.clone();
        match fit.model.drift.weights.iter_mut().chain(&mut fit.model.diffusion.weights).nth(parameter) {
            Some(weight) => *weight += by,
            None => {
                let own = &mut fit.noise_estimates[parameter - self.weight_count()];
                own.estimate += by;
                fit.model.noise.set(own.key, own.estimate);
            }
        }
        fit
    }
}

/// By the delta method, with forward differences. None if the value does not depend on any weight.
fn std_error(fit: &Fit, value: &dyn Fn(&Fit) -> f64) -> Option<f64> {
    let count = fit.weight_count();
    let own = value(fit);
    let slope = |k: usize| {
        let nudge = NUDGE * fit.covariance[(k, k)].sqrt();
        (value(&fit.nudged(k, nudge)) - own) / nudge
    };
    let slopes = DVector::from_fn(count, |k, _| slope(k));
    Some(slopes.dot(&(fit.covariance.view((0, 0), (count, count)) * &slopes)).sqrt())
        .filter(|error| *error > 0.0)
}

/// The p-values, by Wald's test, of f being linear and of g being constant over the visited range.
/// None where the basis can be nothing else, or cannot be that.
pub fn shape_tests(fit: &Fit, spread: Spread) -> [Option<f64>; 2] {
    let [(drift, of_drift), (diffusion, of_diffusion)] = fit.terms();
    let of_linear_drift = drift.is_smooth().then(|| test_of_degree(drift, &of_drift, 1, spread)).flatten();
    [of_linear_drift, test_of_degree(diffusion, &of_diffusion, 0, spread)]
}

/// The p-value of the curve being a polynomial of this degree at most.
fn test_of_degree(curve: &Curve, covariance: &DMatrix<f64>, degree: usize, spread: Spread) -> Option<f64> {
    // The mean of a standardised factor is 0, so the curve's mean over its inputs is that of its base.
    let has_x = curve.basis.formulas().iter().any(|formula| formula.uses_variable());
    let basis = if has_x { &curve.basis } else { curve.basis.base() };
    if basis.size() == 0 {
        return None;
    }
    let points = grid(spread);
    let mut design = basis.design(&points);
    let sizes = DVector::from_iterator(
        design.ncols(),
        design.column_iter().map(|column| column.norm().max(f64::MIN_POSITIVE)),
    );
    design.column_iter_mut().zip(sizes.iter()).for_each(|(mut column, size)| column /= *size);
    let simple =
        Basis::Polynomial { degree, centre: spread.mean, scale: spread.deviation }.design(&points).qr().q();
    let beyond = (&design - &simple * simple.tr_mul(&design)).svd(false, true);
    let directions: Vec<usize> =
        (0..beyond.singular_values.len()).filter(|&k| beyond.singular_values[k] > BEYOND_ROUNDING).collect();
    if directions.is_empty() {
        return None;
    }
    let contrasts = beyond.v_t?.select_rows(&directions) * DMatrix::from_diagonal(&sizes);
    all_zero(&contrasts.resize_horizontally(curve.weights.len(), 0.0), curve, covariance)
}

/// The p-value of these combinations of a curve's weights all being 0.
pub(super) fn all_zero(contrasts: &DMatrix<f64>, curve: &Curve, covariance: &DMatrix<f64>) -> Option<f64> {
    let values = contrasts * DVector::from_column_slice(&curve.weights);
    wald_p_value(&values, contrasts * covariance * contrasts.transpose())
}

/// Wald's test that estimates v with the covariance Σ are all 0: vᵀ·Σ⁻¹·v is χ², with a degree of freedom
/// for each. None unless Σ is positive definite.
pub(super) fn wald_p_value(values: &DVector<f64>, covariance: DMatrix<f64>) -> Option<f64> {
    Some(chi_squared(values.dot(&covariance.cholesky()?.solve(values)), values.len()))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::SQRT_2;

    use super::*;
    use crate::fit::Estimator;
    use crate::simulate::Simulation;
    use crate::stats::sample::Moments;
    use crate::testing::{assert_close, double_well, model, path};

    #[test]
    fn the_double_well_has_its_wells_barrier_and_rates_within_their_errors() {
        const MEMBERS: u64 = 60;
        let rate = -(1.0 - 0.05_f64).ln() / 0.05;
        let expected = [
            (Quantity::Well, -SQRT_2),
            (Quantity::Well, SQRT_2),
            (Quantity::Barrier, 0.0),
            (Quantity::BarrierHeight, 0.25),
            (Quantity::BarrierHeight, 0.25),
            (Quantity::Rate, rate),
            (Quantity::Rate, rate),
            (Quantity::DiffusionConstant, 0.405),
            (Quantity::DiffusionConstant, 0.405),
        ];
        let mut misses = [Moments::default(); 9];
        for seed in 0..MEMBERS {
            let series = path(&Simulation { dt: 0.05, ..double_well(0.4, 40_000) }, seed);
            let found = derived(&Estimator::polynomial(3, 2, 0.4).fit(&series, None).unwrap(), series.spread);
            assert_eq!((found.len(), found[9].estimate, found[9].std_error), (10, 0.8, None));
            for ((own, (quantity, truth)), misses) in found.iter().zip(expected).zip(&mut misses) {
                assert_eq!(own.quantity, quantity);
                misses.add((own.estimate - truth) / own.std_error.unwrap());
            }
        }
        // In standard errors, so the mean is 0 ± 1/√m and the deviation 1 ± 1/√(2m). Half or twice the error must miss.
        let members = MEMBERS as f64;
        for misses in misses {
            assert_close(misses.mean(), 0.0, 4.0 / members.sqrt(), "the mean miss");
            let agrees =
                |factor: f64| (misses.deviation() * factor - 1.0).abs() < 4.0 / (2.0 * members).sqrt();
            assert!(agrees(1.0) && !agrees(2.0) && !agrees(0.5), "{}", misses.deviation());
        }
    }

    #[test]
    fn a_nonlinear_drift_and_a_varying_diffusion_are_told_from_plain_ones() {
        let p_values = |truth: Simulation, degrees: (usize, usize)| {
            let series = path(&Simulation { dt: 0.05, ..truth }, 1);
            shape_tests(
                &Estimator::polynomial(degrees.0, degrees.1, 0.6).fit(&series, None).unwrap(),
                series.spread,
            )
        };
        assert!(p_values(double_well(0.6, 20_000), (3, 2)).iter().all(|p| p.unwrap() < 1e-6));
        assert!(p_values(model("-x", "1", 0.6, 20_000), (3, 2)).iter().all(|p| p.unwrap() > 1e-3));
        assert_eq!(p_values(double_well(0.6, 2000), (1, 0)), [None, None]);
    }
}
