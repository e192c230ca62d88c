//! Columns that count the time before the present, and so run backwards.

use crate::layout::sample::SampledColumn;

/// In this letter case, since bp are base pairs and mA milliamperes.
const UNITS_BEFORE_PRESENT: [&str; 4] = ["BP", "ka", "Ma", "Ga"];
const WORDS_BEFORE_PRESENT: [&str; 6] = ["b2k", "kya", "mya", "ago", "ybp", "kybp"];
/// Beside "age", these too.
const LONG_UNITS: [&str; 6] = ["bp", "ka", "ma", "ky", "kyr", "myr"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Age {
    /// Only worth a warning: the age of a patient rises with time, as do a model's millennia.
    Possible,
    /// Such as `yr BP`. `runner fit` reverses the series, while a spec only gets the warning.
    Plain,
}

/// An age that is counted in negative numbers rises with time.
pub(super) fn of(name: &str, column: &SampledColumn) -> Option<Age> {
    let lower = name.to_lowercase();
    let words = |text: &str| text.split(|c: char| !c.is_alphanumeric()).map(String::from).collect::<Vec<_>>();
    let has = |listed: &[&str]| words(&lower).iter().any(|word| listed.contains(&word.as_str()));
    let is_plain = words(name).iter().any(|word| UNITS_BEFORE_PRESENT.contains(&word.as_str()))
        || has(&WORDS_BEFORE_PRESENT)
        || ["beforepresent", "yrbp", "yrsbp", "yearbp", "yearsbp", "kabp", "calbp", "agebp"]
            .iter()
            .any(|phrase| words(&lower).concat().contains(phrase))
        || (has(&["age", "ages"]) && has(&LONG_UNITS));
    let age = if is_plain {
        Some(Age::Plain)
    } else {
        has(&["age", "ages", "bp", "ka", "kyr"]).then_some(Age::Possible)
    };
    age.filter(|_| column.numbers().sum::<f64>() > 0.0)
}
