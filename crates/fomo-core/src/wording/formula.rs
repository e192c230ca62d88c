//! Fitted functions as text that can be used as it is printed.

use crate::diagnostics::printed::{Form, Summand};
use crate::number::exact;

/// A double has no more digits than this.
const MOST_DIGITS: i32 = 17;

/// "f(x) = …" and "g(x) = …", of those that have coefficients, and what u is if they use it.
/// `is_inverse` if the second ones are of 1/g.
pub fn formulas(drift: &[Summand], diffusion: &[Summand], is_inverse: bool) -> Vec<String> {
    let formula = |(name, summands): (&str, &[Summand])| {
        let sum = summands.iter().map(summand).reduce(|sum, summand| format!("{sum} + {summand}"))?;
        Some(format!("{name} = {sum}"))
    };
    let centred = drift.iter().chain(diffusion).find(|summand| summand.origin != 0.0);
    let variable = centred.map(|summand| format!("with u = x - ({})", exact(summand.origin)));
    let diffusion_name = if is_inverse { "1/g(x)" } else { "g(x)" };
    [("f(x)", drift), (diffusion_name, diffusion)].into_iter().filter_map(formula).chain(variable).collect()
}

pub(super) fn summand(summand: &Summand) -> String {
    let value = coefficient(summand.estimate, summand.std_error, summand.tolerance);
    let name = &summand.name;
    match summand.form {
        Form::Constant => value,
        Form::Cell => format!("{value} on {name}"),
        Form::Sum => format!("{value}·({name})"),
        Form::Factor => format!("{value}·{name}"),
    }
}

/// "(0.5126 ± 0.018)": the error to two digits, and the value to that place or to within `tolerance`.
fn coefficient(value: f64, error: f64, tolerance: f64) -> String {
    let magnitude = |number: f64| (number.is_finite() && number > 0.0).then(|| number.log10().floor() as i32);
    let Some(leading) = magnitude(value.abs().max(error)) else { return format!("({value})") };
    let of_error = magnitude(error).map(|first| first - 1);
    // Rounding moves a number by up to half of its last place.
    let last = of_error.into_iter().chain(magnitude(2.0 * tolerance)).min();
    let last = last.unwrap_or(i32::MIN).max(leading + 1 - MOST_DIGITS);
    let exponent = if (-4..6).contains(&leading) { 0 } else { leading };
    let written = |number: f64, last: i32| {
        let text = format!("{:.*}", (exponent - last).max(0) as usize, number / 10_f64.powi(exponent));
        if text.parse() == Ok(0.0) { text.replace('-', "") } else { text }
    };
    let error = of_error.map(|last| format!(" ± {}", written(error, last))).unwrap_or_default();
    let power = if exponent == 0 { String::new() } else { format!("e{exponent}") };
    format!("({}{error}){power}", written(value, last))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_coefficient_has_the_digits_of_its_error_or_more() {
        assert_eq!(coefficient(0.512_56, 0.018_16, 0.1), "(0.513 ± 0.018)");
        assert_eq!(coefficient(0.512_56, 0.018_16, 1e-5), "(0.51256 ± 0.018)");
        assert_eq!(coefficient(1.193_6e-6, 7.34e-8, 1e-10), "(1.1936 ± 0.073)e-6");
        assert_eq!(coefficient(-2.345_6, f64::NAN, 0.01), "(-2.35)");
        assert_eq!(coefficient(-0.2, 36.0, 1.0), "(0 ± 36)");
    }
}
