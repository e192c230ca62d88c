//! Columns by name or number.

use fomo_core::error::Result;

use super::file::InputFile;
use crate::request::ColumnRef;

/// The names of a track's coordinates, where the file gives none.
pub(crate) const COORDINATES: [&str; 3] = ["x", "y", "z"];
/// A message lists at most this many columns.
const MAX_LISTED: usize = 60;
/// In a list of columns, one name may span this many of the pieces between commas.
const MAX_PARTS_OF_NAME: usize = 5;
/// The Jaro–Winkler similarity above which a column is suggested for a misspelled name.
const SUGGESTION_SIMILARITY: f64 = 0.8;

/// The column that `key` names, from 0.
pub(crate) fn resolve(file: &InputFile, names: &[String], column: &ColumnRef, key: &str) -> Result<usize> {
    let (number, asked) = match column {
        ColumnRef::Number(number) => (Some(*number), number.to_string()),
        ColumnRef::Name(name) => match matches(names, name)[..] {
            [found] => return Ok(found),
            [] => (name.parse().ok(), format!("\"{name}\"")),
            [first, second, ..] => {
                return Err(file
                    .error(format!("columns {} and {} are both named \"{name}\"", first + 1, second + 1))
                    .help(format!("give `{key}` (--{key}) the column's number")));
            }
        },
    };
    if let Some(number) = number.filter(|number| (1..=names.len()).contains(number)) {
        return Ok(number - 1);
    }
    let likeness =
        |name: &String| strsim::jaro_winkler(&name.to_lowercase(), &asked.trim_matches('"').to_lowercase());
    let closest = names
        .iter()
        .filter(|name| !name.is_empty() && likeness(name) > SUGGESTION_SIMILARITY)
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let help = match closest {
        Some(name) => format!("did you mean \"{name}\"? Set `{key}` (--{key}) to a name, or a number from 1"),
        None if names.iter().all(String::is_empty) => format!(
            "no header was found: give `{key}` (--{key}) a number from 1, or set `header_line` (--header-line)"
        ),
        None => format!("set `{key}` (--{key}) to one of these names, or to a number from 1"),
    };
    let found = list(names, 0..names.len());
    Err(file.error(format!("there is no column {asked}; the columns are {found}")).help(help))
}

/// The columns that `key` lists. "x,y" is two of them, unless one column has that name.
pub(crate) fn resolve_list(
    file: &InputFile,
    names: &[String],
    listed: &[ColumnRef],
    key: &str,
) -> Result<Vec<usize>> {
    let mut found = Vec::new();
    for column in listed {
        let pieces = match column {
            ColumnRef::Name(name) if name.contains(',') && matches(names, name).is_empty() => {
                pieces(names, name)
            }
            _ => vec![column.clone()],
        };
        for piece in pieces {
            let column = resolve(file, names, &piece, key)?;
            if found.contains(&column) {
                return Err(file
                    .error(format!("{} is listed twice in `{key}`", label(names, column)))
                    .help(format!("name each column once (--{key})")));
            }
            found.push(column);
        }
    }
    Ok(found)
}

/// Splits at commas, but keeps together the longest stretch that is a column's name.
fn pieces(names: &[String], list: &str) -> Vec<ColumnRef> {
    let parts: Vec<&str> = list.split(',').collect();
    let mut rest = &parts[..];
    let mut pieces = Vec::new();
    while !rest.is_empty() {
        let is_name = |count: &usize| !matches(names, &rest[..*count].join(",")).is_empty();
        let count = (2..=rest.len().min(MAX_PARTS_OF_NAME)).rev().find(is_name).unwrap_or(1);
        pieces.push(ColumnRef::Name(rest[..count].join(",").trim().into()));
        rest = &rest[count..];
    }
    pieces
}

/// The columns that match best: exactly, in any letter case, or without a unit in brackets.
pub(crate) fn matches(names: &[String], wanted: &str) -> Vec<usize> {
    let wanted = wanted.trim();
    let plain = |name: &str| name.to_lowercase().replace(['_', '\u{A0}'], " ");
    let plain_wanted = plain(wanted);
    let tests: [&dyn Fn(&str) -> bool; 3] =
        [&|name| name == wanted, &|name| plain(name) == plain_wanted, &|name| {
            plain(without_unit(name)) == plain_wanted
        }];
    (tests.iter())
        .map(|test| {
            (0..names.len()).filter(|&at| !names[at].is_empty() && test(&names[at])).collect::<Vec<_>>()
        })
        .find(|found| !found.is_empty())
        .unwrap_or_default()
}

fn without_unit(name: &str) -> &str {
    name.split(['(', '[']).next().unwrap_or(name).trim()
}

/// The lower-case words of a name, without its unit.
pub(crate) fn words(name: &str) -> Vec<String> {
    without_unit(name)
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

pub(crate) fn label(names: &[String], column: usize) -> String {
    if names[column].is_empty() { format!("column {}", column + 1) } else { names[column].clone() }
}

pub(crate) fn list(names: &[String], columns: impl IntoIterator<Item = usize>) -> String {
    let mut labels: Vec<String> = columns.into_iter().map(|column| label(names, column)).collect();
    if labels.len() > MAX_LISTED {
        let more = labels.split_off(MAX_LISTED).len();
        labels.push(format!("and {more} more"));
    }
    labels.join(", ")
}

/// How a spec would name the column.
pub(crate) fn reference(names: &[String], column: usize) -> ColumnRef {
    let name = &names[column];
    if matches(names, name) == [column] {
        ColumnRef::Name(name.clone())
    } else {
        ColumnRef::Number(column + 1)
    }
}

pub(crate) const YEAR_WORDS: [&str; 14] = [
    "year", "yr", "yy", "yyyy", "jahr", "years", "jaar", "année", "annee", "año", "ano", "anno", "rok", "år",
];

pub(crate) fn names_year(name: &str) -> bool {
    YEAR_WORDS.contains(&words(name).concat().as_str())
}
