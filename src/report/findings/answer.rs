//! The lines that a data study opens with: whether there is long memory, H, the model, and why a plain fit differs.

use fomo_core::derived::Quantity;
use fomo_core::fit::{ShortMemory, Verdict};
use fomo_core::noise::{EXPOSURE, MA1};
use fomo_core::number::{counted, short};

use super::derived::quantity;
use super::fit::FitFindings;
use super::forcing::forcing_lines;
use super::particles;
use super::ranking::{answering, scored};
use super::wording::{estimate, hurst_range, sentence};
use crate::report::results::StudyResults;
use crate::tables::{MemoryRow, ReadingRow};

/// None unless some fit with memory has chosen its short memory.
pub fn lines(results: &StudyResults) -> Option<Vec<String>> {
    let fit = FitFindings::of(results, &answering(results)?);
    if results.is_free(fit.label) {
        return Some(of_particles(results, &fit));
    }
    let forcing = forcing_lines(results, fit.label);
    let Some(range) = fit.range else {
        return Some(
            [assumed(&fit)]
                .into_iter()
                .chain(forcing)
                .chain([model(&fit)])
                .chain(fit.checks_sentence())
                .collect(),
        );
    };
    let mut lines = vec![verdict(results, &range)];
    lines.extend(range.message.into_iter().flat_map(str::lines).map(sentence));
    if fit.is_unsettled() && range.message.is_none() {
        lines.push(
            "Short and long memory explain it about equally well; a longer series may tell them apart."
                .into(),
        );
    }
    if fit.is_unsettled() && !forcing.is_empty() {
        lines.push(format!("What follows holds only if H is {:.2}.", range.estimate));
    }
    lines.extend(forcing);
    lines.push(model(&fit));
    lines.extend(plain_fit(results, &fit, &range));
    if range.verdict == Verdict::None.name() {
        lines.extend(markovian_fit(results));
    }
    lines.extend(fit.checks_sentence().filter(|_| !fit.failures_that_matter().is_empty()));
    Some(lines)
}

fn of_particles(results: &StudyResults, fit: &FitFindings<'_>) -> Vec<String> {
    let mut lines = particles::lines(results, fit.label);
    lines.push(fit.range.map_or_else(|| assumed(fit), |range| verdict(results, &range)));
    lines.extend(fit.checks_sentence().filter(|_| !fit.failures_that_matter().is_empty()));
    lines
}

fn assumed(fit: &FitFindings<'_>) -> String {
    format!("H = {} is assumed, so there is no verdict on long memory.", short(fit.hurst))
}

fn verdict(results: &StudyResults, range: &MemoryRow<'_>) -> String {
    let span = hurst_range(range.lower, range.upper);
    let found = format!("H = {:.2} (95% range {span})", range.estimate);
    let pieces = results.rows_where(|row: &ReadingRow| row.estimator == range.estimator).len();
    match range.verdict {
        name if name == Verdict::Persistent.name() => format!("Long memory: yes, persistent. {found}."),
        name if name == Verdict::Antipersistent.name() => {
            format!("Long memory: yes, antipersistent. {found}.")
        }
        name if name == Verdict::None.name() => {
            format!("Long memory: none found. {found}, where ½ means none.")
        }
        _ if pieces > 1 => {
            format!("Long memory: unsettled. The series can be read in {pieces} ways, with H from {span}.")
        }
        // A range that hugs a limit is narrow, but no measurement.
        _ if range.message.is_some() => {
            "Long memory: unsettled. No H that the model has suits the series.".into()
        }
        _ => format!("Long memory: unsettled. H could be anything from {span}."),
    }
}

fn model(fit: &FitFindings<'_>) -> String {
    let label = fit.label;
    match explained(&fit.short_memory()) {
        Some(parts) => format!("The model chosen, {label}, has short memory: {parts}."),
        None => format!("The model chosen, {label}, needs no short memory."),
    }
}

/// Each part with what it stands for. None without short memory.
fn explained(model: &ShortMemory) -> Option<String> {
    let keys = model.keys.iter().map(|&key| {
        let meaning = match key {
            _ if key == MA1 => "each kick carries into the next step",
            _ if key == EXPOSURE => "each sample is an average over part of a step",
            _ => "noise on each sample",
        };
        format!("{} ({meaning})", key.name)
    });
    let lags = (model.lags > 0)
        .then(|| format!("{} (inertia, or a sensor's response time)", counted(model.lags, "lag")));
    keys.chain(lags).reduce(|parts, part| format!("{parts} and {part}"))
}

/// How the best fit that estimates H without short memory stands to the range.
fn plain_fit(results: &StudyResults, answer: &FitFindings<'_>, range: &MemoryRow<'_>) -> Option<String> {
    let fits = scored(results).into_iter().map(|fit| FitFindings::of(results, &fit.summary));
    let mut plain =
        fits.filter(|fit| !results.chooses_short_memory(fit.label) && fit.short_memory().parameters() == 0);
    let (fit, std_error) = plain.find_map(|fit| fit.hurst_error().map(|error| (fit, error)))?;
    let subject = format!("The plain fit, {},", fit.label);
    if answer.is_unsettled() {
        return Some(format!("{subject} looks sure of its H only because it tries no other model."));
    }
    let hurst = estimate(fit.hurst, std_error)?;
    Some(if (range.lower..=range.upper).contains(&fit.hurst) {
        format!("{subject} agrees (H = {hurst}), but its error leaves out the doubt about short memory.")
    } else if answer.short_memory().parameters() > 0 {
        format!("{subject} gives H = {hurst}, because it takes that short memory for long.")
    } else {
        format!("{subject} gives H = {hurst}, because it assumes its own f and g, and no short memory.")
    })
}

/// Without long memory, the rate and D to quote are those at H = ½.
fn markovian_fit(results: &StudyResults) -> Option<String> {
    let mut labels = scored(results).into_iter().map(|fit| fit.summary.estimator);
    let label = labels.find(|label| results.is_markov(label) && results.chooses_short_memory(label))?;
    let quantities = [Quantity::Rate, Quantity::DiffusionConstant].map(|own| quantity(results, label, own));
    let quantities =
        quantities.into_iter().flatten().reduce(|rate, constant| format!("{rate}; {constant}"))?;
    Some(format!("At H = ½, {label} gives {quantities}."))
}
