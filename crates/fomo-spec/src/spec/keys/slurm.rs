//! The keys of `[slurm]`.

use super::shape::ValueShape::{AnyOf, List, Number, Text};
use super::shape::{Keys, NUMBER_OR_TEXT, ValueShape, key};

const LINES: ValueShape = AnyOf(&[Text, List(&Text)]);

#[rustfmt::skip]
pub const SLURM: &Keys = &[
    key("partition", Text, "\"short\"", "Default: the cluster's."),
    key("account", Text, "\"physics\"", "Default: the user's."),
    key("time", NUMBER_OR_TEXT, "\"2:00:00\"", "For each shard, as sbatch takes it. Default: the estimate with a margin."),
    key("memory", NUMBER_OR_TEXT, "\"4G\"", "For each shard, as sbatch takes it. Default: the estimate with a margin."),
    key("collect_time", NUMBER_OR_TEXT, "\"1:00:00\"", "For the job that writes the tables. Default: the estimate with a margin."),
    key("collect_memory", NUMBER_OR_TEXT, "\"8G\"", "For the job that writes the tables. Default: the estimate with a margin."),
    key("cpus_per_task", Number, "4", "Threads for each shard. Default 1, or the whole node with --exclusive."),
    key("max_running", Number, "50", "The most shards that run at once."),
    key("setup", LINES, "[\"module load gcc\"]", "Shell lines that run before the work."),
    key("options", LINES, "[\"--qos=long\"]", "Other sbatch options, each as --name=value or --name."),
];
