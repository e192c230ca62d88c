//! How each kind of number is written. None stands for a null, which each kind of output marks in its own way.

use crate::number::{self, percent, short, significant, with_error};

pub fn known(value: f64) -> Option<f64> {
    (!value.is_nan()).then_some(value)
}

/// "0.651 ± 0.010", or the value alone if its error is null.
pub fn estimate(value: f64, error: f64) -> Option<String> {
    // `with_error` takes the logarithm of the value, so an infinite one goes without its error.
    known(value).map(|value| with_error(value, value.is_finite().then_some(error)))
}

/// For a number that someone chose, such as a truth, or that is compared with a bound.
pub fn plain(value: f64) -> Option<String> {
    known(value).map(short)
}

/// For an error, a bias or a ratio: two digits.
pub fn rough(value: f64) -> Option<String> {
    known(value).map(|value| significant(value, 2))
}

pub fn prefactor(value: f64) -> Option<String> {
    known(value).map(|value| significant(value, 3))
}

pub fn share(value: f64) -> Option<String> {
    known(value).map(percent)
}

pub fn hurst(value: f64) -> Option<String> {
    known(value).map(|value| format!("{value:.3}"))
}

/// The decimals that tell the ends of a range of H apart: two, or more for a very long series.
pub fn hurst_decimals(lower: f64, upper: f64) -> usize {
    [0.015, 0.0015].iter().filter(|&&width| (1e-9..width).contains(&(upper - lower))).count() + 2
}

/// "0.64 to 0.69".
pub fn hurst_range(lower: f64, upper: f64) -> String {
    let decimals = hurst_decimals(lower, upper);
    // Two digits could show a range that misses ½ as if it reached it.
    let written = |end: f64| match end - 0.5 {
        -0.005..0.0 if decimals <= 3 => format!("{:.3}", end.min(0.499)),
        0.0..=0.005 if end > 0.5 && decimals <= 3 => format!("{:.3}", end.max(0.501)),
        _ => format!("{end:.decimals$}"),
    };
    format!("{} to {}", written(lower), written(upper))
}

/// "a, b and c".
pub fn listed(items: &[impl AsRef<str>]) -> String {
    match &items.iter().map(AsRef::as_ref).collect::<Vec<_>>()[..] {
        [rest @ .., last] if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        all => all.concat(),
    }
}

pub fn capitalised(message: &str) -> String {
    let mut letters = message.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// With a capital and a full stop.
pub fn sentence(message: &str) -> String {
    capitalised(message) + "."
}

/// For −ln L, AIC, BIC and their differences.
pub fn score(value: f64) -> Option<String> {
    known(value).map(|value| format!("{value:.2}"))
}

pub fn p_value(p: f64) -> Option<String> {
    known(p).map(number::p_value)
}

pub fn p_statement(p: f64) -> Option<String> {
    known(p).map(number::p_statement)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_shows_on_which_side_of_a_half_it_ends() {
        assert_eq!([hurst_range(0.416, 0.4998), hurst_range(0.5, 0.62)], ["0.42 to 0.499", "0.50 to 0.62"]);
    }

    #[test]
    fn a_tiny_p_value_is_a_bound_and_a_null_has_no_words() {
        assert_eq!([0.654, 1e-9].map(|p| p_statement(p).unwrap()), ["p = 0.65", "p < 1e-6"]);
        assert_eq!(p_statement(f64::NAN), None);
    }
}
