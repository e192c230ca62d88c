//! The one error type: what went wrong, where, and how to fix it.

use std::fmt;

pub type Result<T> = std::result::Result<T, Error>;

/// Why something could not be done, with a suggestion where there is one.
#[derive(Debug, Clone)]
pub struct Error {
    pub message: String,
    pub help: Option<String>,
    pub cause: Cause,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// A mistake in a spec, in data or on the command line.
    Input,
    /// The input was fine, but the work could not be finished.
    Unfinished,
}

impl Error {
    pub fn input(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, cause: Cause::Input }
    }

    pub fn unfinished(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, cause: Cause::Unfinished }
    }

    /// The message and then the help, as a table's cell has them.
    pub fn in_one_line(&self) -> String {
        self.help.iter().fold(self.message.clone(), |message, help| format!("{message}; {help}"))
    }

    /// Puts a file, or a part of one, before the message.
    pub fn at(self, place: impl fmt::Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        match &self.help {
            Some(help) => write!(f, "\nhelp: {help}"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Error {}
