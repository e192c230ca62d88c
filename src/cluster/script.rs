//! The batch scripts. Whatever a user gave stays text, except the `setup` lines, which are meant to run.

use std::path::Path;

use fomo_core::error::{Error, Result};

use super::options::JobOptions;
use super::submission::{EXIT_STATUS, FROZEN_SPEC};
use crate::spec::Slurm;
use crate::store::Members;

/// Absolute paths that are safe to write into a script.
pub struct ScriptPaths {
    pub runner: String,
    pub results: String,
    /// The submission's own folder.
    pub home: String,
}

pub struct Job {
    pub options: JobOptions,
    pub script: String,
}

/// sbatch gives `%` and `\` a meaning in the path of a log, and a line break would end a directive.
pub fn checked_path(path: &Path, in_log_path: bool) -> Result<String> {
    let is_special = |c: char| c.is_control() || (in_log_path && matches!(c, '%' | '\\'));
    let absolute = std::path::absolute(path).ok().and_then(|path| path.to_str().map(String::from));
    absolute.filter(|text| !text.contains(is_special)).ok_or_else(|| {
        Error::input(format!("Slurm cannot take the path {path:?}"))
            .help("choose one without %, \\ or a line break, with --out")
    })
}

pub fn shell_word(text: &str) -> String {
    shlex::try_quote(text).map_or_else(|_| "''".into(), Into::into)
}

/// `prelude` comes before the user's set-up lines, and `work` after them.
fn job(purpose: &str, options: JobOptions, prelude: &str, slurm: &Slurm, work: &str) -> Job {
    let setup: String = slurm.setup.iter().map(|line| format!("{line}\n")).collect();
    let script = format!("#!/bin/bash\n# {purpose}\n{}\n{prelude}\n{setup}{work}\n", options.directives());
    Job { options, script }
}

fn runner(paths: &ScriptPaths, command: &str) -> String {
    let [runner, spec, results] = [&paths.runner, &format!("{}/{FROZEN_SPEC}", paths.home), &paths.results]
        .map(|path| shell_word(path));
    format!("{runner} {command} {spec} \\\n    --out {results}")
}

pub fn shard(options: JobOptions, paths: &ScriptPaths, slurm: &Slurm, shards: u64) -> Job {
    let purpose = "One shard of a study. The argument is the number of the shard at the array's index 0.";
    // --exclusive gives the job every CPU, but leaves SLURM_CPUS_PER_TASK at 1.
    let threads = if slurm.fills_a_node() { " --threads \"$SLURM_CPUS_ON_NODE\"" } else { "" };
    let work = format!(
        "# With exec, a time limit's SIGTERM reaches the runner, which saves what is finished.\n\
         exec {} \\\n    --shard \"$((first_shard + SLURM_ARRAY_TASK_ID))/{shards}\"{threads}",
        runner(paths, "run")
    );
    // The argument is read before the set-up lines, which may change the arguments.
    job(purpose, options, "first_shard=${1:-0}", slurm, &work)
}

pub fn collector(options: JobOptions, paths: &ScriptPaths, slurm: &Slurm) -> Job {
    let purpose =
        "Writes the tables and the report, and checks the expectations, once the shards have ended.";
    let file = shell_word(&format!("{}/{EXIT_STATUS}", paths.home));
    // A set-up line that fails leaves a status too, so that nobody waits for one.
    let prelude = format!(
        "fomo_status_file={file}\ntrap '[ -e \"$fomo_status_file\" ] || echo 1 > \"$fomo_status_file\"' EXIT"
    );
    let work = format!(
        "status=0\n{} --require-complete || status=$?\necho \"$status\" > \"$fomo_status_file\"\nexit \"$status\"",
        runner(paths, "report")
    );
    job(purpose, options, &prelude, slurm, &work)
}

/// The indices as `--array` takes them: "0-3,7".
pub fn array(indices: &Members) -> String {
    let part = |range: std::ops::Range<u64>| {
        if range.end - range.start == 1 {
            range.start.to_string()
        } else {
            format!("{}-{}", range.start, range.end - 1)
        }
    };
    indices.ranges().map(part).collect::<Vec<_>>().join(",")
}
