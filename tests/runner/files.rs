//! Files as people have them. tests/fixtures/files/cases.json lists each with its right reading, or its warning.

use std::fmt::Write as _;
use std::io::Write as _;
use std::process::Stdio;

use polars::prelude::{Column, DataFrame, ParquetWriter};
use serde_json::Value;

use crate::oracle::data_folder;
use crate::support::{Lab, Rows, assert_close, assert_mentions, project};

const LINEAR: &str = "--hurst 0.5 --drift 1 --diffusion 0 --bridge 0 --short-memory false --no-report";
/// Each is in the warning of one kind of artefact.
const ARTEFACTS: [&str; 6] = ["--flat", "--unwrap", "--deseason", "are rounded", "--transform", "too smooth"];

fn fixture(name: &str) -> String {
    project(&format!("tests/fixtures/files/{name}"))
}

fn cases(kind: &str) -> Vec<Value> {
    let all: Value = serde_json::from_slice(&std::fs::read(fixture("cases.json")).unwrap()).unwrap();
    all[kind].as_array().unwrap().clone()
}

fn command(case: &Value) -> String {
    let file = fixture(case["file"].as_str().unwrap());
    format!("fit '{file}' {} {LINEAR} --out out --fresh", case["flags"].as_str().unwrap())
}

fn markov(lab: &Lab, folder: &str) -> Rows {
    lab.table(folder, "fits").with("estimator", "markov")
}

#[track_caller]
fn assert_no_artefact(said: &str) {
    assert!(!ARTEFACTS.iter().any(|sign| said.contains(sign)), "{said}");
}

#[test]
fn each_file_is_read_rightly_and_its_saved_spec_reads_it_again() {
    assert_eq!(cases("read").len(), 17);
    for case in cases("read") {
        let lab = Lab::new();
        lab.run(&command(&case));
        let fit = markov(&lab, "out");
        for (column, tolerance) in [("steps", 0.0), ("segments", 0.0), ("nll", 0.001), ("dt", 1e-12)] {
            if let Some(right) = case[column].as_f64() {
                assert_close(fit.number(column), right, tolerance, &format!("{column} of {}", case["file"]));
            }
        }
        // Nothing is missing only if the spec gives the same series.
        lab.run("status out/spec.toml --out out");
    }
}

#[test]
fn each_doubt_and_artefact_is_named() {
    assert_eq!(cases("warn").len(), 6);
    for case in cases("warn") {
        let output = Lab::new().command(&command(&case)).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        let is_said = |words: &str| said.contains(&words.replace('.', "-"));
        assert!(case["says"].as_str().unwrap().split('|').any(is_said), "{}: {said}", case["file"]);
    }
}

#[test]
fn the_flag_that_a_warning_names_ends_it() {
    let lab = Lab::new();
    for (file, flag) in [
        ("stuck_sensor.csv", "--flat"),
        ("interpolated_gap.csv", "--flat"),
        ("wrapped_angle.txt", "--unwrap"),
        ("season_left_in.csv", "--deseason"),
    ] {
        let fit = format!("fit '{}' {LINEAR} --out out --fresh", fixture(file));
        let said = lab.run(&format!("{fit} --no-mend")).err;
        let advised =
            said.split_once(&format!("({flag} ")).and_then(|(_, rest)| rest.split(')').next()).unwrap();
        assert_no_artefact(&lab.run(&format!("{fit} {flag} {advised}")).err);
    }
    let seasonal =
        format!("fit '{}' {LINEAR} --out out --fresh --season 365.25", fixture("season_left_in.csv"));
    assert_no_artefact(&lab.run(&seasonal).err);

    lab.run("simulate small.toml --set model.hurst=0.65 --out path.csv");
    let grown =
        |line: &str| format!("{}\n", (3.0 * line.split(',').nth(1).unwrap().parse::<f64>().unwrap()).exp());
    lab.write("grown.csv", lab.read("path.csv").lines().skip(1).map(grown).collect::<String>());
    assert_no_artefact(&lab.run("fit path.csv --out clean --no-report").err);
    let fit = format!("fit grown.csv {LINEAR} --allow-outliers --out grown");
    assert_mentions(&lab.run(&fit).err, &["decades", "--transform 'ln(x)'"]);
    assert_no_artefact(&lab.run(&format!("{fit} --transform 'ln(x)'")).err);
}

#[test]
#[ignore = "needs third-party data: set FOMO_DATA"]
fn no_artefact_is_found_in_the_measured_series() {
    let lab = Lab::new();
    let specs = lab.files(&data_folder(), "toml");
    assert_eq!(specs.len(), 8);
    for spec in specs {
        assert_no_artefact(&lab.run(&format!("run '{}' --no-report", spec.display())).err);
    }
}

#[test]
fn a_trend_stays_out_of_the_cycle_and_one_year_is_enough() {
    let lab = Lab::new();
    lab.run(&format!("fit '{}' --deseason 12 --no-report --out trend", fixture("deseason_trend.csv")));
    let fomo = lab.table("trend", "coefficients").with("estimator", "fomo");
    assert_close(fomo.with("name", "hurst").number("estimate"), 0.485, 0.065, "H");
    assert_close(fomo.with("term", "diffusion").number("estimate"), 0.1, 0.01, "g");
    lab.run(&format!("fit '{}' --deseason 365.25 {LINEAR} --out year", fixture("one_year.csv")));
    assert_eq!(markov(&lab, "year").number("steps"), 364.0);
}

#[test]
fn a_spec_without_time_takes_the_rows_as_they_come_and_warns() {
    let lab = Lab::new();
    let file = fixture("newest_first.csv");
    let nll = |flags: &str| {
        lab.run(&format!("fit '{file}' --no-time {flags} {LINEAR} --out out --fresh"));
        markov(&lab, "out").number("nll")
    };
    assert_eq!(nll("--reverse"), nll(""));
    let sorted = markov(&lab, "out").number("nll");
    let spec: String = lab
        .read("out/spec.toml")
        .lines()
        .filter(|line| !line.contains("sort_by"))
        .map(|line| format!("{line}\n"))
        .collect();
    lab.write("plain.toml", spec);
    assert_mentions(
        &lab.run("run plain.toml --out plain --no-report").err,
        &["Date runs backwards", "--reverse"],
    );
    assert_ne!(markov(&lab, "plain").number("nll"), sorted);
}

#[test]
fn bounds_on_one_column_add_up() {
    let lab = Lab::new();
    let keep = "--keep 'Date>=2020-01-01' --keep 'Date<=2020-01-31'";
    lab.run(&format!(
        "fit '{}' --value Close --no-time {keep} {LINEAR} --out out",
        fixture("newest_first.csv")
    ));
    // January 2020 had 23 weekdays.
    assert_eq!(markov(&lab, "out").number("steps"), 22.0);
}

#[test]
fn standard_input_and_pipes_are_read_and_reported_again_without_them() {
    for path in ["-", "/dev/stdin"].into_iter().take(if cfg!(unix) { 2 } else { 1 }) {
        let lab = Lab::new();
        let mut command = lab.command(&format!("fit {path} {LINEAR}"));
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(&std::fs::read(fixture("packed.csv.gz")).unwrap()).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        assert_close(markov(&lab, "results/stdin").number("nll"), -542.641, 0.001, path);
        lab.run("report results/stdin/spec.toml --out results/stdin");
    }
}

#[test]
fn the_time_is_found_among_thousands_of_columns() {
    const ROWS: usize = 200;
    const COLUMNS: usize = 2000;
    let lab = Lab::new();
    let cell = |row: usize, column: usize| ((row * row * 37 + column * (row + 7) * 101) % 997) as f64 / 8.0;
    let time = |row: usize| (row + usize::from(row >= 100)) as f64 / 4.0;
    let mut columns: Vec<Column> = (0..COLUMNS)
        .map(|at| Column::new(format!("c{at}").into(), Vec::from_iter((0..ROWS).map(|row| cell(row, at)))))
        .collect();
    columns.push(Column::new("clock".into(), Vec::from_iter((0..ROWS).map(time))));
    let file = std::fs::File::create(lab.path("wide.parquet")).unwrap();
    ParquetWriter::new(file).finish(&mut DataFrame::new(ROWS, columns).unwrap()).unwrap();
    let mut text: String = (0..COLUMNS).map(|at| format!("c{at},")).chain(["clock\n".into()]).collect();
    for row in 0..ROWS {
        (0..COLUMNS).for_each(|at| write!(text, "{},", cell(row, at)).unwrap());
        writeln!(text, "{}", time(row)).unwrap();
    }
    lab.write("wide.csv", text);
    for file in ["wide.parquet", "wide.csv"] {
        assert_mentions(
            &lab.run(&format!("fit {file} --value c7 --dry-run --bridge 0")).err,
            &["step 0.25", "198 steps in 2"],
        );
    }
}
