//! Time and other inputs in f and g.

use crate::oracle::data_folder;
use crate::support::{Lab, assert_close, assert_mentions, project};

const LINEAR: &str = "--drift 1 --diffusion 0";

/// The fixture has f = 0.01·t + 0.5·push − x·(1 + 0.4·cos(t/2)), g = 0.6 + 0.2·cos(t/2) and H = 0.65.
fn fit_fixture(flags: &str) -> String {
    format!("fit '{}' --value x --time time {LINEAR} {flags}", project("tests/fixtures/forced.csv"))
}

#[test]
fn a_trend_a_season_and_an_input_are_each_answered_in_the_first_lines() {
    let lab = Lab::new();
    let said = lab.run(&fit_fixture("--trend --season 12.566370614 --inputs u=push --out out"));
    let opening = said.out.split("\n\n").next().unwrap();
    assert_mentions(opening, &["Trend: yes", "Season in g: yes", "Effect of u on f: yes"]);
    let trend = lab.table("out", "derived").with("estimator", "best").with("quantity", "trend");
    assert_close(trend.number("estimate"), 0.01, 4.0 * trend.number("std_error"), "the trend");
    assert_mentions(
        &lab.read("out/report.html"),
        &["Diffusion through the season", "at its mean over the series"],
    );
    let saved = fomo_core::format::fit_json::from_json(&lab.read("out/fit.json")).unwrap();
    assert_eq!(saved[0].provenance.input_names, ["u"]);
    let curves = lab.table("out", "curves").with("estimator", saved[0].label.as_str()).with("term", "drift");
    assert_eq!(saved[0].fit.model.drift.value(curves.numbers("x")[3]), curves.numbers("estimate")[3]);
    lab.run("run out/spec.toml --out again");
    lab.assert_same_tables("out", "again");
}

#[test]
fn a_bootstrap_is_driven_by_the_measured_inputs() {
    let lab = Lab::new();
    let spec = project("tests/fixtures/forced.toml");
    lab.run(&format!(
        "run '{spec}' --out out --no-report --set bootstrap.size=100 --set estimators.fomo.lags=1"
    ));
    let input = lab.table("out", "parameters").with("name", "u");
    assert!(input.number("estimate") > 10.0 * input.number("spread"));
    assert_close(input.number("bias"), 0.0, 4.0 * input.number("spread") / 10.0, "the refits' mean");
}

#[test]
fn moving_a_segment_in_time_is_another_result() {
    let lab = Lab::new();
    let fixture = std::fs::read_to_string(project("tests/fixtures/forced.csv")).unwrap();
    let nll = |gap: usize| {
        let row = |(n, line): (usize, &str)| {
            format!("{},{}\n", n + gap * (n / 500), line.split(',').nth(1).unwrap())
        };
        lab.write(
            "x.csv",
            format!("time,x\n{}", fixture.lines().skip(1).enumerate().map(row).collect::<String>()),
        );
        lab.run(&format!("fit x.csv {LINEAR} --trend --short-memory false --bridge 0 --no-report --out out"));
        lab.table("out", "fits").with("estimator", "markov").number("nll")
    };
    assert_ne!(nll(5), nll(900));
}

#[test]
fn what_cannot_be_fitted_is_refused_by_name() {
    let lab = Lab::new();
    let cases = [
        ("--season 0.2", "a cycle of two steps or less"),
        ("--season 0", "expected a period above 0"),
        ("--season 50,60", "limit of 200 functions"),
        ("--set 'estimators.fomo.drift={fixed=\"-x\",plus=[\"t\"]}'", "cannot be combined with fixed"),
        ("--set 'estimators.fomo.drift.plus=[\"v\"]'", "unknown name `v`"),
    ];
    for (flags, words) in cases {
        assert_mentions(&lab.expect(2, &fit_fixture(flags)).err, &[words]);
    }
}

#[test]
fn the_shipped_forced_study_meets_its_expectations() {
    Lab::new().run(&format!("run '{}' --out out", project("experiments/forced.toml")));
}

#[test]
#[ignore = "needs third-party data: set FOMO_DATA"]
fn potsdam_warms_by_one_and_a_half_kelvin_a_century() {
    let lab = Lab::new();
    let data = "--value TG --missing -9999 --scale 0.1 --deseason 365.2425";
    let said = lab.run(&format!(
        "fit '{}/TG_STAID000054.txt' {data} --trend {LINEAR} --lags 2 --out out --no-report",
        data_folder()
    ));
    assert_mentions(&said.out, &["Trend: yes", "a century"]);
    // The reference has −(∂f/∂t)/f′. The slope of the level also learns from where the series starts.
    let drift = lab.table("out", "parameters").with("estimator", "fomo").with("term", "drift");
    let [of_time, of_x] = ["t", "x"].map(|name| drift.with("name", name).number("estimate"));
    assert_close(-of_time / of_x * 36_525.0, 1.49, 0.031, "the reference's trend");
    let error = -drift.with("name", "t").number("std_error") / of_x;
    assert_close(error * 36_525.0, 0.31, 0.031, "its error");
    let trend = lab.table("out", "derived").with("estimator", "fomo").with("quantity", "trend");
    assert_close(trend.number("estimate"), -of_time / of_x, trend.number("std_error"), "the level's slope");
    assert!(trend.number("std_error") >= error, "it also allows for a slower relaxation");
}
