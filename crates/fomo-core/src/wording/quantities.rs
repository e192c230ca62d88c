//! The shape of a fit's f and g, and the quantities that follow from them.

use super::forcing::Measures;
use super::numbers::{estimate, listed, p_statement};
use super::units::{of_diffusion_constant, spaced};
use crate::diagnostics::accuracy::Term;
use crate::diagnostics::derived::{Derived, Quantity};

/// A shape is significant if chance alone would give it less often than this.
const LEVEL: f64 = 0.01;

/// Whether f is nonlinear, or whether g varies. `p_value` is NaN where the basis cannot tell, which is itself an
/// answer if its degree was `searched` for.
pub fn shape_line(term: Term, p_value: f64, searched: bool) -> Option<String> {
    let (significant, plain) = match term {
        Term::Drift => ("f is significantly nonlinear", "f is not significantly nonlinear"),
        Term::Diffusion => ("g varies significantly with x", "g does not vary significantly with x"),
    };
    match p_statement(p_value) {
        Some(p) => Some(format!("{} ({p})", if p_value < LEVEL { significant } else { plain })),
        None => searched.then(|| format!("{plain} (BIC keeps no higher power)")),
    }
}

/// "rate = 0.98 ± 0.02 and 1.01 ± 0.02", from left to right. None if the fit has no such quantity.
pub fn quantity(derived: &[Derived], measures: &Measures<'_>, quantity: Quantity) -> Option<String> {
    let own = derived.iter().filter(|found| found.quantity == quantity);
    let values: Vec<String> =
        own.filter_map(|found| estimate(found.estimate, found.std_error.unwrap_or(f64::NAN))).collect();
    let [one, several] = match quantity {
        Quantity::Well => ["a well at x =", "wells at x ="],
        Quantity::Barrier => ["a barrier at x =", "barriers at x ="],
        Quantity::BarrierHeight => ["barrier height =", "barrier heights ="],
        Quantity::Rate => ["rate =", "rates ="],
        Quantity::DiffusionConstant => ["D =", "D ="],
        Quantity::Trend => ["trend =", "trend ="],
        Quantity::Alpha => ["α = 2H =", "α = 2H ="],
    };
    let Measures { x_unit, time_unit, .. } = *measures;
    let is_normal = derived.iter().any(|own| own.quantity == Quantity::Alpha && own.estimate == 1.0);
    let unit = match quantity {
        Quantity::Well | Quantity::Barrier => spaced(x_unit),
        Quantity::BarrierHeight => of_diffusion_constant(x_unit, time_unit, true),
        Quantity::Rate => time_unit.map(|unit| format!(" per {unit}")).unwrap_or_default(),
        Quantity::DiffusionConstant => of_diffusion_constant(x_unit, time_unit, is_normal),
        Quantity::Trend | Quantity::Alpha => String::new(),
    };
    let name = if values.len() == 1 { one } else { several };
    (!values.is_empty()).then(|| format!("{name} {}{unit}", listed(&values)))
}

/// A line for the wells, one for the barriers, and one for D and α. α is left out unless it `has_alpha`.
pub fn quantity_lines(derived: &[Derived], measures: &Measures<'_>, has_alpha: bool) -> Vec<String> {
    let groups = [
        [Quantity::Well, Quantity::Rate],
        [Quantity::Barrier, Quantity::BarrierHeight],
        [Quantity::DiffusionConstant, Quantity::Alpha],
    ];
    let line = |group: [Quantity; 2]| {
        let shown = group.into_iter().filter(|&own| has_alpha || own != Quantity::Alpha);
        shown
            .filter_map(|own| quantity(derived, measures, own))
            .reduce(|first, second| format!("{first}; {second}"))
    };
    groups.into_iter().filter_map(line).collect()
}
