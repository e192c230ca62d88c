//! What one estimator found in the data: its formulas, its H, what follows from them, and its residual checks.

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::diagnostics::printed::{Form, Summand};
use fomo_core::fit::{ShortMemory, Verdict};
use fomo_core::model::LAG_KEYS;
use fomo_core::number::short;

use super::derived::{derived, shape_lines};
use super::features::feature_lines;
use super::forcing::{forcing_lines, measures};
use super::ranking::answering;
use super::wording::{self, estimate, hurst_range, p_statement};
use crate::report::results::StudyResults;
use crate::tables::{CheckRow, CoefficientGroup, DfaRow, FormulaRow, MemoryRow, ParameterRow, SummaryRow};

pub struct FitFindings<'a> {
    results: &'a StudyResults,
    pub label: &'a str,
    /// The H that the fit used.
    pub hurst: f64,
    pub range: Option<MemoryRow<'a>>,
    hurst_source: HurstSource<'a>,
    /// The noise's keys that the likelihood estimated.
    fitted_noise: Vec<ParameterRow<'a>>,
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
        let parameters = results.rows_where(|row: &ParameterRow| row.estimator == label);
        let parameters = parameters.iter().map(|row| **row);
        let mut fitted_noise: Vec<_> =
            parameters.filter(|row| row.term == CoefficientGroup::Noise.name()).collect();
        let dfa = results.rows::<DfaRow>().find(|row| row.estimator == label);
        let hurst_source = match (dfa, fitted_noise.iter().find(|row| row.name == "hurst")) {
            (Some(dfa), _) => HurstSource::Dfa(*dfa),
            (None, Some(fitted)) => HurstSource::Likelihood { std_error: fitted.std_error },
            (None, None) => HurstSource::Assumed,
        };
        // DFA's H has a row among the noise's keys too.
        fitted_noise.retain(|row| dfa.is_none() || row.name != "hurst");
        Self {
            results,
            label,
            range: results.rows::<MemoryRow>().map(|row| *row).find(|row| row.estimator == label),
            hurst: summary.hurst_used,
            hurst_source,
            fitted_noise,
            checks: results.rows::<CheckRow>().map(|row| *row).filter(|row| row.estimator == label).collect(),
        }
    }

    pub fn is_unsettled(&self) -> bool {
        self.range.is_some_and(|range| range.verdict == Verdict::Unsettled.name())
    }

    /// None unless the likelihood estimated H. NaN if that has no error.
    pub fn hurst_error(&self) -> Option<f64> {
        if let HurstSource::Likelihood { std_error } = self.hurst_source { Some(std_error) } else { None }
    }

    pub fn short_memory(&self) -> ShortMemory {
        let is_fitted = |name: &str| self.fitted_noise.iter().any(|row| row.name == name);
        let lags = LAG_KEYS.iter().filter(|key| is_fitted(key.name)).count();
        ShortMemory::new(lags, ShortMemory::KEYS.into_iter().filter(|key| is_fitted(key.name)))
    }

    /// The whole model. `unknown` stands for a null.
    pub fn lines(&self, unknown: &str) -> Vec<String> {
        let mut lines = self.formula_lines(self.noise_lines(unknown));
        lines.extend(self.quantity_lines());
        lines.extend(shape_lines(self.results, self.label));
        // For the fit that gives the answer, the answer has said these already.
        if answering(self.results).is_none_or(|summary| summary.estimator != self.label) {
            lines.extend(feature_lines(self.results, self.label));
            lines.extend(forcing_lines(self.results, self.label));
        }
        lines.extend(self.checks.iter().map(|check| check_line(check, unknown)));
        lines
    }

    /// What follows an answer. f and g depend on H, so an unsettled fit has only its few main numbers.
    pub fn lines_after_answer(&self, unknown: &str) -> Vec<String> {
        let failed =
            self.checks.iter().filter(|check| check.is_serious()).map(|check| check_line(check, unknown));
        if self.is_unsettled() {
            let heading =
                format!("if H is {:.2}, as this fit has it (the report has its f and g):", self.hurst);
            return [heading].into_iter().chain(self.quantity_lines()).chain(failed).collect();
        }
        let one_line = |parts: Vec<String>| Vec::from_iter((!parts.is_empty()).then(|| parts.join("; ")));
        let mut lines = self.formula_lines(one_line(self.noise_lines(unknown)));
        lines.extend(self.quantity_lines());
        lines.extend(one_line(shape_lines(self.results, self.label)));
        lines.extend(failed);
        lines
    }

    /// With the lines of the `noise` after the fit's own formulas, and before any at the ends of DFA's interval.
    fn formula_lines(&self, noise: Vec<String>) -> Vec<String> {
        let rows = self.results.rows::<FormulaRow>().map(|row| *row);
        let rows: Vec<FormulaRow<'_>> = rows.filter(|row| row.estimator == self.label).collect();
        let is_inverse = self.results.is_inverse(self.label);
        let mut at_each_hurst = rows.chunk_by(|a, b| a.hurst_used == b.hurst_used);
        let mut lines = [formulas(at_each_hurst.next().unwrap_or_default(), is_inverse), noise].concat();
        for end in at_each_hurst {
            lines.push(format!("at hurst = {:.3}", end[0].hurst_used));
            lines.extend(formulas(end, is_inverse).iter().map(|formula| format!("  {formula}")));
        }
        lines
    }

    fn quantity_lines(&self) -> Vec<String> {
        let has_alpha = self.hurst_error().is_some() && !self.is_unsettled();
        wording::quantity_lines(&derived(self.results, self.label), &measures(self.results), has_alpha)
    }

    /// For a line of the ranking: H, its range, or that it is unsettled.
    pub fn hurst_in_brief(&self) -> Option<String> {
        match self.range {
            Some(range) if self.is_unsettled() => Some(range.verdict.into()),
            Some(range) => Some(format!("{:.2} ({})", range.estimate, hurst_range(range.lower, range.upper))),
            None => wording::hurst(self.hurst),
        }
    }

    /// For a line of the ranking: the checks whose failure matters. None without checks.
    pub fn checks_in_brief(&self) -> Option<String> {
        let failed = self.failures_that_matter();
        let words = if failed.is_empty() { "fine".into() } else { format!("fail {}", failed.join(", ")) };
        (!self.checks.is_empty()).then_some(words)
    }

    pub fn failures_that_matter(&self) -> Vec<&str> {
        self.checks.iter().filter(|row| row.is_serious()).map(|row| row.check).collect()
    }

    /// A line for H and for each other fitted key of the noise.
    fn noise_lines(&self, unknown: &str) -> Vec<String> {
        let shown = |text: Option<String>| text.unwrap_or_else(|| unknown.into());
        let fitted = |row: &ParameterRow<'_>| {
            let value = shown(estimate(row.estimate, row.std_error));
            match row.name {
                "hurst" if self.is_unsettled() => {
                    format!("hurst is unsettled; all else here holds only if it is {:.2}", row.estimate)
                }
                "hurst" if self.range.is_some() => format!("hurst = {value}, within this model"),
                name => format!("{name} = {value}"),
            }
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

    /// All the checks in a sentence. None if there are none.
    pub fn checks_sentence(&self) -> Option<String> {
        let all_passed = self.checks.iter().all(|row| row.passed);
        wording::checks_sentence(self.label, self.checks.len(), &self.failures_that_matter(), all_passed)
    }
}

fn check_line(check: &CheckRow<'_>, unknown: &str) -> String {
    format!("residuals: {} ({})", check.verdict, p_statement(check.p_value).as_deref().unwrap_or(unknown))
}

fn formulas(rows: &[FormulaRow<'_>], is_inverse: bool) -> Vec<String> {
    let summand =
        |&FormulaRow { name, origin, estimate, std_error, tolerance, form, .. }: &FormulaRow<'_>| {
            let form = Form::ALL.into_iter().find(|own| own.name() == form).unwrap_or(Form::Sum);
            Summand { name: name.into(), origin, form, estimate, std_error, tolerance }
        };
    let of_term =
        |term: Term| rows.iter().filter(|row| row.term == term.name()).map(summand).collect::<Vec<_>>();
    wording::formulas(&of_term(Term::Drift), &of_term(Term::Diffusion), is_inverse)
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
