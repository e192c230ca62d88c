//! `runner run`.

use std::sync::Arc;

use clap::Args;
use fomo_core::error::Result;
use fomo_core::number::{bytes, counted, duration};

use super::lock::FolderLock;
use super::options::{Presentation, Study, Work};
use super::{Exit, earlier, output, report, signals, warnings};
use crate::report::terminal;
use crate::store::{Folder, Index, Members};
use crate::study::machine::Footprint;
use crate::study::shard::Shard;
use crate::study::{Plan, Resources, execute, machine};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    study: Study,
    #[command(flatten)]
    work: Work,
    /// Computes only share I (from 0) of K, and writes no tables. `runner report` collects the shares
    #[arg(long, value_name = "I/K", conflicts_with_all = ["fresh", "json", "csv"])]
    shard: Option<Shard>,
    #[command(flatten)]
    presentation: Presentation,
}

pub fn main(arguments: &Arguments) -> Result<Exit> {
    let Arguments { study, work, shard, presentation } = arguments;
    machine::limit_threads(work.threads());
    let (plan, folder) = study.open()?;
    if work.dry_run {
        return dry_run(&plan, &folder, work, *shard);
    }
    let Some(shard) = shard else {
        return whole(plan, &folder, None, work, presentation, study.file.portable_command(), Vec::new());
    };
    let wanted = shard.members(&plan);
    let computed = compute(&Arc::new(plan), &wanted, &folder, work, &signals::catch()?)?;
    output::note(&format!(
        "shard {}/{} is complete; it computed {}",
        shard.index,
        shard.count,
        counted(computed as usize, "member")
    ));
    Ok(Exit::Done)
}

/// Computes, collects and presents a whole study. `command` reproduces it, and the `remarks` follow its results.
pub fn whole(
    plan: Plan,
    folder: &Folder,
    lock: Option<FolderLock>,
    work: &Work,
    presentation: &Presentation,
    command: String,
    mut remarks: Vec<String>,
) -> Result<Exit> {
    let wanted = plan.everything();
    let plan = Arc::new(plan);
    let stop = signals::catch()?;
    let computed = compute(&plan, &wanted, folder, work, &stop)?;
    let index = plan.index(folder, &wanted)?;
    let stored = plan.total(&index).done.saturating_sub(computed);
    if stored > 0 {
        remarks
            .push(format!("computed {}; {stored} were already stored", counted(computed as usize, "member")));
    }
    let lock = lock.map_or_else(|| FolderLock::take(folder, &stop), Ok)?;
    earlier::make_way(&plan, folder, &lock)?;
    report::present(&plan, &index, folder, presentation, command, &remarks, &stop)
}

fn compute(
    plan: &Arc<Plan>,
    wanted: &[Members],
    folder: &Folder,
    work: &Work,
    stop: &crate::study::Stop,
) -> Result<u64> {
    let index = stored(plan, wanted, folder, work)?;
    let thread_bytes = plan.thread_bytes(&plan.all_missing(wanted, &index));
    let (threads, notice) =
        machine::affordable_threads(work.threads(), thread_bytes, machine::available_bytes())?;
    notice.iter().for_each(|notice| output::warn(notice));
    if work.fresh {
        folder.clear()?;
    }
    folder.remove_abandoned_files();
    folder.create()?;
    execute(plan, wanted, &index, folder, threads, stop)
}

fn stored(plan: &Plan, wanted: &[Members], folder: &Folder, work: &Work) -> Result<Index> {
    let index = plan.index(folder, wanted)?;
    let index = if work.fresh { Index::default() } else { index };
    warnings::of_parts(&index);
    Ok(index)
}

pub fn dry_run(plan: &Plan, folder: &Folder, work: &Work, shard: Option<Shard>) -> Result<Exit> {
    let wanted = shard.map_or_else(|| plan.everything(), |shard| shard.members(plan));
    let missing = plan.all_missing(&wanted, &stored(plan, &wanted, folder, work)?);
    let rows = plan
        .names()
        .into_iter()
        .zip(wanted.iter().zip(&missing))
        .filter(|(_, (wanted, _))| !wanted.is_empty());
    let rows = rows.map(|(name, (wanted, missing))| {
        vec![name, (wanted.count() - missing.count()).to_string(), missing.count().to_string()]
    });
    let [all, to_do] = [&wanted, &missing].map(|members| members.iter().map(Members::count).sum::<u64>());
    let threads = work.threads().min(to_do.max(1) as usize);
    // A shard writes no tables.
    let collecting = if shard.is_some() { Resources::default() } else { plan.collecting() };
    match &plan.spec.groups {
        Some(groups) => output::note(&groups.description),
        None => plan.spec.datasets().for_each(|data| output::note(&data.reading.description)),
    }
    // Measured before `plan.seconds`, whose timing run takes memory too.
    let loaded = Footprint::now();
    let computing = plan.seconds(&missing);
    let seconds = computing + collecting.seconds;
    let peak_bytes = plan.bytes(&missing, threads, loaded) + collecting.bytes;
    output::print(&format!(
        "{}\n\n{}, {}, {}: {} done, {to_do} to do\nestimated time: {} on {} ({seconds:.1} CPU seconds)\nestimated memory: {}",
        terminal::table(&["case", "done", "to do"], rows),
        counted(plan.spec.cases.len(), "case"),
        counted(plan.spec.cases[0].estimators.len(), "estimator"),
        counted(all as usize, "member"),
        all - to_do,
        duration(computing / threads as f64 + collecting.seconds),
        counted(threads, "thread"),
        bytes(peak_bytes),
    ))?;
    Ok(Exit::Done)
}
