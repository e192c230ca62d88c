//! What the tables say, in a few sentences that hold for any study.

use std::collections::BTreeSet;

use fomo_core::analysis::accuracy::Term;
use fomo_core::number::{counted, percent, significant, with_error};

use crate::report::cases::{GridPoint, setting, symbol, value};
use crate::report::results::{StudyResults, finite, matching};
use crate::tables::{CheckRow, DfaRow, ExpectationRow, ParameterRow, Row, ScalingRow, SummaryRow, TableRow};

/// With more estimators than this, only the best gets sentences of its own.
const MOST_DESCRIBED: usize = 3;

/// What was studied.
pub fn scope(study: &StudyResults) -> String {
    let estimators = counted(study.about.estimators.len(), "estimator");
    let over = |key: &str| range(study.rows(SummaryRow::SCHEMA).filter_map(|row| row.number(key)), setting);
    if let Some(name) = &study.about.value_name {
        let steps = over("steps").map(|steps| format!("{steps} steps of ")).unwrap_or_default();
        return format!("A data study of {steps}{name}, with {estimators}.");
    }
    let cases = counted(GridPoint::distinct(study.rows(SummaryRow::SCHEMA), &study.keys(&[])).len(), "case");
    let settings = study
        .about
        .case_columns
        .iter()
        .filter_map(|key| Some(format!("{}\u{a0}=\u{a0}{}", symbol(key), over(key)?)));
    format!("A simulation study of {estimators} in {cases}: {}.", settings.collect::<Vec<_>>().join(", "))
}

pub fn all(study: &StudyResults) -> Vec<String> {
    let mut findings = if study.is_measured() { measured(study) } else { simulated(study) };
    findings.extend(expectations(study));
    findings
}

/// "0.1 to 0.3", or one number if both ends read the same. None without values.
fn range(values: impl Iterator<Item = f64>, format: impl Fn(f64) -> String) -> Option<String> {
    let (low, high) = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
    let (low, high) = (format(low), format(high));
    Some(if low == high { low } else { format!("{low} to {high}") })
}

fn column_range(rows: &[Row<'_>], column: &str, format: impl Fn(f64) -> String) -> Option<String> {
    range(rows.iter().filter_map(|row| finite(row, column)), format)
}

fn rough(value: f64) -> String {
    significant(value, 2)
}

/// The phrase for f and that for g, joined. None if neither has one.
fn of_terms(phrase: impl Fn(Term) -> Option<String>) -> Option<String> {
    let named = |term: Term| Some(format!("{} for the {}", phrase(term)?, term.name()));
    Term::BOTH.into_iter().filter_map(named).reduce(|f, g| format!("{f} and {g}"))
}

fn rmse(term: Term) -> &'static str {
    ["rmse_drift", "rmse_diffusion"][term as usize]
}

fn simulated(study: &StudyResults) -> Vec<String> {
    let total = |column: &str| {
        study.rows(SummaryRow::SCHEMA).filter_map(|row| finite(&row, column)).sum::<f64>() as usize
    };
    let (fits, failed) = (total("members"), total("failed"));
    let count = match failed {
        _ if fits == 0 => return vec!["No member has been computed yet.".into()],
        _ if failed == fits => return vec![format!("No fit succeeded, of {fits} tried.")],
        0 => format!("No fit failed, of {fits} in all."),
        _ => format!("{failed} of {fits} fits failed. The results leave them out, and so may look too good."),
    };
    let mut labels: Vec<&str> = study.about.estimators.iter().map(String::as_str).collect();
    let (mut findings, best) = (Vec::new(), study.most_accurate(&labels));
    if let Some(best) = best.filter(|_| labels.len() > MOST_DESCRIBED) {
        findings.push(format!(
            "Of the {} estimators, {best} has the least mean error of the drift.",
            labels.len()
        ));
        let markov = study.about.markov.first().map(String::as_str);
        labels.retain(|&label| label == best || Some(label) == markov);
    }
    labels.truncate(MOST_DESCRIBED);
    findings.extend(labels.iter().filter_map(|label| accuracy(study, label)));
    findings.extend(cost_of_markov(study));
    findings.extend(labels.iter().filter_map(|label| scaling(study, label)));
    findings.push(count);
    findings
}

fn accuracy(study: &StudyResults, label: &str) -> Option<String> {
    let rows = study.rows_with(SummaryRow::SCHEMA, "estimator", label);
    let errors = of_terms(|term| column_range(&rows, rmse(term), rough))?;
    let coverage = column_range(&rows, "coverage", percent);
    let coverage = coverage.map(|share| format!(" Its 95% intervals hold {share} of the true coefficients."));
    Some(format!("The mean RMSE of {label} is {errors}.{}", coverage.unwrap_or_default()))
}

/// The most accurate Markovian estimator against the most accurate other one, case by case.
fn cost_of_markov(study: &StudyResults) -> Option<String> {
    let (markov, others): (Vec<&str>, Vec<&str>) =
        study.about.estimators.iter().map(String::as_str).partition(|label| study.is_markov(label));
    let (markov, other) = (study.most_accurate(&markov)?, study.most_accurate(&others)?);
    // Each estimator has a row for every case, in the same order.
    let [above, below] = [markov, other].map(|label| study.rows_with(SummaryRow::SCHEMA, "estimator", label));
    let ratios = of_terms(|term| {
        let ratios = above.iter().zip(&below).map(|(a, b)| value(a, rmse(term)) / value(b, rmse(term)));
        Some(format!("{} times as large", range(ratios.filter(|ratio| ratio.is_finite()), rough)?))
    })?;
    Some(format!("Compared with {other}, the error of {markov}, which assumes no memory, is {ratios}."))
}

fn scaling(study: &StudyResults, label: &str) -> Option<String> {
    let rows = study.rows_with(ScalingRow::SCHEMA, "estimator", label);
    let exponent = |alpha: f64| format!("{:.2}", (100.0 * alpha).round() / 100.0 + 0.0).replace('-', "−");
    let exponents =
        of_terms(|term| column_range(&matching(&rows, "term", term.name()), "exponent", exponent))?;
    let caveat = match rows.iter().filter(|row| row.get("power_law") == false.into()).count() {
        0 => String::new(),
        broken => format!(" In {broken} of these {} fits the errors follow no power law.", rows.len()),
    };
    Some(format!("Fitted as N^α, the error of {label} has α = {exponents}.{caveat}"))
}

fn measured(study: &StudyResults) -> Vec<String> {
    let ranked = study.ranking();
    let Some(best) = ranked.first() else { return vec!["There is no successful fit to the data.".into()] };
    let (label, lead) = (best.text("estimator"), |row: &Row<'_>| value(row, "aic") - value(best, "aic"));
    let name = |row: &Row<'_>| {
        let label = row.text("estimator");
        if study.is_markov(label) { format!("{label} (no memory)") } else { label.into() }
    };
    let mut findings = Vec::new();
    findings.extend(ranked.get(1).map(|next| match lead(next) {
        lead if lead < 2.0 => {
            format!("AIC cannot tell {} from {}: they differ by {lead:.1}.", name(best), name(next))
        }
        lead => format!("AIC prefers {}, by {lead:.1} over {}.", name(best), name(next)),
    }));
    let markov = ranked.iter().enumerate().find(|(_, row)| study.is_markov(row.text("estimator")));
    findings.extend(markov.filter(|(rank, _)| *rank > 1).map(|(_, row)| {
        format!("The best fit without memory, {}, is {:.1} behind in AIC.", row.text("estimator"), lead(row))
    }));
    let with_memory = ranked.iter().find(|row| !study.is_markov(row.text("estimator")));
    findings.extend(with_memory.and_then(|row| hurst(study, row)));
    let checks = study.rows_with(CheckRow::SCHEMA, "estimator", label);
    let failed: Vec<&str> =
        checks.iter().filter(|row| !row.is_true("passed")).map(|row| row.text("check")).collect();
    if !failed.is_empty() {
        let (count, names) = (counted(checks.len(), "check"), failed.join(", "));
        findings.push(format!(
            "The residuals of {label} fail {} of {count} ({names}). \
             The remarks under Residual checks say by how much.",
            failed.len()
        ));
    } else if !checks.is_empty() {
        findings.push(format!("The residuals of {label} pass every check."));
    }
    findings
}

/// A fit's H, and where it came from.
fn hurst(study: &StudyResults, summary: &Row<'_>) -> Option<String> {
    let (label, hurst) = (summary.text("estimator"), finite(summary, "hurst_used")?);
    if let Some(dfa) = study.rows_with(DfaRow::SCHEMA, "estimator", label).first() {
        let interval = finite(dfa, "lower").zip(finite(dfa, "upper"));
        let interval =
            interval.map(|(lower, upper)| format!(" ({lower:.3} to {upper:.3})")).unwrap_or_default();
        let likelihood = finite(dfa, "likelihood_hurst").map(|own| {
            format!(" The likelihood gives {}.", with_error(own, dfa.number("likelihood_hurst_se")))
        });
        return Some(format!(
            "{label} takes H = {hurst:.3}{interval} from DFA.{}",
            likelihood.unwrap_or_default()
        ));
    }
    let noise = matching(&study.rows_with(ParameterRow::SCHEMA, "estimator", label), "term", "noise");
    Some(match matching(&noise, "name", "hurst").first() {
        Some(fitted) => format!("{label} finds H = {}.", with_error(hurst, fitted.number("std_error"))),
        None => format!("{label} assumes H = {}.", setting(hurst)),
    })
}

fn expectations(study: &StudyResults) -> Option<String> {
    let count = |only_misses: bool| {
        let rows = study.rows(ExpectationRow::SCHEMA).filter(|row| !(only_misses && row.is_true("passed")));
        rows.map(|row| value(&row, "index") as i64).collect::<BTreeSet<_>>().len()
    };
    match (count(false), count(true)) {
        (0, _) => None,
        (all, 0) => Some(format!("The study meets its {}.", counted(all, "expectation"))),
        (all, missed) => Some(format!("The study misses {missed} of its {}.", counted(all, "expectation"))),
    }
}
