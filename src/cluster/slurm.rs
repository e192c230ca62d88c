//! The Slurm commands that the runner calls.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::process::{Command, Stdio};

use fomo_core::error::{Error, Result};

/// Slurm's own default, for a site that does not say.
const DEFAULT_MAX_ARRAY_SIZE: u64 = 1001;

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
        ["PENDING", "RUNNING", "CONFIGURING", "SUSPENDED", "REQUEUE", "RESIZING", "STOPPED"]
            .iter()
            .any(|state| self.state.starts_with(state))
    }

    /// It is live, or its processes may not have gone yet.
    pub fn is_active(&self) -> bool {
        self.is_live() || self.state == "COMPLETING"
    }
}

fn call(program: &str, arguments: &[impl AsRef<OsStr>]) -> Result<String> {
    let output = Command::new(program).args(arguments).stdin(Stdio::null()).output().map_err(|error| {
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

/// Asks whether sbatch would take a script, and queues nothing.
pub fn check(script: &str) -> Result<()> {
    call("sbatch", &["--test-only", script]).map(drop)
}

/// Returns the job's id.
pub fn sbatch(arguments: &[String]) -> Result<u64> {
    let said =
        call("sbatch", &[&["--parsable".into()], arguments].concat()).map_err(|error| match error.help {
            Some(_) => error,
            None => error
                .help("change the [slurm] table or the flags; `runner submit --dry-run` shows the script"),
        })?;
    // Some sites print a banner first.
    let id = said.lines().rev().find_map(|line| line.split(';').next()?.trim().parse().ok());
    id.ok_or_else(|| Error::unfinished(format!("sbatch gave no job id: {}", said.trim())))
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
pub fn tasks(names: &[String]) -> Result<Vec<Task>> {
    let listing = call(
        "squeue",
        &[
            "--noheader",
            "--array",
            "--all",
            "--states=all",
            "--format=%F|%K|%T|%r",
            &format!("--name={}", names.join(",")),
        ],
    )?;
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
