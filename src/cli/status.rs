//! `runner status`.

use std::collections::BTreeMap;

use fomo_core::error::Result;
use fomo_core::number::counted;

use super::options::Study;
use super::{Exit, output, warnings};
use crate::cluster::{Submission, Task};
use crate::report::terminal;
use crate::store::{Index, Members};
use crate::study::{Plan, Tally};

const LOG_LINES: usize = 4;
/// The ends of this many logs are shown. The others are only named.
const QUOTED_LOGS: usize = 10;

pub fn main(study: &Study) -> Result<Exit> {
    let (plan, folder) = study.open_stored()?;
    // Slurm is asked first: a shard that ends in between has then stored its members.
    let mut submissions = Submission::all(&folder);
    let asked = Submission::refresh(&mut submissions);
    let index = plan.index(&folder, &plan.everything())?;
    warnings::of_parts(&index);
    let row = |(name, tally): (String, Tally)| {
        [vec![name], [tally.done, tally.failed, tally.missing].map(|n| n.to_string()).into()].concat()
    };
    let tallies = plan.ensembles.iter().map(|ensemble| plan.tally(ensemble, &index));
    output::print(&terminal::table(
        &["case", "done", "failed", "missing"],
        plan.names().into_iter().zip(tallies).map(row),
    ))?;
    let Tally { done, failed, missing } = plan.total(&index);
    let (state, exit) =
        if missing == 0 { ("complete", Exit::Done) } else { ("incomplete", Exit::Incomplete) };
    output::print(&format!(
        "\n{state}: {} done, {failed} of them failed, {missing} missing",
        counted(done as usize, "member")
    ))?;
    if let Err(error) = asked {
        output::warn(&format!("Slurm could not be asked about the jobs: {}", error.message));
        // Without Slurm, running shards cannot be told from failed ones, so only their logs are named.
        let logs = submissions.last().map(|last| format!("the logs are in {}", last.log_folder().display()));
        logs.iter().try_for_each(|line| output::print(line))?;
        return Ok(exit);
    }
    for line in jobs(&submissions).into_iter().chain(failed_shards(&plan, &index, &submissions)) {
        output::print(&line)?;
    }
    if missing > 0 && submissions.iter().all(|submission| submission.active_jobs().is_empty()) {
        let next = submissions.last().map_or(study.command("run"), |last| {
            format!("{} --shards {}", study.command("submit"), last.shards)
        });
        output::note(&format!("go on with: {next}"));
    }
    Ok(exit)
}

fn jobs(submissions: &[Submission]) -> Vec<String> {
    let line = |submission: &Submission, job: u64| {
        let mut states = BTreeMap::<String, usize>::new();
        for task in submission.tasks.iter().filter(|task| task.job == job) {
            let reason = if task.state == "PENDING" && task.reason != "None" {
                format!(" ({})", task.reason)
            } else {
                String::new()
            };
            *states.entry(format!("{}{reason}", task.state)).or_default() += 1;
        }
        let states: Vec<String> = states.iter().map(|(state, count)| format!("{count} {state}")).collect();
        let role = if Some(job) == submission.collector { "tables and report" } else { "shards" };
        format!(
            "Slurm job {job} ({role}): {}",
            if states.is_empty() { "not in the queue".into() } else { states.join(", ") }
        )
    };
    let is_shown = |(k, submission): &(usize, &Submission)| {
        k + 1 == submissions.len() || !submission.active_jobs().is_empty()
    };
    let current = submissions.iter().enumerate().filter(is_shown);
    current
        .flat_map(|(_, submission)| submission.jobs().into_iter().map(move |job| line(submission, job)))
        .collect()
}

/// The shards of this plan's last submission that have ended without storing all their members.
pub fn failed_shards(plan: &Plan, index: &Index, submissions: &[Submission]) -> Vec<String> {
    let identity = plan.identity().hex();
    let last =
        submissions.iter().rfind(|submission| submission.plan == identity && !submission.arrays.is_empty());
    let mut lines = Vec::new();
    for queued in
        last.iter().flat_map(|last| last.queued()).filter(|queued| !queued.task.is_some_and(Task::is_active))
    {
        let missing: u64 =
            plan.all_missing(&queued.shard.members(plan), index).iter().map(Members::count).sum();
        if missing == 0 {
            continue;
        }
        let state = queued.task.map(|task| format!(" ({})", task.state)).unwrap_or_default();
        let mut line =
            format!("shard {}{state} lacks {}", queued.shard.index, counted(missing as usize, "member"));
        match std::fs::read(&queued.log).map(|log| String::from_utf8_lossy(&log).into_owned()) {
            Ok(log) => {
                line += &format!("; its log is {}", queued.log.display());
                let quoted = if lines.len() < QUOTED_LOGS { LOG_LINES } else { 0 };
                line.extend(
                    log.lines()
                        .skip(log.lines().count().saturating_sub(quoted))
                        .map(|text| format!("\n    {text}")),
                );
            }
            Err(_) => line += " and has not started",
        }
        lines.push(line);
    }
    lines
}
