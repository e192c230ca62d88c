//! The `runner` command as its users meet it. One binary, since each one links polars.

mod accuracy;
mod commands;
mod documents;
mod estimates;
mod features;
mod fields;
mod figures;
mod files;
mod folders;
mod forcing;
mod forecasts;
mod formulas;
mod groups;
mod hard_cases;
mod holdout;
mod instrument;
mod irregular;
mod library;
mod measured;
mod oracle;
mod particles;
mod released;
mod report;
mod resuming;
mod saved;
#[cfg(unix)]
mod slurm;
#[cfg(unix)]
mod slurm_sites;
mod studies;
mod support;
mod systems;
mod twins;
mod verdict;
