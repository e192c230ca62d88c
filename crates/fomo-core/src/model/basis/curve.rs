//! A function of x: a known formula, or an expansion in a basis.
//!
//! One that also depends on time or other inputs is their mean over its series, until they are set.

use std::collections::BTreeSet;

use nalgebra::{DMatrix, DVector};

use super::functions::Basis;
use super::spline;
use crate::data::Spread;
use crate::expression::{Expanded, Expression};
use crate::polynomial;
use crate::simd::{Column, Strip, vectorised};

/// As a share of the scale. Rounding and truncation then each cost a slope about 10⁻⁸ of itself or less.
const SLOPE_STEP: f64 = 1e-4;
/// The bulk of a series lies within this many standard deviations of its mean.
const BULK_DEVIATIONS: f64 = 2.5;

#[derive(Debug, Clone)]
pub struct Curve {
    pub basis: Basis,
    pub weights: Vec<f64>,
    /// The expansion is of 1 over the curve.
    pub inverse: bool,
}

impl Basis {
    /// The weighted sum of the functions at x.
    fn sum(&self, weights: &[f64], x: f64) -> f64 {
        match self {
            Self::Polynomial { centre, scale, .. } => polynomial::value(weights, (x - centre) / scale),
            Self::Terms { terms, mixing, .. } => {
                let coefficient = |k| mixing.row(k).iter().zip(weights).map(|(m, w)| m * w).sum::<f64>();
                terms.iter().enumerate().map(|(k, term)| coefficient(k) * term.value(x)).sum()
            }
            Self::Cells { edges } => weights[edges.partition_point(|&edge| edge <= x)],
            Self::Spline { breakpoints } => {
                let (first, values) = spline::nonzero(breakpoints, x);
                values.iter().zip(&weights[first..]).map(|(value, weight)| value * weight).sum()
            }
            Self::Fixed(formula) => formula.value(x),
            Self::Forced { base, times, plus } => {
                let (blocks, added) = weights.split_at(weights.len() - plus.len());
                let factors = std::iter::once(1.0).chain(times.iter().map(|factor| factor.value(x)));
                let products =
                    factors.zip(blocks.chunks(base.size())).map(|(factor, own)| factor * base.sum(own, x));
                products.chain(plus.iter().zip(added).map(|(term, weight)| weight * term.value(x))).sum()
            }
        }
    }

    /// The weights that come nearest to a curve of the same family or a constant, over the bulk of a series.
    pub fn nearest_weights(&self, curve: &Curve, spread: Spread) -> Vec<f64> {
        if let Self::Forced { base, times, plus } = self {
            let given = curve.basis.to_unstandardised() * DVector::from_column_slice(&curve.weights);
            // A curve without `times` and `plus` has zero for them.
            let of_given = |k: usize| given.get(k).copied().unwrap_or(0.0);
            let given_base = curve.basis.base();
            let size = given_base.size();
            let block = |block: usize| {
                let weights = (block * size..(block + 1) * size).map(of_given).collect();
                base.nearest_weights(&Curve { basis: given_base.clone(), weights, inverse: false }, spread)
            };
            let added = ((1 + times.len()) * size..).take(plus.len()).map(of_given);
            let wanted = DVector::from_vec((0..=times.len()).flat_map(block).chain(added).collect());
            return self.to_unstandardised().solve_upper_triangular(&wanted).unwrap_or(wanted).data.into();
        }
        // Terms may vary in more than x, and the same terms only differ in their mixing.
        if self.uses_inputs() && self.size() == curve.weights.len() {
            let named = DVector::from_vec(curve.coefficients());
            return self.to_named().solve_upper_triangular(&named).unwrap_or(named).data.into();
        }
        let is_placed = matches!(self, Self::Polynomial { .. } | Self::Terms { .. });
        let mut weights = curve.weights.clone();
        // Cells and splines add up to 1, so a constant is the same weight for each.
        weights
            .resize(self.size(), if is_placed { 0.0 } else { curve.weights.first().copied().unwrap_or(0.0) });
        if !is_placed || (self.anchors() == curve.basis.anchors() && self.size() >= curve.weights.len()) {
            return weights;
        }
        let reach = BULK_DEVIATIONS * spread.deviation;
        let (low, high) = (spread.min.max(spread.mean - reach), spread.max.min(spread.mean + reach));
        let count = 4 * self.size() + 8;
        let points: Vec<f64> = (0..=count).map(|k| low + (high - low) * k as f64 / count as f64).collect();
        let values = curve.basis.design(&points) * DVector::from_column_slice(&curve.weights);
        let (q, r) = self.design(&points).qr().unpack();
        r.solve_upper_triangular(&q.tr_mul(&values)).map_or(weights, |solved| solved.data.into())
    }
}

impl Curve {
    pub fn fixed(formula: Expression) -> Self {
        Self { basis: Basis::Fixed(formula), weights: Vec::new(), inverse: false }
    }

    pub fn formula(&self) -> Option<&Expression> {
        if let Basis::Fixed(formula) = &self.basis { Some(formula) } else { None }
    }

    /// The coefficients of a formula that is a polynomial, and loses no digits by being multiplied out.
    pub fn plain_polynomial(&self) -> Option<Vec<f64>> {
        let Expanded { coefficients, keeps_precision } = self.formula()?.expanded()?;
        keeps_precision.then_some(coefficients)
    }

    /// The same curve as a [`Self::plain_polynomial`] where it is one, since that is quicker.
    pub fn simplified(&self) -> Self {
        let Some(weights) = self.plain_polynomial() else { return self.clone() };
        let basis = Basis::Polynomial { degree: weights.len() - 1, centre: 0.0, scale: 1.0 };
        Self { basis, weights, inverse: self.inverse }
    }

    /// Its degree, if it is a polynomial in x alone whatever its weights are.
    pub fn degree(&self) -> Option<usize> {
        let of_formula = |formula: &Expression| Some(formula.expanded()?.coefficients.len() - 1);
        let degree = match &self.basis {
            Basis::Polynomial { degree, .. } => *degree,
            Basis::Fixed(formula) => of_formula(formula)?,
            Basis::Terms { terms, .. } => {
                terms.iter().try_fold(0, |most, term| Some(of_formula(term)?.max(most)))?
            }
            _ => return None,
        };
        (degree == 0 || !self.inverse).then_some(degree)
    }

    /// The coefficients of the functions that the user named, such as 1, x and x².
    pub fn coefficients(&self) -> Vec<f64> {
        (self.basis.to_named() * DVector::from_column_slice(&self.weights)).data.into()
    }

    pub fn uses_inputs(&self) -> bool {
        self.basis.uses_inputs()
    }

    /// The indices of the inputs that it reads, in order.
    pub fn used_inputs(&self) -> Vec<usize> {
        let indices: BTreeSet<usize> =
            self.basis.formulas().into_iter().flat_map(Expression::used_inputs).collect();
        indices.into_iter().collect()
    }

    /// Makes it the function of x at this row of inputs.
    pub fn set_inputs(&mut self, row: &[f64]) {
        self.basis.change_formulas(&mut |formula| formula.set_inputs(row));
    }

    pub fn value(&self, x: f64) -> f64 {
        let sum = self.basis.sum(&self.weights, x);
        if self.inverse { 1.0 / sum } else { sum }
    }

    /// The standard error of the value at each point. `covariance` is of the weights.
    pub fn std_errors_at(&self, covariance: &DMatrix<f64>, points: &[f64]) -> Vec<f64> {
        let design = self.basis.design(points);
        let at = |(k, &x): (usize, &f64)| {
            let functions: DVector<f64> = design.row(k).transpose();
            let error = functions.dot(&(covariance * &functions)).max(0.0).sqrt();
            // Where 1/g was expanded, the error of g is g² times that of 1/g.
            if self.inverse { error * self.value(x).powi(2) } else { error }
        };
        points.iter().enumerate().map(at).collect()
    }

    /// [`Self::value`] for many calls, with the set-up done once.
    pub fn evaluator(&self) -> Box<dyn FnMut(f64) -> f64 + Send + '_> {
        match &self.basis {
            Basis::Fixed(formula) => Box::new(formula.evaluator()),
            Basis::Terms { terms, .. } => {
                let mut terms: Vec<_> =
                    terms.iter().map(Expression::evaluator).zip(self.coefficients()).collect();
                Box::new(move |x| {
                    let sum: f64 = terms.iter_mut().map(|(term, coefficient)| *coefficient * term(x)).sum();
                    if self.inverse { 1.0 / sum } else { sum }
                })
            }
            _ => Box::new(|x| self.value(x)),
        }
    }

    /// The derivative, by central differences. `scale` is the distance over which the curve changes.
    pub fn slope(&self, x: f64, scale: f64) -> f64 {
        let reach = SLOPE_STEP * scale;
        (self.value(x + reach) - self.value(x - reach)) / ((x + reach) - (x - reach))
    }

    /// Whether it has a slope: it is not piecewise constant.
    pub fn is_smooth(&self) -> bool {
        !matches!(self.basis.base(), Basis::Cells { .. })
    }

    /// `inputs` is as in [`Expression::values`].
    pub fn values(&self, x: &Column, inputs: &[Column], out: &mut Column) {
        match &self.basis {
            Basis::Fixed(formula) => formula.values(x, inputs, out),
            Basis::Polynomial { centre, scale, .. } => vectorised!(|mul_add| {
                let centre = *centre;
                let inverse_scale = 1.0 / scale;
                for row in Strip::rows() {
                    let u = x.strip(row).map(|x| (x - centre) * inverse_scale);
                    out.set_strip(row, u.polynomial(&self.weights, mul_add));
                }
            }),
            Basis::Terms { .. } | Basis::Forced { .. } => {
                let mut columns = vec![Column::ZERO; self.weights.len()];
                self.basis.fill(x, inputs, &mut columns);
                out.set_combination(&columns, &self.weights);
            }
            Basis::Cells { .. } | Basis::Spline { .. } => return out.update(x, |_, x| self.value(x)),
        }
        if self.inverse {
            out.apply(f64::recip);
        }
    }
}
