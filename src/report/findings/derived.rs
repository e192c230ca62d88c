//! The shape of a fit's f and g, and the quantities that follow from them, out of their tables.

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::diagnostics::derived::{Derived, Quantity};

use super::wording::{known, shape_line};
use crate::report::results::StudyResults;
use crate::tables::{DerivedRow, ShapeRow};

/// Whether f is nonlinear and whether g varies, where the fit can tell.
pub fn shape_lines(results: &StudyResults, label: &str) -> Vec<String> {
    let rows = results.rows_where(|row: &ShapeRow| row.estimator == label);
    rows.iter().filter_map(|row| shape_line(Term::named(row.term)?, row.p_value, row.searched)).collect()
}

pub fn derived(results: &StudyResults, label: &str) -> Vec<Derived> {
    let found = |row: &DerivedRow<'_>| {
        let quantity = Quantity::named(row.quantity)?;
        Some(Derived { quantity, index: row.index, estimate: row.estimate, std_error: known(row.std_error) })
    };
    results
        .rows_where(|row: &DerivedRow| row.estimator == label)
        .iter()
        .filter_map(|row| found(row))
        .collect()
}
