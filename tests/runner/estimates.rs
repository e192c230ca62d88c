//! What `--dry-run` foresees, and the limits on memory and threads. The benchmark compares estimates with runs.

use crate::support::{Lab, assert_mentions, finished};

/// Positive definite, but its spectrum is negative on every circle that is tried.
const RINGING: &str = "--set 'model.correlation=0.5*cos(0.3*k) + 0.5*exp(-k)' --set model.hurst=0.5";

#[test]
fn a_correlation_too_long_to_draw_is_refused_at_once_and_for_that_reason() {
    let lab = Lab::new();
    for verb in ["run --dry-run", "submit --shards 2 --dry-run", "simulate --out path.csv"] {
        let said = lab.expect(2, &format!("{verb} small.toml {RINGING} --set model.steps=2e5"));
        assert_mentions(
            &said.err,
            &["model.correlation", "at most 200000 steps", "200100", "shorten the path"],
        );
    }
    lab.run("run small.toml --dry-run --set 'model.correlation=exp(-k)' --set model.steps=3e5");
}

#[test]
fn a_jobs_memory_is_read_by_the_node_or_by_the_cpu() {
    let lab = Lab::new();
    let run = |status: i32, variables: &[(&str, &str)]| {
        let mut command = lab.command("run small.toml --shard 0/12");
        command
            .env_remove("SLURM_MEM_PER_NODE")
            .env("SLURM_CPUS_ON_NODE", "2")
            .envs(variables.iter().copied());
        finished(&mut command, status).err
    };
    assert_mentions(&run(2, &[("SLURM_MEM_PER_CPU", "10")]), &["of memory"]);
    assert_mentions(&run(2, &[("SLURM_MEM_PER_NODE", "10")]), &["of memory"]);
    run(0, &[("SLURM_MEM_PER_CPU", "500"), ("SLURM_MEM_PER_NODE", "10")]);
}

#[test]
#[cfg(target_os = "linux")]
fn one_thread_is_one_thread_while_collecting_too() {
    let lab = Lab::new();
    lab.run("simulate small.toml --set model.hurst=0.65 --set model.steps=2e4 --out path.csv");
    let fit = "fit path.csv --value x --threads 1 --set estimators.best.short_memory=false --set estimators.best_markov.short_memory=false";
    lab.run(fit);
    // The second run only collects. A pool's threads live to the end, so looking now and then finds them.
    let quiet = std::process::Stdio::null;
    let mut child = lab.command(fit).stdout(quiet()).stderr(quiet()).spawn().unwrap();
    let mut most = 0;
    while child.try_wait().unwrap().is_none() {
        most = most.max(std::fs::read_dir(format!("/proc/{}/task", child.id())).map_or(0, Iterator::count));
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    // The main thread waits while the pool's one thread works.
    assert!(child.wait().unwrap().success() && (1..=2).contains(&most), "{most} threads");
}

#[test]
fn the_schema_takes_every_kind_of_code() {
    let schema: serde_json::Value = serde_json::from_str(&Lab::new().run("schema").out).unwrap();
    let forms = &schema["properties"]["data"]["properties"]["keep"]["additionalProperties"]["anyOf"];
    let list = forms.as_array().unwrap().iter().find(|form| form["type"] == "array").unwrap();
    assert_mentions(&list["items"].to_string(), &["number", "string", "boolean"]);
}
