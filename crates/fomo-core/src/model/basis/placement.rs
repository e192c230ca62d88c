//! Places a family of functions on a series: centring, edges, knots and conditioning.

use nalgebra::{DMatrix, DVector};

use super::family::Family;
use super::functions::{Basis, Standardised};
use crate::data::Observations;
use crate::data::inputs::{PathSample, TIME};
use crate::expression::Expression;
use crate::failure::Failure;
use crate::number::short;
use crate::simd::Column;

/// A function is linearly dependent on others if its residual against them is below this share of its size.
const DEPENDENCE_TOLERANCE: f64 = 1e-11;

impl Family {
    /// `term` is "drift" or "diffusion", for messages.
    pub fn place(&self, series: &Observations, term: &str) -> Result<Basis, Failure> {
        let mut basis = self.place_functions(series, term)?;
        if basis.uses_inputs() {
            let rows = series.sample_along().rows;
            basis.change_formulas(&mut |formula| formula.average_inputs(&rows));
        }
        Ok(basis)
    }

    fn place_functions(&self, series: &Observations, term: &str) -> Result<Basis, Failure> {
        let spread = series.spread;
        Ok(match self {
            Self::Forced { base, times, plus } => {
                times.iter().chain(plus).try_for_each(|formula| check_finite(formula, series, term))?;
                let base = base.place_functions(series, term)?;
                let sample = series.sample_along();
                // Only a basis that holds the constants stays the same when a term is shifted.
                let holds_constants = !base.summing_to_one().is_empty();
                Basis::Forced {
                    base: Box::new(base),
                    times: times.iter().map(|formula| standardised(formula, &sample, true)).collect(),
                    plus: plus
                        .iter()
                        .map(|formula| standardised(formula, &sample, holds_constants))
                        .collect(),
                }
            }
            Self::Polynomial(_) | Self::AutoPolynomial => {
                let scale = if spread.deviation > 0.0 { spread.deviation } else { 1.0 };
                Basis::Polynomial { degree: self.size() - 1, centre: spread.mean, scale }
            }
            Self::Terms(terms) | Self::Selected { terms, .. } | Self::Kept { terms, .. } => {
                let numbers =
                    if let Self::Kept { numbers, .. } = self { numbers.clone() } else { Vec::new() };
                terms.iter().try_for_each(|formula| check_finite(formula, series, term))?;
                Basis::Terms { terms: terms.clone(), mixing: orthonormalising(terms, series), numbers }
            }
            Self::Bins(count) => {
                let edges = quantiles(series, *count);
                if let Some(tie) =
                    [&[spread.min], &edges[..]].concat().windows(2).find(|pair| pair[0] == pair[1])
                {
                    return Err(Failure::singular(format!(
                        "a {term} cell is empty, since so many points have x = {}; use fewer bins, or give edges",
                        short(tie[0])
                    )));
                }
                Basis::Cells { edges }
            }
            Self::Edges(edges) => Basis::Cells { edges: edges.clone() },
            Self::Spline(count) => {
                let breakpoints = [&[spread.min], &quantiles(series, count - 3)[..], &[spread.max]].concat();
                if let Some(tie) = breakpoints.windows(2).find(|pair| pair[0] == pair[1]) {
                    let at = short(tie[0]);
                    let message =
                        format!("two knots of the {term} spline fall on x = {at}; use fewer splines");
                    return Err(Failure::singular(message));
                }
                Basis::Spline { breakpoints }
            }
            Self::Breakpoints(breakpoints) => Basis::Spline { breakpoints: breakpoints.clone() },
            Self::Fixed(formula) => {
                check_finite(formula, series, term)?;
                Basis::Fixed(formula.clone())
            }
        })
    }
}

impl Basis {
    /// The functions at a sample of the series, with their inputs if they use any.
    pub fn design_on(&self, series: &Observations) -> DMatrix<f64> {
        if !self.uses_inputs() {
            return self.design(&series.sample());
        }
        let sample = series.sample_along();
        self.design_along(&sample.x, &sample.rows)
    }
}

fn check_finite(formula: &Expression, series: &Observations, term: &str) -> Result<(), Failure> {
    let mut blocks = series.blocks_with(0, formula.uses_inputs());
    let mut values = Column::ZERO;
    while let Some(block) = blocks.advance() {
        formula.values(&block.x, &block.inputs, &mut values);
        if let Some(n) = values.iter().position(|value| !value.is_finite()) {
            let source = formula.source();
            let x = short(block.x[n]);
            let time =
                block.inputs.get(TIME).map(|time| format!(", t = {}", short(time[n]))).unwrap_or_default();
            return Err(Failure::singular(format!(
                "`{source}` in the {term} has no finite value at x = {x}{time}"
            )));
        }
    }
    Ok(())
}

fn standardised(formula: &Expression, sample: &PathSample, is_centred: bool) -> Standardised {
    let alone =
        Basis::Terms { terms: vec![formula.clone()], mixing: DMatrix::identity(1, 1), numbers: Vec::new() };
    let values = alone.design_along(&sample.x, &sample.rows);
    let root_mean_square = |centre: f64| values.add_scalar(-centre).norm() / (values.len() as f64).sqrt();
    // What is constant on the sample stays as it is, for the fit to judge on the whole series.
    let varies = root_mean_square(values.mean()) > DEPENDENCE_TOLERANCE * root_mean_square(0.0);
    let centre = if is_centred && varies { values.mean() } else { 0.0 };
    let scale = Some(root_mean_square(centre)).filter(|scale| *scale > 0.0).unwrap_or(1.0);
    Standardised { formula: formula.clone(), centre, scale }
}

/// The `groups` − 1 values that cut the visited points into groups of equal size.
fn quantiles(series: &Observations, groups: usize) -> Vec<f64> {
    fn select(values: &mut [f64], offset: usize, ranks: &[usize]) {
        if let Some(&rank) = ranks.get(ranks.len() / 2) {
            let (below, _, above) = values.select_nth_unstable_by(rank - offset, f64::total_cmp);
            select(below, offset, &ranks[..ranks.partition_point(|&other| other < rank)]);
            select(above, rank + 1, &ranks[ranks.partition_point(|&other| other <= rank)..]);
        }
    }
    let mut values = Vec::with_capacity(series.steps());
    series.joined().segments().for_each(|segment| values.extend_from_slice(&segment[..segment.len() - 1]));
    let ranks: Vec<usize> = (1..groups).map(|k| k * values.len() / groups).collect();
    select(&mut values, 0, &ranks);
    ranks.iter().map(|&rank| values[rank]).collect()
}

/// Gram–Schmidt on a sample of the series, so that 1, x, x² and x³ can be told apart at x = 280 ± 1.
/// A term that is dependent on the sample stays unmixed, for the fit to judge on the whole series.
fn orthonormalising(terms: &[Expression], series: &Observations) -> DMatrix<f64> {
    let mut mixing = DMatrix::identity(terms.len(), terms.len());
    let design =
        Basis::Terms { terms: terms.to_vec(), mixing: mixing.clone(), numbers: Vec::new() }.design_on(series);
    let count = design.nrows() as f64;
    let mut accepted: Vec<(DVector<f64>, DVector<f64>)> = Vec::new();
    for k in 0..terms.len() {
        let mut values = design.column(k).into_owned();
        let mut weights = mixing.column(k).into_owned();
        let size = values.norm() / count.sqrt();
        for (other_values, other_weights) in &accepted {
            let overlap = values.dot(other_values) / count;
            values.axpy(-overlap, other_values, 1.0);
            weights.axpy(-overlap, other_weights, 1.0);
        }
        let rest = values.norm() / count.sqrt();
        if rest > DEPENDENCE_TOLERANCE * size {
            mixing.set_column(k, &(&weights / rest));
            accepted.push((values / rest, weights / rest));
        } else if size > 0.0 {
            mixing[(k, k)] = 1.0 / size;
        }
    }
    mixing
}
