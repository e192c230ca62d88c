//! The Slurm commands that the runner calls. None needs an accounting database.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::process::{Command, Stdio};

use fomo_core::error::{Error, Result};

/// Slurm's own default, for a site that does not say.
const DEFAULT_MAX_ARRAY_SIZE: u64 = 1001;

/// The states in which a job has ended. Any other, also one that a later Slurm adds, may still lead to work.
const FINAL_STATES: [&str; 9] = [
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
];
/// The script is over, but its processes or files may not have gone yet.
const WINDING_UP: [&str; 2] = ["COMPLETING", "STAGE_OUT"];

/// These would set options that the runner must control and does not always give. The last four describe the job
/// that `submit` itself may run in, and Slurm would hand them on to ours. Others, such as `SBATCH_QOS`, apply.
const WITHHELD_VARIABLES: [&str; 7] = [
    "SBATCH_ARRAY_INX",
    "SBATCH_ERROR",
    "SBATCH_WAIT",
    "SLURM_CPUS_PER_TASK",
    "SLURM_MEM_PER_CPU",
    "SLURM_MEM_PER_GPU",
    "SLURM_MEM_PER_NODE",
];

/// A job, or one task of an array, that the controller still remembers.
#[derive(Debug, Clone)]
pub struct Task {
    pub job: u64,
    pub index: Option<u64>,
    pub state: String,
    pub reason: String,
}

impl Task {
    /// It is doing its work, or still will.
    pub fn is_live(&self) -> bool {
        self.is_active() && !WINDING_UP.contains(&self.state.as_str())
    }

    /// It is live, or winding up.
    pub fn is_active(&self) -> bool {
        !FINAL_STATES.contains(&self.state.as_str())
    }
}

fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    // SQUEUE_* variables filter the listing even under --all.
    let names = std::env::vars_os().map(|(name, _)| name);
    let filters = names.filter(|name| name.as_encoded_bytes().starts_with(b"SQUEUE_"));
    for name in filters.chain(WITHHELD_VARIABLES.map(Into::into)) {
        command.env_remove(name);
    }
    // The jobs are looked for in the cluster that they go to.
    command.envs(std::env::var_os("SBATCH_CLUSTERS").map(|clusters| ("SLURM_CLUSTERS", clusters)));
    command
}

fn call(program: &str, arguments: &[impl AsRef<OsStr>]) -> Result<String> {
    let output =
        command(program).args(arguments).stdin(Stdio::null()).output().map_err(|error| {
            match error.kind() {
                ErrorKind::NotFound => {
                    Error::unfinished(format!("{program} is not installed here, or not on the PATH"))
                        .help("use a Slurm login node, or `runner run --shard I/K` under another scheduler")
                }
                _ => Error::unfinished(format!("cannot start {program}: {error}")),
            }
        })?;
    if !output.status.success() {
        let said =
            String::from_utf8_lossy(if output.stderr.is_empty() { &output.stdout } else { &output.stderr });
        return Err(Error::unfinished(format!("{program} failed: {}", said.trim())));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into())
}

fn call_sbatch(mode: &str, arguments: &[String]) -> Result<String> {
    call("sbatch", &[&[mode.into()], arguments].concat()).map_err(|error| match error.help {
        Some(_) => error,
        None => {
            error.help("change the [slurm] table or the flags; `runner submit --dry-run` shows the script")
        }
    })
}

/// Asks whether sbatch would take a job, and queues nothing.
pub fn check(arguments: &[String]) -> Result<()> {
    call_sbatch("--test-only", arguments).map(drop)
}

/// Returns the job's id.
pub fn sbatch(arguments: &[String]) -> Result<u64> {
    let said = call_sbatch("--parsable", arguments)?;
    job_id(&said).ok_or_else(|| Error::unfinished(format!("sbatch gave no job id: {}", said.trim())))
}

/// Some sites wrap sbatch in a script that prints a banner, or that drops `--parsable`.
fn job_id(said: &str) -> Option<u64> {
    let announced =
        |line: &str| line.split_once("Submitted batch job ")?.1.split_whitespace().next()?.parse().ok();
    let parsable = |line: &str| line.split(';').next()?.trim().parse().ok();
    said.lines().rev().find_map(announced).or_else(|| said.lines().rev().find_map(parsable))
}

/// One more than the largest index that an array may have.
pub fn max_array_size() -> u64 {
    let config = call("scontrol", &["show", "config"]).unwrap_or_default();
    let value =
        |line: &str| line.strip_prefix("MaxArraySize")?.trim_start_matches([' ', '=']).trim().parse().ok();
    let tasks =
        config.split([',', ' ', '\n']).find_map(|word| word.strip_prefix("max_array_tasks=")?.parse().ok());
    config.lines().find_map(value).unwrap_or(DEFAULT_MAX_ARRAY_SIZE).min(tasks.unwrap_or(u64::MAX)).max(1)
}

/// Asks by name, since an id that Slurm has forgotten is an error, and ids are used again.
/// Without `users` the controller would send its whole table of jobs.
pub fn tasks(names: &[&str], users: &[&str]) -> Result<Vec<Task>> {
    let mut arguments =
        ["--noheader", "--array", "--all", "--states=all", "--format=%F|%K|%T|%r"].map(String::from).to_vec();
    arguments.push(format!("--name={}", names.join(",")));
    arguments.extend((!users.is_empty()).then(|| format!("--user={}", users.join(","))));
    let listing = call("squeue", &arguments)?;
    let task = |line: &str| match line.trim().splitn(4, '|').collect::<Vec<_>>()[..] {
        [job, index, state, reason] => Some(Task {
            job: job.parse().ok()?,
            index: index.parse().ok(),
            state: state.into(),
            reason: reason.into(),
        }),
        _ => None,
    };
    Ok(listing.lines().filter_map(task).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_id_is_found_in_whatever_a_wrapper_prints() {
        for said in [
            "17\n",
            "17;north\n",
            "Welcome\n17\n",
            "Submitted batch job 17\n",
            "hours left:\nSubmitted batch job 17 on cluster north\n4000\n",
        ] {
            assert_eq!(job_id(said), Some(17), "{said}");
        }
        assert_eq!(job_id("queue 5 is closed"), None);
    }

    #[test]
    fn only_an_end_is_an_end() {
        let task = |state: &str| Task { job: 1, index: None, state: state.into(), reason: String::new() };
        for state in ["PENDING", "SIGNALING", "RESV_DEL_HOLD", "SPECIAL_EXIT", "REVOKED", "NOT_INVENTED_YET"]
        {
            assert!(task(state).is_live(), "{state}");
        }
        assert!(task("COMPLETING").is_active() && !task("COMPLETING").is_live());
        assert!(!task("TIMEOUT").is_active() && !task("TIMEOUT").is_live());
    }
}
