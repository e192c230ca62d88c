//! Free tracks, and groups that are each fitted alone.

use crate::support::{Lab, Rows, assert_close, assert_mentions};

const PATH: &str =
    "[model]\ndrift = \"0\"\ndiffusion = \"1\"\nhurst = 0.5\nmeasurement_sigma = 0.3\ndt = 1\nsteps = 10\n";
const COLUMNS: &str = "--value x,y --time frame";

/// The rows of 2D tracks that are named `prefix` and a number from 0.
fn tracks(lab: &Lab, prefix: &str, hurst: f64, count: usize, points: usize) -> String {
    lab.write("path.toml", PATH);
    let steps = 2 * count * points;
    lab.run(&format!(
        "simulate path.toml --out path.csv --set model.hurst={hurst} --set model.steps={steps}"
    ));
    let path = lab.read("path.csv");
    std::fs::remove_file(lab.path("path.csv")).unwrap();
    let values: Vec<&str> = path.lines().skip(1).map(|line| line.split_once(',').unwrap().1).collect();
    let row =
        |n: usize| format!("{prefix}{},{},{},{}\n", n / points, n % points, values[n], values[steps / 2 + n]);
    (0..count * points).map(row).collect()
}

fn write(lab: &Lab, name: &str, rows: &str) {
    lab.write(name, format!("particle,frame,x,y\n{rows}"));
}

fn rows_of(rows: &str, label: &str) -> String {
    rows.split_inclusive('\n').filter(|row| row.starts_with(&format!("{label},"))).collect()
}

#[track_caller]
fn assert_same_fit(lab: &Lab, grouped: &str, label: &str, alone: &str) {
    for name in ["fits", "coefficients", "memory", "derived"] {
        let comparable = |rows: Rows| rows.without("group").without("seconds");
        let own = comparable(lab.table(grouped, name).with("group", label));
        assert!(own.len() > 0);
        assert_eq!(own, comparable(lab.table(alone, name)), "{name}");
    }
}

#[test]
fn a_group_has_the_fit_of_its_rows_alone_and_a_short_one_is_a_row() {
    let lab = Lab::new();
    let long = tracks(&lab, "<b>", 0.7, 3, 120).replace("<b>1,17,", "gone,17,");
    let rows = format!("{long}{}{}", tracks(&lab, "five", 0.5, 1, 5), tracks(&lab, "three", 0.5, 1, 3));
    write(&lab, "all.csv", &rows);
    let said = lab.run(&format!("fit all.csv --free --by particle {COLUMNS} --out all"));
    assert_mentions(
        &said.out,
        &["One α for all: possible", "4 of the 6 groups", "localisation error", "five0"],
    );
    for label in ["<b>1", "five0"] {
        write(&lab, "one.csv", &rows_of(&rows, label));
        lab.run(&format!("fit one.csv --free {COLUMNS} --out one --fresh"));
        assert_same_fit(&lab, "all", label, "one");
    }
    for label in ["gone", "three0"] {
        for name in ["fits", "groups"] {
            let failed = lab.table("all", name).with("group", label).with("status", "singular");
            assert!(failed.len() == 2 && failed.0[0]["message"].is_string());
        }
    }
    let page = lab.read("all/report.html");
    assert!(page.contains("groups-hurst.svg") && page.contains("&lt;b&gt;1") && !page.contains("<b>"));
    assert_mentions(&lab.read("all/fit.json"), &["\"group\": \"five0\""]);
    let csv = lab.run("report all/spec.toml --out all --csv").out;
    assert!(csv.lines().count() == 13 && csv.lines().next().unwrap().contains(",alpha,"));
}

#[test]
fn each_file_is_a_group_with_the_full_fit() {
    let lab = Lab::new();
    for (name, hurst) in [("rough", 0.35), ("smooth", 0.65)] {
        lab.run(&format!(
            "simulate small.toml --out {name}.csv --set model.hurst={hurst} --set model.steps=600"
        ));
    }
    let flags = "--value x --drift 1 --diffusion 0";
    let said = lab.run(&format!("fit rough.csv smooth.csv {flags} --out both"));
    assert_mentions(&said.out, &["rough", "smooth", "rate"]);
    lab.run(&format!("fit smooth.csv {flags} --out one"));
    assert_same_fit(&lab, "both", "smooth", "one");
    assert_mentions(&lab.read("both/report.html"), &["groups-drift-curves.svg"]);
}

#[test]
fn many_groups_give_quartiles_and_can_be_sharded() {
    let lab = Lab::new();
    write(
        &lab,
        "all.csv",
        &format!("{}{}", tracks(&lab, "a", 0.25, 60, 80), tracks(&lab, "b", 0.75, 60, 80)),
    );
    let said = lab.run(&format!("fit all.csv --free --by particle {COLUMNS} --out whole"));
    assert_mentions(&said.out, &["One α for all: no", "median"]);
    assert!(said.out.lines().count() < 25 && lab.table("whole", "curves").len() == 0);
    assert!(lab.table("whole", "agreement").with("estimator", "best").number("p_value") < 1e-6);

    lab.run("run whole/spec.toml --out shards --shard 1/2");
    lab.expect(4, "status whole/spec.toml --out shards");
    lab.run("run whole/spec.toml --out shards --shard 0/2");
    lab.run("report whole/spec.toml --out shards --require-complete");
    lab.assert_same_tables("whole", "shards");
    std::fs::remove_file(lab.path("all.csv")).unwrap();
    lab.run("report whole/spec.toml --out shards --require-complete");
}

#[test]
fn groups_can_be_twins_have_a_bootstrap_and_be_forecast() {
    let lab = Lab::new();
    let first = tracks(&lab, "a", 0.6, 1, 200);
    write(&lab, "all.csv", &format!("{first}{}bad,0,1,1\nbad,0,2,2\n", first.replace("a0,", "twin,")));
    let said =
        lab.run(&format!("fit all.csv --free --exposure 1 --by particle {COLUMNS} --bootstrap 5 --out all"));
    assert_mentions(&said.err, &["group bad: all.csv"]);
    let summary = lab.table("all", "summary").with("estimator", "best");
    assert_eq!(
        (summary.numbers("members"), summary.numbers("failed")),
        (vec![5.0, 1.0, 5.0], vec![0.0, 1.0, 0.0])
    );
    lab.run("compare all all");
    assert_mentions(&lab.run("forecast all --group twin --horizon 3").out, &["twin"]);

    write(&lab, "none.csv", "bad,0,1,1\nbad,0,2,2\n");
    assert_mentions(
        &lab.expect(2, &format!("fit none.csv --by particle {COLUMNS}")).err,
        &["no group can be fitted"],
    );
}

#[test]
fn the_example_for_tracks_runs_on_a_trackmate_table() {
    let lab = Lab::new();
    lab.write("spots.csv", format!("TRACK_ID,FRAME,POSITION_X,POSITION_Y\n{}", tracks(&lab, "", 0.4, 3, 40)));
    lab.run("new tracks");
    assert_mentions(&lab.run("run tracks.toml").out, &["One α for all", "localisation error"]);
}

#[test]
fn pooled_tracks_give_alpha_and_d_and_a_warning_if_they_differ() {
    let lab = Lab::new();
    let alike = tracks(&lab, "a", 0.3, 40, 50);
    write(&lab, "alike.csv", &alike);
    let said = lab.run(&format!("fit alike.csv --free --track particle {COLUMNS} --out alike"));
    assert_mentions(&said.out, &["subdiffusion", "D = ", "localisation error = "]);
    assert!(!said.err.contains("clearly differ"));
    let labels = lab.table("alike", "fits").0.into_iter().map(|row| row["estimator"].clone());
    assert_eq!(labels.collect::<Vec<_>>(), ["best", "best_markov"]);
    for (quantity, truth) in [("alpha", 0.6), ("diffusion_constant", 0.5)] {
        let row = lab.table("alike", "derived").with("estimator", "best").with("quantity", quantity);
        assert_close(row.number("estimate"), truth, 4.0 * row.number("std_error"), quantity);
    }
    write(&lab, "mixed.csv", &format!("{alike}{}", tracks(&lab, "b", 0.8, 40, 50)));
    let said = lab.run(&format!("fit mixed.csv --free --track particle {COLUMNS} --out mixed"));
    assert_mentions(&said.out, &["2 states"]);
    let said =
        lab.run(&format!("fit mixed.csv --free --track particle {COLUMNS} --out pooled --states false"));
    assert_mentions(&said.err, &["clearly differ in α", "--by"]);
    assert_mentions(
        &lab.expect(2, &format!("fit alike.csv --free {COLUMNS} --lags 1")).err,
        &["has no place for free"],
    );
}
