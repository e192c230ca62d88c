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
