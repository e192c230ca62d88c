//! The tables of a study and their columns, which a spec can name. docs/results.md says what they mean.

use crate::tables::Kind::{self, Bool, Float, Int, Text};

#[derive(Debug, PartialEq)]
pub struct Layout {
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

const fn per_case(name: &'static str, columns: &'static [(&'static str, Kind)]) -> Layout {
    Layout { name, cases: CaseColumns::All, columns }
}

pub const ALL: [&Layout; 15] = [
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
pub const FITS: Layout = per_case("fits", &[
    ("member", Int), ("estimator", Text), ("status", Text), ("message", Text), ("hurst_used", Float),
    ("rmse_drift", Float), ("rmse_diffusion", Float), ("nll", Float), ("aic", Float), ("bic", Float), ("seconds", Float),
    ("segments", Int), ("drift_degree", Int), ("diffusion_degree", Int),
]);

#[rustfmt::skip]
pub const COEFFICIENTS: Layout = per_case("coefficients", &[
    ("member", Int), ("estimator", Text), ("term", Text), ("index", Int), ("name", Text),
    ("estimate", Float), ("std_error", Float), ("truth", Float),
]);

#[rustfmt::skip]
pub const SUMMARY: Layout = per_case("summary", &[
    ("estimator", Text), ("members", Int), ("failed", Int), ("rmse_drift", Float), ("rmse_diffusion", Float),
    ("rmse_drift_mcse", Float), ("rmse_diffusion_mcse", Float), ("coverage", Float), ("coverage_mcse", Float),
    ("missing", Int), ("hurst_used", Float), ("nll", Float), ("aic", Float), ("bic", Float), ("paths", Text),
]);

#[rustfmt::skip]
pub const CURVES: Layout = per_case("curves", &[
    ("estimator", Text), ("term", Text), ("x", Float), ("density", Float), ("truth", Float),
    ("estimate", Float), ("lower", Float), ("upper", Float),
    ("bootstrap_mean", Float), ("bootstrap_lower", Float), ("bootstrap_upper", Float),
]);

#[rustfmt::skip]
pub const PARAMETERS: Layout = per_case("parameters", &[
    ("estimator", Text), ("term", Text), ("index", Int), ("name", Text), ("members", Int), ("truth", Float),
    ("estimate", Float), ("std_error", Float), ("bias", Float), ("spread", Float), ("rmse", Float), ("coverage", Float),
]);

#[rustfmt::skip]
pub const SCALING: Layout = Layout { name: "scaling", cases: CaseColumns::AllButSteps, columns: &[
    ("estimator", Text), ("term", Text), ("exponent", Float), ("exponent_se", Float), ("prefactor", Float),
    ("from_steps", Int), ("to_steps", Int), ("power_law", Bool), ("verdict", Text),
] };

#[rustfmt::skip]
pub const STATISTICS: Layout = per_case("statistics", &[
    ("estimator", Text), ("statistic", Text), ("at", Float), ("data", Float), ("model", Float), ("lower", Float), ("upper", Float),
]);

pub const SERIES: Layout = per_case("series", &[("segment", Int), ("time", Float), ("x", Float)]);

pub const PROFILE: Layout =
    per_case("profile", &[("estimator", Text), ("hurst_used", Float), ("nll", Float)]);

#[rustfmt::skip]
pub const DFA: Layout = per_case("dfa", &[
    ("estimator", Text), ("estimate", Float), ("lower", Float), ("upper", Float), ("prefactor", Float),
    ("from_steps", Int), ("to_steps", Int), ("likelihood_hurst", Float), ("likelihood_hurst_se", Float),
]);

#[rustfmt::skip]
pub const SENSITIVITY: Layout = per_case("sensitivity", &[
    ("estimator", Text), ("hurst_used", Float), ("term", Text), ("index", Int), ("name", Text),
    ("estimate", Float), ("std_error", Float),
]);

#[rustfmt::skip]
pub const CHECKS: Layout = per_case("checks", &[
    ("estimator", Text), ("check", Text), ("chi_squared", Float), ("p_value", Float), ("passed", Bool), ("verdict", Text),
]);

#[rustfmt::skip]
pub const RESIDUALS: Layout = per_case("residuals", &[
    ("estimator", Text), ("check", Text), ("at", Float), ("value", Float), ("lower", Float), ("upper", Float),
]);

#[rustfmt::skip]
pub const EXPECTATIONS: Layout = Layout { name: "expectations", cases: CaseColumns::None, columns: &[
    ("index", Int), ("bound", Text), ("row", Text), ("value", Float), ("passed", Bool), ("message", Text),
] };

pub const MESSAGES: Layout =
    Layout { name: "messages", cases: CaseColumns::None, columns: &[("kind", Text), ("message", Text)] };

impl Layout {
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
    let with_cases = ALL.iter().filter(|layout| layout.cases != CaseColumns::None);
    with_cases.flat_map(|layout| layout.columns).any(|(column, _)| *column == name)
}
