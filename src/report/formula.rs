//! Estimates with their errors, and fitted functions, as text.

use crate::number::significant;
use crate::store::Row;

/// "0.512 ± 0.018": the error to two digits, and the value to the same place.
pub fn with_error(value: f64, error: Option<f64>) -> String {
    let Some(error) = error.filter(|error| error.is_finite() && *error > 0.0) else {
        return significant(value, 4);
    };
    let magnitude = |number: f64| number.abs().log10().floor() as i32;
    let leading = magnitude(value.abs().max(error));
    let exponent = if (-4..6).contains(&leading) { 0 } else { leading };
    let (places, unit) = ((exponent + 1 - magnitude(error)).clamp(0, 15) as usize, 10_f64.powi(exponent));
    let pair = format!("{:.places$} ± {:.places$}", value / unit, error / unit);
    if exponent == 0 { pair } else { format!("({pair})e{exponent}") }
}

/// The right-hand side of f(x) = …, from one term's rows of `parameters`. None if it has no rows.
pub fn expansion<'a>(rows: impl Iterator<Item = Row<'a>>) -> Option<String> {
    let term = |row: Row<'_>| {
        let (value, name) = (
            with_error(row.number("estimate").unwrap_or(f64::NAN), row.number("std_error")),
            row.text("name"),
        );
        let value = if value.starts_with('(') { value } else { format!("({value})") };
        match name {
            "1" => value,
            _ if name.contains(", ") => format!("{value} on {name}"),
            _ if name.contains(['+', '-', '/']) => format!("{value}·({name})"),
            _ => format!("{value}·{name}"),
        }
    };
    rows.map(term).reduce(|sum, term| format!("{sum} + {term}"))
}

#[cfg(test)]
mod tests {
    use super::with_error;

    #[test]
    fn the_error_sets_the_last_digit() {
        assert_eq!(with_error(0.512_56, Some(0.018_16)), "0.513 ± 0.018");
        assert_eq!(with_error(1149.88, Some(29.5)), "1150 ± 30");
        assert_eq!(with_error(1.193_6e-6, Some(7.34e-8)), "(1.194 ± 0.073)e-6");
        assert_eq!(with_error(0.65, None), "0.6500");
    }
}
