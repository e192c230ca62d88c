//! What a flag was given, as the TOML of the key that it sets.

use fomo_core::error::Result;

use crate::spec::{Document, quoted};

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

/// A whole number, which may be written 1e6. Its limits are checked where it is used.
pub fn count(value: &str) -> std::result::Result<usize, String> {
    let number = value.replace('_', "").parse::<f64>().ok();
    let whole = number.filter(|number| *number >= 0.0 && number.fract() == 0.0);
    whole
        .map(|number| number as usize)
        .ok_or_else(|| "write a whole number above 0, such as 100 or 1e4".into())
}

/// Sets the keys of `table` that have a TOML value, each from the flag of its name.
pub fn set_flags(document: &mut Document, table: &[&str], values: &[(&str, Option<String>)]) -> Result<()> {
    let mut given = values.iter().filter_map(|(key, value)| Some((*key, value.as_ref()?)));
    given.try_for_each(|(key, value)| {
        document.set_from_flag(&[table, &[key]].concat(), value, &format!("--{}", key.replace('_', "-")))
    })
}

/// None for no items.
pub fn toml_list(items: impl Iterator<Item = String>) -> Option<String> {
    items.reduce(|list, item| format!("{list}, {item}")).map(|list| format!("[{list}]"))
}
