//! Samples at irregular times, from a file to a forecast.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::support::{Lab, assert_close, assert_mentions};

const TRAP: &str = "[model]\ndrift = '-0.3*x'\ndiffusion = '1'\nhurst = 0.7\ndt = 1\nsteps = 600\n";
const LINEAR: &str = "--drift 1 --diffusion 0";

fn trap_at(lab: &Lab, times: &str) {
    lab.write("trap.toml", format!("{TRAP}times = {times}\n"));
    lab.run("simulate trap.toml --out trap.csv");
}

/// The path comes from Euler's scheme on a fine grid, which shares nothing with the filter.
#[test]
fn random_samples_of_a_fine_path_give_its_f_g_and_h() {
    let lab = Lab::new();
    lab.run(
        "simulate small.toml --set model.hurst=0.7 --set model.dt=0.001 --set model.steps=4e5 --out fine.csv",
    );
    let fine = lab.read("fine.csv");
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let kept: Vec<&str> = fine.lines().skip(1).filter(|_| rng.random_bool(0.01)).collect();
    lab.write("random.csv", format!("t,x\n{}", kept.join("\n")));
    let largest_miss = |flags: &str| {
        lab.run(&format!(
            "fit random.csv --value x --drift 3 --diffusion 2 --short-memory false --out out {flags}"
        ));
        let rows = lab.table("out", "coefficients").with("estimator", "fomo");
        let truth = [0.0, 0.5, 0.0, -0.25, 0.5, 0.0, 0.2, 0.7];
        let misses = rows.numbers("estimate").into_iter().zip(truth).zip(rows.numbers("std_error"));
        misses.map(|((estimate, truth), error)| (estimate - truth).abs() / error).fold(0.0, f64::max)
    };
    assert!(largest_miss("") < 4.0);
    assert!(largest_miss("--no-time --dt 0.1") > 8.0, "the control must miss");
}

#[test]
fn every_command_takes_them() {
    let lab = Lab::new();
    trap_at(&lab, "{ growing = [0.2, 4] }");
    let said = lab.run(&format!("fit trap.csv {LINEAR} --holdout 0.2 --bootstrap 3 --out out"));
    assert_mentions(&(said.out + &said.err), &["Long memory", "irregular", "are left out"]);
    let range = lab.table("out", "memory").with("estimator", "best");
    assert!((range.number("lower")..range.number("upper")).contains(&0.7));
    let skill = lab.table("out", "skill").with("horizon", 1);
    assert!(
        skill.with("estimator", "best").number("rmse")
            < skill.with("estimator", "persistence").number("rmse")
    );
    assert_eq!(lab.table("out", "summary").with("estimator", "best").number("members"), 3.0);

    lab.run("forecast out --horizon 3");
    let last: f64 = lab.read("trap.csv").lines().last().unwrap().split(',').next().unwrap().parse().unwrap();
    let step = lab.table("out", "summary").numbers("dt")[0];
    assert_close(lab.table("out", "forecast").numbers("time")[0], last + step, 1e-6, "the first time ahead");
    lab.run("simulate out --steps 20 --out new.csv");
    lab.run("passage out --from 0 --to 1");

    std::fs::remove_file(lab.path("trap.csv")).unwrap();
    lab.run("report out/spec.toml --out out");
    assert_eq!(lab.table("out", "memory").with("estimator", "best"), range);
}

#[test]
fn the_keys_of_continuous_time_are_stored_and_read_back() {
    let lab = Lab::new();
    trap_at(&lab, "{ poisson = 1 }");
    lab.run(&format!("fit trap.csv {LINEAR} --short-memory false --lags 1 --out out"));
    assert!(lab.table("out", "parameters").with("name", "response_time").len() > 0);
    lab.run("forecast out --horizon 3");
    let refusal = lab.expect(2, &format!("fit trap.csv {LINEAR} --ma1 fit --out other"));
    assert_mentions(&refusal.err, &["ma1", "the times are irregular"]);
}

#[test]
fn a_slight_jitter_takes_the_grid() {
    let lab = Lab::new();
    lab.write("trap.toml", TRAP);
    lab.run("simulate trap.toml --out trap.csv");
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let jittered = |(n, line): (usize, &str)| {
        format!("{},{}\n", n as f64 + rng.random_range(-0.04..0.04), line.split_once(',').unwrap().1)
    };
    let rows: String = lab.read("trap.csv").lines().skip(1).enumerate().map(jittered).collect();
    lab.write("logger.csv", format!("t,x\n{rows}"));
    let [exact, logged] = ["trap", "logger"].map(|name| {
        lab.run(&format!("fit {name}.csv {LINEAR} --short-memory false --out {name}"));
        lab.table(name, "fits").with("estimator", "fomo").number("hurst_used")
    });
    assert_close(logged, exact, 1e-4, "H");
}
