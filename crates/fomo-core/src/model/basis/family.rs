//! Families of functions, as a user asks for them.

use nalgebra::DMatrix;

use super::functions::{Basis, Standardised};
use crate::expression::Expression;

/// A basis as a user asks for it, before it has met a series.
#[derive(Debug, Clone)]
pub enum Family {
    Polynomial(usize),
    /// A polynomial of the degree that BIC prefers.
    AutoPolynomial,
    Terms(Vec<Expression>),
    /// This many cells with equal counts.
    Bins(usize),
    Edges(Vec<f64>),
    /// This many cubic B-splines, with knots at quantiles.
    Spline(usize),
    /// Cubic B-splines on these breakpoints, which is how a bootstrap keeps those of its fit.
    Breakpoints(Vec<f64>),
    Fixed(Expression),
    /// The functions of `base`, then those times each of `times`, then each of `plus`. The base is neither fixed
    /// nor forced.
    Forced {
        base: Box<Family>,
        times: Vec<Expression>,
        plus: Vec<Expression>,
    },
}

impl Family {
    /// Itself, if there is nothing to add.
    #[must_use]
    pub fn forced(self, times: Vec<Expression>, plus: Vec<Expression>) -> Self {
        if times.is_empty() && plus.is_empty() {
            self
        } else {
            Self::Forced { base: Box::new(self), times, plus }
        }
    }

    /// Without its `times` and `plus`.
    pub fn base(&self) -> &Self {
        if let Self::Forced { base, .. } = self { base } else { self }
    }

    /// Another base under the same `times` and `plus`.
    #[must_use]
    pub fn with_base(&self, base: Self) -> Self {
        match self {
            Self::Forced { times, plus, .. } => base.forced(times.clone(), plus.clone()),
            _ => base,
        }
    }

    /// How often each function of the base occurs.
    pub fn repeats(&self) -> usize {
        if let Self::Forced { times, .. } = self { 1 + times.len() } else { 1 }
    }

    /// The size of the base, where the whole has this one.
    pub fn base_size(&self, size: usize) -> usize {
        if let Self::Forced { plus, .. } = self { (size - plus.len()) / self.repeats() } else { size }
    }

    pub fn formulas(&self) -> Vec<&Expression> {
        match self {
            Self::Terms(terms) => terms.iter().collect(),
            Self::Fixed(formula) => vec![formula],
            Self::Forced { base, times, plus } => {
                base.formulas().into_iter().chain(times).chain(plus).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The number of coefficients. For an automatic degree, the fewest.
    pub fn size(&self) -> usize {
        match self {
            Self::Polynomial(degree) => degree + 1,
            Self::AutoPolynomial => 1,
            Self::Terms(terms) => terms.len(),
            Self::Bins(count) | Self::Spline(count) => *count,
            Self::Edges(edges) => edges.len() + 1,
            Self::Breakpoints(breakpoints) => breakpoints.len() + 2,
            Self::Fixed(_) => 0,
            Self::Forced { base, plus, .. } => base.size() * self.repeats() + plus.len(),
        }
    }

    /// The basis of `size` functions that had these [`Basis::anchors`].
    pub fn restore(&self, anchors: &[f64], size: usize) -> Basis {
        let held_count: usize = self.formulas().iter().map(|formula| formula.held.len()).sum();
        let (placement, held) = anchors.split_at(anchors.len() - held_count);
        let mut basis = self.placed_at(placement, size);
        basis.hold(held);
        basis
    }

    fn placed_at(&self, anchors: &[f64], size: usize) -> Basis {
        match self {
            Self::Forced { base, times, plus } => {
                let (own, of_base) = anchors.split_at(2 * (times.len() + plus.len()));
                let standardised = |(formula, &[centre, scale]): (&Expression, &[f64; 2])| Standardised {
                    formula: formula.clone(),
                    centre,
                    scale,
                };
                let mut all = times.iter().chain(plus).zip(own.as_chunks().0).map(standardised);
                Basis::Forced {
                    base: Box::new(base.placed_at(of_base, self.base_size(size))),
                    times: all.by_ref().take(times.len()).collect(),
                    plus: all.collect(),
                }
            }
            Self::Polynomial(_) | Self::AutoPolynomial => {
                Basis::Polynomial { degree: size - 1, centre: anchors[0], scale: anchors[1] }
            }
            Self::Terms(terms) => {
                Basis::Terms { terms: terms.clone(), mixing: DMatrix::from_column_slice(size, size, anchors) }
            }
            Self::Bins(_) | Self::Edges(_) => Basis::Cells { edges: anchors.to_vec() },
            Self::Spline(_) | Self::Breakpoints(_) => Basis::Spline { breakpoints: anchors.to_vec() },
            Self::Fixed(formula) => Basis::Fixed(formula.clone()),
        }
    }
}

impl Basis {
    /// The family that gives the same functions on any series.
    pub fn frozen(&self) -> Family {
        match self {
            Self::Polynomial { degree, .. } => Family::Polynomial(*degree),
            Self::Terms { terms, .. } => Family::Terms(terms.clone()),
            Self::Cells { edges } => Family::Edges(edges.clone()),
            Self::Spline { breakpoints } => Family::Breakpoints(breakpoints.clone()),
            Self::Fixed(formula) => Family::Fixed(formula.clone()),
            Self::Forced { base, times, plus } => {
                let formulas = |all: &[Standardised]| all.iter().map(|own| own.formula.clone()).collect();
                base.frozen().forced(formulas(times), formulas(plus))
            }
        }
    }
}
