//! How the error of f or g is drawn: in its own unit, or as a share of the function's size.

use fomo_core::analysis::accuracy::Term;

use super::units;
use crate::report::cases::{case_value, letter};
use crate::report::plot::{Axis, Mark};
use crate::study::About;
use crate::tables::{ScalingRow, SummaryRow, WithCase};

#[derive(Clone, Copy)]
pub struct ErrorMeasure {
    pub term: Term,
    pub is_relative: bool,
}

impl ErrorMeasure {
    pub fn axis(self, about: &About) -> Axis {
        let function = letter(self.term);
        if self.is_relative {
            Axis::new(format!("relative error of {function}"), Some("%".into()))
        } else {
            Axis::new(format!("RMSE of {function}"), units::of_term(about, self.term))
        }
    }

    /// The error and its Monte Carlo error, in the unit of the axis.
    pub fn of(self, row: &SummaryRow<'_>) -> [f64; 2] {
        if self.is_relative {
            [100.0 * row.relative(self.term), 100.0 * row.relative_mcse(self.term)]
        } else {
            [row.rmse(self.term), row.rmse_mcse(self.term)]
        }
    }

    /// From an RMSE to the unit of the axis, for rows that differ in N alone. One size of the function for all of
    /// them keeps the slope of their power law: that along the longest paths.
    pub fn factor_along(self, rows: &[&WithCase<'_, SummaryRow<'_>>]) -> f64 {
        let known = rows.iter().filter(|row| row.rmse(self.term) > 0.0);
        let longest = known.max_by_key(|row| case_value(&row.case, "steps") as u64);
        longest.map_or(f64::NAN, |row| self.of(row)[0] / row.rmse(self.term))
    }
}

/// The errors are multiplied by `factor`.
pub fn fitted_line(law: &ScalingRow<'_>, factor: f64) -> Mark {
    let at = |steps: usize| [steps as f64, factor * law.prefactor * (steps as f64).powf(law.exponent)];
    let ends = [law.from_steps, law.to_steps].into_iter().flatten().map(at).collect();
    if law.power_law == Some(false) { Mark::Dashes(ends) } else { Mark::Polyline(ends) }
}
