//! The tables `formulas`, `shapes` and `derived` of a fit to the data.

use fomo_core::data::Observations;
use fomo_core::diagnostics::accuracy::Term;
use fomo_core::diagnostics::derived::{Derived, derived, shape_tests};
use fomo_core::diagnostics::forcing::trend;
use fomo_core::diagnostics::printed::{Summand, summands};
use fomo_core::error::Result;
use fomo_core::fit::{Fit, WarningKind};
use fomo_core::model::basis::Curve;

use super::sink::Sink;
use crate::record::Estimate;
use crate::spec::EstimatorSpec;
use crate::tables::{DerivedRow, FormulaRow, ShapeRow};

/// Returns the quantities that it wrote.
pub fn write_derived(
    sink: &mut Sink<'_>,
    case: usize,
    chosen: &EstimatorSpec,
    fit: &Fit,
    series: &Observations,
) -> Result<Vec<Derived>> {
    let estimator = chosen.label.as_str();
    let spread = series.spread;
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
    let is_scattered = fit.warnings.iter().any(|warning| warning.kind() == WarningKind::Scattered);
    for (term, p_value) in Term::BOTH.into_iter().zip(shape_tests(fit, spread)) {
        let row = ShapeRow {
            estimator,
            term: term.name(),
            p_value: p_value.unwrap_or(f64::NAN),
            searched: chosen.estimator.automatic_degrees()[term as usize] && !is_scattered,
        };
        sink.push(case, row)?;
    }
    Ok(quantities)
}

/// The formulas of the fit, and then of the fits at the `ends` of DFA's interval, which share its bases.
pub fn write_formulas(
    sink: &mut Sink<'_>,
    case: usize,
    chosen: &EstimatorSpec,
    fit: &Fit,
    ends: &[Estimate],
    series: &Observations,
) -> Result<()> {
    let printed = |term: Term, curve: &Curve| {
        summands(curve, &fit.terms()[term as usize].1, series.spread, Some(series))
    };
    let estimator = chosen.label.as_str();
    let mut write = |hurst_used: f64, term: Term, summands: Vec<Summand>| {
        summands.iter().try_for_each(|&Summand { ref name, origin, form, estimate, std_error, tolerance }| {
            let (term, form) = (term.name(), form.name());
            sink.push(
                case,
                FormulaRow {
                    form,
                    estimator,
                    hurst_used,
                    term,
                    name,
                    origin,
                    estimate,
                    std_error,
                    tolerance,
                },
            )
        })
    };
    for (term, (curve, _)) in Term::BOTH.into_iter().zip(fit.terms()) {
        write(fit.model.noise.hurst(), term, printed(term, curve))?;
    }
    for end in ends {
        for (term, stored) in Term::BOTH.into_iter().zip(&end.terms) {
            let mut summands = printed(term, &end.curve(&chosen.estimator, term));
            // Only the errors of the plain coefficients are stored for these.
            for (summand, &std_error) in summands.iter_mut().zip(&stored.std_errors) {
                summand.std_error = if summand.origin == 0.0 { std_error } else { f64::NAN };
            }
            write(end.hurst, term, summands)?;
        }
    }
    Ok(())
}
