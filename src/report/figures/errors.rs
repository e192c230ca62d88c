//! How the error of f or g is drawn: in its own unit, or in one that all cases share.

use fomo_core::diagnostics::accuracy::Term;

use super::units;
use crate::report::cases::{case_value, letter};
use crate::report::plot::{Axis, Mark};
use crate::report::results::StudyResults;
use crate::study::About;
use crate::tables::{ScalingRow, SummaryRow, WithCase};

#[derive(Clone, Copy)]
pub struct ErrorMeasure {
    term: Term,
    kind: ErrorKind,
}

#[derive(Clone, Copy)]
enum ErrorKind {
    Absolute,
    /// In percent of the function's size.
    Relative,
    /// Of g·Δt^H, which has the unit of x whatever H is.
    PerStep,
}

impl ErrorMeasure {
    /// The RMSE itself, unless its unit differs among the cases.
    pub fn plainest(results: &StudyResults, term: Term) -> Self {
        if results.has_varying_unit(term) {
            Self::relative(results, term)
        } else {
            Self { term, kind: ErrorKind::Absolute }
        }
    }

    /// The share of the function's size. A function that is 0 has none, and nor do tables of format 1.
    pub fn relative(results: &StudyResults, term: Term) -> Self {
        let kind = if results.rows::<SummaryRow>().any(|row| !row.relative(term).is_nan()) {
            ErrorKind::Relative
        } else if results.has_varying_unit(term) {
            ErrorKind::PerStep
        } else {
            ErrorKind::Absolute
        };
        Self { term, kind }
    }

    /// A sentence for a caption. Empty for the RMSE itself.
    pub fn remark(self) -> &'static str {
        match self.kind {
            ErrorKind::Absolute => "",
            ErrorKind::Relative => " That of g is a share of the size of g, since its unit depends on H.",
            ErrorKind::PerStep => " That of g is multiplied by Δtᴴ, since its unit depends on H.",
        }
    }

    pub fn axis(self, about: &About) -> Axis {
        let function = letter(self.term);
        match self.kind {
            ErrorKind::Absolute => Axis::new(format!("RMSE of {function}"), units::of_term(about, self.term)),
            ErrorKind::Relative => Axis::new(format!("relative error of {function}"), Some("%".into())),
            ErrorKind::PerStep => Axis::new(format!("RMSE of {function}·Δtᴴ"), about.x_unit.clone()),
        }
    }

    /// The error and its Monte Carlo error, in the unit of the axis.
    pub fn of(self, row: &WithCase<'_, SummaryRow<'_>>) -> [f64; 2] {
        let absolute = [row.rmse(self.term), row.rmse_mcse(self.term)];
        match self.kind {
            ErrorKind::Absolute => absolute,
            ErrorKind::Relative => [100.0 * row.relative(self.term), 100.0 * row.relative_mcse(self.term)],
            ErrorKind::PerStep => {
                let step = case_value(&row.case, "dt").powf(case_value(&row.case, "hurst"));
                absolute.map(|error| step * error)
            }
        }
    }

    /// The factor from an RMSE to the unit of the axis, for rows that differ in N alone. All take that of the longest
    /// paths, which keeps the slope of their power law. None for rescaled errors, since the law is fitted to the raw ones.
    pub fn factor_along(self, rows: &[&WithCase<'_, SummaryRow<'_>>]) -> Option<f64> {
        let known = rows.iter().filter(|row| row.rmse(self.term) > 0.0);
        let longest = known.max_by_key(|row| case_value(&row.case, "steps") as u64)?;
        (!longest.is_rescaled(self.term)).then(|| self.of(longest)[0] / longest.rmse(self.term))
    }
}

/// The errors are multiplied by `factor`.
pub fn fitted_line(law: &ScalingRow<'_>, factor: f64) -> Mark {
    let at = |steps: usize| [steps as f64, factor * law.prefactor * (steps as f64).powf(law.exponent)];
    let ends = [law.from_steps, law.to_steps].into_iter().flatten().map(at).collect();
    if law.power_law == Some(false) { Mark::Dashes(ends) } else { Mark::Polyline(ends) }
}
