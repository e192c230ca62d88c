//! Cases as points of a grid, and the choice of a few where there are too many to show.

use std::collections::BTreeSet;

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::number::{rounded, short};

use super::plot::power_of_ten;
use crate::tables::Row;

/// From here on, a round value is written with a power of ten.
const LEAST_POWER: f64 = 1e4;
/// Below this, a whole value is written with all its digits.
const LARGEST_WHOLE: f64 = 1e12;

/// Values of some case columns. With a column left out, it stands for a line through the grid.
#[derive(Debug, Clone, Default)]
pub struct GridPoint<'a>(Vec<(&'a str, f64)>);

impl<'a> GridPoint<'a> {
    /// The combinations of `keys` that the rows have, in the rows' order.
    pub fn distinct<'r>(rows: impl Iterator<Item = Row<'r>>, keys: &[&'a str]) -> Vec<Self> {
        let mut seen = BTreeSet::new();
        let case_of = |row: Row<'_>| Self(keys.iter().map(|&key| (key, case_value(&row, key))).collect());
        rows.map(case_of).filter(|case| seen.insert(case.identity())).collect()
    }

    pub fn of(key: &'a str, value: f64) -> Self {
        Self(vec![(key, value)])
    }

    pub fn without(&self, key: &str) -> Self {
        Self(self.0.iter().copied().filter(|(own, _)| *own != key).collect())
    }

    fn identity(&self) -> Vec<u64> {
        self.0.iter().map(|(_, value)| value.to_bits()).collect()
    }

    pub fn holds(&self, row: &Row<'_>) -> bool {
        self.0.iter().all(|(key, own)| case_value(row, key).to_bits() == own.to_bits())
    }

    /// "H = 0.35, N = 10⁶". None if it has no values.
    pub fn words(&self) -> Option<String> {
        let known = self.0.iter().filter(|(_, value)| !value.is_nan());
        let pairs = known.map(|&(key, value)| format!("{}\u{a0}=\u{a0}{}", symbol(key), setting(value)));
        pairs.reduce(|words, pair| format!("{words}, {pair}"))
    }

    /// "Drift" becomes "Drift, H = 0.35, N = 10⁶".
    pub fn title(&self, subject: &str) -> String {
        self.words().map_or(subject.into(), |words| format!("{subject}, {words}"))
    }
}

/// A row's value of a case column, and NaN for null.
pub fn case_value(row: &Row<'_>, column: &str) -> f64 {
    row.number(column).unwrap_or(f64::NAN)
}

/// A case column as the paper writes it.
pub fn symbol(key: &str) -> &str {
    match key {
        "hurst" => "H",
        "steps" => "N",
        "dt" => "Δt",
        _ => key,
    }
}

/// "f" or "g".
pub fn letter(term: Term) -> &'static str {
    match term {
        Term::Drift => "f",
        Term::Diffusion => "g",
    }
}

/// A value of a case column.
pub fn setting(value: f64) -> String {
    let exponent = value.log10().floor();
    let digit = value / 10_f64.powf(exponent);
    let power = power_of_ten(exponent as i32);
    match value {
        f64::INFINITY => "∞".into(),
        LEAST_POWER.. if digit == 1.0 => power,
        LEAST_POWER.. if digit.fract() == 0.0 => format!("{digit}×{power}"),
        _ if value.fract() == 0.0 && value.abs() < LARGEST_WHOLE => value.to_string(),
        _ => short(value),
    }
}

/// An estimated count to two digits: "3400" or "2.5×10⁶".
pub fn rough_count(count: f64) -> String {
    let count = rounded(count, 2);
    let exponent = count.log10().floor();
    match count {
        LEAST_POWER.. => format!("{:.1}×{}", count / 10_f64.powf(exponent), power_of_ten(exponent as i32)),
        _ => format!("{count:.0}"),
    }
}

/// At most `most` of the items, evenly spread from the first to the last.
pub fn pick_evenly<T: Clone>(items: &[T], most: usize) -> Vec<T> {
    if items.len() <= most {
        return items.to_vec();
    }
    let last = items.len() - 1;
    let gaps = most.saturating_sub(1).max(1);
    (0..most).map(|k| items[(k * last + gaps / 2) / gaps].clone()).collect()
}

/// The sentence that says how many were left out. Empty if all are shown.
pub fn omission_note(shown: usize, all: usize, plural: &str) -> String {
    if shown < all {
        format!(" Shown are {shown} of the {all} {plural}, evenly spread.")
    } else {
        String::new()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tables::{Cell, Kind, Table};

    #[test]
    fn a_choice_keeps_both_ends_and_even_gaps() {
        let thousand: Vec<usize> = (0..1000).collect();
        assert_eq!(pick_evenly(&thousand, 6), [0, 200, 400, 599, 799, 999]);
        assert_eq!(pick_evenly(&thousand[..7], 6), [0, 1, 2, 4, 5, 6]);
        assert_eq!(pick_evenly(&thousand[..3], 6), [0, 1, 2]);
        assert_eq!(pick_evenly(&thousand, 1), [0]);
        assert_eq!(omission_note(6, 1000, "cases"), " Shown are 6 of the 1000 cases, evenly spread.");
        assert_eq!(omission_note(3, 3, "cases"), "");
    }

    #[test]
    fn round_counts_are_powers_of_ten() {
        assert_eq!(
            [2e6, 1e4, 21_317.0, 2000.0, 0.35, 0.0].map(setting),
            ["2×10⁶", "10⁴", "21317", "2000", "0.35", "0"]
        );
    }

    #[test]
    fn null_and_infinity_are_values_like_any_other() {
        let mut table = Table::new([("hurst", Kind::Float), ("cutoff", Kind::Float)]);
        for pair in [[0.7, 1e6], [0.7, f64::INFINITY], [0.7, 1e6], [f64::NAN, 1.5]] {
            table.push(pair.map(Cell::from));
        }
        let cases = GridPoint::distinct(table.rows(), &["hurst", "cutoff"]);
        let titles: Vec<_> = cases.iter().map(|case| case.title("f").replace('\u{a0}', "")).collect();
        assert_eq!(titles, ["f, H=0.7, cutoff=10⁶", "f, H=0.7, cutoff=∞", "f, cutoff=1.5"]);
        let held = cases.iter().map(|case| table.rows().filter(|row| case.holds(row)).count());
        assert_eq!(held.collect::<Vec<_>>(), [2, 1, 1]);
    }
}
