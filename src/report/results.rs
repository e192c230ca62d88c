//! A study as its stored tables tell it, with the estimators that the figures show.

use std::collections::BTreeMap;

use fomo_core::error::Result;

use super::cases::{GridPoint, spread};
use super::plot::{BLUE, Colour, OTHER_COLOURS, VERMILION};
use crate::store::Folder;
use crate::store::parquet::{self, Metadata};
use crate::study::About;
use crate::tables::{self, CoefficientRow, CurveRow, FitRow, Row, SummaryRow, Table, TableRow, TableSchema};

/// As many as there are colours that everyone can tell apart.
const MOST_DRAWN: usize = 2 + OTHER_COLOURS.len();

pub struct StudyResults {
    pub about: About,
    pub metadata: Metadata,
    /// The case columns that have more than one value.
    pub swept: Vec<String>,
    pub drawn: Vec<DrawnEstimator>,
    tables: BTreeMap<&'static str, Table>,
}

pub struct DrawnEstimator {
    pub label: String,
    pub colour: Colour,
}

impl DrawnEstimator {
    pub fn own<'a>(&self, rows: &[Row<'a>]) -> Vec<Row<'a>> {
        matching(rows, "estimator", &self.label)
    }
}

pub fn matching<'a>(rows: &[Row<'a>], column: &str, text: &str) -> Vec<Row<'a>> {
    rows.iter().copied().filter(|row| row.text(column) == text).collect()
}

pub fn finite(row: &Row<'_>, column: &str) -> Option<f64> {
    row.number(column).filter(|value| value.is_finite())
}

impl StudyResults {
    pub fn read(folder: &Folder) -> Result<Self> {
        let path = folder.table(SummaryRow::SCHEMA.name);
        let (metadata, summary) = (parquet::metadata(&path)?, parquet::read(&path, |_| true)?);
        let about = metadata.get("about").and_then(|json| serde_json::from_str(json).ok());
        let about: About = about.unwrap_or_default();
        let (swept, constant): (Vec<String>, Vec<String>) = (about.case_columns.iter().cloned())
            .partition(|key| GridPoint::distinct(summary.rows(), &[key]).len() > 1);
        let mut stored = BTreeMap::from([(SummaryRow::SCHEMA.name, summary)]);
        // The tables with a row for each member can be huge, and the others sum them up.
        let skipped = [SummaryRow::SCHEMA, FitRow::SCHEMA, CoefficientRow::SCHEMA];
        let is_needed = |column: &str| {
            let is_constant = column != "hurst" && constant.iter().any(|key| key == column);
            !is_constant && !matches!(column, "bootstrap_mean" | "bootstrap_lower" | "bootstrap_upper")
        };
        for schema in tables::ALL.into_iter().filter(|schema| !skipped.contains(schema)) {
            let path = folder.table(schema.name);
            if parquet::format_version(&path).is_some() {
                let is_large = schema == CurveRow::SCHEMA;
                stored.insert(schema.name, parquet::read(&path, |column| !is_large || is_needed(column))?);
            }
        }
        let mut study = Self { about, metadata, swept, drawn: Vec::new(), tables: stored };
        let best = if study.is_measured() {
            study.ranking().first().map(|row| row.text("estimator"))
        } else {
            study.most_accurate(&study.about.estimators.iter().map(String::as_str).collect::<Vec<_>>())
        };
        study.drawn = choose_estimators(&study.about, best);
        Ok(study)
    }

    pub fn is_measured(&self) -> bool {
        self.about.value_name.is_some()
    }

    pub fn is_markov(&self, label: &str) -> bool {
        self.about.markov.iter().any(|markov| markov == label)
    }

    /// Empty if the table is absent.
    pub fn rows(&self, schema: &TableSchema) -> impl Iterator<Item = Row<'_>> + Clone + use<'_> {
        self.tables.get(schema.name).into_iter().flat_map(Table::rows)
    }

    pub fn rows_of(&self, schema: &TableSchema, case: &GridPoint<'_>) -> Vec<Row<'_>> {
        self.rows(schema).filter(|row| case.holds(row)).collect()
    }

    pub fn rows_with(&self, schema: &TableSchema, column: &str, text: &str) -> Vec<Row<'_>> {
        self.rows(schema).filter(|row| row.text(column) == text).collect()
    }

    /// The columns that name a case, but for those in `without`: H and whatever is swept.
    pub fn keys(&self, without: &[&str]) -> Vec<&str> {
        let is_shown = |key: &&String| (*key == "hurst" && !self.is_measured()) || self.swept.contains(key);
        let shown = self.about.case_columns.iter().filter(is_shown);
        shown.map(String::as_str).filter(|key| !without.contains(key)).collect()
    }

    /// The rows of `summary` that have an AIC, the best first.
    pub fn ranking(&self) -> Vec<Row<'_>> {
        let scored = self.rows(SummaryRow::SCHEMA).filter_map(|row| Some((finite(&row, "aic")?, row)));
        let mut scored: Vec<_> = scored.collect();
        scored.sort_by(|a, b| a.0.total_cmp(&b.0));
        scored.into_iter().map(|(_, row)| row).collect()
    }

    /// By the mean error of the drift, among the estimators that have one in the most cases.
    pub fn most_accurate<'a>(&self, labels: &[&'a str]) -> Option<&'a str> {
        let score = |&label: &&'a str| {
            let rows = self.rows_with(SummaryRow::SCHEMA, "estimator", label);
            let errors: Vec<f64> = rows.iter().filter_map(|row| finite(row, "rmse_drift")).collect();
            (!errors.is_empty()).then(|| (errors.len(), errors.iter().sum::<f64>(), label))
        };
        let best = labels.iter().filter_map(score).min_by(|a, b| b.0.cmp(&a.0).then(a.1.total_cmp(&b.1)));
        best.map(|(_, _, label)| label)
    }

    pub fn colour(&self, label: &str) -> Option<Colour> {
        self.drawn.iter().find(|estimator| estimator.label == label).map(|estimator| estimator.colour)
    }
}

/// The `best` and the first Markovian estimator, and an even spread of the rest.
/// That Markovian one is vermilion in every report, and the first of the others blue.
fn choose_estimators(about: &About, best: Option<&str>) -> Vec<DrawnEstimator> {
    let markov = about.markov.first().map(String::as_str);
    let labels = || about.estimators.iter().map(String::as_str);
    let (mut chosen, rest): (Vec<_>, Vec<_>) =
        labels().partition(|&label| [best, markov].contains(&Some(label)));
    chosen.extend(spread(&rest, MOST_DRAWN.saturating_sub(chosen.len())));
    let mut colours = [BLUE].into_iter().chain(OTHER_COLOURS).chain([VERMILION]);
    let coloured = |label: &str| {
        let colour = if Some(label) == markov { VERMILION } else { colours.next()? };
        Some(DrawnEstimator { label: label.into(), colour })
    };
    labels().filter(|label| chosen.contains(label)).filter_map(coloured).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_and_the_markovian_estimator_are_always_drawn() {
        let estimators = (0..30).map(|k| k.to_string()).collect();
        let about = About { estimators, markov: vec!["3".into()], ..About::default() };
        let drawn = choose_estimators(&about, Some("4"));
        let labels: Vec<_> = drawn.iter().map(|estimator| estimator.label.as_str()).collect();
        assert_eq!(labels, ["0", "3", "4", "11", "20", "29"]);
        let colours: Vec<_> = drawn.iter().map(|estimator| estimator.colour).collect();
        assert_eq!(colours, [&[BLUE, VERMILION][..], &OTHER_COLOURS].concat());
    }
}
