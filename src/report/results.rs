//! A study as its tables tell it. The terminal, the page and the figures read nothing else.

use std::collections::BTreeMap;

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::error::Result;

use super::cases::{GridPoint, case_value};
use crate::store::Folder;
use crate::store::parquet::{self, Metadata};
use crate::study::{About, Results};
use crate::tables::{
    self, CoefficientRow, CurveRow, FitRow, GROUP, SummaryRow, Table, TableRow, TableSchema, WithCase,
    column_name,
};

/// These have rows for each member and can be huge. The other tables sum them up, so the report leaves them unread.
const UNREAD: [&TableSchema; 2] = [FitRow::SCHEMA, CoefficientRow::SCHEMA];

pub struct StudyResults {
    pub about: About,
    /// The case columns that have more than one value.
    pub swept: Vec<String>,
    tables: BTreeMap<&'static str, Table>,
}

impl StudyResults {
    fn new(about: About, tables: BTreeMap<&'static str, Table>) -> Self {
        let mut results = Self { about, swept: Vec::new(), tables };
        let is_swept =
            |key: &&String| GridPoint::distinct(results.cases_of::<SummaryRow>(), &[key]).len() > 1;
        results.swept = results.about.case_columns.iter().filter(is_swept).cloned().collect();
        results
    }

    /// From the small tables that a run has just collected, which are all but `fits`, `coefficients` and `curves`.
    pub fn collected(collected: &Results) -> Self {
        let table = |schema: &TableSchema| Some((schema.name, collected.table(schema)?.clone()));
        Self::new(collected.about.clone(), tables::ALL.into_iter().filter_map(table).collect())
    }

    /// From a results folder, with the metadata of its summary.
    pub fn read(folder: &Folder) -> Result<(Self, Metadata)> {
        let path = folder.table(SummaryRow::SCHEMA.name);
        let metadata = parquet::metadata(&path)?;
        let summary = (SummaryRow::SCHEMA.name, parquet::read(&path, |_| true)?);
        let mut results = Self::new(About::stored(&metadata), BTreeMap::from([summary]));
        for schema in tables::ALL {
            let path = folder.table(schema.name);
            let is_wanted = schema != SummaryRow::SCHEMA && !UNREAD.contains(&schema);
            if is_wanted && parquet::format_version(&path).is_some() {
                let table =
                    parquet::read(&path, |column| schema != CurveRow::SCHEMA || results.is_drawn(column))?;
                results.tables.insert(schema.name, table);
            }
        }
        Ok((results, metadata))
    }

    /// `curves` is large in a study of many cases, so only the columns that the figures use are read.
    fn is_drawn(&self, curve_column: &str) -> bool {
        let undrawn = [
            column_name!(CurveRow.bootstrap_mean),
            column_name!(CurveRow.bootstrap_lower),
            column_name!(CurveRow.bootstrap_upper),
        ];
        let is_case_column = self.about.case_columns.iter().any(|key| key == curve_column);
        if is_case_column {
            curve_column == GROUP || self.keys(&[]).contains(&curve_column)
        } else {
            !undrawn.contains(&curve_column)
        }
    }

    pub fn is_system(&self) -> bool {
        !self.about.variables.is_empty()
    }

    pub fn is_measured(&self) -> bool {
        self.about.value_name.is_some()
    }

    /// The unit of g depends on H, so over a sweep of H its errors compare only as shares of its size.
    pub fn has_varying_unit(&self, term: Term) -> bool {
        term == Term::Diffusion && self.swept.iter().any(|key| key == "hurst")
    }

    pub fn is_markov(&self, label: &str) -> bool {
        self.about.markov.iter().any(|markov| markov == label)
    }

    pub fn chooses_short_memory(&self, label: &str) -> bool {
        self.about.short_memory.iter().any(|own| own == label)
    }

    pub fn is_free(&self, label: &str) -> bool {
        self.about.free.iter().any(|own| own == label)
    }

    /// Whether this estimator's H is told apart from short memory, and so can give the answer.
    pub fn allows_for_short_memory(&self, label: &str) -> bool {
        self.chooses_short_memory(label) || self.is_free(label)
    }

    /// Whether this estimator's diffusion coefficients are those of 1/g.
    pub fn is_inverse(&self, label: &str) -> bool {
        self.about.inverse.iter().any(|inverse| inverse == label)
    }

    /// The rows of `R`'s table. Empty if the study has no such table.
    pub fn rows<'a, R: TableRow<'a>>(&'a self) -> impl Iterator<Item = WithCase<'a, R>> + Clone {
        self.tables.get(R::SCHEMA.name).into_iter().flat_map(Table::typed)
    }

    pub fn rows_where<'a, R: TableRow<'a>>(&'a self, is_wanted: impl Fn(&R) -> bool) -> Vec<WithCase<'a, R>> {
        self.rows().filter(|row: &WithCase<'a, R>| is_wanted(row)).collect()
    }

    pub fn rows_at<'a, R: TableRow<'a>>(&'a self, point: &GridPoint<'_>) -> Vec<WithCase<'a, R>> {
        self.rows().filter(|row| point.holds(&row.case)).collect()
    }

    pub fn has<'a, R: TableRow<'a>>(&'a self) -> bool {
        self.rows::<R>().next().is_some()
    }

    /// The case columns of each row of `R`'s table.
    pub fn cases_of<'a, R: TableRow<'a>>(&'a self) -> impl Iterator<Item = tables::Row<'a>> {
        self.rows::<R>().map(|row| row.case)
    }

    /// The case columns of the summary's rows in which some fit succeeded.
    pub fn fitted_cases(&self) -> impl Iterator<Item = tables::Row<'_>> {
        self.rows::<SummaryRow>().filter(|row| row.members > row.failed).map(|row| row.case)
    }

    /// The steps of the longest paths that have a fit.
    pub fn most_steps(&self) -> f64 {
        self.fitted_cases().map(|case| case_value(&case, "steps")).fold(0.0, f64::max)
    }

    /// Those of [`Self::fitted_cases`] that have the most steps.
    pub fn longest_cases(&self) -> impl Iterator<Item = tables::Row<'_>> {
        let most = self.most_steps();
        self.fitted_cases().filter(move |case| case_value(case, "steps") == most)
    }

    /// The columns that name a case, but for those in `without`: H and whatever is swept.
    pub fn keys(&self, without: &[&str]) -> Vec<&str> {
        let is_shown = |key: &&String| (*key == "hurst" && !self.is_measured()) || self.swept.contains(key);
        let shown = self.about.case_columns.iter().filter(is_shown);
        shown.map(String::as_str).filter(|key| !without.contains(key)).collect()
    }
}
