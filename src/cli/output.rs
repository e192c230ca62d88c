//! Results go to standard output, and everything else to standard error. Only clap's own output has colour.

use std::io::{ErrorKind, Write};

use fomo_core::error::{Error, Result};

/// A reader that has gone, as `head` does, is no error.
pub fn print(text: &str) -> Result<()> {
    match writeln!(std::io::stdout(), "{}", printable(text)) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::unfinished(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn note(text: &str) {
    writeln!(std::io::stderr(), "{}", printable(text)).ok();
}

pub fn warn(text: &str) {
    note(&format!("warning: {text}"));
}

/// Names from a file must not reach the terminal as escape sequences.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', " ")
}
