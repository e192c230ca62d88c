//! Queues what a study lacks, and the job that collects it.

use std::path::Path;

use fomo_core::error::{Error, Result};

use super::batch::{Batch, COLLECTOR_SCRIPT, SHARD_SCRIPT, arrays, joined};
use super::needs::{collecting_needs, needed_shards, unclaimed};
use super::options::JobOptions;
use super::script::{self, ScriptPaths};
use super::slurm;
use super::submission::{FROZEN_SPEC, LOGS, Submission};
use crate::store::{Folder, Members, atomic};
use crate::study::Plan;
use crate::study::machine::{self, Footprint};

pub struct Request<'a> {
    pub plan: &'a Plan,
    pub folder: &'a Folder,
    pub shards: u64,
    pub dry_run: bool,
    pub fresh: bool,
}

pub enum Outcome {
    /// What a dry run would queue, and how many shards have work.
    Scripts {
        shard: String,
        collector: String,
        needed: usize,
    },
    Submitted(Submission),
    /// This earlier submission's jobs will finish the study.
    AlreadyQueued(Submission),
    Complete,
}

pub fn submit(request: &Request<'_>) -> Result<Outcome> {
    let Request { plan, folder, shards, dry_run, fresh } = *request;
    let home = Submission::next_home(folder);
    let runner = std::env::current_exe()
        .map_err(|error| Error::unfinished(format!("cannot find the runner's own path: {error}")))?;
    let paths = ScriptPaths {
        runner: script::checked_path(&runner, false)?,
        results: script::checked_path(&folder.path, true)?,
        home: script::checked_path(&home, true)?,
    };
    let frozen = plan.spec.frozen()?;
    let mut earlier = if dry_run { Vec::new() } else { Submission::all(folder) };
    Submission::refresh(&mut earlier)?;
    refuse_rivals(plan, &earlier, fresh)?;
    let everything = plan.everything();
    let missing =
        if fresh { everything } else { plan.all_missing(&everything, &plan.index(folder, &everything)?) };
    // Each job loads the plan and the index of its parts, as this process has by now.
    let loaded = Footprint::now();
    let (needed, needs) = needed_shards(plan, shards, &unclaimed(plan, missing.clone(), &earlier), loaded);
    let name = format!("fomo-{:08x}", rand::random::<u32>());
    let settings = &plan.spec.slurm;
    let shard =
        script::shard(JobOptions::of_shard(&name, &paths.home, settings, needs), &paths, settings, shards);
    let needs = collecting_needs(plan, loaded);
    let collector =
        script::collector(JobOptions::of_collector(&name, &paths.home, settings, needs), &paths, settings);
    if dry_run {
        return Ok(Outcome::Scripts {
            shard: shard.script,
            collector: collector.script,
            needed: needed.len(),
        });
    }
    let will_collect =
        |submission: &&Submission| submission.collecting_task().is_some_and(slurm::Task::is_live);
    match earlier.last().filter(will_collect) {
        Some(last) if needed.is_empty() && collects_the_same(last, &frozen) => {
            return Ok(Outcome::AlreadyQueued(last.clone()));
        }
        None if missing.iter().all(Members::is_empty) => return Ok(Outcome::Complete),
        _ => {}
    }

    folder.create()?;
    let files =
        [(FROZEN_SPEC, &frozen), (SHARD_SCRIPT, &shard.script), (COLLECTOR_SCRIPT, &collector.script)];
    create_home(&home, files)?;
    let batch = Batch {
        home: &paths.home,
        shard,
        collector,
        arrays: arrays(&needed, slurm::max_array_size()),
        max_running: settings.max_running,
    };
    if fresh {
        // Nothing is removed until Slurm has said that it will take every job.
        batch.check()?;
        folder.clear()?;
    }
    let mut submission = Submission {
        home,
        name,
        user: machine::user_id(),
        plan: plan.identity().hex(),
        shards,
        arrays: Vec::new(),
        collector: None,
        tasks: Vec::new(),
    };
    let running: Vec<u64> = earlier.iter().flat_map(Submission::active_jobs).collect();
    batch.queue(&mut submission, &running).map_err(|mut error| {
        if !submission.arrays.is_empty() {
            error.message += &format!(
                "\njobs {} were queued before that; submitting again adds the rest",
                joined(&submission.jobs(), " ")
            );
        }
        error
    })?;
    Ok(Outcome::Submitted(submission))
}

/// Creating the folder claims its number, even against another `submit`.
fn create_home(home: &Path, files: [(&str, &String); 3]) -> Result<()> {
    atomic::create_folder(atomic::folder_of(home))?;
    std::fs::create_dir(home).map_err(|error| atomic::cannot_write(home, error))?;
    atomic::create_folder(&home.join(LOGS))?;
    files.into_iter().try_for_each(|(name, text)| atomic::write(&home.join(name), text.as_bytes()))
}

/// Whether the earlier submission's collector writes the same outputs: its spec differs in `[slurm]` at most.
fn collects_the_same(earlier: &Submission, frozen: &str) -> bool {
    let study = |spec: &str| {
        let mut table: toml::Table = spec.parse().ok()?;
        table.remove("slurm");
        Some(table)
    };
    let theirs = std::fs::read_to_string(earlier.home.join(FROZEN_SPEC)).ok();
    theirs.and_then(|spec| study(&spec)).is_some_and(|theirs| Some(theirs) == study(frozen))
}

/// Live jobs of another form of the study would write other tables into the same folder.
fn refuse_rivals(plan: &Plan, earlier: &[Submission], fresh: bool) -> Result<()> {
    let identity = plan.identity().hex();
    let is_rival = |submission: &&Submission| {
        (fresh || submission.plan != identity) && submission.tasks.iter().any(slurm::Task::is_live)
    };
    let jobs: Vec<u64> = earlier.iter().filter(is_rival).flat_map(Submission::active_jobs).collect();
    if jobs.is_empty() {
        return Ok(());
    }
    let what =
        if fresh { "this study, which --fresh would clear under them" } else { "another form of this study" };
    Err(Error::unfinished(format!("jobs {} are still queued for {what}", joined(&jobs, " ")))
        .help(format!("wait for them, or end them with: scancel {}", joined(&jobs, " "))))
}
