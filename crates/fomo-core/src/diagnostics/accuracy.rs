//! How far a fit is from the truth.

use nalgebra::{DMatrix, DVector};

use super::density::Histogram;
use crate::data::inputs::golden_share;
use crate::data::{Observations, Spread};
use crate::model::basis::{Basis, Curve};
use crate::number::rounded;
use crate::simd::{Column, squared_distance, vectorised};
use crate::stats::sample::evenly;

/// Enough to follow a few harmonics of a cycle to a percent or two.
const SAMPLED_TIMES: usize = 64;

/// f or g.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Term {
    Drift,
    Diffusion,
}

impl Term {
    pub const BOTH: [Self; 2] = [Self::Drift, Self::Diffusion];

    pub fn named(name: &str) -> Option<Self> {
        Self::BOTH.into_iter().find(|term| term.name() == name)
    }

    pub fn name(self) -> &'static str {
        ["drift", "diffusion"][self as usize]
    }

    /// The identifiable part of a true value: g and −g make the same noise.
    #[inline(always)]
    pub fn observable(self, value: f64) -> f64 {
        if self == Self::Diffusion { value.abs() } else { value }
    }
}

/// √(mean over n of (estimate(x[n]) − truth(x[n]))²) for each estimate, in one sweep.
/// It is quickest for a `truth` that was [`Curve::simplified`].
pub fn rmse(series: &Observations, term: Term, truth: &Curve, estimates: &[&Curve]) -> Vec<f64> {
    let uses_inputs = truth.uses_inputs() || estimates.iter().any(|estimate| estimate.uses_inputs());
    let mut blocks = series.blocks_with(0, uses_inputs);
    let mut squares = vec![0.0; estimates.len()];
    let [mut true_values, mut values] = [Column::ZERO; 2];
    while let Some(block) = blocks.advance() {
        truth.values(&block.x, &block.inputs, &mut true_values);
        if term == Term::Diffusion {
            vectorised!(true_values.apply(|g| Term::Diffusion.observable(g)));
        }
        for (estimate, sum) in estimates.iter().zip(&mut squares) {
            estimate.values(&block.x, &block.inputs, &mut values);
            *sum += squared_distance(&values[..block.len], &true_values[..block.len]);
        }
    }
    squares.iter().map(|sum| (sum / series.steps() as f64).sqrt()).collect()
}

/// The RMSE of `factor`·ĝ against g over a path's histogram, for a path that is no longer there. A g that varies in
/// time is averaged over the path's `duration` too, as though x did not depend on the time.
pub fn rescaled_rmse(
    truth: &Curve,
    estimate: &Curve,
    factor: f64,
    histogram: &Histogram,
    duration: f64,
) -> f64 {
    let (centres, densities): (Vec<f64>, Vec<f64>) = histogram.densities().into_iter().unzip();
    let x = Column::padded(&centres);
    let times = if truth.uses_inputs() || estimate.uses_inputs() { SAMPLED_TIMES } else { 1 };
    let [mut true_values, mut values] = [Column::ZERO; 2];
    let mut squares = 0.0;
    for k in 0..times {
        let time = [Column::padded(&[duration * golden_share(k)])];
        truth.values(&x, &time, &mut true_values);
        estimate.values(&x, &time, &mut values);
        let square =
            |(bin, density): (usize, &f64)| density * (factor * values[bin] - true_values[bin].abs()).powi(2);
        squares +=
            densities.iter().enumerate().filter(|(_, density)| **density > 0.0).map(square).sum::<f64>();
    }
    (squares / (times as f64 * densities.iter().sum::<f64>())).sqrt()
}

/// The coefficients that would make `estimate` the truth, if its basis can express that.
pub fn true_coefficients(
    term: Term,
    truth: &Curve,
    estimate: &Curve,
    series: &Observations,
) -> Option<Vec<f64>> {
    let size = estimate.weights.len();
    let spread = series.spread;
    let Some(formula) = truth.formula() else {
        // A bootstrap refits in the basis of its truth.
        return Some(truth.coefficients());
    };
    let expanded =
        |value: f64| if estimate.inverse { 1.0 / term.observable(value) } else { term.observable(value) };
    match &estimate.basis {
        Basis::Fixed(_) => Some(Vec::new()),
        basis if basis.uses_inputs() || truth.uses_inputs() => {
            let sample = series.sample_along();
            let mut formula = formula.clone();
            let value = |(&x, row): (&f64, &Vec<f64>)| {
                formula.set_inputs(row);
                expanded(formula.value(x))
            };
            let values = sample.x.iter().zip(&sample.rows).map(value).collect();
            projected(basis, basis.design_along(&sample.x, &sample.rows), values)
        }
        Basis::Polynomial { .. } if !estimate.inverse => {
            let mut coefficients = formula.expanded().filter(|p| p.coefficients.len() <= size)?.coefficients;
            coefficients.resize(size, 0.0);
            let flipped = |x: f64| term.observable(formula.value(x)) != formula.value(x);
            match [spread.min, spread.mean, spread.max].map(flipped) {
                [false, false, false] => Some(coefficients.iter().map(|c| c + 0.0).collect()),
                [true, true, true] => Some(coefficients.iter().map(|c| 0.0 - c).collect()),
                _ => None,
            }
        }
        basis => {
            let points = test_points(basis, spread);
            projected(
                basis,
                basis.design(&points),
                points.iter().map(|&x| expanded(formula.value(x))).collect(),
            )
        }
    }
}

/// Over the visited range, with some in each cell and between any two knots.
fn test_points(basis: &Basis, spread: Spread) -> Vec<f64> {
    let mut marks = evenly(spread.min, spread.max, 40 + 2 * basis.size());
    if matches!(basis, Basis::Cells { .. } | Basis::Spline { .. }) {
        marks.extend(basis.anchors());
        marks.sort_by(f64::total_cmp);
        marks.dedup();
    }
    marks.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect()
}

/// Least squares, accepted only if it is exact but for rounding.
fn projected(basis: &Basis, design: DMatrix<f64>, values: Vec<f64>) -> Option<Vec<f64>> {
    let values = DVector::from_vec(values);
    let (q, r) = design.clone().qr().unpack();
    let weights = Some(r).filter(|r| r.is_square())?.solve_upper_triangular(&q.tr_mul(&values))?;
    let tolerance = 1e-10 * values.amax();
    if !(&design * &weights - &values).iter().all(|error| error.abs() <= tolerance) {
        return None;
    }
    let named = basis.to_named();
    let sizes = design * named.clone().try_inverse()?;
    let tidy = |(k, &value): (usize, &f64)| {
        if value.abs() * sizes.column(k).amax() <= tolerance { 0.0 } else { rounded(value, 10) }
    };
    Some((named * weights).iter().enumerate().map(tidy).collect())
}
