//! `runner submit`.

use std::time::{Duration, Instant};

use clap::Args;
use fomo_core::error::{Error, Result};
use fomo_core::number::counted;
use indicatif::{ProgressBar, ProgressStyle};

use super::options::{self, Presentation, Study};
use super::{Exit, output, report, status};
use crate::cluster::{Outcome, Request, Submission, submit};
use crate::spec::{Document, quoted};
use crate::store::Folder;
use crate::study::Plan;
use crate::study::shard::MOST_SHARDS;

/// A controller that restarts is back within this time.
const PATIENCE: Duration = Duration::from_secs(300);

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    study: Study,
    /// How many jobs to share the members among
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u64).range(1..=MOST_SHARDS))]
    shards: u64,
    /// Shows progress, and ends with the study's exit status
    #[arg(long, conflicts_with = "dry_run")]
    wait: bool,
    /// Prints the batch script, and submits nothing
    #[arg(long)]
    dry_run: bool,
    /// First removes the results that the runner stored in the folder
    #[arg(long)]
    fresh: bool,
    #[command(flatten)]
    slurm: SlurmFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Slurm (each overrides its key of [slurm])")]
struct SlurmFlags {
    /// The partition to run in
    #[arg(long)]
    partition: Option<String>,
    /// The account to charge
    #[arg(long)]
    account: Option<String>,
    /// The time limit of a shard, like 2:00:00 [default: the estimate with a margin]
    #[arg(long)]
    time: Option<String>,
    /// The memory of a shard, like 4G [default: the estimate with a margin]
    #[arg(long, alias = "mem")]
    memory: Option<String>,
    /// The threads of a shard [default: 1]
    #[arg(long, alias = "cpus", value_name = "N")]
    cpus_per_task: Option<u32>,
    /// The most shards that run at once
    #[arg(long, value_name = "N")]
    max_running: Option<u32>,
    /// A shell line to run first, like 'module load gcc'. May be repeated
    #[arg(long, value_name = "LINE")]
    setup: Vec<String>,
    /// Another sbatch option, like --option=--qos=long. May be repeated
    #[arg(long = "option", value_name = "OPTION", allow_hyphen_values = true)]
    options: Vec<String>,
}

impl SlurmFlags {
    fn apply(&self, document: &mut Document) -> Result<()> {
        let (text, number) = (
            |value: &Option<String>| value.as_deref().map(quoted),
            |value: Option<u32>| value.map(|n| n.to_string()),
        );
        let values = [
            ("partition", text(&self.partition)),
            ("account", text(&self.account)),
            ("time", text(&self.time)),
            ("memory", text(&self.memory)),
            ("cpus_per_task", number(self.cpus_per_task)),
            ("max_running", number(self.max_running)),
            ("setup", options::toml_list(self.setup.iter().map(|line| quoted(line)))),
            ("options", options::toml_list(self.options.iter().map(|option| quoted(option)))),
        ];
        options::set_flags(document, &["slurm"], &values)
    }
}

pub fn main(arguments: &Arguments) -> Result<Exit> {
    let Arguments { study, shards, wait, dry_run, fresh, slurm } = arguments;
    let mut document = study.file.document()?;
    slurm.apply(&mut document)?;
    let (plan, folder) = study.open_document(document)?;
    let submission = match submit(&Request {
        plan: &plan,
        folder: &folder,
        shards: *shards,
        dry_run: *dry_run,
        fresh: *fresh,
    })? {
        Outcome::Script(script, needed) => {
            output::note(&format!("{needed} of {shards} shards have work to do; each would run:"));
            return output::print(script.trim_end()).map(|()| Exit::Done);
        }
        Outcome::Complete => {
            output::note("the study is complete, so there is nothing to submit");
            let (index, stop) = (plan.index(&folder, &plan.everything())?, options::catch_signals()?);
            return report::present(
                &plan,
                &index,
                &folder,
                &Presentation::default(),
                study.file.command("run"),
                &[],
                &stop,
            );
        }
        Outcome::AlreadyQueued(submission) => {
            let jobs = submission.active_jobs().iter().map(u64::to_string).collect::<Vec<_>>().join(" ");
            output::print(&format!("nothing submitted: what is missing is already queued, in jobs {jobs}"))?;
            submission
        }
        Outcome::Submitted(submission) => {
            for array in &submission.arrays {
                output::print(&format!(
                    "submitted job {}: {}",
                    array.job,
                    counted(array.indices.count() as usize, "shard")
                ))?;
            }
            submission
                .collector
                .iter()
                .try_for_each(|job| output::print(&format!("submitted job {job}: tables and report")))?;
            submission
        }
    };
    if *wait {
        return follow(&plan, &folder, submission);
    }
    let (status, report) = (study.command("status"), study.command("report"));
    output::print(&format!("follow it with: {status}\nwhen it is done: {report}")).map(|()| Exit::Done)
}

/// Waits for the collecting job, then says what it said. Ctrl-C leaves the jobs running.
fn follow(plan: &Plan, folder: &Folder, submission: Submission) -> Result<Exit> {
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} members, {elapsed} so far")
        .expect("a valid template");
    let (bar, mut submissions) = (ProgressBar::no_length().with_style(style), [submission]);
    let (started, mut last_answer) = (Instant::now(), Instant::now());
    while submissions[0].exit_status().is_none() {
        match Submission::refresh(&mut submissions) {
            Ok(()) if submissions[0].active_jobs().is_empty() => break,
            Ok(()) => last_answer = Instant::now(),
            Err(error) if last_answer.elapsed() > PATIENCE => return Err(error),
            Err(_) => {}
        }
        if !bar.is_hidden() {
            let tally = plan.total(&plan.index(folder, &[])?);
            bar.set_length(tally.done + tally.missing);
            bar.set_position(tally.done);
        }
        // Often at first, for short studies, then gently on the controller.
        std::thread::sleep(
            (started.elapsed() / 20).clamp(Duration::from_millis(500), Duration::from_secs(30)),
        );
    }
    bar.finish_and_clear();
    let log = |name: &str| std::fs::read_to_string(submissions[0].log(name)).unwrap_or_default();
    output::print(log("summary.txt").trim_end())?;
    output::note(log("collect.log").trim_end());
    match submissions[0].exit_status() {
        Some(0) => Ok(Exit::Done),
        Some(2) => Ok(Exit::BadInput),
        Some(3) => Ok(Exit::Missed),
        _ => {
            Submission::refresh(&mut submissions).ok();
            status::failed_shards(plan, &plan.index(folder, &plan.everything())?, &submissions)
                .iter()
                .for_each(|line| output::note(line));
            Err(Error::unfinished("the jobs ended before the study was finished")
                .help("submit again: only what is missing is queued"))
        }
    }
}
