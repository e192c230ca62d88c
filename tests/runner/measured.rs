//! Data studies and `runner fit`.

use polars::prelude::*;
use serde_json::Value;

use crate::support::{Lab, Rows, assert_close, assert_mentions};

const GIVEN: &str = "--hurst 0.65 --drift 3 --diffusion 2 --short-memory false --no-report";

/// A lab with `path.csv`, and that path's points.
fn lab_with_path(steps: usize) -> (Lab, Vec<f64>) {
    let lab = Lab::new();
    lab.run(&format!("simulate small.toml --set model.hurst=0.65 --set model.steps={steps} --out path.csv"));
    let points = lab
        .read("path.csv")
        .lines()
        .skip(1)
        .map(|line| line.split(',').nth(1).unwrap().parse().unwrap())
        .collect();
    (lab, points)
}

fn estimates(lab: &Lab, arguments: &str) -> Vec<f64> {
    lab.run(&format!("fit {arguments} {GIVEN} --out out --fresh"));
    lab.table("out", "coefficients").numbers("estimate")
}

#[track_caller]
fn assert_same(found: &[f64], expected: &[f64], what: &str) {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(found, expected)| assert_close(*found, *expected, 1e-6, what));
}

#[test]
fn fit_finds_the_model_and_saves_the_spec_that_repeats_it() {
    let (lab, _) = lab_with_path(100_000);
    let said = lab.run("fit path.csv --value x");
    assert_mentions(&said.out, &["f(x) = (", "·x^3", "g(x) = (", "hurst = 0.6", "d = H − ½ = 0.1"]);
    // Large steps where g is large are no outliers.
    assert!(!said.out.contains("Found and allowed for"), "{}", said.out);
    let page = lab.read("results/path/report.html");
    assert_mentions(&page, &["Ranking by AIC", "no correlation is left", "fail correlation"]);
    assert_mentions(&said.err, &["100001 rows", "step 0.05"]);
    let fit = lab.table("results/path", "fits").with("estimator", "fomo").with("member", Value::Null);
    assert_eq!(
        ["drift_degree", "diffusion_degree", "segments", "steps"].map(|column| fit.number(column)),
        [3.0, 2.0, 1.0, 1e5]
    );
    let hurst = lab.table("results/path", "coefficients").with("estimator", "fomo").with("name", "hurst");
    assert_close(hurst.number("estimate"), 0.65, 4.0 * hurst.number("std_error"), "H");
    assert!(
        lab.table("results/path", "profile").numbers("nll").iter().all(|&nll| nll > fit.number("nll") - 0.01)
    );
    lab.run("run results/path/spec.toml --out again");
    lab.assert_same_tables("results/path", "again");
}

#[test]
fn each_preparation_undoes_its_disguise() {
    let (lab, points) = lab_with_path(3000);
    let write = |name: &str, values: Vec<f64>| {
        lab.write(name, values.iter().fold("x\n".to_string(), |text, x| format!("{text}{x:?}\n")))
    };
    let expected = estimates(&lab, "path.csv");
    write("logged.csv", points.iter().map(|x| 10.0 * x.exp()).collect());
    assert_same(
        &estimates(&lab, "logged.csv --dt 0.05 --scale 0.1 --transform 'ln(x)'"),
        &expected,
        "scale, then transform",
    );
    write("reversed.csv", points.iter().rev().copied().collect());
    assert_same(&estimates(&lab, "reversed.csv --dt 0.05 --reverse"), &expected, "reverse");
    write("steps.csv", points.windows(2).map(|x| x[1] - x[0]).collect());
    let from_zero = estimates(&lab, &format!("path.csv --transform 'x - {:?}'", points[0]));
    assert_same(&estimates(&lab, "steps.csv --dt 0.05 --increments"), &from_zero, "increments");
    write(
        "seasonal.csv",
        points
            .iter()
            .enumerate()
            .map(|(n, x)| x + 280.0 + 5.0 * (n as f64 * std::f64::consts::TAU / 73.0).sin())
            .collect(),
    );
    assert_same(
        &estimates(&lab, "seasonal.csv --dt 0.05 --deseason 3.65,2"),
        &estimates(&lab, "path.csv --deseason 3.65,2"),
        "deseason",
    );
    assert_mentions(&lab.expect(2, "fit path.csv --transform 'ln(x - 9)'").err, &["no finite value"]);
    assert_mentions(&lab.expect(2, "fit path.csv --value y").err, &["t, x"]);
}

#[test]
fn parquet_columns_of_any_usual_type_are_read() {
    let (lab, points) = lab_with_path(999);
    let values: Vec<Option<i32>> =
        points.iter().enumerate().map(|(n, x)| (n != 400).then_some((1000.0 * x) as i32)).collect();
    lab.write(
        "plain.csv",
        values.iter().enumerate().fold("t,x\n".to_string(), |text, (n, x)| {
            format!("{text}{n},{}\n", x.map_or("NA".into(), |x| x.to_string()))
        }),
    );
    let expected = estimates(&lab, "plain.csv --scale 0.001");
    let days = Column::new("date".into(), (0..1000).collect::<Vec<i32>>()).cast(&DataType::Date).unwrap();
    let instants = days.cast(&DataType::Datetime(TimeUnit::Nanoseconds, None)).unwrap();
    for (time, kind) in
        [(days.clone(), DataType::Int16), (instants, DataType::Float32), (days, DataType::String)]
    {
        let mut frame =
            DataFrame::new(1000, vec![time, Column::new("x".into(), &values).cast(&kind).unwrap()]).unwrap();
        ParquetWriter::new(std::fs::File::create(lab.path("typed.parquet")).unwrap())
            .finish(&mut frame)
            .unwrap();
        assert_same(&estimates(&lab, "typed.parquet --value X --scale 0.001"), &expected, &kind.to_string());
        assert_eq!(lab.table("out", "fits").numbers("segments"), [2.0; 2]);
    }
    let whole = std::fs::read(lab.path("typed.parquet")).unwrap();
    lab.write("cut.parquet", &whole[..whole.len() - 20]);
    assert_mentions(&lab.expect(2, "fit cut.parquet").err, &["cut.parquet"]);
}

#[test]
fn a_bootstrap_is_an_ordinary_study_whose_truth_is_the_fit() {
    let (lab, _) = lab_with_path(6000);
    lab.write(
        "gaps.csv",
        lab.read("path.csv")
            .lines()
            .enumerate()
            .filter(|(n, _)| n % 2500 != 1700)
            .map(|(_, line)| format!("{line}\n"))
            .collect::<String>(),
    );
    lab.run("fit gaps.csv --hurst 0.65 --drift 3 --diffusion '{ spline = 4 }' --bootstrap 60 --short-memory false --out out");
    let [coefficients, statistics] = ["coefficients", "statistics"].map(|name| lab.table("out", name));
    let fomo = coefficients.with("estimator", "fomo");
    assert_eq!(
        fomo.with("member", 59).numbers("truth"),
        fomo.with("member", Value::Null).numbers("estimate")
    );
    assert_eq!(lab.table("out", "fits").numbers("segments"), [3.0; 122]);
    let summary = lab.table("out", "summary").with("estimator", "fomo");
    assert_close(summary.number("coverage"), 0.95, 4.0 * summary.number("coverage_mcse"), "coverage");
    // The band is the middle 95%, so twice its half-width is about four standard deviations.
    let holds_the_data = |label: &str| {
        let Rows(rows) = statistics.with("estimator", label).with("statistic", "dfa");
        let number = |row: &serde_json::Map<String, Value>, column: &str| row[column].as_f64().unwrap();
        rows.iter().all(|row| {
            (number(row, "data") - number(row, "model")).abs() < number(row, "upper") - number(row, "lower")
        })
    };
    assert!(holds_the_data("fomo") && !holds_the_data("markov"));
    assert_eq!(
        statistics.with("estimator", "fomo").with("statistic", "acf").numbers("at")[..101],
        (0..=100).map(f64::from).collect::<Vec<_>>()
    );

    for shard in ["2/3", "0/3", "1/3"] {
        lab.run(&format!("run out/spec.toml --out sharded --shard {shard}"));
    }
    lab.run("status out/spec.toml --out sharded");
    lab.run("report out/spec.toml --out sharded");
    lab.assert_same_tables("out", "sharded");
}

#[test]
fn data_far_from_zero_keep_their_formulas_cells_and_file() {
    let (lab, _) = lab_with_path(3000);
    let fit = "fit path.csv --hurst 0.65 --diffusion 0 --transform 'x + 1e6' --out out";
    assert_mentions(&lab.run(&format!("{fit} --drift 3")).out, &["with u = x - (", "·u^3"]);
    lab.run(&format!("{fit} --drift '{{ bins = 6 }}' --bootstrap 5 --short-memory false"));
    let mut spreads = lab.table("out", "parameters").numbers("spread");
    spreads.dedup();
    assert_eq!(spreads.len(), 14);
    lab.run("simulate small.toml --set model.hurst=0.65 --out series.parquet");
    assert_mentions(&lab.expect(2, "fit series.parquet --out .").err, &["is the data"]);
    lab.run("run small.toml --out . --fresh");
    assert_eq!(Rows::read(&lab.path("series.parquet")).len(), 2001);
}

#[test]
fn dfa_on_the_wrong_side_of_the_crossover_points_to_the_likelihood() {
    let (lab, _) = lab_with_path(20_000);
    let fit =
        "fit path.csv --hurst dfa --drift 3 --diffusion 2 --bootstrap 2 --out out --set dfa.scales=[10,60]";
    assert_mentions(&lab.run(fit).err, &["no Hurst exponent", "hurst = \"fit\""]);
    lab.run("status out/spec.toml --out out");
    assert_mentions(
        &lab.run(&format!("{fit} --set dfa.of=increments")).out,
        &["from DFA over 10 to 60 steps", "the likelihood gives 0.6"],
    );
    assert_eq!(lab.table("out", "sensitivity").len(), 14);
}
