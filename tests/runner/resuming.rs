//! Stored results: extending, interrupting, damaging and sharding a study.

use std::fs;
use std::process::Stdio;

use crate::support::{Lab, SMALL, assert_mentions};
#[cfg(unix)]
use crate::support::{finished, wait_until};

#[test]
fn only_what_is_new_is_computed_and_old_values_stay() {
    let lab = Lab::new();
    assert_mentions(
        &lab.run("run small.toml --out out --dry-run").out,
        &["0 done, 12 to do", "estimated time", "estimated memory"],
    );
    assert!(!lab.path("out").exists());
    lab.expect(4, "status small.toml --out out");
    lab.expect(1, "report small.toml --out out");
    lab.run("run small.toml --out out");
    let before = lab.table("out", "fits");

    lab.write(
        "respelt.toml",
        format!(
            "# A comment\r\n{}",
            SMALL.replace("2000", "2e3").replace("dt = 0.05\n", "").replace("[model]", "[model]\ndt = 5e-2")
        ),
    );
    assert_mentions(&lab.run("run respelt.toml --out out").err, &["computed 0 members"]);
    let more = "--set ensemble.size=9 --set model.hurst=[0.35,0.5,0.65]";
    assert_mentions(&lab.run(&format!("run small.toml --out out {more}")).err, &["computed 15 members"]);
    let extra =
        format!("{more} --set 'estimators.extra={{method=\"fomo\",drift={{bins=3}},diffusion={{bins=2}}}}'");
    lab.run(&format!("run small.toml --out out {extra}"));
    let after = lab.table("out", "fits");
    assert!(before.0.iter().all(|row| after.0.contains(row)), "even the seconds are the old ones");
    lab.run(&format!("run small.toml --out straight {extra}"));
    lab.assert_same_tables("out", "straight");

    lab.run("run small.toml --out out --set model.diffusion=0.4");
    lab.run("run small.toml --out changed --set model.diffusion=0.4");
    lab.assert_same_tables("out", "changed");
    lab.run("report small.toml --out out");
    assert_eq!(lab.table("out", "fits"), before);
}

#[test]
#[cfg(unix)]
fn a_killed_or_interrupted_run_goes_on_to_the_same_tables() {
    let lab = Lab::new();
    // Too long to finish before the signal. The study is then cut to a little more than was saved.
    let run = |out: &str, size: usize| {
        format!(
            "run small.toml --out {out} --set model.hurst=0.35 --set model.steps=3e4 --set ensemble.size={size}"
        )
    };
    for (out, signal) in
        [("killed", libc::SIGKILL), ("terminated", libc::SIGTERM), ("interrupted", libc::SIGINT)]
    {
        let child = lab
            .command(&format!("{} --threads 1", run(out, 1_000_000)))
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        wait_until(|| !lab.parts(out).is_empty());
        assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
        let output = child.wait_with_output().unwrap();
        if signal != libc::SIGKILL {
            assert_eq!(output.status.code(), Some(1));
            assert_mentions(
                &String::from_utf8_lossy(&output.stderr),
                &["saved", "run the same command again"],
            );
        }
        let said = lab.run(&run(out, 1_000_000).replacen("run", "report", 1));
        assert_mentions(&said.out, &["INCOMPLETE"]);
        let size = lab.table(out, "summary").numbers("members")[0] as usize + 5;
        assert_mentions(&lab.run(&run(out, size)).err, &["computed 5 members"]);
        lab.run(&run("straight", size));
        lab.assert_same_tables(out, "straight");
    }
}

#[test]
fn a_damaged_or_foreign_part_is_named_and_computed_again() {
    let lab = Lab::new();
    lab.run("run small.toml --out sound");
    lab.run("run small.toml --out other --set seed=8");
    let other = fs::read(&lab.parts("other")[0]).unwrap();
    type Damage<'a> = &'a dyn Fn(&mut Vec<u8>);
    let damages: [Damage; 8] = [
        &|part| part.truncate(part.len() / 2),
        &|part| part.clear(),
        &|part| part[100] ^= 1,
        // These three are in the version.
        &|part| part[8] ^= 1,
        &|part| part[8] ^= 2,
        &|part| part[11] ^= 128,
        &|part| *part = b"not a part at all".into(),
        &|part| *part = other.clone(),
    ];
    for damage in damages {
        lab.run("run small.toml --out out --fresh");
        let path = &lab.parts("out")[0];
        let mut part = fs::read(path).unwrap();
        damage(&mut part);
        fs::write(path, part).unwrap();
        lab.expect(4, "status small.toml --out out");
        assert_mentions(
            &lab.run("run small.toml --out out").err,
            &[path.file_name().unwrap().to_str().unwrap()],
        );
        lab.assert_same_tables("out", "sound");
    }
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let lab = Lab::new();
    lab.run("run small.toml --out out");
    let path = &lab.parts("out")[0];
    let mut part = fs::read(path).unwrap();
    part[8] = 99;
    // A later format's checksum covers the head as well as the list.
    let tail = part.len() - 24;
    let list = tail - u64::from_le_bytes(part[tail..tail + 8].try_into().unwrap()) as usize;
    let checksum = blake3::hash(&[&part[..12], &part[list..tail]].concat());
    part[tail + 8..].copy_from_slice(&checksum.as_bytes()[..16]);
    fs::write(path, part).unwrap();
    lab.write("newer/format.json", r#"{ "format_version": 99 }"#);
    for line in [
        "run small.toml --out out",
        "run small.toml --out out --fresh",
        "status small.toml --out newer",
        "compare newer newer",
    ] {
        assert_mentions(&lab.expect(2, line).err, &["format version 99"]);
    }
}

#[test]
#[cfg(unix)]
fn a_folder_that_takes_no_more_is_a_clear_error_and_loses_nothing() {
    let lab = Lab::new();
    assert_mentions(&lab.expect(1, "run small.toml --out small.toml/out").err, &["cannot write", "--out"]);
    lab.run("run small.toml --out out");
    let before = lab.table("out", "summary");
    // A limit on the size of a file stands in for a full disk.
    let limited = format!(
        "trap '' XFSZ; ulimit -f 16; exec '{}' run small.toml --out out --set ensemble.size=500",
        env!("CARGO_BIN_EXE_runner")
    );
    let said = finished(std::process::Command::new("sh").args(["-c", &limited]).current_dir(lab.path("")), 1);
    assert_mentions(&said.err, &["cannot write", "free space"]);
    assert_eq!(lab.table("out", "summary"), before);
    lab.run("status small.toml --out out");
}

#[test]
fn runs_and_shards_that_overlap_neither_lose_nor_double_a_member() {
    let lab = Lab::new();
    let study = "small.toml --set model.steps=[500,4000] --set ensemble.size=25 --set 'expect=[{column=\"failed\",max=25}]'";
    lab.run(&format!("run {study} --out straight"));
    let together = |lines: &[String]| {
        let children: Vec<_> = lines
            .iter()
            .map(|line| lab.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
            .collect();
        children.into_iter().for_each(|mut child| assert!(child.wait().unwrap().success()));
    };
    together(&vec![format!("run {study} --out raced"); 3]);
    lab.assert_same_tables("raced", "straight");

    let shard = |shard: &str| format!("run {study} --out sharded --shard {shard}");
    together(&["0/5", "0/5", "3/5"].map(shard));
    assert!(lab.files("sharded", "parquet").is_empty());
    assert_mentions(
        &lab.expect(3, &format!("report {study} --out sharded")).out,
        &["INCOMPLETE", "the study is incomplete"],
    );
    together(&["2/3", "0/3", "1/3", "199/200"].map(shard));
    lab.run(&format!("report {study} --out sharded"));
    lab.assert_same_tables("sharded", "straight");
    lab.expect(2, &shard("3/3"));
}
