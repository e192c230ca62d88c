//! A fitted curve as a sum whose coefficients survive rounding.

use nalgebra::{DMatrix, DVector};

use crate::data::{Observations, Spread};
use crate::model::basis::{Basis, Curve, is_sum};
use crate::number::{exact, rounded};
use crate::stats::sample::evenly;

/// The powers of x cancel in data whose mean is this many standard deviations from 0.
const FAR_FROM_ZERO: f64 = 3.0;
/// Rounding all coefficients moves a curve by at most this share of its standard error, wherever the data went.
const ROUNDING_SHARE: f64 = 0.1;
/// That is checked at this many points of the visited range.
const GRID_POINTS: usize = 101;

/// One function with its coefficient.
#[derive(Debug, Clone)]
pub struct Summand {
    /// A function of x, or of u = x − `origin` where that is not 0.
    pub name: String,
    pub origin: f64,
    pub form: Form,
    pub estimate: f64,
    pub std_error: f64,
    /// How far the estimate may be rounded.
    pub tolerance: f64,
}

/// How a coefficient is written beside its function.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Constant,
    Cell,
    Factor,
    /// It needs brackets as a factor.
    Sum,
}

impl Form {
    pub const ALL: [Self; 4] = [Self::Constant, Self::Cell, Self::Factor, Self::Sum];

    pub fn name(self) -> &'static str {
        ["constant", "cell", "factor", "sum"][self as usize]
    }

    fn of(basis: &Basis, index: usize, name: &str) -> Self {
        match basis.base() {
            Basis::Cells { .. } if basis.base_index(index).is_some() => Self::Cell,
            _ if name == "1" => Self::Constant,
            _ if is_sum(name) || name.starts_with(|first: char| first.is_ascii_digit()) => Self::Sum,
            _ => Self::Factor,
        }
    }
}

/// `covariance` is of the curve's weights. Without the `series`, any inputs are at their means.
pub fn summands(
    curve: &Curve,
    covariance: &DMatrix<f64>,
    spread: Spread,
    series: Option<&Observations>,
) -> Vec<Summand> {
    let basis = &curve.basis;
    if basis.size() == 0 {
        return Vec::new();
    }
    let printed = Printed::new(basis, spread);
    let design = match series.filter(|_| basis.uses_inputs()) {
        Some(series) => basis.design_on(series),
        None => basis.design(&evenly(spread.min, spread.max, GRID_POINTS)),
    };
    let has_inputs = series.map_or(basis.uses_inputs(), |series| series.inputs().width() > 1);
    let estimates = &printed.from_weights * DVector::from_column_slice(&curve.weights);
    let std_errors = printed.std_errors(covariance);
    let tolerances = printed.tolerances(&design, covariance);
    let summand = |index: usize| {
        let name = printed.name(basis, index, has_inputs);
        Summand {
            form: Form::of(basis, index, &name),
            name,
            origin: if has_inputs { 0.0 } else { printed.origin },
            estimate: estimates[index],
            std_error: std_errors[index],
            tolerance: tolerances[index],
        }
    };
    (0..basis.size()).map(summand).collect()
}

/// The functions that a curve is printed in: those that the user named, or the powers of u = x − `origin`.
struct Printed {
    origin: f64,
    from_weights: DMatrix<f64>,
}

impl Printed {
    fn new(basis: &Basis, spread: Spread) -> Self {
        let distance = spread.mean.abs() / spread.deviation;
        let mut shifted = basis.clone();
        let mut origin = 0.0;
        let base = if let Basis::Forced { base, .. } = &mut shifted { &mut **base } else { &mut shifted };
        if let Basis::Polynomial { degree: 1.., centre, .. } = base
            && distance > FAR_FROM_ZERO
        {
            origin = rounded(spread.mean, (distance.log10() as usize).min(15) + 2);
            *centre -= origin;
        }
        Self { origin, from_weights: shifted.to_named() }
    }

    fn name(&self, basis: &Basis, index: usize, has_inputs: bool) -> String {
        let name = basis.name(index);
        match basis.base_index(index) {
            // The power of x comes first in a product. An input may be called u, so the shift is then written out.
            Some(1..) if self.origin != 0.0 && has_inputs => {
                let sign = if self.origin < 0.0 { '+' } else { '-' };
                name.replacen('x', &format!("(x {sign} {})", exact(self.origin.abs())), 1)
            }
            Some(1..) if self.origin != 0.0 => name.replacen('x', "u", 1),
            _ => name,
        }
    }

    fn std_errors(&self, covariance: &DMatrix<f64>) -> Vec<f64> {
        let variances = (&self.from_weights * covariance * self.from_weights.transpose()).diagonal();
        variances.iter().map(|variance| variance.sqrt()).collect()
    }

    /// How far each coefficient may be rounded. Their own errors would allow too much, since those
    /// cancel in the sum.
    fn tolerances(&self, design: &DMatrix<f64>, covariance: &DMatrix<f64>) -> Vec<f64> {
        let size = design.ncols();
        // Every `from_weights` is upper triangular.
        let Some(to_weights) = self.from_weights.solve_upper_triangular(&DMatrix::identity(size, size))
        else {
            return vec![f64::NAN; size];
        };
        let functions = design * to_weights;
        let variances = (design * covariance).component_mul(design).column_sum();
        let tolerance = |index: usize| {
            let allowed = (0..design.nrows()).map(|point| {
                let summands = functions.row(point).iter().filter(|value| **value != 0.0).count();
                variances[point].sqrt() / (functions[(point, index)].abs() * summands as f64)
            });
            ROUNDING_SHARE * allowed.fold(f64::INFINITY, f64::min)
        };
        (0..size).map(tolerance).collect()
    }
}
