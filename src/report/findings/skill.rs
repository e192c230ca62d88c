//! How the forecasts of a holdout fared.

use fomo_core::number::{counted, percent, significant};

use super::ranking::{best_estimator, markovian, scored};
use crate::report::results::StudyResults;
use crate::tables::{CLIMATOLOGY, PERSISTENCE, SkillRow};

pub const HEADER: [&str; 7] = ["horizon", "estimator", "origins", "rmse", "crps", "coverage", "correlation"];
pub const CAPTION: &str = "Forecasts of the end of the series, from fits to its start alone";

/// A row for each estimator and horizon. Groups are pooled, but for those that lack a row which others have.
pub fn pooled(results: &StudyResults) -> Vec<SkillRow<'_>> {
    let rows: Vec<SkillRow<'_>> = results.rows().map(|row| *row).collect();
    // Each case's rows end with those of persistence.
    let cases = rows.chunk_by(|row, next| row.estimator != PERSISTENCE || next.estimator == PERSISTENCE);
    let Some(fullest) = cases.clone().max_by_key(|case| case.len()) else { return Vec::new() };
    let is_whole = |case: &&[SkillRow<'_>]| {
        case.iter().map(|row| row.estimator).eq(fullest.iter().map(|row| row.estimator))
    };
    let whole: Vec<_> = cases.filter(is_whole).collect();
    let pool = |place: usize| {
        let rows = || whole.iter().map(|case| &case[place]).filter(|row| row.origins > 0);
        let origins: usize = rows().map(|row| row.origins).sum();
        let mean = |score: fn(&SkillRow<'_>) -> f64| {
            rows().map(|row| row.origins as f64 * score(row)).sum::<f64>() / origins as f64
        };
        SkillRow {
            origins,
            rmse: mean(|row| row.rmse.powi(2)).sqrt(),
            crps: mean(|row| row.crps),
            coverage: mean(|row| row.coverage),
            outside: mean(|row| row.outside),
            conditional_rmse: mean(|row| row.conditional_rmse.powi(2)).sqrt(),
            conditional_crps: mean(|row| row.conditional_crps),
            conditional_coverage: mean(|row| row.conditional_coverage),
            anomaly_correlation: mean(|row| row.anomaly_correlation),
            ..fullest[place]
        }
    };
    (0..fullest.len()).map(pool).filter(|row| row.origins > 0).collect()
}

/// The cells under [`HEADER`], horizon by horizon.
pub fn listed(results: &StudyResults) -> Vec<Vec<String>> {
    let mut rows = pooled(results);
    rows.sort_by_key(|row| row.horizon);
    let cells = |row: &SkillRow<'_>| {
        vec![
            row.horizon.to_string(),
            row.estimator.into(),
            row.origins.to_string(),
            significant(row.rmse, 4),
            significant(row.crps, 4),
            percent(row.coverage),
            super::wording::rough(row.anomaly_correlation).unwrap_or("-".into()),
        ]
    };
    rows.iter().map(cells).collect()
}

/// The best fit at the longest horizon, against the best without memory and the baselines.
pub fn sentence(results: &StudyResults) -> Option<String> {
    let rows = pooled(results);
    let horizon = rows.iter().map(|row| row.horizon).max()?;
    let of = |label: &str| rows.iter().find(|row| row.estimator == label && row.horizon == horizon);
    let ranked = || scored(results).into_iter().map(|fit| fit.summary.estimator);
    let best = best_estimator(results).into_iter().chain(ranked()).find_map(of)?;
    let markov = markovian(results).filter(|&label| label != best.estimator).find_map(of);
    let ratios: Vec<String> = [markov, of(CLIMATOLOGY), of(PERSISTENCE)]
        .into_iter()
        .flatten()
        .map(|other| format!("{:.2} times {}'s", best.rmse / other.rmse, other.estimator))
        .collect();
    let conditional = (!best.conditional_rmse.is_nan()).then(|| {
        format!(
            " That uses the inputs as they were known at each origin. Conditional on their true future, the RMSE is {}.",
            significant(best.conditional_rmse, 3)
        )
    });
    Some(format!(
        "Out of sample, {} ahead, the RMSE of {} is {} ({}), and its 95% band held {} of {}.{}",
        counted(horizon, "step"),
        best.estimator,
        significant(best.rmse, 3),
        ratios.join(", "),
        percent(best.coverage),
        counted(best.origins, "outcome"),
        conditional.unwrap_or_default(),
    ))
}
