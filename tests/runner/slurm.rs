//! `runner submit`. The ignored tests need a Slurm on this machine with MaxArraySize = 4.

use std::process::Command;

use crate::support::{Lab, assert_mentions, finished, wait_until};

const SWEEP: &str = "small.toml --set model.steps=[1000,8000] --set ensemble.size=15";
/// A folder name that a careless script would run.
const AWKWARD: &str = "it's \"a\" $(touch run); #dir";

fn quoted(text: &str) -> String {
    shlex::try_quote(text).unwrap().into()
}

fn job_ids(said: &str) -> Vec<&str> {
    said.lines().filter_map(|line| line.strip_prefix("submitted job ")?.split(':').next()).collect()
}

#[test]
fn a_dry_run_prints_a_script_that_runs_its_shard() {
    let (lab, out) = (Lab::new(), quoted(AWKWARD));
    let flags = "--partition 'a b' --time 7 --memory 2G --cpus-per-task 2 --setup 'echo set-up' --option '--comment=\"; rm'";
    let script = lab.run(&format!("submit small.toml --shards 3 --dry-run --out {out} {flags}")).out;
    assert_mentions(
        &script,
        &["--partition=\"a b\"", "--time=7", "--mem=2G", "--cpus-per-task=2", "--comment=\"\\\"; rm\""],
    );
    assert!(!lab.path(AWKWARD).exists());
    lab.write(&format!("{AWKWARD}/slurm/1/spec.toml"), lab.read("small.toml"));
    let said = finished(
        Command::new("bash")
            .args(["-c", &script, "script", "1"])
            .env("SLURM_ARRAY_TASK_ID", "1")
            .current_dir(lab.path("")),
        0,
    );
    assert_mentions(&(said.out + &said.err), &["set-up", "shard 2/3 is complete"]);
    assert!(!lab.path("run").exists() && !lab.parts(AWKWARD).is_empty());
    for refused in [
        "--out 100%",
        "--out 'a\nb'",
        "--account 'a\n#SBATCH --x'",
        "--option=--array=1",
        "--option 'qos long'",
    ] {
        lab.expect(2, &format!("submit small.toml --shards 3 --dry-run {refused}"));
    }
}

#[test]
fn without_slurm_submit_says_so_and_status_still_works() {
    let lab = Lab::new();
    assert_mentions(
        &finished(lab.command("submit small.toml --shards 2").env("PATH", ""), 1).err,
        &["sbatch", "--shard I/K"],
    );
    assert_mentions(&finished(lab.command("status small.toml").env("PATH", ""), 4).out, &["12 missing"]);
    lab.run("run small.toml");
    finished(lab.command("submit small.toml --shards 2 --fresh").env("PATH", ""), 1);
    lab.run("status small.toml");
}

fn lab_with_slurm() -> Lab {
    assert!(std::env::var_os("SLURM_CONF").is_some(), "SLURM_CONF must name the test cluster");
    Lab::new()
}

#[test]
#[ignore = "needs Slurm: set SLURM_CONF"]
fn six_shards_in_two_arrays_give_the_tables_of_a_local_run() {
    let (lab, out) = (lab_with_slurm(), quoted(AWKWARD));
    let study = format!("{SWEEP} --set 'expect=[{{column=\"members\",max=1}}]'");
    lab.expect(3, &format!("run {study} --out local"));
    let said = lab.expect(
        3,
        &format!(
            "submit {study} --out {out} --shards 6 --max-running 2 --setup 'set -eu' --option '--comment=a \"b\" $c' --wait"
        ),
    );
    assert_eq!(job_ids(&said.out).len(), 3);
    assert_mentions(&said.out, &["4 shards", "2 shards", "FAIL"]);
    lab.assert_same_tables(AWKWARD, "local");
    assert!(lab.path(AWKWARD).join("report.html").exists() && !lab.path("run").exists());
    assert!(job_ids(&lab.run(&format!("submit {SWEEP} --out {out} --shards 6")).out).is_empty());
}

#[test]
#[ignore = "needs Slurm: set SLURM_CONF"]
fn a_cancelled_study_goes_on_with_another_number_of_shards() {
    let (lab, study) =
        (lab_with_slurm(), "small.toml --set model.steps=3e5 --set model.dt=0.01 --set ensemble.size=150");
    let first = lab.run(&format!("submit {study} --out out --shards 2 --max-running 1")).out;
    assert_mentions(&lab.run(&format!("submit {study} --out out --shards 3")).out, &["already queued"]);
    assert_mentions(
        &lab.expect(1, &format!("submit {study} --out out --shards 3 --set seed=1")).err,
        &["scancel"],
    );
    wait_until(|| !lab.parts("out").is_empty());
    finished(Command::new("scancel").args(job_ids(&first)), 0);
    wait_until(|| lab.expect(4, &format!("status {study} --out out")).err.contains("go on with"));
    assert_mentions(&lab.expect(4, &format!("status {study} --out out")).out, &["CANCELLED", "lacks"]);
    lab.run(&format!("submit {study} --out out --shards 5 --wait"));
    lab.run(&format!("run {study} --out local"));
    lab.assert_same_tables("out", "local");
}

#[test]
#[ignore = "needs Slurm: set SLURM_CONF"]
fn a_failed_shard_shows_its_log_and_is_the_only_one_queued_again() {
    let lab = lab_with_slurm();
    assert_mentions(
        &lab.expect(1, "submit small.toml --shards 2 --partition nowhere").err,
        &["nvalid partition"],
    );
    let failing = "--setup 'if [ \"$SLURM_ARRAY_TASK_ID\" = 1 ]; then echo no such module; exit 9; fi'";
    assert_mentions(
        &lab.expect(1, &format!("submit small.toml --shards 3 --wait {failing}")).out,
        &["INCOMPLETE"],
    );
    assert_mentions(
        &lab.expect(4, "status small.toml").out,
        &["shard 1 (FAILED)", "_1.log", "no such module"],
    );
    assert_mentions(&lab.run("submit small.toml --shards 3 --wait").out, &[": 1 shard\n"]);
}

#[test]
#[ignore = "needs Slurm: set SLURM_CONF"]
fn the_environment_overrides_nothing_that_the_user_or_the_runner_gave() {
    let lab = lab_with_slurm();
    let run = |line: &str| {
        let variables = [
            ("SBATCH_ACCOUNT", "theirs"),
            ("SBATCH_PARTITION", "nowhere"),
            ("SBATCH_JOB_NAME", "mine"),
            ("SBATCH_OUTPUT", "elsewhere.log"),
            ("SBATCH_ERROR", "elsewhere.log"),
            ("SBATCH_ARRAY_INX", "0-2"),
            ("SBATCH_MEM_PER_CPU", "1"),
            ("SBATCH_WAIT", "1"),
            ("SQUEUE_PARTITION", "nowhere"),
            ("SQUEUE_ACCOUNT", "theirs"),
            ("SLURM_MEM_PER_NODE", "1"),
        ];
        finished(lab.command(line).envs(variables), 0).out
    };
    let setup = "echo \"$SLURM_JOB_ACCOUNT\" >> accounts; until [ -e go ]; do sleep 0.1; done";
    let submit = format!("submit small.toml --shards 2 --account ours --partition local --setup '{setup}'");
    assert_eq!(job_ids(&run(&submit)).len(), 2);
    let again = run(&submit);
    lab.write("go", "");
    assert_mentions(&again, &["already queued"]);
    assert_mentions(&run(&format!("{submit} --wait")), &["rmse_drift"]);
    assert_eq!(lab.read("accounts"), "ours\n".repeat(3));
    assert!(!lab.path("elsewhere.log").exists());
}

#[test]
#[ignore = "needs Slurm: set SLURM_CONF"]
fn an_exclusive_shard_is_told_to_use_the_whole_node() {
    let lab = lab_with_slurm();
    lab.run("submit small.toml --shards 1 --option=--exclusive --setup 'set -x' --wait");
    let log = std::fs::read_to_string(&lab.files("results/small/slurm/1/logs", "log")[0]).unwrap();
    let cpus = finished(Command::new("sinfo").args(["--noheader", "--format=%c"]), 0).out;
    assert_mentions(&log, &[&format!("--threads {}", cpus.trim())]);
}

#[test]
#[ignore = "needs Slurm: set SLURM_CONF"]
fn a_set_up_that_fails_ends_the_waiting_and_a_refused_collector_spares_the_results() {
    let lab = lab_with_slurm();
    lab.expect(1, "submit small.toml --shards 1 --setup 'exit 0' --wait");
    assert_eq!(lab.read("results/small/slurm/1/exit-status"), "1\n");
    lab.run("run small.toml");
    assert_mentions(
        &lab.expect(1, "submit small.toml --shards 2 --fresh --collect-time never").err,
        &["sbatch"],
    );
    lab.run("status small.toml");
}
