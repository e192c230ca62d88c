//! `runner new`.

use std::io::{ErrorKind, Write};

use clap::Args;
use fomo_core::error::{Error, Result};

use super::{Exit, output};
use crate::report::terminal;
use crate::spec::suggestion;

macro_rules! examples {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../experiments/", $name, ".toml")))),*] };
}

const EXAMPLES: &[(&str, &str)] = &examples![
    "double_well",
    "hurst_sweep",
    "scaling",
    "monostable",
    "bins",
    "tempered",
    "superposition",
    "fitted_hurst",
    "measurement_noise",
    "instrument",
    "irregular",
    "lorenz",
    "coupled",
    "impostors",
    "verdict",
    "verdict_exposure",
    "verdict_lag",
    "verdict_noise_03",
    "verdict_noise_05",
    "verdict_noise_07",
    "verdict_values",
    "forced",
    "potsdam",
    "tracks",
    "switching",
    "accuracy",
    "cluster_sweep"
];

#[derive(Args)]
pub struct Arguments {
    /// The example to write as NAME.toml. Without it, lists them
    name: Option<String>,
}

pub fn main(arguments: &Arguments) -> Result<Exit> {
    let Some(name) = arguments.name.as_deref().map(|name| name.trim_end_matches(".toml")) else {
        let row = |(name, text): &(&str, &str)| {
            vec![name.to_string(), text.lines().next().unwrap_or_default().trim_start_matches("# ").into()]
        };
        return output::print(&terminal::table(&["name", "shows"], EXAMPLES.iter().map(row)))
            .map(|()| Exit::Done);
    };
    let unknown = || {
        Error::input(format!("there is no example `{name}`"))
            .help(suggestion(name, EXAMPLES.iter().map(|(name, _)| *name)))
    };
    let (_, text) = EXAMPLES.iter().find(|(known, _)| *known == name).ok_or_else(unknown)?;
    let path = format!("{name}.toml");
    std::fs::File::create_new(&path).and_then(|mut file| file.write_all(text.as_bytes())).map_err(
        |error| match error.kind() {
            ErrorKind::AlreadyExists => {
                Error::input(format!("{path} already exists")).help("rename or remove it first")
            }
            _ => Error::unfinished(format!("cannot write {path}: {error}")),
        },
    )?;
    output::print(&format!("wrote {path}; next: runner run {path}")).map(|()| Exit::Done)
}
