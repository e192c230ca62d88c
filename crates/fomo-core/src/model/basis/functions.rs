//! A family of functions as it is placed on a series.

use std::ops::Range;

use nalgebra::DMatrix;

use super::spline;
use crate::expression::Expression;
use crate::number::{exact, rounded};
use crate::polynomial;
use crate::simd::{Column, vectorised};

/// A basis placed on a series, in a form that is well conditioned there.
#[derive(Debug, Clone)]
pub enum Basis {
    /// Powers of (x − centre) / scale.
    Polynomial { degree: usize, centre: f64, scale: f64 },
    /// The terms times an upper triangular matrix that makes them about orthonormal on the series. If they
    /// were selected, `numbers` has their indices among the candidates.
    Terms { terms: Vec<Expression>, mixing: DMatrix<f64>, numbers: Vec<usize> },
    /// Indicators of the cells between the edges, each closed on its left. The outer two are unbounded.
    Cells { edges: Vec<f64> },
    /// Cubic B-splines, constant outside the breakpoints.
    Spline { breakpoints: Vec<f64> },
    /// No functions: the curve is known.
    Fixed(Expression),
    /// With forcing: the functions of `base`, then those times each of `times`, then each of `plus`.
    Forced { base: Box<Basis>, times: Vec<Standardised>, plus: Vec<Standardised> },
}

/// (formula − centre) / scale.
#[derive(Debug, Clone)]
pub struct Standardised {
    pub formula: Expression,
    pub centre: f64,
    pub scale: f64,
}

impl Standardised {
    pub fn value(&self, x: f64) -> f64 {
        (self.formula.value(x) - self.centre) / self.scale
    }

    fn values(&self, x: &Column, inputs: &[Column], out: &mut Column) {
        self.formula.values(x, inputs, out);
        let centre = self.centre;
        let inverse_scale = 1.0 / self.scale;
        vectorised!(out.apply(|value| (value - centre) * inverse_scale));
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
            Self::Forced { base, times, plus } => base.size() * (1 + times.len()) + plus.len(),
        }
    }

    /// Without its `times` and `plus`. Its functions come first.
    pub fn base(&self) -> &Self {
        if let Self::Forced { base, .. } = self { base } else { self }
    }

    /// Which function of the base this one holds. None for one of `plus`.
    pub fn base_index(&self, index: usize) -> Option<usize> {
        match self {
            Self::Forced { base, times, .. } => {
                (index < base.size() * (1 + times.len())).then(|| index % base.size())
            }
            _ => Some(index),
        }
    }

    pub fn formulas(&self) -> Vec<&Expression> {
        match self {
            Self::Terms { terms, .. } => terms.iter().collect(),
            Self::Fixed(formula) => vec![formula],
            Self::Forced { base, times, plus } => {
                base.formulas().into_iter().chain(times.iter().chain(plus).map(|own| &own.formula)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Those that one function is made of.
    pub fn formulas_of(&self, index: usize) -> Vec<&Expression> {
        match (self, self.base_index(index)) {
            (Self::Terms { terms, .. }, _) => vec![&terms[index]],
            (Self::Forced { plus, .. }, None) => vec![&plus[index + plus.len() - self.size()].formula],
            (Self::Forced { base, times, .. }, Some(own)) => {
                let factor = (index / base.size()).checked_sub(1).map(|block| &times[block].formula);
                base.formulas_of(own).into_iter().chain(factor).collect()
            }
            _ => Vec::new(),
        }
    }

    /// In the order of [`Self::formulas`].
    pub fn change_formulas(&mut self, change: &mut dyn FnMut(&mut Expression)) {
        match self {
            Self::Terms { terms, .. } => terms.iter_mut().for_each(change),
            Self::Fixed(formula) => change(formula),
            Self::Forced { base, times, plus } => {
                base.change_formulas(change);
                times.iter_mut().chain(plus).for_each(|own| change(&mut own.formula));
            }
            _ => {}
        }
    }

    pub fn uses_inputs(&self) -> bool {
        self.formulas().into_iter().any(Expression::uses_inputs)
    }

    /// The values at which the parts of its formulas without x are held.
    pub fn held(&self) -> Vec<f64> {
        self.formulas().into_iter().flat_map(|formula| &formula.held).copied().collect()
    }

    /// Takes what [`Self::held`] gave.
    pub fn hold(&mut self, values: &[f64]) {
        let mut values = values.iter();
        self.change_formulas(&mut |formula| {
            formula.held.iter_mut().zip(values.by_ref()).for_each(|(held, value)| *held = *value);
        });
    }

    /// What the basis took from the series. With its family, that is enough to restore it.
    pub fn anchors(&self) -> Vec<f64> {
        [self.placement(), self.held()].concat()
    }

    fn placement(&self) -> Vec<f64> {
        match self {
            Self::Forced { base, times, plus } => times
                .iter()
                .chain(plus)
                .flat_map(|own| [own.centre, own.scale])
                .chain(base.placement())
                .collect(),
            Self::Polynomial { centre, scale, .. } => vec![*centre, *scale],
            Self::Terms { mixing, numbers, .. } => {
                numbers.iter().map(|&own| own as f64).chain(mixing.iter().copied()).collect()
            }
            Self::Cells { edges: anchors } | Self::Spline { breakpoints: anchors } => anchors.clone(),
            Self::Fixed(_) => Vec::new(),
        }
    }

    /// Writes each function at the points `x` into a column of `out`. `inputs` is as in [`Expression::values`].
    pub fn fill(&self, x: &Column, inputs: &[Column], out: &mut [Column]) {
        vectorised!(match self {
            Self::Forced { base, times, plus } => {
                let (own, rest) = out.split_at_mut(base.size());
                let (products, added) = rest.split_at_mut(own.len() * times.len());
                base.fill(x, inputs, own);
                let mut values = Column::ZERO;
                for (factor, products) in times.iter().zip(products.chunks_mut(own.len())) {
                    factor.values(x, inputs, &mut values);
                    for (product, function) in products.iter_mut().zip(&*own) {
                        product.set(function, &values, |function, factor| function * factor);
                    }
                }
                for (term, column) in plus.iter().zip(added) {
                    term.values(x, inputs, column);
                }
            }
            Self::Polynomial { centre, scale, .. } => {
                out[0].fill(1.0);
                if let [_, linear, higher @ ..] = out {
                    let centre = *centre;
                    let inverse_scale = 1.0 / scale;
                    linear.update(x, |_, x| (x - centre) * inverse_scale);
                    let mut lower = &*linear;
                    for power in higher {
                        power.set(lower, linear, |lower, u| lower * u);
                        lower = power;
                    }
                }
            }
            Self::Terms { terms, mixing, .. } => {
                for (term, column) in terms.iter().zip(out.iter_mut()) {
                    term.values(x, inputs, column);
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
        self.design_along(points, &[])
    }

    /// The same with a row of inputs for each point, or with none.
    pub fn design_along(&self, points: &[f64], rows: &[Vec<f64>]) -> DMatrix<f64> {
        let mut design = DMatrix::zeros(points.len(), self.size());
        let (mut columns, mut done) = (vec![Column::ZERO; self.size()], 0);
        for chunk in points.chunks(crate::simd::BLOCK) {
            let input = |place: usize| {
                Column::padded(
                    &rows[done..done + chunk.len()].iter().map(|row| row[place]).collect::<Vec<_>>(),
                )
            };
            let inputs: Vec<Column> = (0..rows.first().map_or(0, Vec::len)).map(input).collect();
            self.fill(&Column::padded(chunk), &inputs, &mut columns);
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
            Self::Forced { base, times, .. } => {
                let of_base = base.to_named();
                let size = base.size();
                for first in (0..=times.len()).map(|block| block * size) {
                    matrix.view_mut((first, first), (size, size)).copy_from(&of_base);
                }
                matrix *= self.to_unstandardised();
            }
            _ => {}
        }
        matrix
    }

    /// Turns the weights into those that they would be if `times` and `plus` were taken as written.
    pub(super) fn to_unstandardised(&self) -> DMatrix<f64> {
        let mut matrix = DMatrix::identity(self.size(), self.size());
        let Self::Forced { base, times, plus } = self else { return matrix };
        let size = base.size();
        for (factor, first) in times.iter().zip((size..).step_by(size)) {
            for k in 0..size {
                matrix[(first + k, first + k)] = 1.0 / factor.scale;
                matrix[(k, first + k)] = -factor.centre / factor.scale;
            }
        }
        for (term, column) in plus.iter().zip(self.size() - plus.len()..) {
            matrix[(column, column)] = 1.0 / term.scale;
            for k in base.summing_to_one() {
                matrix[(k, column)] = -term.centre / term.scale;
            }
        }
        matrix
    }

    /// The functions that are known to add up to 1. There may be none.
    pub(super) fn summing_to_one(&self) -> Range<usize> {
        match self {
            Self::Polynomial { .. } => 0..1,
            Self::Cells { .. } | Self::Spline { .. } => 0..self.size(),
            _ => 0..0,
        }
    }

    /// A function's index among the candidates, of which only some may have been kept.
    pub fn number(&self, index: usize) -> usize {
        if let Self::Terms { numbers, .. } = self {
            numbers.get(index).copied().unwrap_or(index)
        } else {
            index
        }
    }

    pub fn name(&self, index: usize) -> String {
        match self {
            Self::Forced { base, times, plus } => match self.base_index(index) {
                None => plus[index + plus.len() - self.size()].formula.source().into(),
                Some(own) if own == index => base.name(own),
                Some(own) => product_name(&base.name(own), times[index / base.size() - 1].formula.source()),
            },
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

pub fn product_name(function: &str, factor: &str) -> String {
    let bracketed = |name: &str| if is_sum(name) { format!("({name})") } else { name.into() };
    if function == "1" { factor.into() } else { format!("{}*{}", bracketed(function), bracketed(factor)) }
}

/// Whether a function's name has a sign outside all brackets, so that it needs some as a factor.
pub fn is_sum(name: &str) -> bool {
    let mut depth = 0;
    name.chars().any(|symbol| {
        depth += i32::from(symbol == '(' || symbol == '[') - i32::from(symbol == ')');
        depth == 0 && ['+', '-', '−'].contains(&symbol)
    })
}

#[inline(always)]
fn cell(edges: &[f64], index: usize) -> (f64, f64) {
    let low = if index == 0 { f64::NEG_INFINITY } else { edges[index - 1] };
    (low, edges.get(index).copied().unwrap_or(f64::INFINITY))
}
