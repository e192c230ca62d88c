//! What the groups of a study have in common, and a line for each.

use std::collections::BTreeSet;

use fomo_core::diagnostics::agreement::Agreement;
use fomo_core::fit::Verdict;
use fomo_core::number::{counted, significant};
use fomo_core::stats::sample::{Z95, quantile};
use fomo_core::wording::{GroupsAnswer, verdict_name};

use super::wording::{estimate, hurst_range, known, natural_span};
use crate::report::cases::case_value;
use crate::report::results::StudyResults;
use crate::study::About;
use crate::tables::{
    AgreementRow, Cell, CheckRow, FITTED, GROUP, GroupRow, MISSING, Row, SummaryRow, WithCase,
};

/// A number that each group's fit may have.
pub struct Measure {
    pub name: &'static str,
    pub unit: Option<String>,
    /// Of its figure's file.
    pub stem: &'static str,
    columns: fn(&GroupRow<'_>) -> [f64; 2],
    /// From the table's unit to this one.
    factor: f64,
}

impl Measure {
    /// The estimate and its standard error.
    pub fn of(&self, row: &GroupRow<'_>) -> [f64; 2] {
        (self.columns)(row).map(|value| self.factor * value)
    }

    fn heading(&self) -> String {
        self.unit.as_ref().map_or(self.name.into(), |unit| format!("{} ({unit})", self.name))
    }
}

/// The rows of the estimator that gives the answer.
pub struct GroupFindings<'a> {
    results: &'a StudyResults,
    pub label: &'a str,
    pub rows: Vec<WithCase<'a, GroupRow<'a>>>,
}

/// A table in words. None stands for a null.
pub struct Listing {
    pub header: Vec<String>,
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

    /// The exponent to quote, and its ratio to H: α = 2H for particles, and else H.
    pub fn exponent(&self) -> (&'static str, f64) {
        if self.is_free() { ("α", 2.0) } else { ("H", 1.0) }
    }

    pub fn measures(&self) -> [Measure; 4] {
        let About { x_unit, time_unit, .. } = &self.results.about;
        let duration =
            |row: &WithCase<'_, GroupRow<'_>>| case_value(&row.case, "steps") * case_value(&row.case, "dt");
        let (length, span) =
            natural_span(time_unit.as_deref(), self.fitted().map(duration).fold(0.0, f64::max));
        let span = format!("per {span}");
        let measure = |name, unit, stem, columns| Measure { name, unit, stem, columns, factor: 1.0 };
        let noise = if self.is_free() { "localisation error" } else { "measurement noise" };
        let trend_unit =
            time_unit.as_ref().map(|_| x_unit.as_ref().map_or(span.clone(), |x| format!("{x} {span}")));
        [
            measure("D", None, "diffusion", |row| [row.diffusion_constant, row.diffusion_constant_se]),
            measure(noise, x_unit.clone(), "noise", |row| [row.measurement_sigma, row.measurement_sigma_se]),
            measure("rate", time_unit.as_ref().map(|unit| format!("per {unit}")), "rate", |row| {
                [row.rate, row.rate_se]
            }),
            Measure {
                factor: length,
                ..measure("trend", trend_unit, "trend", |row| [row.trend, row.trend_se])
            },
        ]
    }

    pub fn fitted(&self) -> impl Iterator<Item = &WithCase<'a, GroupRow<'a>>> {
        self.rows.iter().filter(|row| row.status == FITTED)
    }

    pub fn sentences(&self) -> Vec<String> {
        let answer = GroupsAnswer {
            agreement: self.agreement(),
            verdicts: self.rows.iter().filter_map(|row| Verdict::named(row.verdict?)).collect(),
            is_free: self.is_free(),
        };
        let mut lines = answer.lines();
        lines.extend(self.trends());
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

    fn trends(&self) -> Option<String> {
        let scores: Vec<f64> = self.fitted().filter_map(|row| known(row.trend / row.trend_se)).collect();
        let [rising, falling] =
            [1.0, -1.0].map(|sign| scores.iter().filter(|&&score| sign * score > Z95).count());
        (!scores.is_empty()).then(|| {
            format!(
                "Trend: a significant rise in {rising} and fall in {falling} of {}. Chance alone would give one in 20.",
                counted(scores.len(), "group")
            )
        })
    }

    fn counts(&self) -> String {
        let label = self.label;
        let fitted = self.fitted().count();
        let missing = self.rows.iter().filter(|row| row.status == MISSING).count();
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
        let measures = self.measures();
        let mut header: Vec<String> =
            [GROUP, "steps", name, "95% range", "verdict", "model"].map(String::from).into();
        header.extend(measures.iter().map(Measure::heading).chain(["remark".into()]));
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
                row.verdict
                    .and_then(Verdict::named)
                    .map(|verdict| verdict_name(verdict, self.is_free()).into()),
                row.chosen.map(String::from),
            ];
            cells.extend(
                measures.iter().map(|measure| measure.of(row)).map(|[value, error]| estimate(value, error)),
            );
            cells.push((row.status != FITTED).then(|| row.message.unwrap_or(row.status).into()));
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
        let mut quantities = vec![(name.to_owned(), values(&|row| factor * row.hurst_used))];
        quantities.push(("width of its range".into(), values(&|row| factor * (row.upper - row.lower))));
        quantities.extend(self.measures().iter().map(|own| (own.heading(), values(&|row| own.of(row)[0]))));
        quantities.push(("steps".into(), values(&|row| row.case.number("steps").unwrap_or(f64::NAN))));
        let line = |(name, values): (String, Vec<f64>)| {
            let written =
                |value: f64| if name == "steps" { format!("{value:.0}") } else { significant(value, 3) };
            let numbers = quartiles(values.iter().copied())?.map(written);
            Some([name, values.len().to_string()].into_iter().chain(numbers).map(Some).collect())
        };
        Listing {
            header: ["quantity", "groups", "lower quartile", "median", "upper quartile"]
                .map(String::from)
                .into(),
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
