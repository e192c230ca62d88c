//! What each job asks of sbatch.

use super::submission::{COLLECTOR_ERRORS, COLLECTOR_OUTPUT, LOGS};
use crate::spec::Slurm;
use crate::study::Resources;

// A job asks for a multiple of its estimate, plus a constant. Estimates are rough, and an older node can take
// three times as long as the machine that made them.
const TIME_FACTOR: f64 = 4.0;
const EXTRA_MINUTES: u64 = 5;
const MEMORY_FACTOR: f64 = 1.5;
const EXTRA_MEBIBYTES: f64 = 200.0;
const MEBIBYTE: f64 = 1_048_576.0;
/// As `--mem` takes it.
const ALL_OF_THE_NODES_MEMORY: &str = "0";

/// Long options of sbatch, each a name without its dashes and perhaps a value.
#[derive(Default)]
pub struct JobOptions(Vec<(String, Option<String>)>);

impl JobOptions {
    /// `home` is the submission's folder.
    pub fn of_shard(name: &str, home: &str, slurm: &Slurm, needs: Resources) -> Self {
        let mut options = Self::estimated(name, needs);
        options.set("output", &format!("{home}/{LOGS}/%A_%a.log"));
        options.set("open-mode", "append");
        options.set("cpus-per-task", &slurm.cpus_per_task.unwrap_or(1).to_string());
        if slurm.fills_a_node() {
            options.set("mem", ALL_OF_THE_NODES_MEMORY);
        }
        options.set_given([("time", &slurm.time), ("mem", &slurm.memory)]);
        options.set_shared(slurm);
        options
    }

    pub fn of_collector(name: &str, home: &str, slurm: &Slurm, needs: Resources) -> Self {
        let mut options = Self::estimated(name, needs);
        options.set("output", &format!("{home}/{LOGS}/{COLLECTOR_OUTPUT}"));
        options.set("error", &format!("{home}/{LOGS}/{COLLECTOR_ERRORS}"));
        options.set_shared(slurm);
        options.set_given([("time", &slurm.collect_time), ("mem", &slurm.collect_memory)]);
        options
    }

    fn estimated(name: &str, needs: Resources) -> Self {
        let minutes = (TIME_FACTOR * needs.seconds / 60.0).ceil() as u64 + EXTRA_MINUTES;
        let mebibytes = (MEMORY_FACTOR * needs.bytes / MEBIBYTE).ceil() + EXTRA_MEBIBYTES;
        let mut options = Self::default();
        options.set("job-name", name);
        options.set("nodes", "1");
        options.set("ntasks", "1");
        options.set("time", &format!("{}:{:02}:00", minutes / 60, minutes % 60));
        options.set("mem", &format!("{mebibytes}M"));
        options
    }

    /// What the user gave for both jobs.
    fn set_shared(&mut self, slurm: &Slurm) {
        self.set_given([("partition", &slurm.partition), ("account", &slurm.account)]);
        slurm.options.iter().for_each(|(name, _)| self.remove(name));
        self.0.extend(slurm.options.iter().cloned());
    }

    fn set_given(&mut self, given: [(&str, &Option<String>); 2]) {
        for (name, value) in given {
            value.iter().for_each(|value| self.set(name, value));
        }
    }

    fn set(&mut self, name: &str, value: &str) {
        self.remove(name);
        self.0.push((name.into(), Some(value.into())));
    }

    /// sbatch refuses two ways of asking for memory, so each takes the place of the others.
    fn remove(&mut self, name: &str) {
        let is_memory = |name: &str| name == "mem" || name.starts_with("mem-per-");
        self.0.retain(|(other, _)| other != name && !(is_memory(other) && is_memory(name)));
    }

    /// For the command line, which `SBATCH_*` variables do not override, as they do a script's directives.
    pub fn arguments(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(name, value)| match value {
            Some(value) => format!("--{name}={value}"),
            None => format!("--{name}"),
        })
    }

    /// The same as lines of a script, which then says all that it asks for.
    pub fn directives(&self) -> String {
        self.0.iter().map(|(name, value)| directive(name, value.as_deref())).collect()
    }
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
