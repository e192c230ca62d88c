//! Numbers as people read them.

/// A smaller p-value is only said to be below this.
const LEAST_P_VALUE: f64 = 1e-6;

/// `value` to `digits` significant digits, in scientific notation only where that is shorter to read.
pub fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return (value + 0.0).to_string();
    }
    let scientific = format!("{value:.*e}", digits - 1);
    let exponent: i32 = scientific.split_once('e').and_then(|(_, e)| e.parse().ok()).unwrap_or(0);
    if (-4..7).contains(&exponent) {
        format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize)
    } else {
        scientific
    }
}

/// The shortest text that reads back as `value`.
pub fn exact(value: f64) -> String {
    if value != 0.0 && !(1e-5..1e16).contains(&value.abs()) {
        format!("{value:e}")
    } else {
        value.to_string()
    }
}

/// The double nearest to `value` written with `digits` significant digits: 0.15, not 0.15000000000000002.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// At most six significant digits, with no trailing zeros.
pub fn short(value: f64) -> String {
    exact(rounded(value, 6))
}

/// "0.512 ± 0.018": the error to two digits, and the value to the same place.
pub fn with_error(value: f64, error: Option<f64>) -> String {
    let Some(error) = error.filter(|error| error.is_finite() && *error > 0.0) else {
        return significant(value, 4);
    };
    let magnitude = |number: f64| number.abs().log10().floor() as i32;
    let leading = magnitude(value.abs().max(error));
    let exponent = if (-4..6).contains(&leading) { 0 } else { leading };
    let places = (exponent + 1 - magnitude(error)).clamp(0, 15) as usize;
    let unit = 10_f64.powi(exponent);
    let pair = format!("{:.places$} ± {:.places$}", value / unit, error / unit);
    if exponent == 0 { pair } else { format!("({pair})e{exponent}") }
}

/// "0.65" or "< 1e-6".
pub fn p_value(p: f64) -> String {
    if p < LEAST_P_VALUE { format!("< {LEAST_P_VALUE:e}") } else { significant(p, 2) }
}

/// "p = 0.65" or "p < 1e-6".
pub fn p_statement(p: f64) -> String {
    format!("p {}{}", if p < LEAST_P_VALUE { "" } else { "= " }, p_value(p))
}

/// "1 member", "2 members".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        s if s < 1.0 => "under 1 s".into(),
        s if s < 120.0 => format!("{s:.0} s"),
        s if s < 7200.0 => format!("{:.0} min", s / 60.0),
        s => format!("{:.1} h", s / 3600.0),
    }
}

pub fn bytes(count: f64) -> String {
    if count < 1e9 { format!("{:.0} MB", count / 1e6) } else { format!("{:.1} GB", count / 1e9) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_significant_digits() {
        let shown = [0.014_26, 1.0, 999.96, 1.2e-8, -105_899.3, 0.0].map(|value| significant(value, 3));
        assert_eq!(shown, ["0.0143", "1.00", "1000", "1.20e-8", "-105899", "0"]);
        assert_eq!(short(0.1 + 0.2), "0.3");
    }

    #[test]
    fn the_error_sets_the_last_digit() {
        assert_eq!(with_error(0.512_56, Some(0.018_16)), "0.513 ± 0.018");
        assert_eq!(with_error(1149.88, Some(29.5)), "1150 ± 30");
        assert_eq!(with_error(1.193_6e-6, Some(7.34e-8)), "(1.194 ± 0.073)e-6");
        assert_eq!(with_error(0.65, None), "0.6500");
    }
}
