//! Families of functions, as a user asks for them.

use nalgebra::DMatrix;

use super::functions::{Basis, Standardised};
use crate::expression::Expression;
use crate::model::system;

/// A basis as a user asks for it, before it has met a series.
#[derive(Debug, Clone)]
pub enum Family {
    Polynomial(usize),
    /// A polynomial of the degree that BIC prefers.
    AutoPolynomial,
    Terms(Vec<Expression>),
    /// Candidates, of which the fit selects some. Each has its degree, or 0 if that is not known.
    Selected {
        terms: Vec<Expression>,
        degrees: Vec<usize>,
    },
    /// The terms that such a choice has kept, each with its index among the candidates.
    Kept {
        terms: Vec<Expression>,
        numbers: Vec<usize>,
    },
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
    /// The terms with these numbers. With no numbers, it is f = 0.
    pub fn kept(terms: &[Expression], numbers: &[usize]) -> Self {
        match numbers {
            [] => Self::Fixed(Expression::parse("0", "x", &[]).expect("0 is a formula")),
            _ => Self::Kept {
                terms: numbers.iter().map(|&own| terms[own].clone()).collect(),
                numbers: numbers.into(),
            },
        }
    }

    /// Every product of a system's variables up to a degree, in the equation of `own`.
    pub fn products(names: &[String], own: &str, degree: usize, is_selected: bool) -> Self {
        let parsed = |(source, degree): (String, usize)| {
            (system::formula(&source, names, own).expect("the names are those of variables"), degree)
        };
        let (terms, degrees) = system::products(names, degree).into_iter().map(parsed).unzip();
        if is_selected { Self::Selected { terms, degrees } } else { Self::Terms(terms) }
    }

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
            Self::Terms(terms) | Self::Selected { terms, .. } | Self::Kept { terms, .. } => {
                terms.iter().collect()
            }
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
            Self::Terms(terms) | Self::Selected { terms, .. } | Self::Kept { terms, .. } => terms.len(),
            Self::Bins(count) | Self::Spline(count) => *count,
            Self::Edges(edges) => edges.len() + 1,
            Self::Breakpoints(breakpoints) => breakpoints.len() + 2,
            Self::Fixed(_) => 0,
            Self::Forced { base, plus, .. } => base.size() * self.repeats() + plus.len(),
        }
    }

    /// The basis of `size` functions that had these [`Basis::anchors`].
    pub fn restore(&self, anchors: &[f64], size: usize) -> Basis {
        if let Self::Selected { terms, .. } = self {
            let numbers: Vec<usize> = anchors[..size].iter().map(|&own| own as usize).collect();
            return Self::kept(terms, &numbers).restore(anchors, size);
        }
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
            Self::Terms(terms) => Basis::Terms {
                terms: terms.clone(),
                mixing: DMatrix::from_column_slice(size, size, anchors),
                numbers: Vec::new(),
            },
            Self::Kept { terms, numbers } => Basis::Terms {
                terms: terms.clone(),
                mixing: DMatrix::from_column_slice(size, size, &anchors[size..]),
                numbers: numbers.clone(),
            },
            Self::Selected { .. } => unreachable!("`restore` has narrowed it"),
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
            Self::Terms { terms, numbers, .. } if numbers.is_empty() => Family::Terms(terms.clone()),
            Self::Terms { terms, numbers, .. } => {
                Family::Kept { terms: terms.clone(), numbers: numbers.clone() }
            }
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
