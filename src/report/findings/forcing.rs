//! Whether there is a trend, a season, or an effect of an input.

use fomo_core::analysis::accuracy::Term;
use fomo_core::derived::Quantity;
use fomo_core::number::{short, significant};

use super::ranking::scored;
use super::wording::{estimate, p_statement};
use crate::report::results::StudyResults;
use crate::tables::{DerivedRow, ForcingKind, ForcingRow, SeriesRow};

/// These effects were asked for and not searched for, so the usual level holds.
const LEVEL: f64 = 0.05;
const DAYS_IN_YEAR: f64 = 365.25;

/// A sentence for each effect that was fitted.
pub fn forcing_lines(results: &StudyResults, label: &str) -> Vec<String> {
    let line = |row: &ForcingRow<'_>| {
        let p = p_statement(row.p_value)?;
        let is_significant = row.p_value < LEVEL;
        let answer = format!("{} ({p}).", if is_significant { "yes" } else { "not significant" });
        let is_drift = row.term == Term::Drift.name();
        let term = if is_drift { "f" } else { "g" };
        let question = match row.kind {
            kind if kind == ForcingKind::Trend.name() && is_drift => "Trend".into(),
            kind if kind == ForcingKind::Trend.name() => "Trend in g".into(),
            kind if kind == ForcingKind::Season.name() => format!("Season in {term}"),
            _ => format!("Effect of {} on {term}", row.variable),
        };
        let size = match is_drift {
            true if row.kind == ForcingKind::Trend.name() => level_trend(results, label),
            false if is_significant => Some(diffusion_range(results, row)),
            _ => None,
        };
        Some(format!("{question}: {answer}{}", size.map(|size| format!(" {size}")).unwrap_or_default()))
    };
    results.rows_where(|row: &ForcingRow| row.estimator == label).iter().filter_map(|row| line(row)).collect()
}

fn level_trend(results: &StudyResults, label: &str) -> Option<String> {
    let of = |label: &str| {
        results
            .rows::<DerivedRow>()
            .map(|row| *row)
            .find(|row| row.estimator == label && row.quantity == Quantity::Trend.name())
    };
    let Some(own) = of(label) else {
        return Some(
            "f does not pull the series back, so it has no level whose trend could be given.".into(),
        );
    };
    let (length, span) = natural_span(results);
    let unit = results.about.x_unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
    let direction = if own.estimate < 0.0 { "falls" } else { "rises" };
    let size = estimate(own.estimate.abs() * length, own.std_error * length)?;
    let markov =
        scored(results).into_iter().map(|fit| fit.summary.estimator).find(|other| results.is_markov(other));
    let contrast = markov.filter(|_| !results.is_markov(label)).and_then(of).map(|markov| {
        format!("; without long memory the error would be {}", significant(markov.std_error * length, 2))
    });
    Some(format!("The level {direction} by {size}{unit} {span}{}.", contrast.unwrap_or_default()))
}

/// The stretch of time that a trend is quoted over: its length in the unit of dt, and its name.
fn natural_span(results: &StudyResults) -> (f64, String) {
    let year = match results.about.time_unit.as_deref() {
        Some("day") => DAYS_IN_YEAR,
        Some("month") => 12.0,
        Some("year") => 1.0,
        unit => return (1.0, format!("per {}", unit.unwrap_or("unit of time"))),
    };
    let covered = results.rows::<SeriesRow>().map(|row| row.time).fold(0.0, f64::max);
    let spans = [(100.0 * year, "a century"), (10.0 * year, "a decade"), (year, "a year")];
    match spans.into_iter().find(|(length, _)| covered >= *length) {
        Some((length, name)) => (length, name.into()),
        None => (1.0, format!("per {}", results.about.time_unit.as_deref().unwrap_or_default())),
    }
}

fn diffusion_range(results: &StudyResults, row: &ForcingRow<'_>) -> String {
    let range = format!("g runs from {} to {}", significant(row.least, 3), significant(row.greatest, 3));
    let peak = significant(row.peak, 3);
    if row.kind != ForcingKind::Season.name() {
        return format!("{range}, and is greatest at {} = {peak}.", row.variable);
    }
    let unit = results.about.time_unit.as_ref().map(|unit| format!(" ({unit})")).unwrap_or_default();
    let period = short(row.period);
    format!(
        "{range}, and is greatest at t = {peak}{unit} after the first sample, and every {period} from there."
    )
}
