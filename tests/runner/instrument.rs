//! Fits through an instrument: noise, exposure, coarse sampling, gaps and short tracks.

use serde_json::Value;

use crate::support::{Lab, Rows, assert_close, assert_mentions, project};

const LINEAR: &str = "--drift 1 --diffusion 0";

/// Ornstein–Uhlenbeck with rate 1 and g = 1.
const TRAP: &str = r#"seed = 1

[model]
drift = "-x"
diffusion = "1"
hurst = 0.5
dt = 0.1
steps = 2000
burn_in = 100

[estimators.own]
method = "markov"
drift = { polynomial = 1 }
diffusion = { polynomial = 0 }
"#;

fn lab_with_trap() -> Lab {
    let lab = Lab::new();
    lab.write("trap.toml", TRAP);
    lab
}

fn fixture(name: &str) -> String {
    project(&format!("tests/fixtures/{name}"))
}

/// The row of `parameters` in the folder `out`.
fn parameter(lab: &Lab, estimator: &str, term: &str, name: &str) -> Rows {
    lab.table("out", "parameters").with("estimator", estimator).with("term", term).with("name", name)
}

/// In standard errors.
fn distance(row: &Rows, truth: f64) -> f64 {
    (row.number("estimate") - truth).abs() / row.number("std_error")
}

#[test]
fn substeps_recover_a_coarsely_sampled_trap() {
    let lab = lab_with_trap();
    // The rate has a standard error of 2.6/√N, which is 0.6%, and "auto" leaves a bias of at most 1%.
    let run = |substeps: &str| {
        let model = "--set model.dt=0.5 --set model.substeps=64 --set model.steps=2e5";
        lab.run(&format!(
            "run trap.toml --out out --no-report {model} --set estimators.own.substeps={substeps}"
        ));
        let rate = -parameter(&lab, "own", "drift", "x").number("estimate");
        [rate, parameter(&lab, "own", "diffusion", "1").number("estimate")]
    };
    run("auto").into_iter().for_each(|value| assert_close(value, 1.0, 0.03, "the rate and g"));
    assert!(lab.table("out", "fits").number("substeps") * 0.02 >= 0.5);
    assert!(run("1").iter().all(|&value| value < 0.85), "the control");
}

#[test]
fn an_exposure_and_lags_are_simulated_as_they_are_fitted_and_never_inherited() {
    let lab = lab_with_trap();
    let cases = [
        ("--set model.exposure=0.7 --set model.substeps=8", "exposure=fit", "exposure", 0.7),
        ("--set model.measurement_sigma=0.2", "measurement_sigma=fit", "measurement_sigma", 0.2),
        ("--set model.lag_weights=[0.5,-0.2]", "lags=2", "lag2", -0.2),
        ("--set model.ma1=0.4", "ma1=fit", "ma1", 0.4),
    ];
    for (model, key, name, truth) in cases {
        let run = format!("run trap.toml --out out --no-report --set model.steps=1e4 {model}");
        lab.run(&format!("{run} --set estimators.own.{key}"));
        let own = parameter(&lab, "own", "noise", name);
        assert_eq!(own.number("truth"), truth);
        assert!(distance(&own, truth) < 4.0, "{key}");
        assert!(distance(&parameter(&lab, "own", "diffusion", "1"), 1.0) < 4.0, "{key}");
        lab.run(&run);
        assert!(distance(&parameter(&lab, "own", "diffusion", "1"), 1.0) > 10.0, "without {key}");
    }
}

#[test]
fn a_second_noise_is_fitted_and_forecast_beside_an_instrument_or_lags() {
    let lab = lab_with_trap();
    let second = "--set model.steps=2e4 --set model.hurst=0.8 --set model.extra_sigma=0.2";
    let cases = [
        (
            "--set model.exposure=1 --set model.substeps=8",
            "--exposure 1 --substeps 8",
            ("diffusion", "1", 1.0),
        ),
        ("--set model.measurement_sigma=0.05", "--measurement-sigma 0.05", ("diffusion", "1", 1.0)),
        ("--set model.lag_weights=[0.4]", "--lags 1", ("noise", "lag1", 0.4)),
    ];
    // Each names the parameter that takes up the second noise if the fit leaves that out.
    for (model, flags, (term, name, truth)) in cases {
        let bias = || distance(&parameter(&lab, "fomo", term, name), truth);
        lab.run(&format!("simulate trap.toml {second} {model} --out path.csv"));
        let fit =
            format!("fit path.csv --out out --no-report {LINEAR} --hurst 0.8 --short-memory false {flags}");
        lab.run(&format!("{fit} --set estimators.fomo.extra_sigma=0.2"));
        assert!(distance(&parameter(&lab, "fomo", "diffusion", "1"), 1.0) < 4.0, "{flags}");
        assert!(distance(&parameter(&lab, "fomo", "drift", "x"), -1.0) < 4.0, "{flags}");
        assert!(bias() < 4.0, "{flags}");
        lab.run("forecast out --estimator fomo --horizon 3");
        lab.run(&fit);
        assert!(bias() > 8.0, "the control, {flags}");
    }
}

#[test]
fn a_measurement_noise_of_zero_is_a_result() {
    let lab = lab_with_trap();
    // Averaging is the opposite of noise, so the best σ is surely at the end of its range.
    lab.run("simulate trap.toml --set model.exposure=1 --set model.substeps=8 --out blurred.csv");
    lab.run(&format!("fit blurred.csv --value x --out out {LINEAR} --hurst 0.5 --measurement-sigma fit"));
    assert_eq!(parameter(&lab, "markov", "noise", "measurement_sigma").number("estimate"), 0.0);
}

#[test]
fn fit_bridges_weekends_and_its_spec_repeats_that() {
    let lab = Lab::new();
    let fit = format!("fit '{}' {LINEAR}", fixture("weekday_drift_bias.csv"));
    let said = lab.run(&format!("{fit} --out out"));
    assert_mentions(&said.err, &["gaps of up to 2 samples are bridged", "1999 steps in 1 segment"]);
    assert!(distance(&parameter(&lab, "fomo", "drift", "x"), -0.005) < 3.0);
    assert_eq!(lab.table("out", "fits").numbers("steps"), [1999.0; 4]);
    assert_mentions(&lab.read("out/spec.toml"), &["bridge = 2"]);
    lab.run("run out/spec.toml --out again");
    lab.assert_same_tables("out", "again");

    let said = lab.run(&format!("{fit} --out out --bridge 0"));
    assert!(!said.err.contains("bridged") && !said.err.contains("stationary"));
    assert!(distance(&parameter(&lab, "fomo", "drift", "x"), -0.005) > 5.0, "the control");
    let said = lab.run(&format!(
        "fit '{}' --drift '{{ bins = 4 }}' --diffusion 0 --dry-run",
        fixture("weekday_drift_bias.csv")
    ));
    assert_mentions(&said.err, &["are not bridged", "bins or edges", "400 segments"]);
}

#[test]
fn fit_starts_confined_tracks_stationary_and_free_ones_free() {
    let lab = lab_with_trap();
    let fit = format!("fit '{}' --value x {LINEAR} --hurst 0.7", fixture("short.csv"));
    assert_mentions(&lab.run(&format!("{fit} --out out")).err, &["each starts stationary"]);
    assert_eq!(lab.read("out/spec.toml").matches("start = \"stationary\"").count(), 4);
    assert_mentions(&lab.read("out/fit.json"), &["\"start\": \"stationary\""]);
    assert!(!lab.run(&format!("{fit} --start free --dry-run")).err.contains("stationary"));
    assert_mentions(&lab.run(&format!("{fit} --lags 1 --dry-run")).err, &["each starts stationary"]);

    // Pieces of one free path, as they are and each moved to start at 0.
    lab.run("simulate trap.toml --set model.drift=0 --out free.csv");
    let text = lab.read("free.csv");
    let path: Vec<f64> =
        text.lines().skip(1).map(|line| line.split_once(',').unwrap().1.parse().unwrap()).collect();
    for moved in [0.0, 1.0] {
        let row = |n: usize| format!("{},{}\n", n / 10, path[n] - moved * path[n / 10 * 10]);
        lab.write("tracks.csv", "track,x\n".to_owned() + &(0..2000).map(row).collect::<String>());
        let said = lab.run("fit tracks.csv --value x --track track --no-time --dry-run");
        assert!(!said.err.contains("stationary"), "{}", said.err);
    }
}

#[test]
fn a_bridged_series_has_all_its_tables_and_a_bootstrap_with_its_gaps() {
    let lab = Lab::new();
    std::fs::copy(fixture("bridged.csv"), lab.path("bridged.csv")).unwrap();
    std::fs::copy(fixture("bridged.toml"), lab.path("bridged.toml")).unwrap();
    let study = "bridged.toml --out out --set bootstrap.size=3";
    lab.run(&format!("run {study}"));
    let filtered = lab.table("out", "filtered");
    let missing = filtered.with("sample", Value::Null);
    assert!(filtered.len() == 200 && missing.len() > 0);
    for row in &filtered.0 {
        let [estimate, lower, upper] = ["estimate", "lower", "upper"].map(|name| row[name].as_f64().unwrap());
        match row["sample"].as_f64() {
            Some(sample) => assert!((estimate - sample).abs() < 1e-9 && upper - lower < 1e-6),
            None => assert!(upper - lower > 0.1),
        }
    }
    assert!(lab.path("out/figures/filtered.svg").exists());
    assert!(lab.table("out", "series").with("x", Value::Null).len() > 0);
    let statistics = lab.table("out", "statistics");
    assert_eq!(statistics.with("data", Value::Null).len() + statistics.with("model", Value::Null).len(), 0);
    assert!(statistics.with("statistic", "acf").len() > 100);

    // The snapshot keeps the gaps, and answers only the bridge that it was read with.
    std::fs::remove_file(lab.path("bridged.csv")).unwrap();
    lab.run(&format!("report {study}"));
    assert_eq!(lab.table("out", "filtered"), filtered);
    lab.expect(2, &format!("report {study} --set data.bridge=0"));
}

#[test]
fn a_bootstrap_corrects_the_bias_and_warns_of_a_large_one() {
    let lab = lab_with_trap();
    // A rate has a bias of about 4/T and a standard error of √(2·rate/T), so a free path's bias is the larger.
    for (model, is_biased) in [("--set model.drift=0", true), ("", false)] {
        lab.run(&format!("simulate trap.toml {model} --out path.csv"));
        let said = lab.run(&format!(
            "fit path.csv --value x --out out {LINEAR} --hurst 0.5 --bootstrap 200 --short-memory false"
        ));
        let slope = parameter(&lab, "markov", "drift", "x");
        assert_eq!(slope.number("corrected"), slope.number("estimate") - slope.number("bias"));
        assert_eq!(slope.number("bias").abs() > slope.number("std_error"), is_biased);
        assert_eq!(said.err.contains("markov: the bootstrap finds a bias"), is_biased, "{}", said.err);
        assert_mentions(&(said.out + &lab.read("out/report.html")), &["corrected", ">corrected<"]);
    }
}

#[test]
fn a_caution_is_said_once_with_the_flag_to_try() {
    let lab = lab_with_trap();
    lab.run("simulate trap.toml --set model.dt=0.5 --set model.substeps=16 --out coarse.csv");
    let fit = format!("fit coarse.csv --value x --out out {LINEAR} --hurst 0.5 --short-memory false");
    let said = lab.run(&fit).err;
    assert_eq!(said.matches("--substeps").count(), 1);
    assert_mentions(&said, &["fomo (likewise markov): rate·Δt is"]);
    assert!(!lab.run(&format!("{fit} --substeps auto")).err.contains("--substeps"));

    let fit =
        format!("fit '{}' --value x --out out --drift 3 --diffusion 2 --hurst 0.65", fixture("bridged.csv"));
    assert_mentions(&lab.run(&format!("{fit} --substeps 2")).err, &["approximate", "--bootstrap"]);
    assert!(!lab.run(&format!("{fit} --substeps 2 --bootstrap 2")).err.contains("--bootstrap"));
}

#[test]
fn what_cannot_work_is_refused_by_its_key_and_line() {
    let lab = Lab::new();
    let of_estimator = [
        ("substeps = 65", "16: estimators.own.substeps = 65", "limit of 64"),
        ("lags = 9", "16: estimators.own.lags = 9", "limit of 8"),
        ("exposure = 1.5", "16: estimators.own.exposure = 1.5", "0 to 1"),
        ("start = 'settled'", "16: estimators.own.start", "\"stationary\""),
        ("exposure = 'fit'\nmeasurement_sigma = 'fit'", "16: estimators.own.exposure", "measurement_sigma"),
        ("correlation = 'exp(-k)'\nsubsteps = 2", "16: estimators.own.correlation", "substeps"),
        ("solver = 'toeplitz'\nstart = 'stationary'", "16: estimators.own.solver", "start"),
        ("lags = 1\nsubsteps = 2", "16: estimators.own.lags", "substeps"),
        ("ma1 = 0.2\nsubsteps = 2", "16: estimators.own.ma1", "substeps"),
    ];
    let of_model = [
        ("lag_weights = [0.6, 0.5]", "4: model.lag_weights", "unstable"),
        ("lag_weights = [0, 0, 0, 0, 0, 0, 0, 0, 0.1]", "4: model.lag_weights", "limit of 8"),
        ("lag_weights = [0.5]\nsubsteps = [1, 2]", "4: model.lag_weights", "substeps"),
        ("lag_weights = [0.5]\nexposure = 1", "4: model.lag_weights", "exposure"),
    ];
    let refused = |spec: String, place: &str, reason: &str| {
        lab.write("bad.toml", spec);
        assert_mentions(&lab.expect(2, "run bad.toml").err, &[&format!("bad.toml:{place}"), reason]);
    };
    let trap = TRAP.replace("markov", "fomo") + "\n";
    let with_model = |lines: &str| trap.replace("[model]", &format!("[model]\n{lines}"));
    for (lines, place, reason) in of_estimator {
        refused(format!("{trap}{lines}"), place, reason);
    }
    for (lines, place, reason) in of_model {
        refused(with_model(lines), place, reason);
    }
    refused(
        trap.replace("polynomial = 1", "bins = 4") + "exposure = 1",
        "13: estimators.own.drift",
        "exposure",
    );

    let fit = format!("fit '{}' --value x", fixture("bridged.csv"));
    assert_mentions(
        &lab.expect(2, &format!("{fit} --bridge 2 --increments")).err,
        &["--bridge", "increments"],
    );
    assert_mentions(&lab.expect(2, &format!("{fit} --bridge 1e9")).err, &["--bridge", "limit of 10000"]);
    assert_mentions(
        &lab.expect(2, &format!("{fit} --bridge 2 --drift '{{bins=4}}'")).err,
        &["--drift", "bridge"],
    );
}

#[test]
fn a_parameter_may_not_take_the_place_of_a_key_or_column() {
    let lab = lab_with_trap();
    let run = |status: i32, parameter: &str| {
        lab.expect(status, &format!("run trap.toml --dry-run --set 'model.parameters={{{parameter}}}'")).err
    };
    assert_mentions(&run(2, "corrected=[1,2]"), &["corrected", "a column of parameters.parquet"]);
    assert_mentions(&run(2, "exposure=1"), &["exposure", "a key of [model]"]);
    run(0, "corrected=1,lags=[1,2]");
}

#[test]
#[ignore = "needs third-party data: set FOMO_DATA"]
fn a_bead_in_water_is_a_markov_trap_behind_an_exposure() {
    let lab = Lab::new();
    let file = format!("{}/Water.txt", crate::oracle::data_folder());
    let fit = |exposure: &str| {
        let series = format!("--value 1 --no-time --dt {}", 1.0 / 145.0);
        lab.run(&format!("fit '{file}' --out out {series} {LINEAR} --hurst 0.5 --exposure {exposure}"));
        let rate = -parameter(&lab, "markov", "drift", "x").number("estimate");
        let constant = parameter(&lab, "markov", "diffusion", "1").number("estimate").powi(2) / 2.0;
        let checks = lab.table("out", "checks").with("estimator", "markov").with("check", "correlation");
        [
            (55.0..=58.0).contains(&rate),
            (1.95e-13..=2.1e-13).contains(&constant),
            checks.0[0]["passed"] == true,
        ]
    };
    assert_eq!(fit("fit"), [true; 3]);
    assert_eq!(fit("0"), [false; 3], "the control");
}
