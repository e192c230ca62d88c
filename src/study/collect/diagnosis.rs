//! The tables that say how far a fit to the data can be trusted.

use fomo_core::diagnostics::residuals::Severity;
use fomo_core::error::Result;

use super::rows;
use super::sink::Sink;
use crate::record::{Diagnosis, Estimate};
use crate::spec::EstimatorSpec;
use crate::tables::{CheckRow, DfaRow, ProfileRow, ResidualRow, SensitivityRow};

pub fn write_checks(sink: &mut Sink<'_>, case: usize, estimator: &str, diagnosis: &Diagnosis) -> Result<()> {
    for check in &diagnosis.checks {
        let row = CheckRow {
            estimator,
            check: &check.name,
            chi_squared: check.statistic,
            p_value: check.p_value,
            passed: check.passed(),
            verdict: &check.to_string(),
            matters: Some(check.severity == Severity::Serious),
        };
        sink.push(case, row)?;
    }
    Ok(())
}

/// The points behind the checks, the profile of H, and DFA with the fits at the ends of its interval.
pub fn write_diagnosis(
    sink: &mut Sink<'_>,
    case: usize,
    chosen: &EstimatorSpec,
    estimate: &Estimate,
    diagnosis: &Diagnosis,
) -> Result<()> {
    let estimator = chosen.label.as_str();
    for check in &diagnosis.checks {
        for &[at, value, lower, upper] in &check.points {
            sink.push(case, ResidualRow { estimator, check: &check.name, at, value, lower, upper })?;
        }
    }
    for &(hurst_used, nll) in &diagnosis.profile {
        sink.push(case, ProfileRow { estimator, hurst_used, nll })?;
    }
    if let Some(dfa) = &estimate.dfa {
        let (lower, upper) = dfa.interval;
        let (from_steps, to_steps) = dfa.scales;
        let likelihood = diagnosis.likelihood_hurst;
        let row = DfaRow {
            estimator,
            estimate: dfa.hurst,
            lower,
            upper,
            prefactor: dfa.intercept.exp(),
            from_steps,
            to_steps,
            likelihood_hurst: likelihood.map_or(f64::NAN, |found| found.estimate),
            likelihood_hurst_se: likelihood.and_then(|found| found.std_error).unwrap_or(f64::NAN),
        };
        sink.push(case, row)?;
    }
    for end in &diagnosis.ends {
        for found in rows::coefficients(chosen, end, None) {
            let row = SensitivityRow {
                estimator,
                hurst_used: end.hurst,
                term: found.group.name(),
                index: found.index,
                name: &found.name,
                estimate: found.estimate,
                std_error: found.std_error,
            };
            sink.push(case, row)?;
        }
    }
    Ok(())
}
