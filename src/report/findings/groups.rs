//! What the groups of a study have in common, and a line for each.

use std::collections::BTreeSet;

use fomo_core::analysis::agreement::Agreement;
use fomo_core::analysis::groups::GroupsAnswer;
use fomo_core::analysis::sample::quantile;
use fomo_core::fit::Verdict;
use fomo_core::number::{counted, significant};

use super::wording::{estimate, hurst_range, known};
use crate::report::results::StudyResults;
use crate::tables::{AgreementRow, Cell, CheckRow, GROUP, GroupRow, Row, SummaryRow, WithCase};

/// A number that each group's fit may have, and its standard error.
pub struct Measure {
    pub name: &'static str,
    /// Of its figure's file.
    pub stem: &'static str,
    pub of: fn(&GroupRow<'_>) -> [f64; 2],
}

pub const MEASURES: [Measure; 4] = [
    Measure { name: "D", stem: "diffusion", of: |row| [row.diffusion_constant, row.diffusion_constant_se] },
    Measure {
        name: "measurement noise",
        stem: "noise",
        of: |row| [row.measurement_sigma, row.measurement_sigma_se],
    },
    Measure { name: "rate", stem: "rate", of: |row| [row.rate, row.rate_se] },
    Measure { name: "trend", stem: "trend", of: |row| [row.trend, row.trend_se] },
];

/// The rows of the estimator that gives the answer.
pub struct GroupFindings<'a> {
    results: &'a StudyResults,
    pub label: &'a str,
    pub rows: Vec<WithCase<'a, GroupRow<'a>>>,
}

/// A table in words. None stands for a null.
pub struct Listing {
    pub header: Vec<&'static str>,
    pub rows: Vec<Vec<Option<String>>>,
}

pub fn group_of<'a>(case: &Row<'a>) -> &'a str {
    if let Cell::Text(label) = case.get(GROUP) { label } else { "" }
}

impl<'a> GroupFindings<'a> {
    /// None unless the study has groups. An estimator with memory comes first, and then one with a verdict.
    pub fn of(results: &'a StudyResults) -> Option<Self> {
        let labels = results.about.estimators.iter().filter(|_| results.about.groups > 0);
        let label =
            labels.min_by_key(|label| (results.is_markov(label), !results.allows_for_short_memory(label)))?;
        Some(Self { results, label, rows: results.rows_where(|row: &GroupRow| row.estimator == label) })
    }

    pub fn is_free(&self) -> bool {
        self.results.is_free(self.label)
    }

    /// What the field quotes, and how many times H that is.
    pub fn exponent(&self) -> (&'static str, f64) {
        if self.is_free() { ("α", 2.0) } else { ("H", 1.0) }
    }

    /// In the words of the field that the fit is for.
    pub fn name_of(&self, measure: &Measure) -> &'static str {
        if self.is_free() && measure.stem == "noise" { "localisation error" } else { measure.name }
    }

    pub fn fitted(&self) -> impl Iterator<Item = &WithCase<'a, GroupRow<'a>>> {
        self.rows.iter().filter(|row| row.status == "ok")
    }

    pub fn sentences(&self) -> Vec<String> {
        let answer = GroupsAnswer {
            agreement: self.agreement(),
            verdicts: self.rows.iter().filter_map(|row| Verdict::named(row.verdict?)).collect(),
            is_free: self.is_free(),
        };
        let mut lines = answer.lines();
        lines.push(self.counts());
        lines.extend(self.checks());
        lines.extend(self.markovian_constant());
        lines
    }

    fn agreement(&self) -> Option<Agreement> {
        let row = self.results.rows::<AgreementRow>().find(|row| row.estimator == self.label)?;
        Some(Agreement {
            count: row.groups,
            chi_squared: row.chi_squared,
            p_value: row.p_value,
            spread: row.spread,
        })
    }

    fn counts(&self) -> String {
        let (label, fitted) = (self.label, self.fitted().count());
        let missing = self.rows.iter().filter(|row| row.status == "missing").count();
        let all = counted(self.rows.len(), "group");
        match self.rows.len() - fitted - missing {
            0 if missing == 0 => {
                format!("{label} fitted each group alone. groups.parquet has all {}.", self.rows.len())
            }
            0 => format!("{label} has fitted {fitted} of the {all} so far."),
            failed => format!(
                "{label} fitted {fitted} of the {all}, and failed on {failed}. groups.parquet has each fit or reason."
            ),
        }
    }

    fn checks(&self) -> Option<String> {
        let failed =
            self.results.rows_where(|row: &CheckRow| row.estimator == self.label && row.is_serious());
        let groups: BTreeSet<&str> = failed.iter().map(|row| group_of(&row.case)).collect();
        let first = group_of(&failed.first()?.case);
        let which = if groups.len() == 1 {
            format!("group {first}")
        } else {
            format!("{} groups, such as {first}", groups.len())
        };
        Some(format!("The residuals fail a check by enough to matter in {which}; see checks.parquet."))
    }

    /// D has the unit x²/time^α, so only at a common α do the groups' values compare.
    fn markovian_constant(&self) -> Option<String> {
        let is_free_markov = |label: &&String| self.results.is_free(label) && self.results.is_markov(label);
        let label =
            self.results.about.estimators.iter().find(is_free_markov).filter(|own| *own != self.label)?;
        let rows = self.results.rows::<GroupRow>().filter(|row| row.estimator == label);
        let [_, median, _] = quartiles(rows.map(|row| row.diffusion_constant))?;
        Some(format!(
            "D is in ⟨Δx²⟩ = 2·D·t^α, for one coordinate. At α = 1, {label} gives a median D of {}.",
            significant(median, 3)
        ))
    }

    /// A line for each of these rows. Columns in which nothing is known are left out.
    pub fn listing(&self, rows: &[WithCase<'a, GroupRow<'a>>]) -> Listing {
        let (name, factor) = self.exponent();
        let mut header = vec![GROUP, "steps", name, "95% range", "verdict", "model"];
        header.extend(MEASURES.iter().map(|measure| self.name_of(measure)).chain(["remark"]));
        let line = |row: &WithCase<'a, GroupRow<'a>>| {
            let range = |lower: f64| match self.is_free() {
                true => format!("{:.2} to {:.2}", factor * lower, factor * row.upper),
                false => hurst_range(lower, row.upper),
            };
            let mut cells = vec![
                Some(group_of(&row.case).replace(char::is_control, "\u{fffd}")),
                row.case.number("steps").map(|steps| steps.to_string()),
                known(row.hurst_used).map(|hurst| format!("{:.2}", factor * hurst)),
                known(row.lower).map(range),
                row.verdict.map(String::from),
                row.chosen.map(String::from),
            ];
            cells.extend(
                MEASURES.iter().map(|measure| (measure.of)(row)).map(|[value, error]| estimate(value, error)),
            );
            // What follows the first semicolon is advice, which the warnings have.
            let reason = row.message.and_then(|message| message.split("; ").next());
            cells.push((row.status != "ok").then(|| reason.unwrap_or(row.status).into()));
            cells
        };
        let mut rows: Vec<Vec<Option<String>>> = rows.iter().map(line).collect();
        for column in (0..header.len()).rev() {
            if rows.iter().all(|row| row[column].is_none()) {
                header.remove(column);
                rows.iter_mut().for_each(|row| _ = row.remove(column));
            }
        }
        Listing { header, rows }
    }

    /// A line for each quantity, over the groups that have it.
    pub fn quartiles(&self) -> Listing {
        let values = |of: &dyn Fn(&WithCase<'a, GroupRow<'a>>) -> f64| -> Vec<f64> {
            self.fitted().map(of).filter(|value| !value.is_nan()).collect()
        };
        let (name, factor) = self.exponent();
        let mut quantities = vec![(name, values(&|row| factor * row.hurst_used))];
        quantities.push(("width of its range", values(&|row| factor * (row.upper - row.lower))));
        quantities.extend(MEASURES.iter().map(|own| (self.name_of(own), values(&|row| (own.of)(row)[0]))));
        quantities.push(("steps", values(&|row| row.case.number("steps").unwrap_or(f64::NAN))));
        let line = |(name, values): (&str, Vec<f64>)| {
            let written =
                |value: f64| if name == "steps" { format!("{value:.0}") } else { significant(value, 3) };
            let numbers = quartiles(values.iter().copied())?.map(written);
            Some([name.into(), values.len().to_string()].into_iter().chain(numbers).map(Some).collect())
        };
        Listing {
            header: vec!["quantity", "groups", "lower quartile", "median", "upper quartile"],
            rows: quantities.into_iter().filter_map(line).collect(),
        }
    }

    /// What was studied.
    pub fn scope(&self) -> String {
        let about = &self.results.about;
        let own = self.results.rows::<SummaryRow>().filter(|row| row.estimator == self.label);
        let steps: f64 = own.filter_map(|row| row.case.number("steps")).sum();
        format!(
            "A data study of {steps} steps of {} in {}, with {}.",
            about.value_name.as_deref().unwrap_or("x"),
            counted(about.groups, "group"),
            counted(about.estimators.len(), "estimator")
        )
    }
}

fn quartiles(values: impl Iterator<Item = f64>) -> Option<[f64; 3]> {
    let mut values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    (!values.is_empty()).then(|| [0.25, 0.5, 0.75].map(|share| quantile(&mut values, share)))
}
