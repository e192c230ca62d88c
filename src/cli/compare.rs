//! `runner compare`.

use std::path::PathBuf;

use clap::Args;

use super::{Exit, output};
use crate::error::Result;
use crate::report::terminal;
use crate::study::compare::{Verdict, compare};

#[derive(Args)]
pub struct Arguments {
    /// The results folder to compare against
    first: PathBuf,
    /// The results folder to judge
    second: PathBuf,
}

pub fn main(arguments: &Arguments) -> Result<Exit> {
    let comparison = compare(&arguments.first, &arguments.second)?;
    output::print(&terminal::comparison(&comparison))?;
    comparison.warnings.iter().for_each(|warning| output::warn(warning));
    let is_worse = comparison.differences.iter().any(|difference| difference.verdict == Verdict::Worse);
    Ok(if is_worse { Exit::Missed } else { Exit::Done })
}
