//! `runner submit`.

use clap::Args;
use fomo_core::error::{Error, Result};
use fomo_core::number::counted;
use indicatif::{ProgressBar, ProgressStyle};

use super::flag_values::{set_flags, text, toml_list};
use super::lock::FolderLock;
use super::options::{Presentation, Study};
use super::{Exit, earlier, output, report, signals, status};
use crate::cluster::{self, Outcome, Request, Submission, submit};
use crate::spec::{Document, quoted};
use crate::store::Folder;
use crate::study::Plan;
use crate::study::shard::MOST_SHARDS;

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
    /// Prints the batch scripts, and submits nothing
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
    #[arg(long)]
    memory: Option<String>,
    /// The time limit of the job that writes the tables [default: the estimate with a margin]
    #[arg(long, value_name = "TIME")]
    collect_time: Option<String>,
    /// The memory of that job [default: the estimate with a margin]
    #[arg(long, value_name = "MEMORY")]
    collect_memory: Option<String>,
    /// The threads of a shard [default: 1, or the whole node with --option=--exclusive]
    #[arg(long, value_name = "N")]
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
        let number = |value: Option<u32>| value.map(|n| n.to_string());
        let values = [
            ("partition", text(&self.partition)),
            ("account", text(&self.account)),
            ("time", text(&self.time)),
            ("memory", text(&self.memory)),
            ("collect_time", text(&self.collect_time)),
            ("collect_memory", text(&self.collect_memory)),
            ("cpus_per_task", number(self.cpus_per_task)),
            ("max_running", number(self.max_running)),
            ("setup", toml_list(self.setup.iter().map(|line| quoted(line)))),
            ("options", toml_list(self.options.iter().map(|option| quoted(option)))),
        ];
        set_flags(document, &["slurm"], &values)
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
        Outcome::Scripts { shard, collector, needed } => {
            output::note(&format!("{needed} of {shards} shards have work to do; each would run:"));
            output::print(shard.trim_end())?;
            output::note(&format!("\nand after them, one job would run:\n{}", collector.trim_end()));
            return Ok(Exit::Done);
        }
        Outcome::Complete => {
            output::note("the study is complete, so there is nothing to submit");
            let index = plan.index(&folder, &plan.everything())?;
            let stop = signals::catch()?;
            let lock = FolderLock::take(&folder, &stop)?;
            earlier::make_way(&plan, &folder, &lock)?;
            let command = study.file.portable_command();
            return report::present(&plan, &index, &folder, &Presentation::default(), command, &[], &stop);
        }
        Outcome::AlreadyQueued(submission) => {
            let jobs = cluster::joined(&submission.active_jobs(), " ");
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
    let status = study.command("status");
    let report = study.command("report");
    output::print(&format!("follow it with: {status}\nwhen it is done: {report}")).map(|()| Exit::Done)
}

/// Waits for the collecting job, then prints its output. Ctrl-C leaves the jobs running.
fn follow(plan: &Plan, folder: &Folder, mut submission: Submission) -> Result<Exit> {
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} members, {elapsed} so far")
        .expect("a valid template");
    let bar = ProgressBar::no_length().with_style(style);
    let exit_status = cluster::wait(&mut submission, || {
        if !bar.is_hidden() {
            let tally = plan.total(&plan.index(folder, &[])?);
            bar.set_length(tally.done + tally.missing);
            bar.set_position(tally.done);
        }
        Ok(())
    });
    bar.finish_and_clear();
    let exit_status = exit_status?;
    let [printed, noted] = submission.collector_logs();
    output::print(printed.trim_end())?;
    output::note(noted.trim_end());
    let passed_on = [Exit::Done, Exit::BadInput, Exit::Missed];
    if let Some(exit) = passed_on.into_iter().find(|&exit| exit_status == Some(exit as _)) {
        return Ok(exit);
    }
    let index = plan.index(folder, &plan.everything())?;
    if plan.total(&index).missing == 0 {
        let state = submission.collecting_task().map(|task| format!(" ({})", task.state));
        return Err(Error::unfinished(format!(
            "every member is stored, but the job that writes the tables failed{}",
            state.unwrap_or_default()
        ))
        .help(
            "`runner report` does the same work; --collect-memory and --collect-time set that job's limits",
        ));
    }
    status::failed_shards(plan, &index, &[submission]).iter().for_each(|line| output::note(line));
    Err(Error::unfinished("the jobs ended before the study was finished")
        .help("submit again: only what is missing is queued"))
}
