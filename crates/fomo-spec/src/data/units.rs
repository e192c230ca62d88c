//! The units that a file gives for its values and its times.

use fomo_read::ColumnRef;

use super::Dataset;

/// A longer word in brackets, such as "adjusted", is taken for a remark and not a unit.
const LONGEST_WORD: usize = 6;
/// Short words that are remarks too.
const REMARKS: [&str; 12] =
    ["raw", "mean", "avg", "max", "min", "sum", "std", "total", "daily", "log", "obs", "value"];
/// Each spelling, and the unit. Days, months and years have the names that dates give them.
const TIME_UNITS: [(&[&str], &str); 14] = [
    (&["fs"], "fs"),
    (&["ps"], "ps"),
    (&["ns"], "ns"),
    (&["us", "µs", "μs"], "µs"),
    (&["ms"], "ms"),
    (&["s", "sec", "seconds"], "s"),
    (&["min", "minutes"], "min"),
    (&["h", "hr", "hours"], "h"),
    (&["d", "day", "days"], "day"),
    (&["month", "months"], "month"),
    (&["a", "yr", "yrs", "year", "years"], "year"),
    (&["ka", "kyr"], "kyr"),
    (&["Ma", "Myr"], "Myr"),
    (&["frame", "frames"], "frame"),
];

/// What stands in brackets at the end of a name, as in "x (µm)" or "d18O [permil]".
fn bracketed(name: &str) -> Option<&str> {
    let inside =
        |(open, close): (char, char)| Some(name.trim_end().strip_suffix(close)?.split_once(open)?.1.trim());
    [('[', ']'), ('(', ')')].into_iter().find_map(inside)
}

fn unit_of_values(name: &str) -> Option<&str> {
    let unit = bracketed(name)?;
    let is_short =
        unit.split(|own: char| !own.is_alphabetic()).all(|word| word.chars().count() <= LONGEST_WORD);
    let is_remark = unit.split_whitespace().any(|word| REMARKS.contains(&&word.to_lowercase()[..]));
    let is_symbol = unit.starts_with(|first: char| first.is_alphabetic() || "°%‰$€£".contains(first));
    (is_short && is_symbol && !is_remark).then_some(unit)
}

/// Only the first word in the brackets counts, so that an age such as "yr BP" has a unit too.
fn unit_of_times(name: &str) -> Option<&'static str> {
    let word = bracketed(name)?.split_whitespace().next()?;
    TIME_UNITS.iter().find(|(spellings, _)| spellings.contains(&word)).map(|(_, unit)| *unit)
}

impl Dataset {
    /// From an array's attribute, or else from the names of the coordinates if all agree. None once the values
    /// are scaled or transformed.
    pub fn x_unit(&self) -> Option<String> {
        let names: Vec<String> = self.reading.columns.value.iter().map(ColumnRef::to_string).collect();
        let in_names = || match &names[..] {
            [_] => unit_of_values(&self.reading.value_name),
            [first, rest @ ..] => {
                unit_of_values(first).filter(|&unit| rest.iter().all(|own| unit_of_values(own) == Some(unit)))
            }
            [] => None,
        };
        let is_as_measured = self.preparation.scale == 1.0 && self.preparation.transform.is_none();
        self.attribute_unit.as_deref().or_else(in_names).filter(|_| is_as_measured).map(String::from)
    }

    /// From the dates, or else from the time column's name. A given `dt` may be in another unit than the name's.
    pub fn time_unit(&self) -> Option<String> {
        let in_name = || match &self.reading.columns.time[..] {
            [time] if self.request.dt.is_none() || self.reading.is_irregular() => {
                unit_of_times(&time.to_string())
            }
            _ => None,
        };
        self.reading.time_unit.clone().or_else(|| in_name().map(String::from))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_in_brackets_is_told_from_a_remark() {
        for (name, unit) in
            [("x (µm)", "µm"), ("d18O [permil]", "permil"), ("Q (m^3/s)", "m^3/s"), ("T(°C)", "°C")]
        {
            assert_eq!(unit_of_values(name), Some(unit));
        }
        for name in ["x", "close (adjusted)", "T (daily mean)", "x (1)", "x ()", "f(x) raw"] {
            assert_eq!(unit_of_values(name), None, "{name}");
        }
        assert_eq!(
            ["t (s)", "Age [yr BP]", "time (UTC)"].map(unit_of_times),
            [Some("s"), Some("year"), None]
        );
    }
}
