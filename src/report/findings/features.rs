//! What a fit to the data found and allowed for, out of its table.

use fomo_core::diagnostics::findings::{Finding, Found};

use super::forcing::measures;
use super::wording::{self, moment};
use crate::report::results::StudyResults;
use crate::tables::FeatureRow;

pub fn findings(results: &StudyResults, label: &str) -> Vec<Finding> {
    let rows = results.rows::<FeatureRow>().filter(|row| row.estimator == label && row.member.is_none());
    let finding = |FeatureRow { kind, at, estimate, std_error, detail, duration, count, .. }| {
        Some(Finding { found: Found::named(kind, detail)?, at, estimate, std_error, duration, count })
    };
    rows.filter_map(|row| finding(*row)).collect()
}

pub fn feature_lines(results: &StudyResults, label: &str) -> Vec<String> {
    let dt = results.cases_of::<FeatureRow>().find_map(|case| case.number("dt")).unwrap_or(1.0);
    let clock = results.about.file_time.as_ref().map(|time| time.axis(dt));
    let moment = |time: f64| match &clock {
        Some((axis, [origin, factor])) => moment(axis, 1.0, origin + factor * time),
        None => format!("t = {}", fomo_core::number::short(time)),
    };
    wording::feature_lines(&findings(results, label), &measures(results), &moment)
}
