//! Computes missing members on a pool of threads, while the calling thread saves them.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fomo_core::control::{Control, Workers};
use fomo_core::error::{Error, Result};
use fomo_core::fit::Fit;
use fomo_core::simulate::Scratch;
use indicatif::{ProgressBar, ProgressStyle};

use super::member::EnsembleContext;
use super::plan::{Ensemble, Plan, Role};
use super::stop::Stop;
use crate::store::{EncodedRecord, Folder, Index, Members};

/// The most that `kill -9` can lose, beside the members under way.
const SAVE_EVERY: Duration = Duration::from_secs(2);
/// Pending records of this size are saved sooner.
const SAVE_BYTES: usize = 2 << 20;
/// Short members are handed out in batches of about this many seconds.
const BATCH_SECONDS: f64 = 0.01;
/// The workers pause while this many finished batches wait to be saved.
const WAITING_BATCHES: usize = 256;

/// Consecutive members of one ensemble that lack the same estimators.
#[derive(Clone)]
struct Job {
    ensemble: usize,
    members: Range<u64>,
    estimators: Arc<[usize]>,
}

struct Finished {
    records: Vec<EncodedRecord>,
    members: u64,
    /// How far the bar has still to move for them.
    microseconds: u64,
}

/// Computes those of the `wanted` members that `index` lacks, and returns how many there were.
pub fn execute(
    plan: &Arc<Plan>,
    wanted: &[Members],
    index: &Index,
    folder: &Folder,
    threads: usize,
    stop: &Stop,
) -> Result<u64> {
    let is_bootstrap = |ensemble: usize| matches!(plan.ensembles[ensemble].role, Role::Bootstrap(_));
    // Two passes, since a bootstrap draws from the stored fit to the data.
    let first = jobs(plan, wanted, index, |ensemble| !is_bootstrap(ensemble));
    let mut computed = run(plan, first, Vec::new(), folder, threads, stop)?;
    if !(0..wanted.len()).any(|ensemble| is_bootstrap(ensemble) && !wanted[ensemble].is_empty()) {
        return Ok(computed);
    }
    let index = &plan.index(folder, wanted)?;
    let data_fit = |ensemble: &Ensemble| {
        if ensemble.role == Role::DataFit { plan.data_fit(ensemble, index) } else { Ok(None) }
    };
    let fits = plan.ensembles.iter().map(data_fit).collect::<Result<Vec<_>>>()?;
    let has_fit = |ensemble: usize| match plan.ensembles[ensemble].role {
        Role::Bootstrap(fit) => fits[fit].is_some(),
        _ => false,
    };
    computed += run(plan, jobs(plan, wanted, index, has_fit), fits, folder, threads, stop)?;
    Ok(computed)
}

fn jobs(plan: &Plan, wanted: &[Members], index: &Index, include: impl Fn(usize) -> bool) -> VecDeque<Job> {
    let mut jobs = VecDeque::new();
    for (ensemble, wanted) in
        wanted.iter().enumerate().filter(|(ensemble, wanted)| include(*ensemble) && !wanted.is_empty())
    {
        let missing: Vec<Members> =
            plan.ensembles[ensemble].keys.iter().map(|&key| wanted.without(&index.done(key))).collect();
        let mut cuts: Vec<u64> =
            missing.iter().flat_map(Members::ranges).flat_map(|range| [range.start, range.end]).collect();
        cuts.sort_unstable();
        cuts.dedup();
        for cut in cuts.windows(2) {
            let estimators: Arc<[usize]> =
                (0..missing.len()).filter(|&k| missing[k].contains(cut[0])).collect();
            jobs.extend((!estimators.is_empty()).then(|| Job {
                ensemble,
                members: cut[0]..cut[1],
                estimators,
            }));
        }
    }
    jobs
}

fn run(
    plan: &Arc<Plan>,
    jobs: VecDeque<Job>,
    data_fits: Vec<Option<Fit>>,
    folder: &Folder,
    threads: usize,
    stop: &Stop,
) -> Result<u64> {
    let count = |job: &Job| job.members.end - job.members.start;
    let total: u64 = jobs.iter().map(count).sum();
    if total == 0 {
        return Ok(0);
    }
    // The bar counts estimated microseconds, so that the time left holds when cases differ in cost.
    let seconds: f64 = jobs.iter().map(|job| count(job) as f64 * plan.member_seconds(job.ensemble)).sum();
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {prefix} members, {eta} left {msg}")
        .expect("a valid template");
    let bar = ProgressBar::new((seconds * 1e6) as u64).with_style(style).with_prefix(format!("0/{total}"));
    let workers = stop.workers(threads)?;

    // The workers are not joined after a signal or an error: a long member must not delay the exit.
    let (sender, receiver) = sync_channel(WAITING_BATCHES);
    let shared_plan = plan.clone();
    let shared_bar = bar.clone();
    std::thread::spawn(move || {
        let queue = Mutex::new(Queue { plan: &shared_plan, data_fits: &data_fits, jobs, context: None });
        workers.pool.broadcast(|_| work(&workers, &queue, &sender, &shared_bar));
    });
    let mut writer = folder.part_writer();
    let mut saved_at = Instant::now();
    let mut done = 0;
    let outcome = loop {
        match receiver.recv_timeout(Duration::from_millis(100)) {
            Ok(Ok(Finished { records, members, microseconds })) => {
                records.into_iter().for_each(|record| writer.add(record));
                done += members;
                bar.set_prefix(format!("{done}/{total}"));
                bar.inc(microseconds);
            }
            Ok(Err(error)) => break Err(error),
            Err(RecvTimeoutError::Timeout) => bar.tick(),
            Err(RecvTimeoutError::Disconnected) if done == total => break Ok(total),
            Err(RecvTimeoutError::Disconnected) => {
                break stop.check().and(Err(Error::unfinished("a worker stopped on a fault in the runner")));
            }
        }
        if let Err(interrupted) = stop.check() {
            receiver
                .try_iter()
                .take(WAITING_BATCHES)
                .flatten()
                .flat_map(|finished| finished.records)
                .for_each(|record| writer.add(record));
            break Err(interrupted);
        }
        if saved_at.elapsed() > SAVE_EVERY || writer.pending_bytes > SAVE_BYTES {
            writer.save().inspect_err(|_| bar.finish_and_clear())?;
            saved_at = Instant::now();
        }
    };
    bar.finish_and_clear();
    writer.save().and(outcome)
}

struct Queue<'a> {
    plan: &'a Plan,
    /// For each ensemble.
    data_fits: &'a [Option<Fit>],
    jobs: VecDeque<Job>,
    /// Of the ensemble being handed out. Its memory goes once the last worker lets go of it.
    context: Option<(usize, Arc<EnsembleContext<'a>>)>,
}

impl<'a> Queue<'a> {
    fn next(&mut self) -> Option<(&'a Plan, Job, Arc<EnsembleContext<'a>>)> {
        let plan = self.plan;
        let job = self.jobs.front_mut()?;
        let ensemble = &plan.ensembles[job.ensemble];
        let size = (BATCH_SECONDS / plan.member_seconds(job.ensemble)).max(1.0) as u64;
        let batch =
            Job { members: job.members.start..job.members.end.min(job.members.start + size), ..job.clone() };
        job.members.start = batch.members.end;
        if job.members.is_empty() {
            self.jobs.pop_front();
        }
        self.context.take_if(|(current, _)| *current != batch.ensemble);
        let data_fit =
            if let Role::Bootstrap(fit) = ensemble.role { self.data_fits[fit].as_ref() } else { None };
        let (_, context) = self.context.get_or_insert_with(|| {
            (batch.ensemble, Arc::new(EnsembleContext::new(plan, ensemble, data_fit)))
        });
        Some((plan, batch, context.clone()))
    }
}

fn work(
    workers: &Workers,
    queue: &Mutex<Queue<'_>>,
    sender: &SyncSender<Result<Finished>>,
    bar: &ProgressBar,
) {
    let mut scratch = Scratch::default();
    let next = || queue.lock().ok()?.next();
    while let Some((plan, job, context)) = next() {
        let ensemble = &plan.ensembles[job.ensemble];
        let members = job.members.end - job.members.start;
        let microseconds = 1e6 * members as f64 * plan.member_seconds(job.ensemble);
        // A fit to the data is one member, so the bar follows it from within.
        let advanced = AtomicU64::new(0);
        let progress = |stage: &str, share: f64| {
            bar.set_message(if share < 1.0 {
                format!("({stage} {:.0}%)", 100.0 * share)
            } else {
                String::new()
            });
            if matches!(ensemble.role, Role::DataFit | Role::Holdout) {
                let reached = (share * microseconds) as u64;
                bar.inc(reached.saturating_sub(advanced.fetch_max(reached, Relaxed)));
            }
        };
        let run_job = |control: Control<'_>| {
            let mut records = Vec::new();
            for member in job.members.clone() {
                let fitted = context.run(member, &job.estimators, &mut scratch, control)?;
                let keys = job.estimators.iter().map(|&k| ensemble.keys[k]);
                records.extend(keys.zip(fitted).map(|(key, record)| EncodedRecord::new(key, member, record)));
            }
            let microseconds = (microseconds as u64).saturating_sub(advanced.load(Relaxed));
            Ok(Finished { records, members, microseconds })
        };
        let Ok(finished) = workers.run(&progress, run_job) else { return };
        if sender.send(finished).is_err() {
            return;
        }
    }
}
