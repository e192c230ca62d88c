//! `runner compare`.

use std::path::PathBuf;

use clap::Args;
use fomo_core::error::{Error, Result};

use super::{Exit, output};
use crate::report::terminal;
use crate::study::compare::{Judgement, compare};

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
    let is_worse = comparison.differences.iter().any(|difference| difference.judgement == Judgement::Worse);
    if is_worse {
        Ok(Exit::Missed)
    } else if let Some(folder) = comparison.incomplete {
        Err(Error::unfinished(format!("the study in {} is incomplete", folder.display()))
            .help("finish it, and compare again"))
    } else if comparison.differences.iter().all(|difference| difference.judgement == Judgement::TooFewMembers)
    {
        Err(Error::input("there are too few members to test anything")
            .help("raise ensemble.size in both studies"))
    } else {
        Ok(Exit::Done)
    }
}
