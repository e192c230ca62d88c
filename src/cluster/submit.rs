//! Queues what a study lacks, and the job that collects it.

use std::collections::BTreeMap;

use fomo_core::error::{Error, Result};

use super::script::{self, JobResources, Paths};
use super::slurm;
use super::submission::{JobArray, Submission};
use crate::store::{Folder, Members, atomic};
use crate::study::Plan;
use crate::study::shard::Shard;

/// The collecting job's memory before it reads anything.
const COLLECTOR_BYTES: f64 = 2e8;
/// What it takes for each coefficient of each fit, and for each step of a measured series.
const PER_COEFFICIENT: JobResources = JobResources { seconds: 1e-5, bytes: 30.0 };
const PER_STEP: JobResources = JobResources { seconds: 2e-6, bytes: 100.0 };
/// The rest of a fit's record costs as much as this many coefficients. A bootstrap's holds statistics too.
const SIMULATED_RECORD_SIZE: usize = 3;
const BOOTSTRAP_RECORD_SIZE: usize = 100;

pub struct Request<'a> {
    pub plan: &'a Plan,
    pub folder: &'a Folder,
    pub shards: u64,
    pub dry_run: bool,
    pub fresh: bool,
}

pub enum Outcome {
    /// The script of a shard, and how many shards would run it.
    Script(String, usize),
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
    let paths = Paths {
        runner: script::usable(&runner, false)?,
        results: script::usable(&folder.path, true)?,
        home: script::usable(&home, true)?,
    };
    let frozen = plan.spec.frozen()?;
    let mut earlier = if dry_run { Vec::new() } else { Submission::all(folder) };
    Submission::refresh(&mut earlier)?;
    refuse_rivals(plan, &earlier, fresh)?;
    let everything = plan.everything();
    let missing =
        if fresh { everything } else { plan.all_missing(&everything, &plan.index(folder, &everything)?) };
    let (needed, needs) = needed_shards(plan, shards, &unclaimed(plan, missing.clone(), &earlier));
    let name = format!("fomo-{:08x}", rand::random::<u32>());
    let shard_script = script::shard(&name, &paths, &plan.spec.slurm, shards, &needs);
    if dry_run {
        return Ok(Outcome::Script(shard_script, needed.len()));
    }
    let will_collect = |submission: &&Submission| {
        submission.tasks.iter().any(|task| Some(task.job) == submission.collector && task.is_live())
    };
    match earlier.last().filter(will_collect) {
        Some(last) if needed.is_empty() && collects_the_same(last, &frozen) => {
            return Ok(Outcome::AlreadyQueued(last.clone()));
        }
        None if missing.iter().all(Members::is_empty) => return Ok(Outcome::Complete),
        _ => {}
    }

    folder.create()?;
    // Creating the folder claims its number, even against another `submit`.
    atomic::create_folder(&folder.join("slurm"))?;
    std::fs::create_dir(&home).map_err(|error| atomic::cannot_write(&home, error))?;
    atomic::create_folder(&home.join("logs"))?;
    let collector_script = script::collector(&name, &paths, &plan.spec.slurm, &collecting_needs(plan));
    for (file, text) in
        [("spec.toml", &frozen), ("shard.sh", &shard_script), ("collect.sh", &collector_script)]
    {
        atomic::write(&home.join(file), text.as_bytes())?;
    }
    if fresh {
        // Nothing is removed until Slurm has said that it will take the job.
        slurm::check(&format!("{}/shard.sh", paths.home))?;
        folder.clear(&crate::tables::ALL.map(|schema| schema.name))?;
    }
    let mut submission = Submission {
        home,
        name,
        plan: plan.identity().hex(),
        shards,
        arrays: Vec::new(),
        collector: None,
        tasks: Vec::new(),
    };
    let running: Vec<u64> = earlier.iter().flat_map(Submission::active_jobs).collect();
    queue(&mut submission, &paths, &needed, &running, plan.spec.slurm.max_running).map_err(|mut error| {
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

/// Whether the earlier submission's collector writes the same outputs: its spec differs in `[slurm]` at most.
fn collects_the_same(earlier: &Submission, frozen: &str) -> bool {
    let study = |spec: &str| {
        let mut table: toml::Table = spec.parse().ok()?;
        table.remove("slurm");
        Some(table)
    };
    let theirs = std::fs::read_to_string(earlier.home.join("spec.toml")).ok();
    theirs.and_then(|spec| study(&spec)).is_some_and(|theirs| Some(theirs) == study(frozen))
}

fn joined(jobs: &[u64], separator: &str) -> String {
    jobs.iter().map(u64::to_string).collect::<Vec<_>>().join(separator)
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

/// The missing members that no live shard will compute.
fn unclaimed(plan: &Plan, mut missing: Vec<Members>, earlier: &[Submission]) -> Vec<Members> {
    let live = earlier
        .iter()
        .flat_map(Submission::queued)
        .filter(|queued| queued.task.is_some_and(slurm::Task::is_live));
    for queued in live {
        missing
            .iter_mut()
            .zip(queued.shard.members(plan))
            .for_each(|(missing, claimed)| *missing = missing.without(&claimed));
    }
    missing
}

/// The shards that have work, and what the heaviest of them needs.
fn needed_shards(plan: &Plan, count: u64, missing: &[Members]) -> (Vec<u64>, JobResources) {
    let mut needed = Vec::new();
    let mut needs = JobResources { seconds: 0.0, bytes: 0.0 };
    let cpus = plan.spec.slurm.cpus_per_task.unwrap_or(1);
    for index in 0..count {
        let own = Shard { index, count }.members(plan);
        // Those of the shard's members that are missing.
        let work: Vec<Members> =
            own.iter().zip(missing).map(|(own, missing)| own.without(&own.without(missing))).collect();
        let members: u64 = work.iter().map(Members::count).sum();
        if members > 0 {
            needed.push(index);
            needs.seconds = needs.seconds.max(plan.seconds(&work) / cpus.min(members as usize) as f64);
            needs.bytes = needs.bytes.max(plan.bytes(&work, cpus));
        }
    }
    (needed, needs)
}

fn collecting_needs(plan: &Plan) -> JobResources {
    let per_fit = if plan.spec.is_measured() { BOOTSTRAP_RECORD_SIZE } else { SIMULATED_RECORD_SIZE };
    let per_member = |ensemble| {
        plan.estimators(ensemble).iter().map(|chosen| chosen.estimator.unknowns() + per_fit).sum::<usize>()
    };
    let numbers: f64 =
        plan.ensembles.iter().map(|ensemble| ensemble.size as f64 * per_member(ensemble) as f64).sum();
    let steps = plan.spec.datasets().map(|data| data.series().steps()).sum::<usize>() as f64;
    JobResources {
        seconds: PER_COEFFICIENT.seconds * numbers + PER_STEP.seconds * steps,
        bytes: COLLECTOR_BYTES + PER_COEFFICIENT.bytes * numbers + PER_STEP.bytes * steps,
    }
}

/// Each job is recorded as soon as it has an id, so that a refusal midway loses track of none.
fn queue(
    submission: &mut Submission,
    paths: &Paths,
    shards: &[u64],
    running: &[u64],
    max_running: Option<usize>,
) -> Result<()> {
    let after =
        |jobs: &[u64]| (!jobs.is_empty()).then(|| format!("--dependency=afterany:{}", joined(jobs, ":")));
    let size = slurm::max_array_size();
    // From each array's first shard to its indices.
    let mut arrays = BTreeMap::<u64, Vec<u64>>::new();
    shards.iter().for_each(|shard| arrays.entry(shard / size * size).or_default().push(shard % size));
    for (first_shard, indices) in arrays {
        let indices: Members = indices.into_iter().collect();
        let throttle = max_running.map(|most| format!("%{most}")).unwrap_or_default();
        let mut arguments = vec![format!("--array={}{throttle}", script::array(&indices))];
        // The throttle holds for each array alone, so each array waits for the one before it.
        arguments.extend(max_running.and(submission.arrays.last()).and_then(|last| after(&[last.job])));
        arguments.extend([format!("{}/shard.sh", paths.home), first_shard.to_string()]);
        submission.arrays.push(JobArray { job: slurm::sbatch(&arguments)?, first_shard, indices });
        submission.save()?;
    }
    let arguments: Vec<String> = after(&[running, &submission.jobs()].concat())
        .into_iter()
        .chain([format!("{}/collect.sh", paths.home)])
        .collect();
    submission.collector = Some(slurm::sbatch(&arguments)?);
    submission.save()
}
