//! Places a family of functions on a series: centring, edges, knots and conditioning.

use nalgebra::{DMatrix, DVector};

use super::functions::{Basis, Family};
use crate::expression::Expression;
use crate::failure::Failure;
use crate::number::short;
use crate::series::Series;
use crate::simd::Column;

impl Family {
    /// `term` is "drift" or "diffusion", for messages.
    pub fn place(&self, series: &Series, term: &str) -> Result<Basis, Failure> {
        let spread = series.spread;
        Ok(match self {
            Self::Polynomial(_) | Self::AutoPolynomial => {
                let scale = if spread.deviation > 0.0 { spread.deviation } else { 1.0 };
                Basis::Polynomial { degree: self.size() - 1, centre: spread.mean, scale }
            }
            Self::Terms(terms) => {
                terms.iter().try_for_each(|formula| check_finite(formula, series, term))?;
                Basis::Terms { terms: terms.clone(), mixing: orthonormalising(terms, series) }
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

fn check_finite(formula: &Expression, series: &Series, term: &str) -> Result<(), Failure> {
    let (mut blocks, mut values) = (series.blocks(), Column::ZERO);
    while let Some(block) = blocks.advance() {
        formula.values(&block.x, &mut values);
        if let Some(n) = values.iter().position(|value| !value.is_finite()) {
            let (source, x) = (formula.source(), short(block.x[n]));
            return Err(Failure::singular(format!(
                "`{source}` in the {term} has no finite value at x = {x}"
            )));
        }
    }
    Ok(())
}

/// The `groups` − 1 values that cut the visited points into groups of equal size.
fn quantiles(series: &Series, groups: usize) -> Vec<f64> {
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
fn orthonormalising(terms: &[Expression], series: &Series) -> DMatrix<f64> {
    let sample = series.sample();
    let mut mixing = DMatrix::identity(terms.len(), terms.len());
    let design = Basis::Terms { terms: terms.to_vec(), mixing: mixing.clone() }.design(&sample);
    let count = sample.len() as f64;
    let mut accepted: Vec<(DVector<f64>, DVector<f64>)> = Vec::new();
    for k in 0..terms.len() {
        let (mut values, mut weights) = (design.column(k).into_owned(), mixing.column(k).into_owned());
        let size = values.norm() / count.sqrt();
        for (other_values, other_weights) in &accepted {
            let overlap = values.dot(other_values) / count;
            values.axpy(-overlap, other_values, 1.0);
            weights.axpy(-overlap, other_weights, 1.0);
        }
        let rest = values.norm() / count.sqrt();
        if rest > 1e-11 * size {
            mixing.set_column(k, &(&weights / rest));
            accepted.push((values / rest, weights / rest));
        } else if size > 0.0 {
            mixing[(k, k)] = 1.0 / size;
        }
    }
    mixing
}
