//! The shape of a fit's f and g, and the quantities that follow from them.

use fomo_core::analysis::accuracy::Term;
use fomo_core::derived::Quantity;

use super::wording::{estimate, p_statement};
use crate::report::results::StudyResults;
use crate::tables::{DerivedRow, ShapeRow};

/// A shape is significant if chance alone would give it less often than this.
const LEVEL: f64 = 0.01;

/// Whether f is nonlinear and whether g varies, where the fit can tell.
pub fn shape_lines(results: &StudyResults, label: &str) -> Vec<String> {
    let line = |row: &ShapeRow<'_>| {
        let (significant, plain) = match row.term == Term::Drift.name() {
            true => ("f is significantly nonlinear", "f is not significantly nonlinear"),
            false => ("g varies significantly with x", "g does not vary significantly with x"),
        };
        match p_statement(row.p_value) {
            Some(p) => Some(format!("{} ({p})", if row.p_value < LEVEL { significant } else { plain })),
            None => row.searched.then(|| format!("{plain} (BIC keeps no higher power)")),
        }
    };
    results.rows_where(|row: &ShapeRow| row.estimator == label).iter().filter_map(|row| line(row)).collect()
}

/// "rate = 0.98 ± 0.02 and 1.01 ± 0.02", from left to right. None if the fit has no such quantity.
pub fn quantity(results: &StudyResults, label: &str, quantity: Quantity) -> Option<String> {
    let rows =
        results.rows_where(|row: &DerivedRow| row.estimator == label && row.quantity == quantity.name());
    let values: Vec<String> = rows.iter().filter_map(|row| estimate(row.estimate, row.std_error)).collect();
    let [one, several] = match quantity {
        Quantity::Well => ["a well at x =", "wells at x ="],
        Quantity::Barrier => ["a barrier at x =", "barriers at x ="],
        Quantity::BarrierHeight => ["barrier height =", "barrier heights ="],
        Quantity::Rate => ["rate =", "rates ="],
        Quantity::DiffusionConstant => ["D =", "D ="],
        Quantity::Trend => ["trend =", "trend ="],
        Quantity::Alpha => ["α = 2H =", "α = 2H ="],
    };
    let time_unit = results.about.time_unit.as_ref().filter(|_| quantity == Quantity::Rate);
    let unit = time_unit.map(|unit| format!(" per {unit}")).unwrap_or_default();
    let name = if values.len() == 1 { one } else { several };
    (!values.is_empty())
        .then(|| format!("{name} {}{unit}", values.join(if values.len() > 2 { ", " } else { " and " })))
}

/// A line for the wells, one for the barriers, and one for D and α. α is left out unless it `has_alpha`.
pub fn quantity_lines(results: &StudyResults, label: &str, has_alpha: bool) -> Vec<String> {
    let groups = [
        [Quantity::Well, Quantity::Rate],
        [Quantity::Barrier, Quantity::BarrierHeight],
        [Quantity::DiffusionConstant, Quantity::Alpha],
    ];
    let line = |group: [Quantity; 2]| {
        let shown = group.into_iter().filter(|&own| has_alpha || own != Quantity::Alpha);
        shown
            .filter_map(|own| quantity(results, label, own))
            .reduce(|first, second| format!("{first}; {second}"))
    };
    groups.into_iter().filter_map(line).collect()
}
