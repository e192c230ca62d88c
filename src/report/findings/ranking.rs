//! Which estimator is the best, and what comes first in a list.

use crate::report::results::StudyResults;
use crate::tables::{ExpectationRow, SummaryRow};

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

/// By AIC for data, else the most accurate.
pub fn best_estimator(results: &StudyResults) -> Option<&str> {
    if results.is_measured() {
        scored(results).first().map(|fit| fit.summary.estimator)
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
