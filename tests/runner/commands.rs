//! The command line itself: help, exports, pipes and specs as people save them.

use std::process::Stdio;

use serde_json::Value;

use crate::support::{Lab, SMALL, assert_mentions};

#[test]
fn every_command_has_an_example() {
    let lab = Lab::new();
    for command in [
        "run",
        "fit",
        "forecast",
        "passage",
        "new",
        "simulate",
        "status",
        "report",
        "figures",
        "compare",
        "submit",
        "schema",
        "completions",
    ] {
        assert_mentions(
            &lab.run(&format!("{command} --help")).out,
            &["Example:", &format!("runner {command}")],
        );
    }
    assert_mentions(&lab.run("completions bash").out, &["--dry-run"]);
    let schema: Value = serde_json::from_str(&lab.run("schema").out).unwrap();
    assert_eq!(schema["properties"]["model"]["required"][0], "dt");
    lab.expect(2, "run small.toml --threads 0");
    assert_mentions(&lab.expect(2, "run small.toml --set model.hurst").err, &["key=value"]);
    assert_mentions(&lab.expect(2, "run absent.toml").err, &["absent.toml"]);
}

#[test]
fn the_summary_exports_exactly_and_names_stay_text() {
    let lab = Lab::new();
    lab.write("named.toml", SMALL.replace("estimators.markov", "estimators.'=1+1,\"x\"'"));
    let json: Value = serde_json::from_str(&lab.run("run named.toml --json --out out").out).unwrap();
    assert_eq!((&json[0]["estimator"], &json[0]["members"]), (&"=1+1,\"x\"".into(), &6.into()));
    let csv = lab.run("report named.toml --csv --out out").out;
    let rmse = lab.table("out", "summary").numbers("rmse_drift")[0];
    assert!(
        csv.lines().nth(1).unwrap().starts_with(&format!("0.35,0.05,2000,\"'=1+1,\"\"x\"\"\",6,0,{rmse},")),
        "{csv}"
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let lab = Lab::new();
    for line in ["run small.toml", "schema", "completions zsh", "new"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = lab
            .command(line)
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .stdin(Stdio::null())
            .status();
        assert_eq!(status.unwrap().code(), Some(0), "{line}");
    }
}

#[test]
fn a_spec_reads_the_same_however_it_was_saved() {
    let lab = Lab::new();
    let expected = lab.run("run small.toml --csv --out out").out;
    let windows = format!("# 20 °C\n{SMALL}").replace('\n', "\r\n");
    let utf16: Vec<u8> = format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in
        [format!("\u{feff}{windows}").into_bytes(), utf16, windows.chars().map(|c| c as u8).collect()]
    {
        lab.write("saved.toml", bytes);
        assert_eq!(lab.run("run saved.toml --csv --out out --no-report").out, expected);
    }
}
