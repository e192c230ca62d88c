//! Which estimator is the best, and what comes first in a list.

use fomo_core::fit::Verdict;

use crate::report::results::StudyResults;
use crate::tables::{ExpectationRow, MemoryRow, SummaryRow, WithCase};

/// A fit to the data, among the others.
pub struct RankedFit<'a> {
    pub summary: SummaryRow<'a>,
    /// Its AIC less the least. NaN for a fit that failed or is missing.
    pub above_best: f64,
}

impl RankedFit<'_> {
    pub fn is_scored(&self) -> bool {
        self.summary.aic.is_finite()
    }
}

/// Every estimator of a data study, the best first and those without an AIC last.
pub fn by_aic(results: &StudyResults) -> Vec<RankedFit<'_>> {
    let aic = |row: &SummaryRow<'_>| if row.aic.is_finite() { row.aic } else { f64::INFINITY };
    let mut rows: Vec<SummaryRow<'_>> = results.rows().map(|row| *row).collect();
    rows.sort_by(|a, b| aic(a).total_cmp(&aic(b)));
    rows.iter().map(|&summary| RankedFit { summary, above_best: summary.aic - rows[0].aic }).collect()
}

/// Those that have an AIC, the best first.
pub fn scored(results: &StudyResults) -> Vec<RankedFit<'_>> {
    by_aic(results).into_iter().filter(RankedFit::is_scored).collect()
}

/// The labels of the fits without memory, the best first.
pub fn markovian(results: &StudyResults) -> impl Iterator<Item = &str> {
    scored(results).into_iter().map(|fit| fit.summary.estimator).filter(|label| results.is_markov(label))
}

/// The fit to the data that the answer is taken from: of those with memory that choose their short memory, the
/// first that has a range of H, or else the best.
pub fn answering(results: &StudyResults) -> Option<SummaryRow<'_>> {
    let fits = scored(results).into_iter().map(|fit| fit.summary);
    let choosing = fits
        .filter(|row| results.allows_for_short_memory(row.estimator) && !results.is_markov(row.estimator));
    let place =
        |row: &SummaryRow<'_>| results.rows::<MemoryRow>().position(|own| own.estimator == row.estimator);
    choosing.min_by_key(|row| place(row).unwrap_or(usize::MAX))
}

/// What keeps the top of the ranking from being read as the answer.
pub fn ranking_caveat(results: &StudyResults) -> Option<&'static str> {
    let label = answering(results)?.estimator;
    let range = results.rows::<MemoryRow>().find(|row| row.estimator == label)?;
    (range.verdict == Verdict::Unsettled.name()).then_some("The ranking does not settle H.")
}

/// The rows of a simulation study whose members have a range of H.
pub fn with_ranges(results: &StudyResults) -> Vec<WithCase<'_, SummaryRow<'_>>> {
    results.rows_where(|row: &SummaryRow| {
        results.allows_for_short_memory(row.estimator) && !row.range_width.is_nan()
    })
}

/// By the mean error of the drift, among the estimators that have one in the most cases.
pub fn most_accurate<'a>(results: &StudyResults, labels: &[&'a str]) -> Option<&'a str> {
    let score = |&label: &&'a str| {
        let own = results.rows::<SummaryRow>().filter(|row| row.estimator == label);
        let errors: Vec<f64> = own.map(|row| row.rmse_drift).filter(|error| error.is_finite()).collect();
        (!errors.is_empty()).then(|| (errors.len(), errors.iter().sum::<f64>(), label))
    };
    let best = labels.iter().filter_map(score).min_by(|a, b| b.0.cmp(&a.0).then(a.1.total_cmp(&b.1)));
    best.map(|(_, _, label)| label)
}

/// For data the one that answers, or else by AIC. For simulations the most accurate.
pub fn best_estimator(results: &StudyResults) -> Option<&str> {
    if results.is_measured() {
        answering(results).or_else(|| scored(results).first().map(|fit| fit.summary)).map(|row| row.estimator)
    } else {
        most_accurate(results, &results.about.estimators.iter().map(String::as_str).collect::<Vec<_>>())
    }
}

/// So that cutting a long list cannot hide a miss.
pub fn misses_first<'a>(rows: impl Iterator<Item = ExpectationRow<'a>>) -> Vec<ExpectationRow<'a>> {
    let mut rows: Vec<_> = rows.collect();
    rows.sort_by_key(|row| row.passed);
    rows
}
