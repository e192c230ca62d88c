//! Judges an expectation on the rows that pass by.

use std::collections::BTreeSet;

use fomo_core::number::counted;

use crate::spec::Spec;
use crate::study::expect::Expectation;
use crate::tables::{Cell, Kind, Row, SummaryRow, Table, TableSchema, WithCase};

/// With more matching rows than this, only the nearest to a bound are shown.
const MOST_SHOWN: usize = 20;
/// These tell the rows of one estimator and case apart, in whichever table has them.
const NAMING_COLUMNS: [&str; 11] =
    ["member", "term", "name", "quantity", "kind", "variable", "statistic", "check", "horizon", "at", "x"];

pub struct ExpectationCheck<'a> {
    pub expectation: &'a Expectation,
    case_columns: &'a [(String, Kind)],
    is_dt_swept: bool,
    /// Of the matching rows, those with the least margin so far.
    shown: Vec<ExpectationOutcome>,
    matched: usize,
    missed: usize,
}

/// How one row fared, or a remark on all that matched.
pub struct ExpectationOutcome {
    pub row: String,
    pub value: Option<f64>,
    pub passed: bool,
    pub message: Option<String>,
}

impl<'a> ExpectationCheck<'a> {
    pub fn new(expectation: &'a Expectation, spec: &'a Spec) -> Self {
        let case_columns = &spec.case_columns;
        let varies =
            |place: usize| spec.cases.iter().any(|case| case.values[place] != spec.cases[0].values[place]);
        let is_dt_swept =
            !spec.is_measured() && case_columns.iter().position(|(name, _)| name == "dt").is_some_and(varies);
        Self { expectation, case_columns, is_dt_swept, shown: Vec::new(), matched: 0, missed: 0 }
    }

    pub fn see(&mut self, schema: &TableSchema, batch: &Table) {
        let expectation = self.expectation;
        if schema != expectation.table {
            return;
        }
        for row in batch.rows().filter(|row| expectation.picks(row)) {
            let value = row.number(&expectation.column);
            let margin = expectation.margin(value);
            self.matched += 1;
            self.missed += usize::from(margin < 0.0);
            if self.shown.len() == MOST_SHOWN {
                let margins = self.shown.iter().map(|outcome| expectation.margin(outcome.value)).enumerate();
                match margins.max_by(|a, b| a.1.total_cmp(&b.1)) {
                    Some((safest, widest)) if widest > margin => self.shown.remove(safest),
                    _ => continue,
                };
            }
            let message = value.is_none().then(|| "the value is null".into());
            self.shown.push(ExpectationOutcome {
                row: self.name(&row),
                value,
                passed: margin >= 0.0,
                message,
            });
        }
    }

    fn name(&self, row: &Row<'_>) -> String {
        let cases = self.case_columns.iter().map(|(name, _)| name.as_str());
        let cases = cases.filter(|&name| name != "dt" || self.is_dt_swept);
        let columns = ["estimator"].into_iter().chain(cases).chain(NAMING_COLUMNS);
        let pair = |column: &str| match row.get(column) {
            Cell::Null => None,
            Cell::Text(text) => Some(text.to_string()),
            cell => Some(format!("{column}={cell}")),
        };
        // A swept parameter may have the name of one of the others.
        let mut seen = BTreeSet::new();
        columns.filter(|column| seen.insert(*column)).filter_map(pair).collect::<Vec<_>>().join(" ")
    }

    pub fn outcomes(mut self, summary: &Table, is_incomplete: bool) -> Vec<ExpectationOutcome> {
        let filters = &self.expectation.filters;
        let selection = filters
            .iter()
            .map(|(column, wanted)| format!("{column}={}", wanted.cell()))
            .collect::<Vec<_>>()
            .join(" ");
        let is_identity =
            |column: &str| column == "estimator" || self.case_columns.iter().any(|(name, _)| name == column);
        let is_concerned = |row: &WithCase<'_, SummaryRow<'_>>| {
            filters
                .iter()
                .all(|(column, wanted)| !is_identity(column) || wanted.matches(row.case.get(column)))
        };
        let failed: usize = summary.typed().filter(is_concerned).map(|row| row.failed as usize).sum();
        let mut add = |passed: bool, message: String| {
            self.shown.push(ExpectationOutcome {
                row: selection.clone(),
                value: None,
                passed,
                message: Some(message),
            })
        };
        if self.matched > MOST_SHOWN {
            add(
                self.missed == 0,
                format!("{} of {} rows miss; the worst are shown", self.missed, self.matched),
            );
        }
        if self.matched == 0 {
            add(false, "no row matches".into());
        }
        if failed > 0 && !self.expectation.allow_failed {
            add(false, format!("{} failed; allow_failed = true accepts that", counted(failed, "member")));
        }
        if is_incomplete {
            for outcome in self.shown.iter_mut().filter(|outcome| outcome.passed) {
                outcome.passed = false;
                outcome.message = Some("the study is incomplete".into());
            }
        }
        self.shown
    }
}
