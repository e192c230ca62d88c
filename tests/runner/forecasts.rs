//! `runner forecast`, `runner passage`, and `runner simulate` from a fit.

use std::f64::consts::TAU;
use std::fs;

use serde_json::Value;

use crate::released::restore_parts;
use crate::support::{Lab, assert_close, assert_mentions, project};

pub const TRAP: &str = r#"
[model]
drift = "-0.2*x"
diffusion = "0.1"
hurst = 0.75
dt = 1
steps = 3000
burn_in = 200
"#;

pub const LINEAR: &str = "--drift 1 --diffusion 0 --short-memory false --no-report";
/// Of the Monte Carlo errors that a test allows.
const ERRORS: f64 = 4.5;
const PATHS: f64 = 10_000.0;

pub fn column(lab: &Lab, file: &str, place: usize) -> Vec<f64> {
    lab.read(file).lines().skip(1).map(|line| line.split(',').nth(place).unwrap().parse().unwrap()).collect()
}

/// A lab with `trap.toml`, and its path as `path.csv`.
pub fn lab_with_path() -> (Lab, Vec<f64>) {
    let lab = Lab::new();
    lab.write("trap.toml", TRAP);
    lab.run("simulate trap.toml --out path.csv");
    let path = column(&lab, "path.csv", 1);
    (lab, path)
}

fn lab_with_fit() -> Lab {
    let (lab, _) = lab_with_path();
    lab.run(&format!("fit path.csv --value x --out out {LINEAR}"));
    lab
}

/// The level, the slope and g of the Markov fit in `out`.
fn markov_coefficients(lab: &Lab) -> [f64; 3] {
    lab.table("out", "coefficients").with("estimator", "markov").numbers("estimate").try_into().unwrap()
}

#[test]
fn a_forecast_needs_only_the_saved_fit_and_is_the_autoregressions_own() {
    let lab = lab_with_fit();
    let [level, slope, size] = markov_coefficients(&lab);
    lab.write("alone/fit.json", lab.read("out/fit.json"));
    let mut mean = *column(&lab, "path.csv", 1).last().unwrap();
    let line = "forecast alone --horizon 5 --estimator markov --estimator fomo --exact-parameters";
    let said = lab.run(&format!("{line} --below {}", mean + level + slope * mean));
    assert_mentions(
        &said.out,
        &["At 3005, 5 steps after", "The chance of a sample at or below", "of the paths left"],
    );
    let table = lab.table("alone", "forecast");
    let markov = table.with("estimator", "markov");
    assert_eq!(markov.numbers("time"), [3001.0, 3002.0, 3003.0, 3004.0, 3005.0]);
    let mut variance = 0.0;
    for step in 1..=5 {
        mean += level + slope * mean;
        variance = (1.0 + slope).powi(2) * variance + size * size;
        let row = markov.with("step", step);
        let tolerance = ERRORS * (variance / PATHS).sqrt();
        assert_close(row.number("mean"), mean, tolerance, "the mean");
        assert_close(row.number("sd"), variance.sqrt(), tolerance, "the sd");
        // A percentile this far out has 2.7 times the error of the mean.
        assert_close(row.number("upper"), mean + 1.96 * variance.sqrt(), 2.7 * tolerance, "the band");
    }
    assert_close(markov.numbers("crossed")[0], 0.5, ERRORS * 0.5 / PATHS.sqrt(), "the chance");
    assert!(markov.numbers("crossed").is_sorted());
    // The control: the fit with memory is no autoregression.
    let with_memory = table.with("estimator", "fomo").with("step", 5);
    let errors = [with_memory.number("mean") - mean, with_memory.number("sd") - variance.sqrt()];
    assert!(errors.iter().any(|error| error.abs() > ERRORS * (variance / PATHS).sqrt()), "{errors:?}");
    assert_mentions(&lab.read("alone/figures/forecast.svg"), &[">markov<", ">fomo<", "below"]);
}

#[test]
fn values_come_back_in_the_users_units_and_dates() {
    let (lab, path) = lab_with_path();
    let cycle = |month: usize| 3.0 + (TAU * month as f64 / 12.0).sin();
    let row = |(n, x): (usize, &f64)| {
        format!("{}-{:02}-01,{}\n", 1701 + n / 12, n % 12 + 1, 10.0 * (cycle(n) + 0.01 * x).exp())
    };
    lab.write("flow.csv", format!("date,flow\n{}", path.iter().enumerate().map(row).collect::<String>()));
    lab.run(&format!(
        "fit flow.csv --value flow --scale 0.1 --transform 'ln(x)' --deseason 12 --out out {LINEAR}"
    ));
    assert_mentions(&lab.run("forecast out --horizon 12").out, &["At 1952-01-01", "0.1·flow"]);
    let table = lab.table("out", "forecast");
    assert!(table.0[0]["time"] == "1951-02-01" && table.0[0]["crossed"].is_null());
    lab.run("forecast out --horizon 12 --anomaly --out anomaly");
    let anomalies = lab.table("anomaly", "forecast").numbers("median");
    for (n, (median, anomaly)) in (path.len()..).zip(table.numbers("median").into_iter().zip(anomalies)) {
        assert_close(median.ln(), cycle(n) + anomaly, 2e-3, "the median");
        assert!(anomaly.abs() < 0.01);
    }
    lab.run("simulate out --steps 24 --out drawn.csv");
    let drawn = column(&lab, "drawn.csv", 1);
    assert_eq!(drawn.len(), 25);
    drawn.iter().enumerate().for_each(|(n, value)| assert_close(value.ln(), cycle(n), 0.02, "a sample"));
    assert_mentions(&lab.expect(2, "forecast out --horizon 1 --below -1").err, &["below = -1", "ln(x)"]);
}

#[test]
fn future_inputs_come_from_a_file_and_are_asked_for_by_name() {
    let (lab, path) = lab_with_path();
    let mut response = 0.0;
    let mut text = String::from("level,rain\n");
    for (n, x) in path.iter().enumerate() {
        let rain = (n * n % 7) as f64;
        text += &format!("{},{rain}\n", x + response);
        response = 0.8 * response + rain;
    }
    lab.write("river.csv", text);
    lab.run(&format!("fit river.csv --value level --inputs u=rain --out out {LINEAR}"));
    for line in ["forecast out --horizon 3", "simulate out --out drawn.csv", "passage out --from 8 --to 11"] {
        assert_mentions(&lab.expect(2, line).err, &["`u` (the column rain)", "--inputs FILE"]);
    }
    lab.run("forecast out --horizon 1");
    let means = |contents: &str| {
        lab.write("future.csv", contents);
        lab.run("forecast out --horizon 3 --inputs future.csv");
        lab.table("out", "forecast").numbers("mean")
    };
    let (dry, wet) = (means("u\n0\n0\n0\n"), means("day;rain\r\n1;1,5\r\n2;0\r\n3;\r\n"));
    for ((wet, dry), effect) in wet.iter().zip(dry).zip([0.0, 1.5, 1.2]) {
        assert_close(wet - dry, effect, 0.02, "the rain's effect");
    }
    for (contents, words) in [
        ("snow\n1\n2\n", "no column \"u\" or \"rain\""),
        ("u\n1\n", "`u` has 1 value, and needs 2"),
        ("day,u\n1,1\n2,NA\n3,1\n", "future.csv:3"),
    ] {
        lab.write("future.csv", contents);
        assert_mentions(&lab.expect(2, "forecast out --horizon 3 --inputs future.csv").err, &[words]);
    }
}

#[test]
fn what_is_drawn_follows_the_seed_and_not_the_threads() {
    let lab = lab_with_fit();
    for line in ["forecast out --horizon 4 --paths 1e3", "passage out --from 0 --to 0.2 --estimator markov"] {
        let draw = |flags: &str| lab.run(&format!("{line} --csv {flags}")).out;
        let first = draw("--threads 1");
        assert!(first == draw("--threads 3") && first != draw("--seed 1"), "{line}");
    }
    let series = |flags: &str| {
        lab.run(&format!("simulate out --steps 50 --out drawn.csv {flags}"));
        lab.read("drawn.csv")
    };
    assert!(
        series("") == series("")
            && series("") != series("--seed 1")
            && series("") != series("--exact-parameters")
    );
}

#[test]
fn a_passage_is_timed_in_the_fit_the_model_and_the_data() {
    let (lab, _) = lab_with_path();
    lab.run("simulate trap.toml --set model.hurst=0.5 --set model.steps=4e4 --out path.csv");
    lab.run(&format!("fit path.csv --value x --out out {LINEAR}"));
    let mut times = Vec::new();
    let mut start = None;
    for (n, x) in column(&lab, "path.csv", 1).into_iter().enumerate() {
        start = start.or((x >= 0.2).then_some(n));
        times.extend(start.take_if(|_| x <= -0.2).map(|start| (n - start) as f64));
    }
    fs::remove_file(lab.path("path.csv")).unwrap();
    let said = lab.run("passage out --from 0.2 --to -0.2 --estimator markov");
    assert_mentions(
        &said.out,
        &["Under markov, the mean time for x to go from 0.2 to -0.2", "The data complete"],
    );
    let table = lab.table("out", "passage");
    let data = table.with("estimator", "data");
    assert_eq!(data.number("passages"), times.len() as f64);
    assert_close(
        data.number("mean"),
        times.iter().sum::<f64>() / times.len() as f64,
        1e-9,
        "the data's mean",
    );
    let of_model = |hurst: f64| {
        lab.run(&format!("passage trap.toml --set model.hurst={hurst} --from 0.2 --to -0.2"));
        lab.table("results/trap", "passage").with("estimator", "model").number("mean")
    };
    let agrees = |mean: f64| (mean - data.number("mean")).abs() < ERRORS * data.number("mean_mcse");
    assert!(agrees(table.with("estimator", "markov").number("mean")) && agrees(of_model(0.5)));
    assert!(!agrees(of_model(0.3)));
}

#[test]
fn a_passage_that_is_too_rare_ends_and_says_so() {
    let (lab, _) = lab_with_path();
    let said = lab.run("passage trap.toml --set model.hurst=0.5 --from 0 --to 3");
    assert_mentions(&said.out, &["is unknown", "too rare"]);
    let row = &lab.table("results/trap", "passage").0[0];
    assert!(row["passages"] == 0 && row["mean"].is_null() && row["median"].is_null());
}

#[test]
fn mistakes_are_refused_by_name() {
    let lab = lab_with_fit();
    let fit = lab.read("out/fit.json");
    lab.write("cut/fit.json", &fit[..fit.len() / 2]);
    let mut newer: Value = serde_json::from_str(&fit).unwrap();
    newer["format_version"] = 99.into();
    lab.write("newer/fit.json", newer.to_string());
    let cases = [
        ("forecast out --horizon 0", "horizon = 0"),
        ("forecast out --horizon 1e5", "horizon = 100000"),
        ("forecast out --horizon -3", "--horizon"),
        ("forecast out --horizon 10 --paths 1e7", "paths = 10000000"),
        ("forecast out --horizon 10 --above 1e9", "above = 1000000000 is implausible"),
        ("forecast out --horizon 10 --below nan", "below = NaN"),
        ("forecast out --horizon 10 --estimator fomp", "did you mean `fomo`"),
        ("forecast out --horizon 10 --group a", "has no groups"),
        ("forecast absent --horizon 10", "absent is no results folder"),
        ("forecast trap.toml --horizon 10", "trap.toml is no results folder"),
        ("forecast cut --horizon 10", "fit.json: the fit is damaged"),
        ("forecast newer --horizon 10", "format version 99"),
        ("passage out --from 1 --to 1", "both 1"),
        ("passage out --from 0 --to -1e6", "to = -1000000 is implausible"),
        ("passage out --from 0 --to 1 --set seed=1", "--set is for a spec"),
        ("passage small.toml --from 0 --to 1", "--set model.hurst=0.35"),
        ("passage trap.toml --from 0 --to 1 --anomaly", "--anomaly is for a saved fit"),
        ("simulate out --steps 1e10 --out drawn.csv", "steps = 10000000000"),
        ("simulate out --member 1 --out drawn.csv", "--member is for a spec"),
        ("simulate trap.toml --steps 5 --out drawn.csv", "--set model.steps"),
        ("simulate out/spec.toml --out drawn.csv", "give its results folder"),
    ];
    for (line, words) in cases {
        assert_mentions(&lab.expect(2, line).err, &[words]);
    }
    assert!(!lab.path("out/forecast.parquet").exists() && !lab.path("drawn.csv").exists());
}

#[test]
fn a_forecast_stays_until_its_fit_changes_and_no_file_of_the_users_is_lost() {
    let lab = lab_with_fit();
    lab.write("out/forecast.parquet", "mine");
    lab.run("forecast out --horizon 3");
    assert_eq!(lab.read("out/superseded/1-forecast.parquet"), "mine");
    let are_there =
        || ["forecast.parquet", "figures/forecast.svg"].map(|name| lab.path("out").join(name).exists());
    lab.run("report out/spec.toml --out out");
    assert_eq!(are_there(), [true; 2]);
    lab.run(&format!("fit path.csv --value x --out out --lags 1 {LINEAR}"));
    assert_eq!(are_there(), [false; 2]);
    assert_eq!(lab.table("out/superseded/1", "forecast").len(), 3);
}

#[test]
fn a_folder_of_the_first_release_forecasts_once_it_is_reported() {
    let lab = Lab::new();
    for name in ["measured", "prepared", "summed"] {
        restore_parts(&lab, name);
        let line = format!("forecast {name} --horizon 2 --paths 500");
        assert_mentions(
            &lab.expect(2, &line).err,
            &["fit.json", &format!("runner report SPEC --out {name}")],
        );
        lab.run(&format!(
            "report '{}' --out {name} --no-report",
            project(&format!("tests/stored/{name}.toml"))
        ));
        lab.run(&line);
        assert!(lab.table(name, "forecast").numbers("sd").iter().all(|&sd| sd > 0.0));
    }
}

#[test]
fn every_kind_of_fit_can_be_drawn_from() {
    let (lab, path) = lab_with_path();
    let row = |(n, x): (usize, &f64)| if n % 50 == 7 { format!("{n},\n") } else { format!("{n},{x}\n") };
    lab.write("gaps.csv", format!("t,x\n{}", path[..600].iter().enumerate().map(row).collect::<String>()));
    let kinds = [
        "--drift 1 --diffusion 0 --bridge 0",
        "--drift 3 --diffusion 2 --short-memory false --bridge 2 --lags 2 --measurement-sigma fit",
        "--drift 1 --diffusion 0 --short-memory false --exposure 1 --substeps 4 --trend --season 40",
        "--drift '{ bins = 4 }' --diffusion '{ spline = 4, inverse = true }' --short-memory false --bridge 0",
    ];
    for (kind, flags) in kinds.iter().enumerate() {
        lab.run(&format!("fit gaps.csv --value x --out {kind} --no-report --holdout 0.2 {flags}"));
        lab.run(&format!("forecast {kind} --horizon 3 --paths 500"));
        let forecast = lab.table(&kind.to_string(), "forecast");
        // The model's own noise in a step is 0.09, and these fits know nothing more of the next sample.
        assert_close(forecast.numbers("sd")[0], 0.1, 0.04, flags);
        assert_close(forecast.numbers("mean")[0], path[599], 0.2, flags);
        let skill = lab.table(&kind.to_string(), "skill").with("estimator", "fomo").with("horizon", 1);
        assert_close(skill.number("rmse"), 0.1, 0.04, flags);
        lab.run(&format!("simulate {kind} --out drawn.csv"));
        assert!(column(&lab, "drawn.csv", 1).iter().all(|x| x.abs() < 5.0), "{flags}");
    }
}

#[test]
fn a_group_is_picked_by_its_label_and_a_track_is_named() {
    let (lab, path) = lab_with_path();
    let site = |n: usize| [("north", 0.0), ("south", 50.0), ("tiny", 0.0)][n / 1490];
    let row = |(n, x): (usize, &f64)| format!("{},{}\n", site(n).0, x + site(n).1);
    lab.write("sites.csv", format!("site,x\n{}", path.iter().enumerate().map(row).collect::<String>()));
    let said = lab.run(&format!("fit sites.csv --value x --by site --out out --holdout 0.2 {LINEAR}"));
    assert_mentions(&said.out, &["Out of sample, 10 steps ahead", "of 578 outcomes"]);
    assert_mentions(&said.err, &["tiny", "no holdout"]);
    assert_eq!(lab.table("out", "skill").with("group", "south").len(), 8);
    for flag in ["", "--group east"] {
        assert_mentions(
            &lab.expect(2, &format!("forecast out --horizon 2 {flag}")).err,
            &["--group", "north, south"],
        );
    }
    assert_mentions(&lab.run("forecast out --horizon 1 --group south").out, &["x of south"]);
    assert_close(lab.table("out", "forecast").number("mean"), 50.0 + path[2979], 0.2, "the mean");
    assert_mentions(
        &lab.run("passage out --group south --from 50 --to 50.2 --estimator markov").out,
        &["The data complete"],
    );
    assert!(lab.table("out", "passage").with("estimator", "data").number("passages") > 10.0);

    lab.run(
        "fit sites.csv --value x --track site --out tracks --free --no-report --holdout 0.2 --horizons 1",
    );
    assert_mentions(&lab.run("forecast tracks --horizon 1").out, &["3 segments", "track tiny"]);
    assert_close(lab.table("tracks", "forecast").number("mean"), path[3000], 0.2, "the last track");
}
