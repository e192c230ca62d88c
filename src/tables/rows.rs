//! The tables of a study and their columns, which a spec can name. docs/results.md says what they mean.

use crate::tables::Kind::{self, Bool, Float, Int, Text};

#[derive(Debug, PartialEq)]
pub struct TableSchema {
    pub name: &'static str,
    pub cases: CaseColumns,
    /// After the case columns. A release may add at the end, and never renames or removes.
    pub columns: &'static [(&'static str, Kind)],
}

#[derive(Debug, PartialEq)]
pub enum CaseColumns {
    All,
    AllButSteps,
    None,
}

const fn per_case(name: &'static str, columns: &'static [(&'static str, Kind)]) -> TableSchema {
    TableSchema { name, cases: CaseColumns::All, columns }
}

pub const ALL: [&TableSchema; 15] = [
    &FITS,
    &COEFFICIENTS,
    &SUMMARY,
    &CURVES,
    &PARAMETERS,
    &SCALING,
    &STATISTICS,
    &SERIES,
    &PROFILE,
    &DFA,
    &SENSITIVITY,
    &CHECKS,
    &RESIDUALS,
    &EXPECTATIONS,
    &MESSAGES,
];

#[rustfmt::skip]
pub const FITS: TableSchema = per_case("fits", &[
    ("member", Int), ("estimator", Text), ("status", Text), ("message", Text), ("hurst_used", Float),
    ("rmse_drift", Float), ("rmse_diffusion", Float), ("nll", Float), ("aic", Float), ("bic", Float), ("seconds", Float),
    ("segments", Int), ("drift_degree", Int), ("diffusion_degree", Int),
]);

#[rustfmt::skip]
pub const COEFFICIENTS: TableSchema = per_case("coefficients", &[
    ("member", Int), ("estimator", Text), ("term", Text), ("index", Int), ("name", Text),
    ("estimate", Float), ("std_error", Float), ("truth", Float),
]);

#[rustfmt::skip]
pub const SUMMARY: TableSchema = per_case("summary", &[
    ("estimator", Text), ("members", Int), ("failed", Int), ("rmse_drift", Float), ("rmse_diffusion", Float),
    ("rmse_drift_mcse", Float), ("rmse_diffusion_mcse", Float), ("coverage", Float), ("coverage_mcse", Float),
    ("missing", Int), ("hurst_used", Float), ("nll", Float), ("aic", Float), ("bic", Float), ("paths", Text),
]);

#[rustfmt::skip]
pub const CURVES: TableSchema = per_case("curves", &[
    ("estimator", Text), ("term", Text), ("x", Float), ("density", Float), ("truth", Float),
    ("estimate", Float), ("lower", Float), ("upper", Float),
    ("bootstrap_mean", Float), ("bootstrap_lower", Float), ("bootstrap_upper", Float),
]);

#[rustfmt::skip]
pub const PARAMETERS: TableSchema = per_case("parameters", &[
    ("estimator", Text), ("term", Text), ("index", Int), ("name", Text), ("members", Int), ("truth", Float),
    ("estimate", Float), ("std_error", Float), ("bias", Float), ("spread", Float), ("rmse", Float), ("coverage", Float),
]);

#[rustfmt::skip]
pub const SCALING: TableSchema = TableSchema { name: "scaling", cases: CaseColumns::AllButSteps, columns: &[
    ("estimator", Text), ("term", Text), ("exponent", Float), ("exponent_se", Float), ("prefactor", Float),
    ("from_steps", Int), ("to_steps", Int), ("power_law", Bool), ("verdict", Text),
] };

#[rustfmt::skip]
pub const STATISTICS: TableSchema = per_case("statistics", &[
    ("estimator", Text), ("statistic", Text), ("at", Float), ("data", Float), ("model", Float), ("lower", Float), ("upper", Float),
]);

pub const SERIES: TableSchema = per_case("series", &[("segment", Int), ("time", Float), ("x", Float)]);

pub const PROFILE: TableSchema =
    per_case("profile", &[("estimator", Text), ("hurst_used", Float), ("nll", Float)]);

#[rustfmt::skip]
pub const DFA: TableSchema = per_case("dfa", &[
    ("estimator", Text), ("estimate", Float), ("lower", Float), ("upper", Float), ("prefactor", Float),
    ("from_steps", Int), ("to_steps", Int), ("likelihood_hurst", Float), ("likelihood_hurst_se", Float),
]);

#[rustfmt::skip]
pub const SENSITIVITY: TableSchema = per_case("sensitivity", &[
    ("estimator", Text), ("hurst_used", Float), ("term", Text), ("index", Int), ("name", Text),
    ("estimate", Float), ("std_error", Float),
]);

#[rustfmt::skip]
pub const CHECKS: TableSchema = per_case("checks", &[
    ("estimator", Text), ("check", Text), ("chi_squared", Float), ("p_value", Float), ("passed", Bool), ("verdict", Text),
]);

#[rustfmt::skip]
pub const RESIDUALS: TableSchema = per_case("residuals", &[
    ("estimator", Text), ("check", Text), ("at", Float), ("value", Float), ("lower", Float), ("upper", Float),
]);

#[rustfmt::skip]
pub const EXPECTATIONS: TableSchema = TableSchema { name: "expectations", cases: CaseColumns::None, columns: &[
    ("index", Int), ("bound", Text), ("row", Text), ("value", Float), ("passed", Bool), ("message", Text),
] };

pub const MESSAGES: TableSchema =
    TableSchema { name: "messages", cases: CaseColumns::None, columns: &[("kind", Text), ("message", Text)] };

impl TableSchema {
    pub fn has_case_column(&self, name: &str) -> bool {
        self.cases == CaseColumns::All || (self.cases == CaseColumns::AllButSteps && name != "steps")
    }

    pub fn all_columns<'a>(&self, case_columns: &'a [(String, Kind)]) -> Vec<(&'a str, Kind)> {
        let cases = case_columns.iter().map(|(name, kind)| (name.as_str(), *kind));
        cases.filter(|(name, _)| self.has_case_column(name)).chain(self.columns.iter().copied()).collect()
    }
}

/// Whether a table that also has the case columns has this one.
pub fn is_column(name: &str) -> bool {
    let with_cases = ALL.iter().filter(|schema| schema.cases != CaseColumns::None);
    with_cases.flat_map(|schema| schema.columns).any(|(column, _)| *column == name)
}
