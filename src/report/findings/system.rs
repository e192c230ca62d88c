//! What a study of a system says, beyond the answer that its tables hold.

use fomo_core::wording::{self, rough, score, share};

use super::{Listing, skill};
use crate::report::results::StudyResults;
use crate::tables::{
    CheckRow, MemoryRow, MessageKind, MessageRow, Row, SkillRow, SummaryRow, VARIABLE, WithCase,
};

fn variable(case: &Row<'_>) -> String {
    case.get(VARIABLE).to_string()
}

pub fn sentences(results: &StudyResults) -> Vec<String> {
    let found = results.rows::<MessageRow>().filter(|row| row.is(MessageKind::Finding));
    let mut lines: Vec<String> = found.map(|row| row.message.into()).collect();
    if lines.is_empty() {
        lines.push("No estimator has a fit of every equation.".into());
    }
    lines
}

/// Each with its caption.
pub fn listings(results: &StudyResults) -> Vec<(&'static str, Listing)> {
    let listing = |header: &[&str], rows: Vec<Vec<Option<String>>>| Listing {
        header: header.iter().map(|&own| own.into()).collect(),
        rows,
    };
    let fit = |row: WithCase<'_, SummaryRow<'_>>| {
        let is_own = |case: &Row<'_>, estimator: &str| {
            variable(case) == variable(&row.case) && estimator == row.estimator
        };
        let memory = results.rows::<MemoryRow>().find(|own| is_own(&own.case, own.estimator));
        let failed =
            results.rows::<CheckRow>().filter(|own| is_own(&own.case, own.estimator) && own.is_serious());
        let failed = failed.map(|own| own.check.to_owned()).reduce(|all, own| format!("{all}, {own}"));
        vec![
            Some(variable(&row.case)),
            Some(row.estimator.into()),
            wording::hurst(row.hurst_used),
            memory.map(|own| own.chosen.into()),
            score(row.aic),
            (!row.aic.is_nan()).then(|| failed.map_or("fine".into(), |own| format!("fail {own}"))),
        ]
    };
    let scores = |row: WithCase<'_, SkillRow<'_>>| {
        let own = [row.horizon.to_string(), row.estimator.into(), row.origins.to_string()].map(Some);
        let scores = [
            wording::prefactor(row.rmse),
            wording::prefactor(row.crps),
            share(row.coverage),
            rough(row.anomaly_correlation),
        ];
        [Some(variable(&row.case))].into_iter().chain(own).chain(scores).collect()
    };
    let mut skills: Vec<_> = results.rows::<SkillRow>().collect();
    skills.sort_by_key(|row| {
        (results.about.variables.iter().position(|own| *own == variable(&row.case)), row.horizon)
    });
    let fits = listing(
        &[VARIABLE, "estimator", "hurst", "model", "aic", "residuals"],
        results.rows().map(fit).collect(),
    );
    let skills =
        listing(&[&[VARIABLE][..], &skill::HEADER].concat(), skills.into_iter().map(scores).collect());
    [("The fits of each equation", fits), (skill::CAPTION, skills)]
        .into_iter()
        .filter(|own| !own.1.rows.is_empty())
        .collect()
}
