//! Families of functions as a user asks for them, and as they are placed on a series.

use nalgebra::DMatrix;

use super::spline;
use crate::expression::Expression;
use crate::number::{exact, rounded};
use crate::polynomial;
use crate::simd::{Column, vectorised};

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
}

/// A basis placed on a series, in a form that is well conditioned there.
#[derive(Debug, Clone)]
pub enum Basis {
    /// Powers of (x − centre) / scale.
    Polynomial { degree: usize, centre: f64, scale: f64 },
    /// The terms times an upper triangular matrix that makes them about orthonormal on the series.
    Terms { terms: Vec<Expression>, mixing: DMatrix<f64> },
    /// Indicators of the cells between the edges, each closed on its left. The outer two are unbounded.
    Cells { edges: Vec<f64> },
    /// Cubic B-splines, constant outside the breakpoints.
    Spline { breakpoints: Vec<f64> },
    /// No functions: the curve is known.
    Fixed(Expression),
}

impl Family {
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
        }
    }

    /// The basis of `size` functions that had these [`Basis::anchors`].
    pub fn restore(&self, anchors: &[f64], size: usize) -> Basis {
        match self {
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
    pub fn size(&self) -> usize {
        match self {
            Self::Polynomial { degree, .. } => degree + 1,
            Self::Terms { terms, .. } => terms.len(),
            Self::Cells { edges } => edges.len() + 1,
            Self::Spline { breakpoints } => breakpoints.len() + 2,
            Self::Fixed(_) => 0,
        }
    }

    /// What the basis took from the series. With its family, that is enough to restore it.
    pub fn anchors(&self) -> Vec<f64> {
        match self {
            Self::Polynomial { centre, scale, .. } => vec![*centre, *scale],
            Self::Terms { mixing, .. } => mixing.as_slice().to_vec(),
            Self::Cells { edges: anchors } | Self::Spline { breakpoints: anchors } => anchors.clone(),
            Self::Fixed(_) => Vec::new(),
        }
    }

    /// The family that gives the same functions on any series.
    pub fn frozen(&self) -> Family {
        match self {
            Self::Polynomial { degree, .. } => Family::Polynomial(*degree),
            Self::Terms { terms, .. } => Family::Terms(terms.clone()),
            Self::Cells { edges } => Family::Edges(edges.clone()),
            Self::Spline { breakpoints } => Family::Breakpoints(breakpoints.clone()),
            Self::Fixed(formula) => Family::Fixed(formula.clone()),
        }
    }

    /// Writes each function at the points `x` into a column of `out`.
    pub fn fill(&self, x: &Column, out: &mut [Column]) {
        vectorised!(match self {
            Self::Polynomial { centre, scale, .. } => {
                out[0].fill(1.0);
                if let [_, linear, higher @ ..] = out {
                    let (centre, inverse_scale) = (*centre, 1.0 / scale);
                    linear.update(x, |_, x| (x - centre) * inverse_scale);
                    let mut lower = &*linear;
                    for power in higher {
                        power.set(lower, linear, |lower, u| lower * u);
                        lower = power;
                    }
                }
            }
            Self::Terms { terms, mixing } => {
                for (term, column) in terms.iter().zip(out.iter_mut()) {
                    term.values(x, column);
                }
                for k in (0..terms.len()).rev() {
                    let mut mixed = Column::ZERO;
                    mixed.set_combination(&out[..=k], mixing.column(k).as_slice());
                    out[k] = mixed;
                }
            }
            Self::Cells { edges } => {
                for (k, column) in out.iter_mut().enumerate() {
                    let (low, high) = cell(edges, k);
                    column.update(x, |_, x| if (low <= x) & (x < high) { 1.0 } else { 0.0 });
                }
            }
            Self::Spline { breakpoints } => {
                out.fill(Column::ZERO);
                for (n, &x) in x.iter().enumerate() {
                    let (first, values) = spline::nonzero(breakpoints, x);
                    out[first..].iter_mut().zip(values).for_each(|(column, value)| column[n] = value);
                }
            }
            Self::Fixed(_) => {}
        })
    }

    /// The functions (columns) at any number of points (rows).
    pub fn design(&self, points: &[f64]) -> DMatrix<f64> {
        let mut design = DMatrix::zeros(points.len(), self.size());
        let (mut columns, mut done) = (vec![Column::ZERO; self.size()], 0);
        for chunk in points.chunks(crate::simd::BLOCK) {
            self.fill(&Column::padded(chunk), &mut columns);
            for (k, column) in columns.iter().enumerate() {
                design.view_mut((done, k), (chunk.len(), 1)).copy_from_slice(&column[..chunk.len()]);
            }
            done += chunk.len();
        }
        design
    }

    /// Turns the weights of these functions into the coefficients of those that the user named.
    pub fn to_named(&self) -> DMatrix<f64> {
        let mut matrix = DMatrix::identity(self.size(), self.size());
        match self {
            Self::Polynomial { degree, centre, scale } => {
                let mut power = vec![1.0];
                for k in 1..=*degree {
                    power = polynomial::product(&power, &[-centre / scale, 1.0 / scale]);
                    matrix.view_mut((0, k), (k + 1, 1)).copy_from_slice(&power);
                }
            }
            Self::Terms { mixing, .. } => matrix.copy_from(mixing),
            _ => {}
        }
        matrix
    }

    pub fn name(&self, index: usize) -> String {
        match self {
            Self::Polynomial { .. } if index < 2 => ["1", "x"][index].into(),
            Self::Polynomial { .. } => format!("x^{index}"),
            Self::Terms { terms, .. } => terms[index].source().into(),
            Self::Cells { edges } => {
                let (low, high) = cell(edges, index);
                let tells_apart = |&digits: &usize| rounded(low, digits) < rounded(high, digits);
                let digits = (6..17).find(tells_apart).unwrap_or(17);
                let [low, high] = [low, high].map(|edge| exact(rounded(edge, digits)));
                format!("{}{low}, {high})", if index == 0 { '(' } else { '[' })
            }
            Self::Spline { .. } => format!("B{index}"),
            Self::Fixed(formula) => formula.source().into(),
        }
    }
}

#[inline(always)]
fn cell(edges: &[f64], index: usize) -> (f64, f64) {
    let low = if index == 0 { f64::NEG_INFINITY } else { edges[index - 1] };
    (low, edges.get(index).copied().unwrap_or(f64::INFINITY))
}
