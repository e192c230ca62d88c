//! Places in the input file, and its text, as messages show them.

use std::fmt;
use std::path::PathBuf;

use fomo_core::error::Error;

/// A message quotes at most this many characters of the file.
const MAX_QUOTED_CHARS: usize = 60;

/// Says where in a file something is: at a line of text, or at a row of Parquet.
#[derive(Clone)]
pub(crate) struct InputFile {
    pub path: PathBuf,
    pub is_parquet: bool,
}

impl InputFile {
    pub fn error(&self, what: impl fmt::Display) -> Error {
        Error::input(format!("{}: {what}", self.path.display()))
    }

    pub fn error_at(&self, line: usize, what: impl fmt::Display) -> Error {
        Error::input(format!("{}: {what}", self.place(line)))
    }

    pub fn place(&self, line: usize) -> String {
        format!("{}:{}{line}", self.path.display(), if self.is_parquet { " row " } else { "" })
    }

    pub fn line_word(&self) -> &'static str {
        if self.is_parquet { "row" } else { "line" }
    }
}

/// Text from a file, made short and harmless enough for a message.
pub(crate) fn quote(text: &str) -> String {
    let shown: String =
        text.chars().take(MAX_QUOTED_CHARS).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("\"{shown}{}\"", if text.chars().nth(MAX_QUOTED_CHARS).is_some() { "…" } else { "" })
}
