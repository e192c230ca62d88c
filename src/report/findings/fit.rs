//! What one estimator found in the data: its formulas, its H and its residual checks.

use fomo_core::number::{counted, short};

use super::formula::formulas;
use super::wording::{self, estimate, p_statement};
use crate::report::results::StudyResults;
use crate::tables::{CheckRow, CoefficientGroup, DfaRow, ParameterRow, SensitivityRow, SummaryRow};

pub struct FitFindings<'a> {
    pub label: &'a str,
    /// "f(x) = …" and "g(x) = …".
    pub formulas: Vec<String>,
    /// The H that the fit used.
    hurst: f64,
    hurst_source: HurstSource<'a>,
    /// The noise's keys that the likelihood estimated.
    fitted_noise: Vec<ParameterRow<'a>>,
    /// Where H came from DFA: each end of its interval, and the formulas there.
    pub interval_ends: Vec<(f64, Vec<String>)>,
    checks: Vec<CheckRow<'a>>,
}

enum HurstSource<'a> {
    Assumed,
    Likelihood { std_error: f64 },
    Dfa(DfaRow<'a>),
}

impl<'a> FitFindings<'a> {
    pub fn of(results: &'a StudyResults, summary: &SummaryRow<'a>) -> Self {
        let label = summary.estimator;
        let is_inverse = results.is_inverse(label);
        let parameters = results.rows_where(|row: &ParameterRow| row.estimator == label);
        let parameters = parameters.iter().map(|row| **row);
        let mut fitted_noise: Vec<_> =
            parameters.clone().filter(|row| row.term == CoefficientGroup::Noise.name()).collect();
        let dfa = results.rows::<DfaRow>().find(|row| row.estimator == label);
        let hurst_source = match (dfa, fitted_noise.iter().find(|row| row.name == "hurst")) {
            (Some(dfa), _) => HurstSource::Dfa(*dfa),
            (None, Some(fitted)) => HurstSource::Likelihood { std_error: fitted.std_error },
            (None, None) => HurstSource::Assumed,
        };
        // DFA's H has a row among the noise's keys too.
        fitted_noise.retain(|row| dfa.is_none() || row.name != "hurst");
        let ends = results.rows_where(|row: &SensitivityRow| row.estimator == label);
        let interval_ends = ends
            .chunk_by(|a, b| a.hurst_used == b.hurst_used)
            .map(|end| (end[0].hurst_used, formulas(end.iter().map(|row| **row), is_inverse)))
            .collect();
        Self {
            label,
            formulas: formulas(parameters, is_inverse),
            hurst: summary.hurst_used,
            hurst_source,
            fitted_noise,
            interval_ends,
            checks: results.rows::<CheckRow>().map(|row| *row).filter(|row| row.estimator == label).collect(),
        }
    }

    /// A line for H and for each other fitted key of the noise. `unknown` stands for a null.
    pub fn noise_lines(&self, unknown: &str) -> Vec<String> {
        let shown = |text: Option<String>| text.unwrap_or_else(|| unknown.into());
        let fitted = |row: &ParameterRow<'_>| {
            format!("{} = {}", row.name, shown(estimate(row.estimate, row.std_error)))
        };
        let mut lines: Vec<String> = self.fitted_noise.iter().map(fitted).collect();
        match &self.hurst_source {
            HurstSource::Assumed => {
                lines.insert(0, format!("hurst = {}, assumed", shown(wording::plain(self.hurst))))
            }
            HurstSource::Likelihood { .. } => {}
            HurstSource::Dfa(dfa) => lines.push(format!(
                "hurst = {} from DFA over {} to {} steps; the likelihood gives {}",
                with_interval(dfa.estimate, dfa),
                dfa.from_steps,
                dfa.to_steps,
                shown(likelihood_hurst(dfa))
            )),
        }
        lines
    }

    /// H and where it came from, in a sentence that names the estimator.
    pub fn hurst_sentence(&self) -> Option<String> {
        let label = self.label;
        let hurst = wording::known(self.hurst)?;
        Some(match &self.hurst_source {
            HurstSource::Assumed => format!("{label} assumes H = {}.", short(hurst)),
            HurstSource::Likelihood { std_error } => {
                format!("{label} finds H = {}.", estimate(hurst, *std_error)?)
            }
            HurstSource::Dfa(dfa) => {
                let likelihood = likelihood_hurst(dfa).map(|own| format!(" The likelihood gives {own}."));
                format!(
                    "{label} takes H = {} from DFA.{}",
                    with_interval(hurst, dfa),
                    likelihood.unwrap_or_default()
                )
            }
        })
    }

    /// A line for each residual check. `unknown` stands for a null.
    pub fn check_lines(&self, unknown: &str) -> Vec<String> {
        let line = |check: &CheckRow<'_>| {
            format!(
                "residuals: {} ({})",
                check.verdict,
                p_statement(check.p_value).as_deref().unwrap_or(unknown)
            )
        };
        self.checks.iter().map(line).collect()
    }

    /// All the checks in a sentence. None if there are none.
    pub fn checks_sentence(&self) -> Option<String> {
        let label = self.label;
        let failed: Vec<&str> = self.checks.iter().filter(|row| !row.passed).map(|row| row.check).collect();
        match (self.checks.len(), failed.len()) {
            (0, _) => None,
            (_, 0) => Some(format!("The residuals of {label} pass every check.")),
            (all, count) => Some(format!(
                "The residuals of {label} fail {count} of {} ({}). \
                 The remarks under Residual checks say by how much.",
                counted(all, "check"),
                failed.join(", ")
            )),
        }
    }
}

/// "0.651 (0.630 to 0.672)".
fn with_interval(hurst: f64, dfa: &DfaRow<'_>) -> String {
    let interval = wording::hurst(dfa.lower).zip(wording::hurst(dfa.upper));
    let interval = interval.map(|(lower, upper)| format!(" ({lower} to {upper})"));
    wording::hurst(hurst).into_iter().chain(interval).collect()
}

fn likelihood_hurst(dfa: &DfaRow<'_>) -> Option<String> {
    estimate(dfa.likelihood_hurst, dfa.likelihood_hurst_se)
}
