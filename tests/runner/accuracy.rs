//! Statistical claims, and the tools that guard them: expectations and `compare`.

use crate::support::{Lab, SMALL, assert_close, assert_mentions, project};

fn experiment(name: &str) -> String {
    format!("run '{}' --no-report --out out", project(&format!("experiments/{name}.toml")))
}

#[test]
fn the_double_well_agrees_with_the_reference_figures() {
    let lab = Lab::new();
    lab.run(&experiment("double_well"));
    let summary = lab.table("out", "summary");
    // The mean RMSE of f and of g over 40 paths of an independent implementation, with their errors.
    for (hurst, reference, markov) in [
        (0.35, [(0.014, 0.001), (0.00077, 0.00006)], [1.45, 0.586]),
        (0.65, [(0.039, 0.004), (0.00114, 0.00008)], [1.06, 0.513]),
    ] {
        let rows = ["fomo", "markov"].map(|label| summary.with("hurst", hurst).with("estimator", label));
        for (column, ((value, error), markov)) in
            ["rmse_drift", "rmse_diffusion"].into_iter().zip(reference.into_iter().zip(markov))
        {
            let agrees = |row: usize| {
                (rows[row].number(column) - value).abs()
                    < 3.5 * rows[row].number(&format!("{column}_mcse")).hypot(error)
            };
            assert!(agrees(0) && !agrees(1), "{column} at H = {hurst}");
            assert_close(rows[1].number(column), markov, 0.02 * markov, "Markov's bias");
        }
        assert_close(rows[0].number("coverage"), 0.95, 3.5 * rows[0].number("coverage_mcse"), "coverage");
    }
}

#[test]
fn an_estimator_whose_hurst_exponent_is_off_fails_the_regression() {
    let lab = Lab::new();
    // One case of the study. Bounds on the others match no row, so only this case's verdicts count.
    let verdicts = |hurst: &str| {
        lab.expect(
            3,
            &format!(
                "{} --set model.hurst=0.35 --set model.steps=1e4 --set estimators.fomo.hurst={hurst}",
                experiment("accuracy")
            ),
        );
        let rows = lab.table("out", "expectations").with("row", "fomo hurst=0.35 steps=10000");
        (rows.with("passed", true).len(), rows.with("passed", false).len())
    };
    assert_eq!(
        [verdicts("0.35"), verdicts("0.4"), verdicts("0.3")].map(|(_, missed)| missed > 0),
        [false, true, true]
    );
    assert_eq!(verdicts("0.35"), (3, 0));
}

#[test]
fn a_fitted_hurst_exponent_is_accurate_and_its_intervals_cover() {
    let lab = Lab::new();
    lab.run(&format!("{} --set ensemble.size=400", experiment("fitted_hurst")));
    let hurst = lab.table("out", "parameters").with("name", "hurst");
    let (fitted, summary) = (
        hurst.with("estimator", "fomo[hurst=fit]"),
        lab.table("out", "summary").with("estimator", "fomo[hurst=fit]"),
    );
    assert_eq!(fitted.numbers("members"), [400.0; 5]);
    assert!(fitted.numbers("rmse").iter().all(|&rmse| rmse <= 0.008), "{fitted:?}");
    assert!(
        hurst.with("estimator", "fomo[hurst=dfa]").numbers("rmse").iter().all(|&rmse| rmse > 0.008),
        "DFA is the control"
    );
    for coverage in [fitted.numbers("coverage"), summary.numbers("coverage")].concat() {
        assert!((0.9..=0.98).contains(&coverage), "{coverage}");
    }
}

/// How many standard errors the mean of g's constant term is from the truth.
fn bias_of_g(lab: &Lab, label: &str) -> f64 {
    let row =
        lab.table("out", "parameters").with("estimator", label).with("term", "diffusion").with("index", 0);
    row.number("bias").abs() / (row.number("spread") / row.number("members").sqrt())
}

#[test]
fn ignoring_a_second_noise_biases_g_and_including_it_does_not() {
    let lab = Lab::new();
    lab.run(&format!("{} --set model.steps=1e4", experiment("superposition")));
    assert!(bias_of_g(&lab, "included") < 4.0 && bias_of_g(&lab, "ignored") > 10.0);
}

#[test]
fn each_noise_is_simulated_as_it_is_fitted() {
    let lab = Lab::new();
    lab.write("gamma.csv", "lag,gamma\r\n0,1\r\n1,0.4\r\n2,0.1\r\n");
    let noises = [
        ("cutoff=0.1", "cutoff=inf"),
        ("ma1=0.3", "ma1=0"),
        ("correlation=exp(-k/2)", "correlation=false"),
        ("correlation={file=\"gamma.csv\"}", "correlation=false"),
    ];
    // One well and a constant g, so that g(0) is no extrapolation.
    let linear = "--set model.drift=-x --set model.diffusion=0.5";
    for (noise, undone) in noises {
        let control = format!("--set estimators.markov.method=fomo --set estimators.markov.{undone}");
        lab.run(&format!("run small.toml --out out {linear} --set model.hurst=0.85 --set ensemble.size=60 --set 'model.{noise}' {control}"));
        assert!(bias_of_g(&lab, "fomo") < 4.0 && bias_of_g(&lab, "markov") > 6.0, "{noise}");
    }
}

#[test]
fn expectations_pass_miss_and_refuse_to_be_vacuous() {
    let lab = Lab::new();
    let check = |status: i32, expectation: &str, extra: &str| {
        lab.write("expect.toml", format!("{SMALL}\n[[expect]]\n{expectation}"));
        lab.expect(status, &format!("run expect.toml --no-report {extra}")).out
    };
    let met = "column = 'members'\nmin = 6\nmax = 6";
    assert_mentions(&check(0, met, ""), &["1 of 1 pass"]);
    let mixed = check(3, &format!("{met}\n[[expect]]\ncolumn = 'failed'\nmin = 1"), "");
    assert_mentions(&mixed, &["1 of 2 pass", "FAIL"]);
    assert!(!mixed.contains("6 <= members <= 6"), "{mixed}");
    assert_mentions(
        &check(3, "where = { estimator = 'markov' }\ncolumn = 'rmse_drift'\nmax = 0.01", ""),
        &["FAIL"],
    );
    assert_mentions(
        &check(3, "where = { hurst = 0.4 }\ncolumn = 'members'\nmin = 0", ""),
        &["no row matches"],
    );
    assert_mentions(
        &check(3, "column = 'coverage'\nmin = 0", "--set model.drift=-sin\\(x\\)"),
        &["the value is null"],
    );
    let automatic = "--set estimators.fomo.drift.polynomial=auto --set ensemble.size=30";
    assert_mentions(&check(3, "column = 'coverage'\nmin = 0", automatic), &["the value is null"]);
    assert_mentions(
        &check(3, "table = 'coefficients'\ncolumn = 'estimate'\nmax = 0", ""),
        &["of 168 rows miss"],
    );
    // A path escapes from this well if it starts beyond the barrier.
    let escaping = "--set 'model.drift=x^3 - x' --set model.diffusion=0.05 --set model.x0.uniform=[-2,2] --set ensemble.size=30";
    assert_mentions(&check(3, "column = 'members'\nmin = 1", escaping), &["members failed"]);
    check(0, "column = 'members'\nmin = 1\nallow_failed = true", escaping);
}

#[test]
fn compare_tells_a_real_change_from_monte_carlo_error() {
    let lab = Lab::new();
    let run = |out: &str, extra: &str| {
        lab.run(&format!(
            "run small.toml --no-report --set model.hurst=0.35 --set ensemble.size=80 --out {out} {extra}"
        ))
    };
    run("first", "");
    run("reseeded", "--set seed=8");
    run("larger", "--set estimators.fomo.drift.polynomial=4");
    run("wrong", "--set estimators.fomo.hurst=0.45");
    lab.run("compare first first");
    let same = lab.run("compare first reseeded").out;
    assert_mentions(&same, &["0 worse and 0 better", "Unchanged: 6 (0 paired, 6 unpaired)"]);
    assert_eq!(same.lines().count(), 2);
    let changed = lab.expect(3, "compare first larger").out;
    assert!(changed.contains(" paired  WORSE") && !changed.contains("markov"), "{changed}");
    assert_mentions(&lab.run("compare wrong first").out, &["0 worse"]);
    std::fs::remove_file(lab.path("first/fits.parquet")).unwrap();
    assert_mentions(&lab.expect(3, "compare first wrong").out, &["unpaired  WORSE"]);
    run("single", "--set ensemble.size=1");
    lab.expect(2, "compare single single");
    lab.run("report small.toml --set model.hurst=0.35 --set ensemble.size=99 --out reseeded --set seed=8");
    assert_mentions(&lab.expect(1, "compare first reseeded").err, &["incomplete"]);
    assert_eq!(lab.table("reseeded/superseded", "summary").numbers("missing"), [0.0; 2]);
    run("other", "--set model.hurst=0.6");
    lab.expect(2, "compare first other");
    lab.expect(2, "compare first nowhere");
}
