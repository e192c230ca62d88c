//! Simulation studies: their tables, seeds and failures.

use serde_json::Value;

use crate::support::{Lab, Rows, assert_close, assert_mentions, project};

#[test]
fn the_tables_have_the_columns_of_the_contract_and_agree_with_each_other() {
    let lab = Lab::new();
    let said = lab.run("run small.toml --set model.steps=[1000,2000]");
    assert!(!said.err.contains(['\r', '\u{1b}']), "no progress bar without a terminal");
    let contract = [
        ("fits", 48, "steps member status message hurst_used rmse_drift rmse_diffusion nll aic bic seconds"),
        ("coefficients", 48 * 7, "steps member term index name estimate std_error truth"),
        (
            "summary",
            8,
            "steps members failed rmse_drift rmse_diffusion rmse_drift_mcse rmse_diffusion_mcse coverage",
        ),
        ("curves", 8 * 2 * 101, "steps term x density truth estimate lower upper"),
        ("scaling", 8, "term exponent exponent_se prefactor from_steps to_steps"),
    ];
    for (name, rows, columns) in contract {
        let table = lab.table("results/small", name);
        assert_eq!(table.len(), rows, "{name}");
        assert!(
            columns
                .split(' ')
                .chain(["hurst", "dt", "estimator"])
                .all(|column| table.0[0].contains_key(column)),
            "{name}"
        );
    }
    let own = |name: &str| {
        lab.table("results/small", name).with("hurst", 0.65).with("steps", 2000).with("estimator", "fomo")
    };
    let (summary, coefficients, curve) =
        (own("summary"), own("coefficients"), own("curves").with("term", "drift"));
    assert_close(
        summary.number("rmse_drift"),
        own("fits").numbers("rmse_drift").iter().sum::<f64>() / 6.0,
        1e-12,
        "mean RMSE",
    );
    assert_eq!(coefficients.with("member", 0).numbers("truth"), [0.0, 0.5, 0.0, -0.25, 0.5, 0.0, 0.2]);
    let [estimates, errors, truths] =
        ["estimate", "std_error", "truth"].map(|column| coefficients.numbers(column));
    let covered = (0..42).filter(|&k| (estimates[k] - truths[k]).abs() <= 1.96 * errors[k]).count();
    assert_close(summary.number("coverage"), covered as f64 / 42.0, 1e-12, "coverage");
    let grid = curve.numbers("x");
    let mean_at =
        |x: f64| estimates.chunks(7).map(|c| c[0] + x * (c[1] + x * (c[2] + x * c[3]))).sum::<f64>() / 6.0;
    grid.iter()
        .zip(curve.numbers("estimate"))
        .for_each(|(&x, estimate)| assert_close(estimate, mean_at(x), 1e-9, "mean curve"));
    assert_close(
        curve.numbers("density").iter().sum::<f64>() * (grid[1] - grid[0]),
        1.0,
        0.01,
        "the density's integral",
    );
}

#[test]
fn neither_threads_nor_other_cases_change_a_member() {
    let lab = Lab::new();
    let fitted = "--set 'estimators.fomo.hurst=[\"fit\", \"dfa\", 0.4]' --set dfa.of=increments";
    lab.run(&format!("run small.toml --out one --threads 1 {fitted}"));
    lab.run(&format!("run small.toml --out two --threads 2 {fitted}"));
    lab.assert_same_tables("one", "two");
    lab.run(&format!("run small.toml --out alone --set model.hurst=0.65 {fitted}"));
    assert_eq!(lab.table("alone", "coefficients"), lab.table("one", "coefficients").with("hurst", 0.65));
}

#[test]
fn simulate_writes_the_path_that_run_fits() {
    let lab = Lab::new();
    lab.run("run small.toml --out study");
    let expected =
        lab.table("study", "coefficients").with("hurst", 0.65).with("member", 3).with("estimator", "fomo");
    assert_mentions(&lab.expect(2, "simulate small.toml --out path.csv").err, &["--set model.hurst=0.35"]);
    for file in ["path.csv", "path.parquet"] {
        lab.run(&format!("simulate small.toml --set model.hurst=0.65 --member 3 --out {file}"));
        lab.run(&format!("fit {file} --hurst 0.65 --drift 3 --diffusion 2 --out fit --fresh"));
        assert_eq!(
            lab.table("fit", "coefficients").with("estimator", "fomo").numbers("estimate"),
            expected.numbers("estimate")
        );
    }
    let path = Rows::read(&lab.path("path.parquet"));
    assert_eq!((path.len(), path.numbers("t")[3]), (2001, 0.15));
    let coefficients = expected.numbers("estimate");
    let error = |x: &f64| {
        coefficients[0] + x * (coefficients[1] - 0.5 + x * (coefficients[2] + x * (coefficients[3] + 0.25)))
    };
    let rmse = (path.numbers("x")[..2000].iter().map(|x| error(x).powi(2)).sum::<f64>() / 2000.0).sqrt();
    assert_close(
        lab.table("study", "fits").with("hurst", 0.65).with("member", 3).numbers("rmse_drift")[0],
        rmse,
        1e-10,
        "RMSE",
    );
}

#[test]
fn convention_substeps_and_measurement_noise_set_the_variance_of_a_step() {
    let lab = Lab::new();
    let free = "simulate small.toml --out path.parquet --set model.drift=0 --set model.diffusion=1 --set model.hurst=0.3 --set model.steps=4e4";
    let step = 0.05_f64.powf(0.6);
    for (extra, expected) in [
        ("seed=7", step),
        ("convention=paper", 2.0 * step),
        ("model.substeps=5", step),
        ("model.measurement_sigma=0.2", step + 0.08),
    ] {
        lab.run(&format!("{free} --set {extra}"));
        let variance = Rows::read(&lab.path("path.parquet"))
            .numbers("x")
            .windows(2)
            .map(|x| (x[1] - x[0]).powi(2))
            .sum::<f64>()
            / 4e4;
        // The mean square has the relative error √(2·Σρ²/N), and Σρ² is below 1.5.
        let agrees = |expected: f64| (variance / expected - 1.0).abs() < 4.0 * (3.0 / 4e4_f64).sqrt();
        assert!(agrees(expected) && !agrees(1.1 * expected), "{extra}: {variance}");
    }
    lab.run(
        "run small.toml --out paper --set convention=paper --set model.diffusion=0.3 --set model.hurst=0.65",
    );
    let g =
        lab.table("paper", "parameters").with("estimator", "fomo").with("term", "diffusion").with("index", 0);
    assert_close(
        g.number("estimate"),
        0.3,
        4.0 * g.number("std_error") / 6_f64.sqrt(),
        "g in the paper's convention",
    );
}

#[test]
fn failures_are_rows_and_a_study_of_only_failures_exits_1() {
    let lab = Lab::new();
    let said = lab.expect(1, "run small.toml --out none --set model.drift=x^3+1");
    assert_mentions(&said.err, &["6 of 6 members failed (diverged)"]);
    let fits = lab.table("none", "fits").with("status", "diverged").with("rmse_drift", Value::Null);
    assert_eq!((fits.len(), lab.table("none", "summary").numbers("failed")), (24, vec![6.0; 4]));

    // This path ends near 10⁵¹: not yet past the limit, and impossible to fit.
    let late = "--set model.x0=1 --set model.drift=x^3 --set model.diffusion=1e-3 --set model.steps=17 --set model.burn_in=0";
    assert_mentions(
        &lab.expect(1, &format!("run small.toml --out late {late}")).err,
        &["(diverged)", "when it ended"],
    );

    let said = lab.run("run small.toml --out some --set 'estimators.markov.drift={edges=[0,99]}'");
    assert_mentions(&said.err, &["(singular)", "cell [99, inf) is empty"]);
    assert_eq!(lab.table("some", "summary").numbers("failed"), [0.0, 6.0, 0.0, 6.0]);
    assert_mentions(
        &lab.run("status small.toml --out some --set 'estimators.markov.drift={edges=[0,99]}'").out,
        &["12 of them failed"],
    );
}

#[test]
fn scaling_uses_its_range_and_names_a_plateau() {
    let lab = Lab::new();
    let sweep =
        "--set model.hurst=0.35 --set 'model.steps={from=1e3,to=64e3,log_points=4}' --set ensemble.size=40";
    assert_mentions(
        &lab.run(&format!("run small.toml --out out {sweep} --set scaling.from_steps=2e3")).out,
        &["a plateau"],
    );
    let diffusion = lab.table("out", "scaling").with("term", "diffusion");
    let (fomo, markov) = (diffusion.with("estimator", "fomo"), diffusion.with("estimator", "markov"));
    assert_eq!((fomo.number("from_steps"), fomo.number("to_steps")), (4000.0, 64_000.0));
    assert_close(fomo.number("exponent"), -0.5, 4.0 * fomo.number("exponent_se"), "exponent");
    assert_eq!(markov.0[0]["power_law"], false);
    lab.run("run small.toml --out out");
    assert!(
        !lab.path("out/scaling.parquet").exists() && lab.path("out/superseded/1/scaling.parquet").exists()
    );
}

#[test]
fn every_shipped_spec_is_built_in_and_runs_at_a_small_size() {
    let lab = Lab::new();
    let specs = lab.files(&project("experiments"), "toml");
    assert_eq!(specs.len(), lab.run("new").out.lines().count() - 1);
    for name in specs.iter().map(|path| path.file_stem().unwrap().to_str().unwrap()) {
        lab.run(&format!("new {name}"));
        lab.expect(2, &format!("new {name}"));
        if name == "potsdam" {
            assert_mentions(
                &lab.expect(2, "run potsdam.toml").err,
                &["ECA&D", "station 54", "daily mean temperature"],
            );
            continue;
        }
        if name == "tracks" {
            assert_mentions(&lab.expect(2, "run tracks.toml").err, &["TrackMate"]);
            continue;
        }
        // A member of `switching` is a hundred tracks.
        let (steps, members) = if name == "switching" {
            (30, 1)
        } else if name == "impostors" {
            (1000, 1)
        } else {
            (4000, 2)
        };
        lab.run(&format!(
            "run {name}.toml --set model.steps={steps} --set ensemble.size={members} --set expect=[]"
        ));
        assert!(lab.table(&format!("results/{name}"), "fits").with("status", "ok").len() >= 2, "{name}");
    }
}

#[test]
fn an_expectation_names_its_rows_by_a_swept_dt() {
    let lab = Lab::new();
    let expect = "'expect=[{ column = \"failed\", max = 0, where = { estimator = \"fomo\" } }]'";
    lab.run(&format!(
        "run small.toml --out out --no-report --set model.hurst=0.65 --set model.dt=[0.02,0.05] --set {expect}"
    ));
    let names: Vec<_> = lab.table("out", "expectations").0.iter().map(|row| row["row"].clone()).collect();
    assert_eq!(names, ["fomo hurst=0.65 dt=0.02 steps=2000", "fomo hurst=0.65 dt=0.05 steps=2000"]);
}
