//! The record of one `runner submit`, in `slurm/NUMBER/` of the results folder.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;

use fomo_core::error::Result;
use serde::{Deserialize, Serialize};

use super::slurm::{self, Task};
use crate::store::{Folder, Members, atomic};
use crate::study::shard::Shard;

const RECORD: &str = "jobs.json";
/// The files and the folder that a submission's jobs read and write, in its `home`.
pub(super) const FROZEN_SPEC: &str = "spec.toml";
pub(super) const EXIT_STATUS: &str = "exit-status";
pub(super) const LOGS: &str = "logs";
/// The collecting job's standard output and standard error, among the logs.
pub(super) const COLLECTOR_OUTPUT: &str = "summary.txt";
pub(super) const COLLECTOR_ERRORS: &str = "collect.log";

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Submission {
    #[serde(skip)]
    pub home: PathBuf,
    /// The job name that all its jobs have, and no other submission's.
    pub name: String,
    /// The id of the user who submitted it, if known. It narrows what `squeue` is asked for.
    #[serde(default)]
    pub user: Option<String>,
    /// The plan's identity. Its shards mean something only for that plan.
    pub plan: String,
    pub shards: u64,
    pub arrays: Vec<JobArray>,
    pub collector: Option<u64>,
    /// What Slurm says of its jobs, once asked.
    #[serde(skip)]
    pub tasks: Vec<Task>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct JobArray {
    pub job: u64,
    /// The shard at index 0.
    pub first_shard: u64,
    pub indices: Members,
}

/// One shard that was queued.
pub struct Queued<'a> {
    pub shard: Shard,
    pub log: PathBuf,
    /// None once Slurm has forgotten it.
    pub task: Option<&'a Task>,
}

impl Submission {
    /// The oldest first.
    pub fn all(folder: &Folder) -> Vec<Self> {
        let read = |(_, home): (u64, PathBuf)| {
            Some(Self {
                home: home.clone(),
                ..serde_json::from_slice(&std::fs::read(home.join(RECORD)).ok()?).ok()?
            })
        };
        homes(folder).into_iter().filter_map(read).collect()
    }

    pub fn next_home(folder: &Folder) -> PathBuf {
        folder.join("slurm").join(homes(folder).last().map_or(1, |(number, _)| number + 1).to_string())
    }

    /// Asks Slurm about their jobs. With no submission it calls nothing.
    pub fn refresh(all: &mut [Self]) -> Result<()> {
        if all.is_empty() {
            return Ok(());
        }
        let names: Vec<&str> = all.iter().map(|submission| submission.name.as_str()).collect();
        // If any one's user is unknown, no user's jobs can be left out.
        let users: Option<BTreeSet<&str>> = all.iter().map(|submission| submission.user.as_deref()).collect();
        let tasks = slurm::tasks(&names, &Vec::from_iter(users.unwrap_or_default()))?;
        for submission in all {
            let jobs = submission.jobs();
            submission.tasks = tasks.iter().filter(|task| jobs.contains(&task.job)).cloned().collect();
        }
        Ok(())
    }

    pub fn save(&self) -> Result<()> {
        atomic::write(
            &self.home.join(RECORD),
            &serde_json::to_vec_pretty(self).expect("plain data can be serialised"),
        )
    }

    pub fn jobs(&self) -> Vec<u64> {
        self.arrays.iter().map(|array| array.job).chain(self.collector).collect()
    }

    pub fn active_jobs(&self) -> Vec<u64> {
        self.jobs()
            .into_iter()
            .filter(|&job| self.tasks.iter().any(|task| task.job == job && task.is_active()))
            .collect()
    }

    /// None once Slurm has forgotten it.
    pub fn collecting_task(&self) -> Option<&Task> {
        self.tasks.iter().find(|task| Some(task.job) == self.collector)
    }

    pub fn queued(&self) -> Vec<Queued<'_>> {
        let tasks: HashMap<_, _> = self.tasks.iter().map(|task| ((task.job, task.index), task)).collect();
        let queued = |array: &JobArray, index: u64| Queued {
            shard: Shard { index: array.first_shard + index, count: self.shards },
            log: self.log(&format!("{}_{index}.log", array.job)),
            task: tasks.get(&(array.job, Some(index))).copied(),
        };
        self.arrays
            .iter()
            .flat_map(|array| array.indices.numbers().map(move |index| (array, index)))
            .map(|(array, index)| queued(array, index))
            .collect()
    }

    pub fn log_folder(&self) -> PathBuf {
        self.home.join(LOGS)
    }

    fn log(&self, name: &str) -> PathBuf {
        self.log_folder().join(name)
    }

    /// What the collecting job has printed so far, to standard output and to standard error.
    pub fn collector_logs(&self) -> [String; 2] {
        let read = |name: &str| std::fs::read(self.log(name)).unwrap_or_default();
        [COLLECTOR_OUTPUT, COLLECTOR_ERRORS].map(|name| String::from_utf8_lossy(&read(name)).into())
    }

    /// The exit status that the collecting job left, if it ran to its end.
    pub fn exit_status(&self) -> Option<u8> {
        std::fs::read_to_string(self.home.join(EXIT_STATUS)).ok()?.trim().parse().ok()
    }
}

fn homes(folder: &Folder) -> Vec<(u64, PathBuf)> {
    let entries = std::fs::read_dir(folder.join("slurm")).into_iter().flatten().flatten();
    let mut homes: Vec<_> =
        entries.filter_map(|entry| Some((entry.file_name().to_str()?.parse().ok()?, entry.path()))).collect();
    homes.sort();
    homes
}
