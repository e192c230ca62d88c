//! `runner submit` at sites unlike the test cluster, played by scripts that stand in for Slurm's commands.

use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use crate::support::{Lab, assert_mentions, finished, wait_until};

/// sbatch runs `before`, then gives the next id as a wrapper does. squeue prints the file `queue`.
fn site(before: &str) -> Lab {
    let lab = Lab::new();
    let sbatch = format!(
        "{before}\necho \"$*\" >> sbatch.log\necho Welcome\necho \"Submitted batch job $(($(wc -l < sbatch.log)))\""
    );
    let squeue = "echo \"$*\" >> squeue.log\ncat queue";
    for (name, body) in
        [("sbatch", sbatch.as_str()), ("squeue", squeue), ("scontrol", "echo 'MaxArraySize = 4'")]
    {
        lab.write(&format!("bin/{name}"), format!("#!/bin/sh\n{body}\n"));
        std::fs::set_permissions(lab.path("bin").join(name), PermissionsExt::from_mode(0o755)).unwrap();
    }
    lab.write("queue", "");
    lab
}

fn command(lab: &Lab, line: &str) -> Command {
    let mut command = lab.command(line);
    command.env("PATH", format!("{}:/usr/bin:/bin", lab.path("bin").display()));
    command
}

#[test]
fn jobs_in_an_unusual_state_are_not_queued_twice() {
    let lab = site("");
    let submit = || finished(&mut command(&lab, "submit small.toml --shards 2"), 0).out;
    assert_mentions(&submit(), &["submitted job 1: 2 shards", "submitted job 2: tables"]);
    lab.write("queue", "1|0|SIGNALING|None\n1|1|RESV_DEL_HOLD|None\n2|N/A|PENDING|Dependency\n");
    assert_mentions(&submit(), &["already queued"]);
    assert_mentions(&lab.read("squeue.log"), &[&format!("--user={}", unsafe { libc::getuid() })]);
    lab.write("queue", "1|0|TIMEOUT|None\n1|1|RUNNING|None\n2|N/A|PENDING|Dependency\n");
    assert_mentions(&submit(), &["submitted job 3: 1 shard"]);
}

#[test]
fn fresh_removes_nothing_if_any_job_would_be_refused() {
    for refused in ["--array=0-3", "--array=0-1", "collect.sh"] {
        let lab = site(&format!("case \"$*\" in *{refused}*) echo over the limit >&2; exit 1;; esac"));
        lab.run("run small.toml --no-report");
        let said = finished(&mut command(&lab, "submit small.toml --shards 6 --fresh"), 1);
        assert_mentions(&said.err, &["over the limit"]);
        lab.run("status small.toml");
    }
}

#[test]
fn waiting_allows_for_files_that_show_late() {
    let lab = site("");
    lab.write("queue", "1|0|COMPLETED|None\n2|N/A|FAILED|NonZeroExitCode\n");
    let waiting = || command(&lab, "submit small.toml --shards 1 --wait");
    let mut child = waiting().stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    wait_until(|| lab.path("squeue.log").exists());
    std::thread::sleep(std::time::Duration::from_secs(1));
    assert!(child.try_wait().unwrap().is_none(), "it gave up at once");
    lab.write("results/small/slurm/1/logs/summary.txt", "the summary");
    lab.write("results/small/slurm/1/exit-status", "3\n");
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert_mentions(&String::from_utf8_lossy(&output.stdout), &["the summary"]);
    assert_eq!(lab.read("squeue.log").lines().count(), 1);

    // A job that Slurm ended has nothing on its way.
    lab.write("queue", "3|0|CANCELLED|None\n4|N/A|CANCELLED|None\n");
    assert_mentions(&finished(&mut waiting(), 1).err, &["the jobs ended before"]);
}

#[test]
fn each_job_has_its_own_time_and_memory() {
    let lab = Lab::new();
    let dry_run = |flags: &str| lab.run(&format!("submit --shards 2 --dry-run {flags}"));
    let said = dry_run("small.toml --option=--mem-per-cpu=1G --collect-memory 7G --collect-time 99");
    assert!(said.out.contains("--mem-per-cpu=1G") && !said.out.contains("--mem="));
    assert!(
        said.err.contains("--mem=7G") && said.err.contains("--time=99") && !said.err.contains("--mem-per")
    );
    lab.expect(2, "submit small.toml --shards 2 --dry-run --option=--job-n=mine");

    let mebibytes = |script: &str| -> f64 {
        script.split_once("--mem=").unwrap().1.split_once('M').unwrap().0.parse().unwrap()
    };
    let few = dry_run("small.toml");
    let many = dry_run("small.toml --set 'model.hurst={from=0.1,to=0.9,log_points=5000}'");
    // The report holds 101 points of f and g for each case and estimator, with 5 numbers at each.
    assert!(mebibytes(&many.err) > mebibytes(&few.err) + 5000.0 * 2.0 * 202.0 * 5.0 * 8.0 / 1e6);
}
