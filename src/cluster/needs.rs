//! Which shards have work left, and the time and memory that the jobs need.

use super::slurm::Task;
use super::submission::Submission;
use crate::store::Members;
use crate::study::machine::Footprint;
use crate::study::shard::Shard;
use crate::study::{Plan, Resources};

/// The missing members that no live shard will compute.
pub fn unclaimed(plan: &Plan, mut missing: Vec<Members>, earlier: &[Submission]) -> Vec<Members> {
    let live =
        earlier.iter().flat_map(Submission::queued).filter(|queued| queued.task.is_some_and(Task::is_live));
    for queued in live {
        missing
            .iter_mut()
            .zip(queued.shard.members(plan))
            .for_each(|(missing, claimed)| *missing = missing.without(&claimed));
    }
    missing
}

/// The shards that have work, and what the heaviest of them needs.
pub fn needed_shards(
    plan: &Plan,
    count: u64,
    missing: &[Members],
    loaded: Footprint,
) -> (Vec<u64>, Resources) {
    let mut needed = Vec::new();
    let mut needs = Resources::default();
    let cpus = plan.spec.slurm.cpus().unwrap_or(1);
    for index in 0..count {
        let own = Shard { index, count }.members(plan);
        let work: Vec<Members> = own.iter().zip(missing).map(|(own, missing)| own.among(missing)).collect();
        let members: u64 = work.iter().map(Members::count).sum();
        if members > 0 {
            needed.push(index);
            needs.seconds = needs.seconds.max(plan.seconds(&work) / cpus.min(members as usize) as f64);
            needs.bytes = needs.bytes.max(plan.bytes(&work, cpus, loaded));
        }
    }
    (needed, needs)
}

pub fn collecting_needs(plan: &Plan, loaded: Footprint) -> Resources {
    let Resources { seconds, bytes } = plan.collecting();
    Resources { seconds, bytes: loaded.peak_with(bytes) }
}
