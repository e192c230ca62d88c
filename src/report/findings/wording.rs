//! How each kind of number is written. None stands for a null, which the terminal and the page mark
//! each in their own way.

use fomo_core::number::{percent, short, significant, with_error};

/// A smaller p-value is only said to be below this.
const LEAST_P_VALUE: f64 = 1e-6;

pub fn known(value: f64) -> Option<f64> {
    (!value.is_nan()).then_some(value)
}

/// "0.651 ± 0.010", or the value alone if its error is null.
pub fn estimate(value: f64, error: f64) -> Option<String> {
    // `with_error` takes the logarithm of the value, so an infinite one goes without its error.
    known(value).map(|value| with_error(value, value.is_finite().then_some(error)))
}

/// For a number that someone chose, such as a truth, or that is held against a bound.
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

/// For −ln L, AIC, BIC and their differences.
pub fn score(value: f64) -> Option<String> {
    known(value).map(|value| format!("{value:.2}"))
}

/// "0.65" or "< 1e-6".
pub fn p_value(p: f64) -> Option<String> {
    if p < LEAST_P_VALUE { Some(format!("< {LEAST_P_VALUE:e}")) } else { rough(p) }
}

/// "p = 0.65" or "p < 1e-6".
pub fn p_statement(p: f64) -> Option<String> {
    p_value(p).map(|value| format!("p {}{value}", if p < LEAST_P_VALUE { "" } else { "= " }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tiny_p_value_is_a_bound_and_a_null_has_no_words() {
        assert_eq!([0.654, 1e-9].map(|p| p_statement(p).unwrap()), ["p = 0.65", "p < 1e-6"]);
        assert_eq!(p_statement(f64::NAN), None);
    }
}
