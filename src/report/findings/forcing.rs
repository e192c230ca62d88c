//! Whether there is a trend, a season, or an effect of an input, out of their tables.

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::diagnostics::derived::Quantity;
use fomo_core::expression::Driver;

use super::ranking::markovian;
use super::wording::{EffectFinding, LevelTrend, Measures, effect_sentence};
use crate::report::results::StudyResults;
use crate::tables::{DerivedRow, ForcingKind, ForcingRow, SeriesRow};

/// A sentence for each effect that was fitted.
pub fn forcing_lines(results: &StudyResults, label: &str) -> Vec<String> {
    let line = |row: &ForcingRow<'_>| {
        let source = match row.kind {
            kind if kind == ForcingKind::Trend.name() => Driver::Trend,
            kind if kind == ForcingKind::Season.name() => Driver::Cycle(row.period),
            // The sentence names the input, so its index does not matter.
            _ => Driver::Input(0),
        };
        let effect = EffectFinding {
            term: Term::named(row.term)?,
            source,
            variable: row.variable,
            p_value: row.p_value,
            range: (row.least, row.greatest),
            peak: row.peak,
        };
        effect_sentence(&effect, level_trend(results, label), &measures(results))
    };
    results.rows_where(|row: &ForcingRow| row.estimator == label).iter().filter_map(|row| line(row)).collect()
}

pub fn measures(results: &StudyResults) -> Measures<'_> {
    Measures {
        x_unit: results.about.x_unit.as_deref(),
        time_unit: results.about.time_unit.as_deref(),
        duration: results.rows::<SeriesRow>().map(|row| row.time).fold(0.0, f64::max),
    }
}

fn level_trend(results: &StudyResults, label: &str) -> Option<LevelTrend> {
    let of = |label: &str| {
        results
            .rows::<DerivedRow>()
            .map(|row| *row)
            .find(|row| row.estimator == label && row.quantity == Quantity::Trend.name())
    };
    let own = of(label)?;
    let markov = markovian(results).next();
    let markov_error = markov.filter(|_| !results.is_markov(label)).and_then(of).map(|row| row.std_error);
    Some(LevelTrend { estimate: own.estimate, std_error: own.std_error, markov_error })
}
