//! A file as it was saved against its clean twin. tests/fixtures/twins/cases.json lists the pairs.

use serde_json::Value;

use crate::support::{Lab, assert_close, assert_mentions, project};

const LINEAR: &str = "--hurst 0.5 --drift 1 --diffusion 0 --bridge 0 --short-memory false --no-report";

fn fixture(name: &str) -> String {
    shlex::try_quote(&project(&format!("tests/fixtures/twins/{name}"))).unwrap().into_owned()
}

fn command(file: &Value, flags: &Value, out: &str) -> String {
    let flags = shlex::try_join(flags.as_array().unwrap().iter().map(|flag| flag.as_str().unwrap())).unwrap();
    format!("fit {} {flags} {LINEAR} --out {out}", fixture(file.as_str().unwrap()))
}

#[test]
fn each_file_gives_the_fit_of_its_twin() {
    let cases: Vec<Value> =
        serde_json::from_slice(&std::fs::read(project("tests/fixtures/twins/cases.json")).unwrap()).unwrap();
    let pairs = cases.iter().filter(|case| case["clean"].is_string() && case["file"] != "unknown_zone.csv");
    assert_eq!(pairs.clone().count(), 22);
    for case in pairs {
        let lab = Lab::new();
        lab.run(&command(&case["file"], &case["flags"], "saved"));
        lab.run(&command(&case["clean"], &case["clean_flags"], "clean"));
        let [saved, clean] = ["saved", "clean"].map(|out| lab.table(out, "fits").with("estimator", "markov"));
        for column in ["steps", "segments", "dt", "nll"] {
            let what = format!("{column} of {}", case["file"]);
            assert_close(
                saved.number(column),
                clean.number(column),
                1e-6 * clean.number(column).abs(),
                &what,
            );
        }
        lab.run("status saved/spec.toml --out saved");
    }
}

#[test]
fn what_cannot_be_settled_is_named() {
    let lab = Lab::new();
    let refusal = |file: &str, flags: &str| lab.expect(2, &format!("fit {} {flags}", fixture(file))).err;
    assert_mentions(&refusal("unknown_zone.csv", "--value x"), &["IDT"]);
    assert_mentions(&refusal("scope.csv", ""), &["CH2"]);
}

#[test]
fn spots_without_a_track_are_left_out() {
    let lab = Lab::new();
    let said = lab.run(&format!("fit {} --free --value x,y --no-report --out out", fixture("labels.csv")));
    assert_mentions(&said.err, &["-1", "no track"]);
}

#[test]
fn an_age_is_fitted_oldest_first_unless_a_flag_says_otherwise() {
    let lab = Lab::new();
    let fit = |flag: &str, out: &str| {
        let said = lab.run(&format!("fit {} {LINEAR} {flag} --out {out}", fixture("core.csv")));
        (lab.table(out, "fits").with("estimator", "markov").number("nll"), said.err.contains("oldest first"))
    };
    let [usual, reversed, rising] =
        [("", "a"), ("--reverse", "b"), ("--no-reverse", "c")].map(|(flag, out)| fit(flag, out));
    assert_eq!((usual, rising.1), ((reversed.0, true), false));
    assert_ne!(usual.0, rising.0);
    lab.run("status a/spec.toml --out a");
}
