//! The verdict on memory, and the answer that `runner fit` opens with.

use std::collections::BTreeSet;
use std::f64::consts::SQRT_2;

use crate::oracle::data_folder;
use crate::support::{Lab, Rows, assert_close, assert_mentions, project};

/// An AR(3) series that relaxes in a few steps, as daily temperatures do.
const AUTOREGRESSIVE: &str = r#"seed = 1

[model]
drift = "-0.2*x"
diffusion = "2"
hurst = 0.5
lag_weights = [0.15, -0.08]
dt = 1
steps = 47_420
burn_in = 1000
"#;
const FIVE_MEMBERS: &str = r#"
[ensemble]
size = 5

[estimators.best]
method = "fomo"
hurst = "fit"
short_memory = "auto"
drift = { polynomial = "auto" }
diffusion = { polynomial = "auto" }

[estimators.plain]
method = "fomo"
hurst = "fit"
drift = { polynomial = 1 }
diffusion = { polynomial = 0 }
"#;

fn best(lab: &Lab, table: &str) -> Rows {
    lab.table("out", table).with("estimator", "best")
}

fn verdict(lab: &Lab) -> String {
    best(lab, "memory").0[0]["verdict"].as_str().unwrap().into()
}

fn derived(lab: &Lab, estimator: &str, quantity: &str) -> Rows {
    lab.table("out", "derived").with("estimator", estimator).with("quantity", quantity)
}

#[test]
fn short_memory_is_not_taken_for_long() {
    let lab = Lab::new();
    lab.write("short.toml", format!("{AUTOREGRESSIVE}{FIVE_MEMBERS}"));
    lab.run("run short.toml --out out --no-report");
    // A 95% range misses ½ in three of five series once in 860 times.
    let without_memory = best(&lab, "memory").with("verdict", "none");
    assert!(without_memory.len() >= 3);
    let plain = lab.table("out", "parameters").with("estimator", "plain").with("name", "hurst");
    assert!(plain.number("bias") > 4.0 * plain.number("std_error"), "the control");

    lab.run(&format!("simulate short.toml --member {} --out path.csv", without_memory.0[0]["member"]));
    let said = lab.run("fit path.csv --out out");
    let (answer, _) = said.out.split_once("\n\n").unwrap();
    assert!(answer.starts_with("Long memory: none found."), "{answer}");
    assert_mentions(
        answer,
        &["has short memory", "mistakes that short memory for long memory", "best_markov gives rate = "],
    );
    assert_eq!(said.out.matches("f(x) = ").count(), 1);
    assert_mentions(&lab.read("out/report.html"), &answer.lines().collect::<Vec<_>>());
    assert_mentions(&lab.read("out/figures/profile-close.svg"), &["threshold", "95% range"]);
    let range = best(&lab, "memory");
    for row in best(&lab, "envelope").0 {
        let [hurst, above, threshold] =
            ["hurst_used", "above_least", "threshold"].map(|name| row[name].as_f64().unwrap());
        assert!(above >= threshold || (range.number("lower")..=range.number("upper")).contains(&hurst));
    }
}

#[test]
fn a_double_well_has_its_wells_and_its_shape_is_named() {
    let lab = Lab::new();
    lab.run("simulate small.toml --set model.hurst=0.35 --set model.steps=2e4 --out path.csv");
    let said = lab.run("fit path.csv --hurst 0.35 --out out --no-report");
    assert_mentions(
        &said.out,
        &["H = 0.35 is assumed", "wells at x = ", "f is significantly nonlinear", "g varies significantly"],
    );
    assert!(!lab.path("out/memory.parquet").exists());
    let errors_off = |estimator: &str, quantity: &str, index: usize, truth: f64| {
        let row = derived(&lab, estimator, quantity).with("index", index);
        (row.number("estimate") - truth).abs() / row.number("std_error")
    };
    // g is 0.9 at the wells.
    for (quantity, index, truth) in
        [("well", 1, SQRT_2), ("barrier_height", 0, 0.25), ("diffusion_constant", 0, 0.405)]
    {
        assert!(errors_off("best", quantity, index, truth) < 4.0, "{quantity}");
    }
    assert!(errors_off("best", "diffusion_constant", 0, 0.81) > 4.0, "the control, which is g²");
}

#[test]
fn the_flags_of_each_reading_pick_it() {
    let lab = Lab::new();
    let fit = format!("fit '{}' --out out --no-report", project("tests/fixtures/fgn_values_080.csv"));
    let said = lab.run(&fit);
    let readings = best(&lab, "readings");
    assert!(readings.len() > 1 && verdict(&lab) == "unsettled");
    for reading in readings.0 {
        let flags = reading["flags"].as_str().unwrap();
        assert_mentions(&said.out, &[&format!("to pick it, add {flags}\n")]);
        let picked = lab.run(&format!("{fit} {flags}")).out;
        assert_close(
            best(&lab, "fits").number("hurst_used"),
            reading["estimate"].as_f64().unwrap(),
            0.0051,
            flags,
        );
        let chosen = reading["chosen"].as_str().unwrap();
        assert_mentions(&picked, &[if chosen == "plain" { "needs no short memory" } else { chosen }]);
    }
}

#[test]
fn a_study_sums_up_its_verdicts_and_keeps_each_key_apart() {
    let lab = Lab::new();
    lab.run("new verdict");
    let small = "--set model.hurst=0.7 --set model.steps=1000 --set ensemble.size=8 --set expect=[]";
    let given = "--set 'estimators.given={method=\"fomo\",drift={polynomial=1},diffusion={polynomial=0}}'";
    let said = lab.run(&format!("run verdict.toml --out out {small} {given}"));
    let [memory, summary] = ["memory", "summary"].map(|table| best(&lab, table));
    let ends = || memory.numbers("lower").into_iter().zip(memory.numbers("upper"));
    let holding = ends().filter(|&(lower, upper)| (lower..=upper).contains(&0.7)).count();
    let declared =
        memory.with("verdict", "persistent").len() + memory.with("verdict", "antipersistent").len();
    assert_close(summary.number("range_coverage"), holding as f64 / 8.0, 1e-12, "the coverage");
    assert_close(summary.number("memory_declared"), declared as f64 / 8.0, 1e-12, "the share declared");
    assert_eq!(ends().filter(|(lower, upper)| upper - lower < summary.number("range_width")).count(), 4);
    assert_mentions(&said.out, &["range_coverage", "given was given the true H"]);
    assert_mentions(&lab.read("out/report.html"), &["The verdict on memory", "given was given the true H"]);

    let [each, parameters] =
        ["coefficients", "parameters"].map(|table| best(&lab, table).with("term", "noise"));
    let names: BTreeSet<&str> = each.0.iter().map(|row| row["name"].as_str().unwrap()).collect();
    assert_eq!(parameters.numbers("index"), (0..names.len()).map(|index| index as f64).collect::<Vec<_>>());
    for name in names {
        assert_eq!(parameters.with("name", name).number("members"), each.with("name", name).len() as f64);
    }
}

#[test]
fn best_never_stands_in_the_way_of_a_plain_fit() {
    let lab = Lab::new();
    lab.run("simulate small.toml --set model.hurst=0.65 --set model.steps=500 --out path.csv");
    lab.run("simulate small.toml --set model.hurst=0.65 --set model.steps=24 --out tiny.csv");
    for flags in
        ["tiny.csv", "path.csv --drift '{bins=12}'", "path.csv --cutoff 5", "path.csv --extra-sigma 0.05"]
    {
        lab.run(&format!("fit {flags} --out out --no-report"));
        let steps = lab.table("out", "fits").numbers("steps");
        assert_eq!(steps, [steps[0]; 4], "{flags}");
    }
    for flags in ["--hurst dfa", "--short-memory false"] {
        let said = lab.run(&format!("fit path.csv {flags} --out out --no-report"));
        assert_mentions(&said.err, &["best and best_markov are left out"]);
        assert_eq!(lab.table("out", "fits").len(), 2);
    }
    let plain = lab.run("fit path.csv --short-memory false --out out --no-report");
    assert_mentions(&plain.out, &["mistakes any short memory for long memory"]);
}

#[test]
fn the_page_and_the_terminal_agree_on_which_failed_checks_matter() {
    let lab = Lab::new();
    // A lag that is not fitted leaves a correlation of about its weight, and the standard error is 0.005.
    for (weight, matters) in [("0.035", false), ("0.3", true)] {
        lab.write("lagged.toml", AUTOREGRESSIVE.replace("0.15, -0.08", &format!("0, {weight}")));
        lab.run("simulate lagged.toml --out path.csv");
        let said = lab.run("fit path.csv --hurst 0.5 --drift 1 --diffusion 0 --short-memory false --out out");
        let check = lab.table("out", "checks").with("estimator", "fomo").with("check", "correlation");
        assert_eq!([&check.0[0]["passed"], &check.0[0]["matters"]], [false, matters]);
        for text in [said.out, lab.read("out/report.html")] {
            assert_eq!(text.contains("fail correlation"), matters, "{text}");
            assert_eq!(text.contains("fail no check by enough to matter"), !matters, "{text}");
        }
    }
}

#[test]
#[ignore = "needs third-party data: set FOMO_DATA"]
fn a_bead_in_water_has_no_long_memory() {
    let lab = Lab::new();
    lab.run(&format!("fit '{}/Water.txt' --value 1 --no-time --dt {} --out out", data_folder(), 1.0 / 145.0));
    assert_eq!(verdict(&lab), "none");
    let holds = |estimator: &str| {
        let [rate, constant] =
            ["rate", "diffusion_constant"].map(|name| derived(&lab, estimator, name).number("estimate"));
        [(55.0..=58.0).contains(&rate), (1.95e-13..=2.1e-13).contains(&constant)]
    };
    assert_eq!(holds("best_markov"), [true; 2]);
    assert_eq!(holds("markov"), [false; 2], "the control");
}

#[test]
#[ignore = "needs third-party data: set FOMO_DATA"]
fn the_potsdam_temperatures_are_persistent() {
    let lab = Lab::new();
    let series = "--time DATE --value TG --scale 0.1 --missing -9999 --deseason 365.2425";
    lab.run(&format!("fit '{}/TG_STAID000054.txt' {series} --out out", data_folder()));
    assert_eq!(verdict(&lab), "persistent");
    let holds = |estimator: &str| {
        let [fit, residuals] =
            ["fits", "residuals"].map(|table| lab.table("out", table).with("estimator", estimator));
        let correlations = residuals.with("check", "correlation").numbers("value");
        [
            (0.62..=0.70).contains(&fit.number("hurst_used")),
            correlations.iter().all(|value| value.abs() < 0.02),
        ]
    };
    assert_eq!(holds("best"), [true; 2]);
    assert_eq!(holds("fomo"), [false; 2], "the control");
}
