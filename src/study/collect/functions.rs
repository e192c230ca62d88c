//! What the f and g of a fit to the data come to: formulas that survive rounding, their shape, and what follows.

use fomo_core::analysis::accuracy::Term;
use fomo_core::analysis::sample::evenly;
use fomo_core::basis::{Basis, Curve};
use fomo_core::derived::{Derived, derived, shape_tests};
use fomo_core::error::Result;
use fomo_core::fit::{Fit, WarningKind};
use fomo_core::forcing::trend;
use fomo_core::number::{exact, rounded};
use fomo_core::series::{Series, Spread};
use nalgebra::{DMatrix, DVector};

use super::sink::Sink;
use crate::record::Estimate;
use crate::spec::EstimatorSpec;
use crate::tables::{DerivedRow, FormulaRow, ShapeRow};

/// The powers of x cancel in data whose mean is this many standard deviations from 0.
const FAR_FROM_ZERO: f64 = 3.0;
/// Rounding all coefficients moves a curve by at most this share of its standard error, wherever the data went.
const ROUNDING_SHARE: f64 = 0.1;
const GRID_POINTS: usize = 101;

/// Returns the quantities that it wrote.
pub fn write_derived(
    sink: &mut Sink<'_>,
    case: usize,
    chosen: &EstimatorSpec,
    fit: &Fit,
    series: &Series,
) -> Result<Vec<Derived>> {
    let (estimator, spread) = (chosen.label.as_str(), series.spread);
    let quantities: Vec<Derived> = derived(fit, spread).into_iter().chain(trend(fit, series)).collect();
    for found in &quantities {
        let row = DerivedRow {
            estimator,
            quantity: found.quantity.name(),
            index: found.index,
            estimate: found.estimate,
            std_error: found.std_error.unwrap_or(f64::NAN),
        };
        sink.push(case, row)?;
    }
    let is_free = fit.warnings.iter().any(|warning| warning.kind == WarningKind::Scattered);
    for (term, p_value) in Term::BOTH.into_iter().zip(shape_tests(fit, spread)) {
        let row = ShapeRow {
            estimator,
            term: term.name(),
            p_value: p_value.unwrap_or(f64::NAN),
            searched: chosen.estimator.automatic_degrees()[term as usize] && !is_free,
        };
        sink.push(case, row)?;
    }
    Ok(quantities)
}

/// Of the fit, and then of the fits at the `ends` of DFA's interval, which share its bases.
pub fn write_formulas(
    sink: &mut Sink<'_>,
    case: usize,
    chosen: &EstimatorSpec,
    fit: &Fit,
    ends: &[Estimate],
    series: &Series,
) -> Result<()> {
    let mut write = |hurst_used: f64, term: Term, curve: &Curve, errors: &dyn Fn(&Printed) -> Vec<f64>| {
        let printed = Printed::new(&curve.basis, series.spread);
        let estimates = &printed.from_weights * DVector::from_column_slice(&curve.weights);
        let tolerances = printed.tolerances(&curve.basis, &fit.terms()[term as usize].1, series);
        for (index, std_error) in errors(&printed).into_iter().enumerate() {
            let row = FormulaRow {
                estimator: &chosen.label,
                hurst_used,
                term: term.name(),
                name: &printed.name(&curve.basis, index, series.inputs().width() > 1),
                origin: printed.origin,
                estimate: estimates[index],
                std_error,
                tolerance: tolerances[index],
            };
            sink.push(case, row)?;
        }
        Ok(())
    };
    for (term, (curve, covariance)) in Term::BOTH.into_iter().zip(fit.terms()) {
        write(fit.noise.hurst(), term, curve, &|printed| printed.std_errors(&covariance))?;
    }
    for end in ends {
        for (term, stored) in Term::BOTH.into_iter().zip(&end.terms) {
            // Only the errors of the plain coefficients are stored for these.
            let errors = |printed: &Printed| match printed.origin {
                0.0 => stored.std_errors.clone(),
                _ => vec![f64::NAN; stored.std_errors.len()],
            };
            write(end.hurst, term, &end.curve(&chosen.estimator, term), &errors)?;
        }
    }
    Ok(())
}

/// The functions that a curve is printed in: those that the user named, or the powers of u = x − `origin`.
struct Printed {
    origin: f64,
    from_weights: DMatrix<f64>,
}

impl Printed {
    fn new(basis: &Basis, spread: Spread) -> Self {
        let distance = spread.mean.abs() / spread.deviation;
        let mut shifted = basis.clone();
        let mut origin = 0.0;
        let base = if let Basis::Forced { base, .. } = &mut shifted { &mut **base } else { &mut shifted };
        if let Basis::Polynomial { degree: 1.., centre, .. } = base
            && distance > FAR_FROM_ZERO
        {
            origin = rounded(spread.mean, (distance.log10() as usize).min(15) + 2);
            *centre -= origin;
        }
        Self { origin, from_weights: shifted.to_named() }
    }

    fn name(&self, basis: &Basis, index: usize, has_inputs: bool) -> String {
        let name = basis.name(index);
        match basis.base_index(index) {
            // The power of x comes first in a product. An input may be called u, so the shift is then written out.
            Some(1..) if self.origin != 0.0 && has_inputs => {
                let sign = if self.origin < 0.0 { '+' } else { '-' };
                name.replacen('x', &format!("(x {sign} {})", exact(self.origin.abs())), 1)
            }
            Some(1..) if self.origin != 0.0 => name.replacen('x', "u", 1),
            _ => name,
        }
    }

    fn std_errors(&self, covariance: &DMatrix<f64>) -> Vec<f64> {
        let variances = (&self.from_weights * covariance * self.from_weights.transpose()).diagonal();
        variances.iter().map(|variance| variance.sqrt()).collect()
    }

    /// How far each coefficient may be rounded. Their own errors are no guide, since those cancel in the sum.
    fn tolerances(&self, basis: &Basis, covariance: &DMatrix<f64>, series: &Series) -> Vec<f64> {
        let size = basis.size();
        if size == 0 {
            return Vec::new();
        }
        let design = match basis.uses_inputs() {
            true => basis.design_on(series),
            false => basis.design(&evenly(series.spread.min, series.spread.max, GRID_POINTS)),
        };
        // Every `from_weights` is upper triangular.
        let Some(to_weights) = self.from_weights.solve_upper_triangular(&DMatrix::identity(size, size))
        else {
            return vec![f64::NAN; size];
        };
        let functions = &design * to_weights;
        let variances = (&design * covariance).component_mul(&design).column_sum();
        let tolerance = |index: usize| {
            let allowed = (0..design.nrows()).map(|point| {
                let summands = functions.row(point).iter().filter(|value| **value != 0.0).count();
                variances[point].sqrt() / (functions[(point, index)].abs() * summands as f64)
            });
            ROUNDING_SHARE * allowed.fold(f64::INFINITY, f64::min)
        };
        (0..size).map(tolerance).collect()
    }
}
