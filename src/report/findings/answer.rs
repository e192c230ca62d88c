//! The lines that a data study opens with: whether there is long memory, H, the model, and why a plain fit differs.

use fomo_core::diagnostics::derived::Quantity;
use fomo_core::fit::Verdict;

use super::derived::derived;
use super::features::{feature_lines, findings};
use super::fit::FitFindings;
use super::forcing::{forcing_lines, measures};
use super::particles;
use super::ranking::{answering, markovian, scored};
use super::wording::{RangeFinding, assumed_hurst, estimate, model_sentence, quantity};
use crate::report::results::StudyResults;
use crate::tables::{MemoryRow, ReadingRow};

/// None unless some fit with memory has chosen its short memory.
pub fn lines(results: &StudyResults) -> Option<Vec<String>> {
    let fit = FitFindings::of(results, &answering(results)?);
    if results.is_free(fit.label) {
        return Some(of_particles(results, &fit));
    }
    let forcing = forcing_lines(results, fit.label);
    let features = feature_lines(results, fit.label);
    let model = model_sentence(fit.label, &fit.short_memory());
    let Some(range) = fit.range else {
        let assumed = [assumed_hurst(fit.hurst)].into_iter();
        return Some(
            assumed.chain(features).chain(forcing).chain([model]).chain(fit.checks_sentence()).collect(),
        );
    };
    let mut lines = finding(results, range)?.lines(features, forcing);
    lines.push(model);
    lines.extend(plain_fit(results, &fit, &range));
    if range.verdict == Verdict::None.name() {
        lines.extend(markovian_fit(results));
    }
    lines.extend(fit.checks_sentence().filter(|_| !fit.failures_that_matter().is_empty()));
    Some(lines)
}

fn of_particles(results: &StudyResults, fit: &FitFindings<'_>) -> Vec<String> {
    let mut lines = particles::lines(results, fit.label);
    if particles::is_answered_by_states(results) {
        return lines;
    }
    let finding = fit.range.and_then(|range| finding(results, range));
    lines.push(finding.map_or_else(|| assumed_hurst(fit.hurst), |finding| finding.verdict_sentence()));
    lines.extend(fit.checks_sentence().filter(|_| !fit.failures_that_matter().is_empty()));
    lines
}

fn finding<'a>(results: &StudyResults, range: MemoryRow<'a>) -> Option<RangeFinding<'a>> {
    Some(RangeFinding {
        verdict: Verdict::named(range.verdict)?,
        estimate: range.estimate,
        lower: range.lower,
        upper: range.upper,
        pieces: results.rows_where(|row: &ReadingRow| row.estimator == range.estimator).len(),
        message: range.message,
    })
}

/// Why the best fit that estimates H without short memory misses the range. None unless it does.
fn plain_fit(results: &StudyResults, answer: &FitFindings<'_>, range: &MemoryRow<'_>) -> Option<String> {
    let fits = scored(results).into_iter().map(|fit| FitFindings::of(results, &fit.summary));
    let mut plain =
        fits.filter(|fit| !results.chooses_short_memory(fit.label) && fit.short_memory().parameters() == 0);
    let (fit, std_error) = plain.find_map(|fit| fit.hurst_error().map(|error| (fit, error)))?;
    if answer.is_unsettled() || (range.lower..=range.upper).contains(&fit.hurst) {
        return None;
    }
    let (subject, hurst) = (format!("The plain fit, {},", fit.label), estimate(fit.hurst, std_error)?);
    Some(if findings(results, answer.label).len() > findings(results, fit.label).len() {
        format!("{subject} gives H = {hurst}, because it ignores all of that.")
    } else if answer.short_memory().parameters() > 0 {
        format!("{subject} gives H = {hurst}, because it mistakes that short memory for long memory.")
    } else {
        format!("{subject} gives H = {hurst}, because it assumes its own f and g, and no short memory.")
    })
}

/// Without long memory, the rate and D to quote are those at H = ½.
fn markovian_fit(results: &StudyResults) -> Option<String> {
    let label = markovian(results).find(|label| results.chooses_short_memory(label))?;
    let derived = derived(results, label);
    let quantities =
        [Quantity::Rate, Quantity::DiffusionConstant].map(|own| quantity(&derived, &measures(results), own));
    let quantities =
        quantities.into_iter().flatten().reduce(|rate, constant| format!("{rate}; {constant}"))?;
    Some(format!("At H = ½, {label} gives {quantities}."))
}
