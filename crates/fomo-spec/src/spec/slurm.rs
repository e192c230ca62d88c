//! `[slurm]`: what to ask of the scheduler. None of it is part of a result's identity.

use fomo_core::error::Result;

use super::document::Value;
use super::field::{Field, Section};

/// `runner submit` sets these itself, or could not follow the jobs with them.
const RESERVED: [&str; 12] = [
    "array",
    "output",
    "error",
    "job-name",
    "wrap",
    "wait",
    "parsable",
    "dependency",
    "clusters",
    "cluster",
    "test-only",
    "quiet",
];

#[derive(Debug, Clone, Default)]
pub struct Slurm {
    pub partition: Option<String>,
    pub account: Option<String>,
    pub time: Option<String>,
    pub memory: Option<String>,
    /// Of the job that writes the tables and the report.
    pub collect_time: Option<String>,
    pub collect_memory: Option<String>,
    pub cpus_per_task: Option<usize>,
    pub max_running: Option<usize>,
    /// Shell lines: the only text of a spec that is run.
    pub setup: Vec<String>,
    /// The name without its dashes, and the value.
    pub options: Vec<(String, Option<String>)>,
}

impl Slurm {
    /// The CPUs of a shard, if the user gave them, by the key or among the options.
    pub fn cpus(&self) -> Option<usize> {
        let option = self.options.iter().rfind(|(name, _)| name == "cpus-per-task");
        option
            .and_then(|(_, value)| value.as_ref()?.parse().ok())
            .filter(|&cpus| cpus > 0)
            .or(self.cpus_per_task)
    }

    /// A shard has a node to itself, and nothing says to use only some of its CPUs.
    pub fn fills_a_node(&self) -> bool {
        self.cpus().is_none()
            && self.options.iter().any(|(name, value)| name == "exclusive" && value.is_none())
    }
}

pub(super) fn read(section: &Section<'_>) -> Result<Slurm> {
    let items = |name: &str| section.get(name).map(|field| field.any_items()).unwrap_or_default();
    Ok(Slurm {
        partition: section.optional("partition", one_line)?,
        account: section.optional("account", one_line)?,
        time: section.optional("time", one_line)?,
        memory: section.optional("memory", one_line)?,
        collect_time: section.optional("collect_time", one_line)?,
        collect_memory: section.optional("collect_memory", one_line)?,
        cpus_per_task: section.optional("cpus_per_task", |field| field.count(1..=4096))?,
        max_running: section.optional("max_running", |field| field.count(1..=1_000_000))?,
        setup: items("setup").iter().map(|line| line.text().map(String::from)).collect::<Result<_>>()?,
        options: items("options").iter().map(option).collect::<Result<_>>()?,
    })
}

fn one_line(field: &Field<'_>) -> Result<String> {
    let text = match field.value() {
        Value::Integer(_) | Value::Float(_) => field.count(0..=usize::MAX >> 12)?.to_string(),
        _ => field.text()?.into(),
    };
    if text.is_empty() || text.chars().any(char::is_control) {
        return Err(
            field.error("is not one line of text", "a value for sbatch cannot be empty or hold a line break")
        );
    }
    Ok(text)
}

fn option(field: &Field<'_>) -> Result<(String, Option<String>)> {
    let text = one_line(field)?;
    let (name, value) =
        text.split_once('=').map_or((&text[..], None), |(name, value)| (name, Some(value.into())));
    let is_name =
        |name: &&str| !name.is_empty() && name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-');
    let Some(name) = name.strip_prefix("--").filter(is_name) else {
        return Err(field.error(
            "is not one long sbatch option",
            "write each as --name=value or --name, like \"--qos=long\"",
        ));
    };
    // sbatch takes the start of a name for the whole.
    if RESERVED.iter().any(|reserved| reserved.starts_with(name)) {
        return Err(field.error("is an option that the runner must control", "remove it"));
    }
    Ok((name.into(), value))
}
