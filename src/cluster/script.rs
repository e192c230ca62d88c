//! The batch scripts. Whatever a user gave stays text, except the `setup` lines, which are meant to run.

use std::path::Path;

use fomo_core::error::{Error, Result};

use crate::spec::Slurm;
use crate::store::Members;

/// A job asks for this multiple of its estimate, and this much more, since nodes differ and estimates are rough.
const TIME_FACTOR: f64 = 4.0;
const EXTRA_MINUTES: u64 = 5;
const MEMORY_FACTOR: f64 = 1.5;
const EXTRA_MEBIBYTES: f64 = 200.0;
const MEBIBYTE: f64 = 1_048_576.0;

/// Absolute paths that are safe to write into a script.
pub struct Paths {
    pub runner: String,
    pub results: String,
    /// The submission's own folder.
    pub home: String,
}

/// A job's estimated time and memory. With a margin, it asks for them where the spec does not say.
pub struct JobResources {
    pub seconds: f64,
    pub bytes: f64,
}

/// sbatch gives `%` and `\` a meaning in the path of a log, and a line break would end a directive.
pub fn usable(path: &Path, in_log_path: bool) -> Result<String> {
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

/// sbatch reads its directives itself: quotes group, and a backslash keeps the next character.
fn directive(name: &str, value: Option<&str>) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.,:/%+=@".contains(c);
    match value {
        None => format!("#SBATCH --{name}\n"),
        Some(value) if value.chars().all(is_plain) && !value.is_empty() => {
            format!("#SBATCH --{name}={value}\n")
        }
        Some(value) => format!("#SBATCH --{name}=\"{}\"\n", value.replace('\\', "\\\\").replace('"', "\\\"")),
    }
}

/// `own` options come first, so that the user's can override them.
fn header(purpose: &str, own: &[(&str, String)], slurm: &Slurm) -> String {
    let site = [("partition", &slurm.partition), ("account", &slurm.account)];
    let site = site.into_iter().filter_map(|(name, value)| Some((name, Some(value.as_deref()?))));
    // sbatch refuses two ways of asking for memory.
    let sets_memory = slurm.options.iter().any(|(name, _)| name.starts_with("mem-per-"));
    let own = own
        .iter()
        .filter(|(name, _)| *name != "mem" || !sets_memory)
        .map(|(name, value)| (*name, Some(value.as_str())));
    let others = slurm.options.iter().map(|(name, value)| (name.as_str(), value.as_deref()));
    let directives: String =
        own.chain(site).chain(others).map(|(name, value)| directive(name, value)).collect();
    let setup: String = slurm.setup.iter().map(|line| format!("{line}\n")).collect();
    format!("#!/bin/bash\n# {purpose}\n{directives}\n{setup}")
}

fn time_with_margin(seconds: f64) -> String {
    let minutes = (TIME_FACTOR * seconds / 60.0).ceil() as u64 + EXTRA_MINUTES;
    format!("{}:{:02}:00", minutes / 60, minutes % 60)
}

fn memory_with_margin(bytes: f64) -> String {
    format!("{}M", (MEMORY_FACTOR * bytes / MEBIBYTE).ceil() + EXTRA_MEBIBYTES)
}

fn runner(paths: &Paths, command: &str) -> String {
    let [runner, spec, results] =
        [&paths.runner, &format!("{}/spec.toml", paths.home), &paths.results].map(|path| shell_word(path));
    format!("{runner} {command} {spec} \\\n    --out {results}")
}

pub fn shard(name: &str, paths: &Paths, slurm: &Slurm, shards: u64, needs: &JobResources) -> String {
    let own = [
        ("job-name", name.to_string()),
        ("output", format!("{}/logs/%A_%a.log", paths.home)),
        ("open-mode", "append".into()),
        ("nodes", "1".into()),
        ("ntasks", "1".into()),
        ("cpus-per-task", slurm.cpus_per_task.unwrap_or(1).to_string()),
        ("time", slurm.time.clone().unwrap_or_else(|| time_with_margin(needs.seconds))),
        ("mem", slurm.memory.clone().unwrap_or_else(|| memory_with_margin(needs.bytes))),
    ];
    let header = header(
        "One shard of a study. The argument is the number of the shard at the array's index 0.",
        &own,
        slurm,
    );
    let run = format!(
        "exec {} \\\n    --shard \"$((first_shard + SLURM_ARRAY_TASK_ID))/{shards}\"",
        runner(paths, "run")
    );
    // The argument is read before the set-up lines, which may change the arguments.
    header.replacen("\n\n", "\n\nfirst_shard=${1:-0}\n", 1)
        + &format!(
            "# With exec, a time limit's SIGTERM reaches the runner, which saves what is finished.\n{run}\n"
        )
}

pub fn collector(name: &str, paths: &Paths, slurm: &Slurm, needs: &JobResources) -> String {
    let own = [
        ("job-name", name.to_string()),
        ("output", format!("{}/logs/summary.txt", paths.home)),
        ("error", format!("{}/logs/collect.log", paths.home)),
        ("nodes", "1".into()),
        ("ntasks", "1".into()),
        ("time", time_with_margin(needs.seconds)),
        ("mem", memory_with_margin(needs.bytes)),
    ];
    let header = header(
        "Writes the tables and the report, and checks the expectations, once the shards have ended.",
        &own,
        slurm,
    );
    let report = runner(paths, "report");
    let status = shell_word(&format!("{}/exit-status", paths.home));
    format!(
        "{header}status=0\n{report} --require-complete || status=$?\necho \"$status\" > {status}\nexit \"$status\"\n"
    )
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
