//! The calls of sbatch that one submission makes: its arrays of shards, and then its collector.

use std::collections::BTreeMap;

use fomo_core::error::Result;

use super::script::{self, Job};
use super::slurm;
use super::submission::{JobArray, Submission};
use crate::store::Members;

pub const SHARD_SCRIPT: &str = "shard.sh";
pub const COLLECTOR_SCRIPT: &str = "collect.sh";
/// Slurm refuses an `--array` of over 4096 bytes. The rest is room for the throttle.
const LONGEST_ARRAY_TEXT: usize = 4000;

pub struct Batch<'a> {
    /// Where the scripts are.
    pub home: &'a str,
    pub shard: Job,
    pub collector: Job,
    pub arrays: BTreeMap<u64, Members>,
    pub max_running: Option<usize>,
}

/// Cuts the shards into arrays that the cluster allows: the shard at each one's index 0, and its indices.
pub fn arrays(shards: &[u64], max_array_size: u64) -> BTreeMap<u64, Members> {
    let mut arrays = BTreeMap::new();
    for shards in shards.chunk_by(|one, next| one / max_array_size == next / max_array_size) {
        // A run of consecutive shards is written as two indices, a dash and a comma at most.
        let most_runs = LONGEST_ARRAY_TEXT / (2 * max_array_size.to_string().len() + 2);
        let runs: Vec<&[u64]> = shards.chunk_by(|one, next| one + 1 == *next).collect();
        for (piece, runs) in runs.chunks(most_runs).enumerate() {
            let first = if piece == 0 { shards[0] / max_array_size * max_array_size } else { runs[0][0] };
            arrays.insert(first, runs.iter().copied().flatten().map(|shard| shard - first).collect());
        }
    }
    arrays
}

pub fn joined(jobs: &[u64], separator: &str) -> String {
    jobs.iter().map(u64::to_string).collect::<Vec<_>>().join(separator)
}

fn after(jobs: &[u64]) -> Option<String> {
    (!jobs.is_empty()).then(|| format!("--dependency=afterany:{}", joined(jobs, ":")))
}

impl Batch<'_> {
    fn array_arguments(&self, first_shard: u64, indices: &Members, waits_for: &[u64]) -> Vec<String> {
        let throttle = self.max_running.map(|most| format!("%{most}")).unwrap_or_default();
        let array = format!("--array={}{throttle}", script::array(indices));
        let rest = [array, format!("{}/{SHARD_SCRIPT}", self.home), first_shard.to_string()];
        self.shard.options.arguments().chain(after(waits_for)).chain(rest).collect()
    }

    fn collector_arguments(&self, waits_for: &[u64]) -> Vec<String> {
        let script = format!("{}/{COLLECTOR_SCRIPT}", self.home);
        self.collector.options.arguments().chain(after(waits_for)).chain([script]).collect()
    }

    /// Asks whether Slurm would take each job, and queues none.
    pub fn check(&self) -> Result<()> {
        for (&first_shard, indices) in &self.arrays {
            slurm::check(&self.array_arguments(first_shard, indices, &[]))?;
        }
        slurm::check(&self.collector_arguments(&[]))
    }

    /// Each job is recorded as soon as it has an id, so that a refusal midway loses track of none.
    /// The collector also waits for the earlier jobs that are `running`.
    pub fn queue(&self, submission: &mut Submission, running: &[u64]) -> Result<()> {
        for (&first_shard, indices) in &self.arrays {
            // The throttle holds for each array alone, so each array waits for the one before it.
            let before = self.max_running.and(submission.arrays.last()).map(|last| last.job);
            let job = slurm::sbatch(&self.array_arguments(first_shard, indices, before.as_slice()))?;
            submission.arrays.push(JobArray { job, first_shard, indices: indices.clone() });
            submission.save()?;
        }
        let waits_for = [running, &submission.jobs()].concat();
        submission.collector = Some(slurm::sbatch(&self.collector_arguments(&waits_for))?);
        submission.save()
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn scattered_shards_are_each_queued_once_in_texts_that_slurm_takes() {
        let mut rng = crate::testing::rng(1);
        for (size, share) in [(4, 0.5), (1001, 0.6), (10_001, 0.6), (4_000_001, 0.05), (4_000_001, 1.0)] {
            let shards: Vec<u64> = (0..30_000).filter(|_| rng.random_bool(share)).collect();
            let arrays = arrays(&shards, size);
            let queued =
                arrays.iter().flat_map(|(first, indices)| indices.numbers().map(move |index| first + index));
            assert!(queued.eq(shards.iter().copied()));
            for indices in arrays.values() {
                assert!(script::array(indices).len() + "%1000000".len() <= 4096);
                assert!(indices.numbers().all(|index| index < size));
            }
            assert_eq!(arrays.len() == 1, share == 1.0);
        }
    }
}
