//! What the tables say, in a few sentences that hold for any study.

use std::collections::BTreeSet;

use fomo_core::number::counted;

use super::fit::FitFindings;
use super::groups::GroupFindings;
use super::ranking::{RankedFit, most_accurate, scored, with_ranges};
use super::wording::{rough, share};
use super::{answer, skill, sweeps};
use crate::report::cases::{GridPoint, setting, symbol};
use crate::report::results::StudyResults;
use crate::tables::{ExpectationRow, SummaryRow};

/// With more estimators than this, only the best gets sentences of its own.
const MOST_DESCRIBED: usize = 3;
/// Below this coverage, a finding says where it is worst.
const POOR_COVERAGE: f64 = 0.9;
/// By the usual rule, a smaller difference in AIC prefers neither fit.
const LEAST_AIC_LEAD: f64 = 2.0;

/// What was studied.
pub fn scope(results: &StudyResults) -> String {
    if let Some(groups) = GroupFindings::of(results) {
        return groups.scope();
    }
    let estimators = counted(results.about.estimators.len(), "estimator");
    let over = |key: &str| {
        range(results.cases_of::<SummaryRow>().filter_map(|case| case.number(key)), |value| {
            Some(setting(value))
        })
    };
    if let Some(name) = &results.about.value_name {
        let steps = over("steps").map(|steps| format!("{steps} steps of ")).unwrap_or_default();
        return format!("A data study of {steps}{name}, with {estimators}.");
    }
    if results.is_system() {
        return format!(
            "A simulation study of {estimators} on the system of {}.",
            results.about.variables.join(", ")
        );
    }
    let cases =
        counted(GridPoint::distinct(results.cases_of::<SummaryRow>(), &results.keys(&[])).len(), "case");
    let settings = results
        .about
        .case_columns
        .iter()
        .filter_map(|key| Some(format!("{}\u{a0}=\u{a0}{}", symbol(key), over(key)?)));
    format!("A simulation study of {estimators} in {cases}: {}.", settings.collect::<Vec<_>>().join(", "))
}

pub fn all(results: &StudyResults) -> Vec<String> {
    let mut findings = if results.is_measured() { measured(results) } else { simulated(results) };
    findings.extend(expectations(results));
    findings
}

/// "0.1 to 0.3", or one number if both ends read the same. None without values.
fn range(values: impl Iterator<Item = f64>, format: impl Fn(f64) -> Option<String>) -> Option<String> {
    let (low, high) = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
    let (low, high) = format(low).zip(format(high))?;
    Some(if low == high { low } else { format!("{low} to {high}") })
}

fn finite_range(values: impl Iterator<Item = f64>, format: impl Fn(f64) -> Option<String>) -> Option<String> {
    range(values.filter(|value| value.is_finite()), format)
}

fn simulated(results: &StudyResults) -> Vec<String> {
    let fits: u64 = results.rows::<SummaryRow>().map(|row| row.members).sum();
    let failed: u64 = results.rows::<SummaryRow>().map(|row| row.failed).sum();
    let count = match failed {
        _ if fits == 0 => return vec!["No member has been computed yet.".into()],
        _ if failed == fits => return vec![format!("No fit succeeded, of {fits} tried.")],
        0 => format!("No fit failed, of {fits} in all."),
        _ => format!("{failed} of {fits} fits failed. The results leave them out, and so may look too good."),
    };
    // The errors of unlike variables do not compare, so the tables speak for a system.
    if results.is_system() {
        return vec![count];
    }
    let mut labels: Vec<&str> = results.about.estimators.iter().map(String::as_str).collect();
    let mut findings = Vec::new();
    if let Some(best) = most_accurate(results, &labels).filter(|_| labels.len() > MOST_DESCRIBED) {
        findings.push(format!(
            "Of the {} estimators, {best} has the least mean error of the drift.",
            labels.len()
        ));
        let markov = results.about.markov.first().map(String::as_str);
        labels.retain(|&label| label == best || Some(label) == markov);
    }
    labels.truncate(MOST_DESCRIBED);
    findings.extend(labels.iter().flat_map(|label| sweeps::errors(results, label)));
    findings.extend(labels.iter().filter_map(|label| coverage(results, label)));
    findings.extend(given_true_hurst(results));
    findings.extend(labels.iter().filter_map(|label| ranges(results, label)));
    findings.extend(cost_of_markov(results));
    findings.extend(labels.iter().flat_map(|label| sweeps::power_laws(results, label)));
    findings.push(count);
    findings
}

fn coverage(results: &StudyResults, label: &str) -> Option<String> {
    let rows = results.rows_where(|row: &SummaryRow| row.estimator == label && !row.coverage.is_nan());
    let held = range(rows.iter().map(|row| row.coverage), share)?;
    let worst = rows.iter().min_by(|a, b| a.coverage.total_cmp(&b.coverage))?;
    let place = GridPoint::distinct([worst.case].into_iter(), &results.keys(&[]))[0].words();
    let place = place
        .filter(|_| rows.len() > 1 && worst.coverage < POOR_COVERAGE)
        .map(|place| format!(", the fewest at {place}"));
    Some(format!(
        "The 95% intervals of {label} hold {held} of the true coefficients{}.",
        place.unwrap_or_default()
    ))
}

/// None if every estimator had to do without it.
pub fn given_true_hurst(results: &StudyResults) -> Option<String> {
    let labels = &results.about.given_true_hurst;
    let subject = match labels.len() {
        0 => return None,
        1 => format!("{} was", labels[0]),
        2..=MOST_DESCRIBED => format!("{} were", labels.join(", ")),
        count => format!("{count} estimators were"),
    };
    Some(format!(
        "{subject} given the true H. Measured data do not come with it; hurst = \"fit\" estimates it."
    ))
}

fn ranges(results: &StudyResults, label: &str) -> Option<String> {
    let mut rows = with_ranges(results);
    rows.retain(|row| row.estimator == label);
    let coverage = finite_range(rows.iter().map(|row| row.range_coverage), share)?;
    let width = finite_range(rows.iter().map(|row| row.range_width), rough)?;
    Some(format!(
        "The range of {label} holds the true H in {coverage} of the members, and its median width is {width}."
    ))
}

/// The most accurate Markovian estimator against the most accurate other one, case by case.
fn cost_of_markov(results: &StudyResults) -> Option<String> {
    let (markov, others): (Vec<&str>, Vec<&str>) =
        results.about.estimators.iter().map(String::as_str).partition(|label| results.is_markov(label));
    let markov = most_accurate(results, &markov)?;
    let other = most_accurate(results, &others)?;
    sweeps::cost_of_markov(results, markov, other)
}

/// What a data study opens with.
pub fn measured(results: &StudyResults) -> Vec<String> {
    if results.is_system() {
        return super::system::sentences(results);
    }
    let mut lines = match GroupFindings::of(results) {
        Some(groups) => groups.sentences(),
        None => answer::lines(results).unwrap_or_else(|| without_verdict(results)),
    };
    lines.extend(skill::sentence(results));
    results.about.caveat.iter().cloned().chain(lines).collect()
}

fn without_verdict(results: &StudyResults) -> Vec<String> {
    let ranked = scored(results);
    let Some(best) = ranked.first() else { return vec!["There is no successful fit to the data.".into()] };
    let is_markov = |fit: &RankedFit<'_>| results.is_markov(fit.summary.estimator);
    let name = |fit: &RankedFit<'_>| {
        format!("{}{}", fit.summary.estimator, if is_markov(fit) { " (no memory)" } else { "" })
    };
    let mut findings = Vec::new();
    findings.extend(ranked.get(1).map(|next| match next.above_best {
        lead if lead < LEAST_AIC_LEAD => {
            format!("AIC cannot tell {} from {}: they differ by {lead:.1}.", name(best), name(next))
        }
        lead => format!("AIC prefers {}, by {lead:.1} over {}.", name(best), name(next)),
    }));
    // The sentence above has named the first two.
    if let Some(rank @ 2..) = ranked.iter().position(is_markov) {
        let RankedFit { summary, above_best } = &ranked[rank];
        findings.push(format!(
            "The best fit without memory, {}, is {above_best:.1} behind in AIC.",
            summary.estimator
        ));
    }
    let with_memory = ranked.iter().find(|fit| !is_markov(fit));
    if let Some(fit) = with_memory.map(|fit| FitFindings::of(results, &fit.summary)) {
        findings.extend(fit.hurst_sentence());
        if fit.hurst_error().is_some() {
            let other = if fit.short_memory().parameters() > 0 { "other " } else { "" };
            findings.push(format!(
                "That H mistakes any {other}short memory for long memory; short_memory = \"auto\" tells the two apart."
            ));
        }
    }
    findings.extend(FitFindings::of(results, &best.summary).checks_sentence());
    findings
}

fn expectations(results: &StudyResults) -> Option<String> {
    let rows = results.rows::<ExpectationRow>();
    let all: BTreeSet<usize> = rows.clone().map(|row| row.index).collect();
    let missed: BTreeSet<usize> = rows.filter(|row| !row.passed).map(|row| row.index).collect();
    match (all.len(), missed.len()) {
        (0, _) => None,
        (all, 0) => Some(format!("The study meets its {}.", counted(all, "expectation"))),
        (all, missed) => Some(format!("The study misses {missed} of its {}.", counted(all, "expectation"))),
    }
}
