//! What a data study saves beside its tables: `fit.json`, and the snapshot that stands in for its file.

use std::fs;

use fomo_core::data::time_axis::TimeAxis;
use fomo_core::forecast::SavedFit;
use fomo_core::format::fit_json::from_json;
use serde_json::Value;

use crate::released::restore_parts;
use crate::support::{Lab, assert_close, assert_mentions, project};

const DAILY: &str = r#"units = { x = "K" }

[data]
path = "daily.csv"
time = "date"
value = "level"
scale = 0.5
deseason = { period = 28, harmonics = 1 }

[bootstrap]
size = 2

[estimators.fomo]
method = "fomo"
ma1 = "fit"
drift = { polynomial = 3 }
diffusion = { spline = 4 }

[estimators.markov]
method = "markov"
drift = { terms = ["1", "x", "sin(x)"] }
diffusion = { bins = 3, inverse = true }
"#;

const RUN: &str = "run daily.toml --out out --no-report";
const DAYS: usize = 1400;
/// Of the sine of 28 days that is added to the path.
const AMPLITUDE: f64 = 6.0;

/// A lab with `daily.toml` and its file, whose dates start on 1 January 2001.
fn lab_with_dates() -> Lab {
    let lab = Lab::new();
    lab.run(&format!("simulate small.toml --set model.hurst=0.65 --set model.steps={DAYS} --out path.csv"));
    let month_lengths = |year: usize| {
        [31, if year.is_multiple_of(4) { 29 } else { 28 }, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    };
    let dates = (2001..).flat_map(|year| {
        (1..)
            .zip(month_lengths(year))
            .flat_map(move |(month, days)| (1..=days).map(move |day| format!("{year}-{month:02}-{day:02}")))
    });
    let mut text = String::from("date,level\n");
    for (n, (line, date)) in lab.read("path.csv").lines().skip(1).zip(dates).enumerate() {
        let x: f64 = line.split(',').nth(1).unwrap().parse().unwrap();
        text += &format!("{date},{}\n", x + AMPLITUDE * (std::f64::consts::TAU * n as f64 / 28.0).sin());
    }
    lab.write("daily.csv", text);
    lab.write("daily.toml", DAILY);
    lab
}

fn saved_fits(lab: &Lab, folder: &str) -> Vec<SavedFit> {
    from_json(&lab.read(&format!("{folder}/fit.json"))).unwrap()
}

/// The tolerance is for sums that are taken in another order.
#[track_caller]
fn assert_equal(found: &[f64], expected: &[f64], what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    for (found, expected) in found.iter().zip(expected) {
        assert_close(*found, *expected, 1e-12 * expected.abs().max(1.0), what);
    }
}

#[track_caller]
fn assert_fits_equal_tables(lab: &Lab, folder: &str) {
    let rows = |table: &str| lab.table(folder, table);
    let fits = saved_fits(lab, folder);
    assert_eq!(fits.len(), rows("fits").with("member", Value::Null).len());
    for SavedFit { label, fit, .. } in fits {
        let own = |table: &str| rows(table).with("estimator", label.as_str());
        let row = own("fits").with("member", Value::Null);
        assert_eq!(
            [fit.nll, fit.aic(), fit.bic(), fit.model.noise.hurst(), fit.steps as f64],
            ["nll", "aic", "bic", "hurst_used", "steps"].map(|column| row.number(column))
        );
        let coefficients = own("coefficients").with("member", Value::Null);
        let terms = [("drift", &fit.model.drift), ("diffusion", &fit.model.diffusion)];
        for ((term, curve), errors) in terms.into_iter().zip(fit.std_errors()) {
            let listed = coefficients.with("term", term);
            assert_equal(&curve.coefficients(), &listed.numbers("estimate"), term);
            assert_equal(&errors, &listed.numbers("std_error"), term);
            let drawn = own("curves").with("term", term);
            let values: Vec<f64> = drawn.numbers("x").into_iter().map(|x| curve.value(x)).collect();
            assert!(!values.is_empty());
            assert_equal(&values, &drawn.numbers("estimate"), term);
        }
        let noise = coefficients.with("term", "noise");
        assert_eq!(fit.noise_estimates.len(), noise.len());
        for found in &fit.noise_estimates {
            let row = noise.with("name", found.key.name);
            assert_eq!(found.estimate, row.number("estimate"));
            assert_eq!(found.std_error, row.0[0]["std_error"].as_f64());
        }
    }
}

fn copy_tables(lab: &Lab, from: &str, to: &str) {
    for table in lab.files(from, "parquet") {
        lab.write(&format!("{to}/{}", table.file_name().unwrap().display()), fs::read(&table).unwrap());
    }
}

fn move_data_away(lab: &Lab) {
    fs::rename(lab.path("daily.csv"), lab.path("moved.csv")).unwrap();
}

#[track_caller]
fn assert_no_file(lab: &Lab, line: &str) {
    assert_mentions(&lab.expect(2, line).err, &["there is no file"]);
}

#[test]
fn fit_json_holds_the_fits_of_the_tables_and_how_the_data_were_prepared() {
    let lab = lab_with_dates();
    lab.run(RUN);
    assert_fits_equal_tables(&lab, "out");
    let fits = saved_fits(&lab, "out");
    assert_eq!([&fits[0].label, &fits[1].label], ["fomo", "markov"]);
    let SavedFit { provenance, cycle_weights, last_step, end, .. } = &fits[0];
    assert_eq!(provenance.value_name, "level");
    assert_eq!([provenance.x_unit.as_deref(), provenance.time_unit.as_deref()], [Some("K"), Some("day")]);
    assert_eq!(provenance.time_axis, TimeAxis::Days { first: "2001-01-01".into(), step_days: 1.0 });
    assert_eq!(provenance.preparation.scale, 0.5);
    assert_eq!(provenance.preparation.cycle.map(|cycle| (cycle.period, cycle.harmonics)), Some((28.0, 1)));
    assert_eq!(*last_step, DAYS as f64);
    // The path's own share of that frequency is far below the amplitude.
    assert_close(cycle_weights[1], 0.5 * AMPLITUDE, 0.1, "the sine");
    assert_close(cycle_weights[2], 0.0, 0.1, "the cosine");
    // The last day ends a cycle, where the sine is 0 and the cosine 1.
    let last: f64 = lab.read("daily.csv").trim_end().rsplit(',').next().unwrap().parse().unwrap();
    assert_close(end.x + cycle_weights[0] + cycle_weights[2], 0.5 * last, 1e-12, "the last value");
}

#[test]
fn a_simulation_study_saves_no_fit() {
    let lab = Lab::new();
    lab.run("run small.toml --out out --no-report");
    assert!(!lab.path("out/fit.json").exists() && !lab.path("out/data.snapshot").exists());
}

#[test]
fn a_finished_study_is_reported_after_its_file_has_moved() {
    let lab = lab_with_dates();
    lab.run(RUN);
    copy_tables(&lab, "out", "before");
    let fits = lab.read("out/fit.json");
    move_data_away(&lab);
    fs::remove_file(lab.path("out/fit.json")).unwrap();

    assert_mentions(&lab.run("status daily.toml --out out").out, &["\ncomplete: "]);
    assert_mentions(&lab.run("report daily.toml --out out").err, &["data.snapshot", "daily.csv"]);
    lab.assert_same_tables("before", "out");
    assert_eq!(lab.read("out/fit.json"), fits);
    assert!(lab.path("out/report.html").exists());

    assert_no_file(&lab, RUN);
    assert_no_file(&lab, &format!("{RUN} --fresh"));
    // The snapshot has outlived all of that.
    lab.run("status daily.toml --out out");
}

#[test]
fn the_spec_that_fit_saves_is_reported_after_its_file_has_moved() {
    let lab = lab_with_dates();
    lab.run("fit daily.csv --deseason 28,1 --drift 3 --diffusion 0 --out out --no-report");
    copy_tables(&lab, "out", "before");
    move_data_away(&lab);
    lab.run("status out/spec.toml --out out");
    lab.run("report out/spec.toml --out out");
    lab.assert_same_tables("before", "out");
    assert_fits_equal_tables(&lab, "out");
}

#[test]
fn a_snapshot_answers_only_what_was_read_and_only_while_it_is_whole() {
    let lab = lab_with_dates();
    lab.run(RUN);
    move_data_away(&lab);
    for setting in ["path=other.csv", "value=1", "time=1", "dt=2", "missing=-9999", "increments=true"] {
        for command in ["status", "report"] {
            assert_no_file(&lab, &format!("{command} daily.toml --out out --set data.{setting}"));
        }
    }
    // A preparation is applied to what was read, so another one only finds its members missing.
    lab.expect(4, "status daily.toml --out out --set data.scale=2");

    let whole = fs::read(lab.path("out/data.snapshot")).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for damaged in [&flipped[..], &whole[..whole.len() - 1], &whole[..10], &[]] {
        lab.write("out/data.snapshot", damaged);
        assert_no_file(&lab, "status daily.toml --out out");
        assert_no_file(&lab, "report daily.toml --out out");
    }
}

#[test]
fn a_damaged_snapshot_is_written_again_while_the_file_is_there() {
    let lab = lab_with_dates();
    lab.run(RUN);
    let whole = fs::read(lab.path("out/data.snapshot")).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for damaged in [&flipped[..], &whole[..whole.len() / 2]] {
        lab.write("out/data.snapshot", damaged);
        lab.run("report daily.toml --out out --no-report");
        assert!(fs::read(lab.path("out/data.snapshot")).unwrap() == whole);
    }
}

#[test]
fn a_folder_in_format_1_gets_its_fits_from_report() {
    let lab = Lab::new();
    for name in ["measured", "prepared", "summed"] {
        restore_parts(&lab, name);
        lab.write(&format!("{name}/format.json"), "{ \"format_version\": 1 }\n");
        let spec = project(&format!("tests/stored/{name}.toml"));
        lab.run(&format!("report '{spec}' --out {name} --no-report"));
        assert_fits_equal_tables(&lab, name);
    }
}

#[test]
fn fresh_removes_the_saved_fit_and_the_snapshot_but_not_a_users_file() {
    let lab = lab_with_dates();
    let clear = "run small.toml --out out --no-report --fresh";
    lab.run(RUN);
    assert!(lab.path("out/fit.json").exists() && lab.path("out/data.snapshot").exists());
    lab.run(clear);
    for name in ["fit.json", "data.snapshot", "superseded/fit.json"] {
        assert!(!lab.path("out").join(name).exists(), "{name}");
    }

    let own = "{ \"mine\": true }";
    lab.write("out/fit.json", own);
    lab.run(clear);
    assert_eq!(lab.read("out/fit.json"), own);
    // A data study needs the place, and moves the file aside.
    lab.run(&format!("{RUN} --fresh"));
    assert_eq!(saved_fits(&lab, "out").len(), 2);
    lab.run(clear);
    assert_eq!(lab.read("out/superseded/1-fit.json"), own);
}

#[test]
fn a_parameter_may_have_any_name_that_is_not_taken() {
    let lab = Lab::new();
    let run = |name: &str| {
        format!(
            "run small.toml --out {name} --no-report --set model.hurst=0.65 --set ensemble.size=1 \
             --set 'model.drift=-{name}*x' --set model.parameters.{name}=[1,2]"
        )
    };
    let errors = |name: &str| {
        lab.run(&run(name));
        lab.table(name, "summary").with(name, 2.0).numbers("rmse_drift")
    };
    let expected = errors("a");
    assert_eq!(expected.len(), 2);
    for name in ["t", "y", "lags", "inputs", "group", "instrument", "forecast", "horizon"] {
        assert_eq!(errors(name), expected, "{name}");
    }
    for (name, reason) in [("pi", "formulas"), ("tanh", "formulas"), ("ma1", "key"), ("nll", "column")] {
        assert_mentions(&lab.expect(2, &run(name)).err, &[name, reason]);
    }
}
