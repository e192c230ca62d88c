//! What a flag was given, as the TOML of the key that it sets.

use crate::spec::quoted;

pub fn text(value: &Option<String>) -> Option<String> {
    value.as_deref().map(quoted)
}

/// The shell's numbers, such as .5 and 007, are not all TOML's.
pub fn number_or_text(value: &str) -> String {
    value
        .trim()
        .parse::<f64>()
        .ok()
        .filter(|number| !number.is_nan())
        .map_or_else(|| quoted(value), |number| format!("{number:?}"))
}

/// A number, a word, or TOML such as a list.
pub fn setting(value: &Option<String>) -> Option<String> {
    value
        .as_deref()
        .map(|value| if value.starts_with(['[', '{']) { value.into() } else { number_or_text(value) })
}
