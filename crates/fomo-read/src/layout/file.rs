//! Places in the input file, and its text, as messages show them.

use std::fmt;
use std::path::{Path, PathBuf};

use fomo_core::error::Error;

use crate::request::STANDARD_INPUT;

/// A message quotes at most this many characters of the file.
const MAX_QUOTED_CHARS: usize = 60;

/// How a message names a row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Numbering {
    /// Of text, from 1.
    Lines,
    /// Of another format, from 1.
    Rows,
    /// Of columns in memory, from 0.
    Indices,
}

/// Says where in a file something is. Its methods take the number of a line or a row, from 1.
#[derive(Clone)]
pub(crate) struct InputFile {
    pub path: PathBuf,
    pub numbering: Numbering,
}

impl InputFile {
    pub fn is_standard_input(&self) -> bool {
        self.path.as_os_str() == STANDARD_INPUT
    }

    pub fn error(&self, what: impl fmt::Display) -> Error {
        refusal(format!("{self}: {what}"))
    }

    pub fn error_at(&self, line: usize, what: impl fmt::Display) -> Error {
        refusal(format!("{}: {what}", self.place(line)))
    }

    pub fn place(&self, line: usize) -> String {
        match self.numbering {
            Numbering::Lines => format!("{self}:{line}"),
            Numbering::Rows => format!("{self}: row {line}"),
            Numbering::Indices => format!("{self}[{}]", line.saturating_sub(1)),
        }
    }

    /// "line 3".
    pub fn line(&self, line: usize) -> String {
        self.lines(line, line)
    }

    /// "lines 3 to 9", whichever of the two comes first in the file.
    pub fn lines(&self, one: usize, other: usize) -> String {
        let (singular, plural, less) = match self.numbering {
            Numbering::Lines => ("line", "lines", 0),
            Numbering::Rows => ("row", "rows", 0),
            Numbering::Indices => ("index", "indices", 1),
        };
        let [first, last] = [one.min(other), one.max(other)].map(|line| line.saturating_sub(less));
        if first == last { format!("{singular} {first}") } else { format!("{plural} {first} to {last}") }
    }
}

impl fmt::Display for InputFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_standard_input() { f.write_str("standard input") } else { self.path.display().fmt(f) }
    }
}

/// A file's name without its ending, or without both if it is packed.
pub fn stem(path: &Path) -> &Path {
    if path.as_os_str() == STANDARD_INPUT {
        return Path::new("stdin");
    }
    let name = Path::new(path.file_stem().unwrap_or_default());
    if path.extension().is_some_and(|ending| ending == "gz") { stem(name) } else { name }
}

/// Text from a file, made short and harmless enough for a message.
pub(crate) fn quote(text: &str) -> String {
    let shown: String =
        text.chars().take(MAX_QUOTED_CHARS).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("\"{shown}{}\"", if text.chars().nth(MAX_QUOTED_CHARS).is_some() { "…" } else { "" })
}

/// Text that was saved in another encoding shows as �, which is then the likely cause.
fn refusal(mut message: String) -> Error {
    if message.contains(char::REPLACEMENT_CHARACTER) {
        message += ". � stands for bytes in another `encoding`: name it, as in --encoding windows-1252";
    }
    Error::input(message)
}
