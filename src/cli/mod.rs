//! The `runner` command: one short file for each subcommand.

mod compare;
mod data_flags;
mod earlier;
mod figures;
mod fit;
mod flag_values;
mod forecast;
mod holdout_flags;
mod lock;
mod model_flags;
mod new;
mod noise_flags;
mod options;
mod output;
mod passage;
mod report;
mod run;
mod saved_fits;
mod signals;
mod simulate;
mod source;
mod status;
mod submit;
mod warnings;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use fomo_core::error::{Cause, Result};

/// The exit statuses, which scripts rely on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Done = 0,
    Unfinished = 1,
    BadInput = 2,
    Missed = 3,
    Incomplete = 4,
}

/// Infers drift, diffusion and memory from time series, by fractional Onsager-Machlup optimisation.
#[derive(Parser)]
#[command(
    name = "runner",
    version,
    after_help = "\
Example:
  runner new double_well && runner run double_well.toml

Exit status: 0 done, 1 could not finish, 2 bad spec, data or usage, 3 an expectation missed,
4 incomplete (from status)"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Computes what a study lacks, writes its tables and report, and prints the summary
    #[command(
        after_help = "Example:\n  runner run double_well.toml --set model.hurst=0.7 --set ensemble.size=10"
    )]
    Run(run::Arguments),
    /// Fits f, g and H to a measured series
    #[command(
        after_help = "Example:\n  runner fit temperatures.csv --value TG --missing=-9999 --deseason 365.2425"
    )]
    Fit(Box<fit::Arguments>),
    /// Forecasts from a fit to data, with the chance of crossing a level
    #[command(after_help = "Example:\n  runner forecast results/temperatures --horizon 10 --below 0")]
    Forecast(forecast::Arguments),
    /// Finds the waiting time from one level to another, for a fit or a spec's model
    #[command(after_help = "Example:\n  runner passage results/path --from -1.4 --to 1.4")]
    Passage(passage::Arguments),
    /// Writes a built-in example spec into the current folder, or lists them
    #[command(after_help = "Example:\n  runner new double_well")]
    New(new::Arguments),
    /// Writes exactly the path that `run` fits, or draws a new series from a fit to data
    #[command(
        after_help = "Example:\n  runner simulate double_well.toml --set model.hurst=0.65 --member 3 --out path.csv\n  runner simulate results/temperatures --steps 1e5 --out drawn.csv"
    )]
    Simulate(simulate::Arguments),
    /// Counts done, failed and missing members. Exit status 4 if any are missing
    #[command(after_help = "Example:\n  runner status double_well.toml")]
    Status(options::Study),
    /// Writes the tables and the report from what is stored, computing no member
    #[command(after_help = "Example:\n  runner report double_well.toml --csv > summary.csv")]
    Report(report::Arguments),
    /// Draws a report's figures for a paper: as PDF or SVG, at a chosen size, with or without titles
    #[command(after_help = "Example:\n  runner figures results/double_well drift-1 --size 85x60 --no-titles")]
    Figures(figures::Arguments),
    /// Tests whether accuracy changed beyond Monte Carlo error. Exit status 3 if the second is worse
    #[command(after_help = "Example:\n  runner compare results/before results/after")]
    Compare(compare::Arguments),
    /// Runs a study as a Slurm job array
    #[command(
        after_help = "Example:\n  runner submit hurst_sweep.toml --shards 100 --partition short --wait"
    )]
    Submit(submit::Arguments),
    /// Prints the JSON Schema of a spec, for editors
    #[command(after_help = "Example:\n  runner schema > fomo.schema.json")]
    Schema,
    /// Prints shell completions
    #[command(after_help = "Example:\n  source <(runner completions bash)")]
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

/// Parses the arguments, runs the command, and gives its exit status.
pub fn main() -> ExitCode {
    crate::store::parquet::silence_caught_panics();
    let exit = dispatch(Cli::parse().command).unwrap_or_else(|error| {
        output::note(&format!("error: {error}"));
        if error.cause == Cause::Input { Exit::BadInput } else { Exit::Unfinished }
    });
    ExitCode::from(exit as u8)
}

fn dispatch(command: Command) -> Result<Exit> {
    match command {
        Command::Run(arguments) => run::main(&arguments),
        Command::Fit(arguments) => fit::main(&arguments),
        Command::Forecast(arguments) => forecast::main(&arguments),
        Command::Passage(arguments) => passage::main(&arguments),
        Command::New(arguments) => new::main(&arguments),
        Command::Simulate(arguments) => simulate::main(&arguments),
        Command::Status(study) => status::main(&study),
        Command::Report(arguments) => report::main(&arguments),
        Command::Figures(arguments) => figures::main(&arguments),
        Command::Compare(arguments) => compare::main(&arguments),
        Command::Submit(arguments) => submit::main(&arguments),
        Command::Schema => output::print(&crate::spec::json_schema()).map(|()| Exit::Done),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "runner", &mut script);
            output::print(&String::from_utf8_lossy(&script)).map(|()| Exit::Done)
        }
    }
}
