//! Several equations, from a spec or a file to a forecast.

use crate::support::{Lab, assert_close, assert_mentions, project};

const FOMO: &str = "[estimators.fomo]\nmethod = 'fomo'\nhurst = 'fit'\n\
                    drift = { polynomial = 2, select = true }\ndiffusion = { polynomial = 0 }\n";
/// v drives u, and u does not drive v.
const PAIR: &str = "[model]\ndt = 0.1\nsteps = 4000\ndiffusion = '0.5'\nnoise_correlation = 0.5\n\
                    [model.variables.u]\ndrift = '-u + 2*v'\nhurst = 0.7\n\
                    [model.variables.v]\ndrift = '-0.5*v'\nhurst = 0.4\n";

fn with_pair() -> Lab {
    let lab = Lab::new();
    lab.write("pair.toml", format!("{PAIR}{FOMO}"));
    lab.run("simulate pair.toml --out pair.csv");
    lab
}

/// The expectations of the spec include that the Markovian choice misses.
#[test]
fn lorenz_has_his_seven_terms() {
    let lab = Lab::new();
    lab.write("lorenz.toml", std::fs::read(project("experiments/lorenz.toml")).unwrap());
    lab.run("run lorenz.toml --set ensemble.size=10 --out out");
    let drift = lab.table("out", "coefficients").with("estimator", "fomo").with("term", "drift");
    assert_eq!(drift.with("member", 0).len(), 7);
    assert_close(drift.with("variable", "y").with("name", "x*z").numbers("truth")[0], -1.0, 1e-9, "x*z in y");
}

#[test]
fn a_study_is_the_same_in_one_go_in_shards_and_extended() {
    let lab = with_pair();
    lab.run("run pair.toml --set ensemble.size=4 --out whole");
    lab.run("run pair.toml --set ensemble.size=2 --out pieces");
    lab.run("run pair.toml --set ensemble.size=4 --out pieces --shard 1/2");
    lab.run("run pair.toml --set ensemble.size=4 --out pieces");
    lab.assert_same_tables("whole", "pieces");
}

#[test]
fn one_variable_has_the_path_of_the_plain_model() {
    let lab = Lab::new();
    let model = "[model]\ndt = 0.1\nsteps = 200\nhurst = 0.7\ndiffusion = '1'\n";
    lab.write("plain.toml", format!("{model}drift = '-x'\n"));
    lab.write("named.toml", format!("{model}[model.variables.x]\ndrift = '-x'\n"));
    lab.run("simulate plain.toml --out plain.csv");
    lab.run("simulate named.toml --out named.csv");
    assert_eq!(lab.read("plain.csv"), lab.read("named.csv"));
}

#[test]
fn every_command_takes_a_system() {
    let lab = with_pair();
    let said = lab.run("fit pair.csv --system u,v --holdout 0.1 --horizons 5 --out out").out;
    assert!(said.starts_with("Allowing for memory, v drives u."), "{said}");
    assert_mentions(&said, &["du/dt = ", "dv/dt = ", "Long memory in u", "stable"]);
    assert_mentions(&lab.read("out/report.html"), &["plane-1.svg"]);

    let best = |table: &str, variable: &str| {
        lab.table("out", table).with("estimator", "best").with("variable", variable)
    };
    for (variable, hurst) in [("u", 0.7), ("v", 0.4)] {
        let range = best("memory", variable);
        assert!((range.number("lower")..range.number("upper")).contains(&hurst), "{variable}");
    }
    let error = (1.0 - 0.25) / 4000_f64.sqrt();
    assert_close(best("links", "u").number("noise_correlation"), 0.5, 4.0 * error, "the noises' correlation");

    lab.run("fit pair.csv --value u --drift 1 --diffusion 0 --holdout 0.1 --horizons 5 --out alone");
    let alone = lab.table("alone", "skill").with("estimator", "best");
    assert!(best("skill", "u").number("rmse") < alone.number("rmse"));

    lab.run("forecast out --horizon 3");
    assert_eq!(lab.table("out", "forecast").with("variable", "v").len(), 3);
    lab.run("simulate out --steps 20 --out new.csv");
    assert!(lab.read("new.csv").starts_with("t,u,v\n"));
    lab.run("report out/spec.toml --out out");
}

#[test]
fn the_order_of_the_columns_does_not_change_the_fit() {
    let lab = with_pair();
    let coupling = |order: &str| {
        lab.run(&format!("fit pair.csv --system {order} --short-memory false --out out"));
        let rows = lab.table("out", "coefficients").with("estimator", "fomo").with("variable", "u");
        rows.with("name", "v").number("estimate")
    };
    assert_close(coupling("u,v"), coupling("v,u"), 1e-6, "v in the drift of u");
}

#[test]
fn outliers_in_one_variable_do_not_change_the_equations() {
    let lab = with_pair();
    let spoil = |(row, line): (usize, &str)| match line.rsplit_once(',') {
        Some((rest, _)) if row % 500 == 250 => format!("{rest},{}\n", 8 + row / 500),
        _ => format!("{line}\n"),
    };
    lab.write("spikes.csv", lab.read("pair.csv").lines().enumerate().map(spoil).collect::<String>());
    let miss = |flags: &str| {
        lab.run(&format!("fit spikes.csv --system u,v --short-memory false --out out {flags}"));
        let rows = lab.table("out", "coefficients").with("estimator", "fomo").with("variable", "v");
        let hurst = rows.with("name", "hurst");
        (hurst.number("estimate") - 0.4).abs() / hurst.number("std_error")
    };
    assert!(miss("") < 4.0);
    assert!(miss("--no-mend") > 4.0, "the control must miss");
}

/// Two lags and an H near 0 fit this path nearly as well, and have no term to pay for.
#[test]
fn lags_do_not_take_the_place_of_a_pull() {
    let lab = Lab::new();
    lab.write(
        "trap.toml",
        "seed = 1\n[model]\ndrift = '-x'\ndiffusion = '1'\nhurst = 0.7\ndt = 0.02\nsteps = 1e4\n",
    );
    lab.run("simulate trap.toml --out trap.csv");
    lab.run("fit trap.csv --value x --select --out out");
    let drift = lab.table("out", "coefficients").with("estimator", "best").with("term", "drift");
    assert_close(
        drift.with("name", "x").number("estimate"),
        -1.0,
        4.0 * drift.number("std_error"),
        "the pull",
    );
}

#[test]
fn unlike_columns_are_not_pooled_in_silence() {
    let lab = with_pair();
    let first_line = |file: &str, columns: &str| {
        let flags = "--drift 1 --diffusion 0 --short-memory false --out out";
        lab.run(&format!("fit {file} --value {columns} {flags}")).out.lines().next().unwrap().to_string()
    };
    assert_mentions(&first_line("pair.csv", "u,v"), &["do not share one model", "--system u,v"]);
    lab.run("simulate small.toml --set model.hurst=0.7 --set model.coordinates=2 --out alike.csv");
    assert!(!first_line("alike.csv", "x,y").contains("--system"));
}

#[test]
fn what_a_system_cannot_do_is_refused() {
    let lab = with_pair();
    for (line, cause) in [
        ("fit pair.csv --system u,v --measurement-sigma fit", "no place in a system"),
        ("fit pair.csv --system u,u", "different names"),
        ("fit pair.csv --system u,w", "no column \"w\""),
        ("run pair.toml --set model.noise_correlation=1.5", "noise_correlation"),
        ("run pair.toml --set model.variables.u.drift=w", "drift"),
    ] {
        assert_mentions(&lab.expect(2, line).err, &[cause]);
    }
}

#[test]
fn a_holdout_looks_for_faults_in_the_start_alone() {
    let lab = with_pair();
    let mut rows: Vec<String> = lab.read("pair.csv").lines().map(String::from).collect();
    let cells: Vec<&str> = rows[3900].split(',').collect();
    rows[3900] = format!("{},{},{}", cells[0], cells[1].parse::<f64>().unwrap() + 5.0, cells[2]);
    lab.write("spiked.csv", rows.join("\n"));
    let [clean, spiked] = ["pair", "spiked"].map(|name| {
        lab.run(&format!("fit {name}.csv --system u,v --drift 1 --holdout 0.1 --horizons 1 --out {name}"));
        lab.table(name, "skill").with("estimator", "best").with("variable", "u")
    });
    assert_eq!(clean.number("origins"), spiked.number("origins"));
    // An error of 5 among 400 forecasts.
    assert!(spiked.number("rmse") > 0.25 && clean.number("rmse") < 0.25);
}
