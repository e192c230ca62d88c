//! What follows from the fitted equations of a system: which variable drives which, how their noises are correlated,
//! and where the drift vanishes.

use nalgebra::{DMatrix, DVector};

use super::derived::wald_p_value;
use crate::data::Observations;
use crate::data::inputs::golden_share;
use crate::failure::Failure;
use crate::fit::Fit;
use crate::model::basis::Curve;
use crate::model::system::others;
use crate::simd::dot;

/// A variable drives another if its terms are this unlikely by chance.
const LINK_LEVEL: f64 = 0.001;
/// A drift that depends on the time is averaged over so many times.
const SAMPLED_TIMES: usize = 64;
/// Newton's method sets out from so many samples.
const STARTS: usize = 40;
const MOST_ITERATIONS: usize = 40;
/// In standard deviations of each variable: the step of a difference, a step that ends the search, and the distance
/// within which two points are one.
const DIFFERENCE_STEP: f64 = 1e-5;
const CONVERGED: f64 = 1e-7;
const SAME_POINT: f64 = 1e-3;
/// A fixed point counts up to this share of the visited range outside it.
const MARGIN: f64 = 0.2;

/// The p-value of Wald's test that the drift does not depend on this input, counted from 0. None if no term holds it.
pub fn link_p_value(fit: &Fit, input: usize) -> Option<f64> {
    let drift = &fit.model.drift;
    let holds_it = |&index: &usize| {
        drift.basis.formulas_of(index).iter().any(|own| own.used_inputs().any(|place| place == input + 1))
    };
    let terms: Vec<usize> = (0..drift.weights.len()).filter(holds_it).collect();
    if terms.is_empty() {
        return None;
    }
    let values = DVector::from_vec(drift.coefficients()).select_rows(&terms);
    wald_p_value(&values, fit.named_covariance().select_rows(&terms).select_columns(&terms))
}

pub fn is_link(fit: &Fit, input: usize) -> bool {
    link_p_value(fit, input).is_some_and(|p| p < LINK_LEVEL)
}

/// The correlation matrix of the innovations. Each equation is a fit and its samples.
pub fn noise_correlations(equations: &[(&Fit, &Observations)]) -> Result<DMatrix<f64>, Failure> {
    let residuals = |(fit, series): &(&Fit, &Observations)| fit.residuals(&*fit.process(series)?);
    let all: Vec<Vec<f64>> = equations.iter().map(residuals).collect::<Result<_, _>>()?;
    let products = DMatrix::from_fn(all.len(), all.len(), |i, j| dot(&all[i], &all[j]));
    Ok(products.map_with_location(|i, j, own| own / (products[(i, i)] * products[(j, j)]).sqrt()))
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stability {
    Stable,
    Saddle,
    Unstable,
}

impl Stability {
    pub const ALL: [Self; 3] = [Self::Stable, Self::Saddle, Self::Unstable];

    pub fn name(self) -> &'static str {
        ["stable", "saddle", "unstable"][self as usize]
    }
}

#[derive(Debug, Clone)]
pub struct FixedPoint {
    pub place: Vec<f64>,
    pub stability: Stability,
    /// The period of the slowest oscillation about it, in the unit of time. NaN without one.
    pub period: f64,
}

/// The drifts of all equations as one vector field.
pub struct Flow<'a> {
    drifts: Vec<Curve>,
    inputs: Vec<Vec<usize>>,
    series: Vec<&'a Observations>,
    times: Vec<f64>,
}

impl<'a> Flow<'a> {
    pub fn new(names: &[String], equations: &[(&Fit, &'a Observations)]) -> Self {
        let drifts: Vec<Curve> = equations.iter().map(|(fit, _)| fit.model.drift.clone()).collect();
        let (inputs, count) = (equations[0].1.inputs(), equations[0].1.points().len());
        let time_count =
            if drifts.iter().any(|own| own.used_inputs().contains(&0)) { SAMPLED_TIMES } else { 1 };
        let point = |k: usize| (golden_share(k) * count as f64) as usize;
        Self {
            drifts,
            inputs: (0..names.len()).map(|own| others(names, own)).collect(),
            series: equations.iter().map(|own| own.1).collect(),
            times: (0..time_count).map(|k| inputs.place(point(k)) * inputs.dt()).collect(),
        }
    }

    pub fn at(&mut self, place: &[f64]) -> DVector<f64> {
        let mut sums = DVector::zeros(place.len());
        for (variable, drift) in self.drifts.iter_mut().enumerate() {
            let mut row: Vec<f64> =
                [0.0].into_iter().chain(self.inputs[variable].iter().map(|&own| place[own])).collect();
            for &time in &self.times {
                row[0] = time;
                drift.set_inputs(&row);
                sums[variable] += drift.value(place[variable]);
            }
        }
        sums / self.times.len() as f64
    }

    /// The drift and its Jacobian, with each variable in units of its standard deviation.
    fn linearised(&mut self, place: &DVector<f64>, scales: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        let here = self.at(place.as_slice()).component_div(scales);
        let slopes = |variable: usize| {
            let mut nudged = place.clone();
            nudged[variable] += DIFFERENCE_STEP * scales[variable];
            (self.at(nudged.as_slice()).component_div(scales) - &here) / DIFFERENCE_STEP
        };
        let jacobian = DMatrix::from_columns(&(0..place.len()).map(slopes).collect::<Vec<_>>());
        (here, jacobian)
    }

    fn root_near(&mut self, mut place: DVector<f64>, scales: &DVector<f64>) -> Option<FixedPoint> {
        for _ in 0..MOST_ITERATIONS {
            let (drift, jacobian) = self.linearised(&place, scales);
            let step =
                jacobian.clone().lu().solve(&drift).filter(|own| own.iter().all(|own| own.is_finite()))?;
            place -= step.component_mul(scales) / step.amax().max(1.0);
            if step.amax() < CONVERGED {
                let rates = jacobian.try_schur(f64::EPSILON, 10_000)?.complex_eigenvalues();
                let stability = match rates.iter().filter(|rate| rate.re > 0.0).count() {
                    0 => Stability::Stable,
                    count if count == rates.len() => Stability::Unstable,
                    _ => Stability::Saddle,
                };
                let periods =
                    rates.iter().filter(|rate| rate.im > 0.0).map(|rate| std::f64::consts::TAU / rate.im);
                return Some(FixedPoint {
                    place: place.data.into(),
                    stability,
                    period: periods.fold(f64::NAN, f64::max),
                });
            }
        }
        None
    }

    /// The zeros of the drift in or near the visited range, sorted by their first variable.
    pub fn fixed_points(&mut self) -> Vec<FixedPoint> {
        let series = self.series.clone();
        let scales = DVector::from_iterator(series.len(), series.iter().map(|own| own.spread.deviation));
        let count = series[0].points().len();
        let mut found: Vec<FixedPoint> = Vec::new();
        for point in (0..count).step_by(count.div_ceil(STARTS)) {
            let start = DVector::from_iterator(series.len(), series.iter().map(|own| own.points()[point]));
            let Some(root) = self.root_near(start, &scales) else { continue };
            let is_near = root.place.iter().zip(&series).all(|(x, own)| {
                let margin = MARGIN * (own.spread.max - own.spread.min);
                (own.spread.min - margin..=own.spread.max + margin).contains(x)
            });
            let is_same = |known: &FixedPoint| {
                (0..scales.len()).all(|k| (known.place[k] - root.place[k]).abs() < SAME_POINT * scales[k])
            };
            if is_near && !found.iter().any(is_same) {
                found.push(root);
            }
        }
        found.sort_by(|a, b| a.place[0].total_cmp(&b.place[0]));
        found
    }
}
