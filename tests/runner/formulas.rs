//! The printed formulas can be used as they stand.

use crate::oracle::data_folder;
use crate::support::{Lab, assert_mentions};

/// The coefficients of the first printed polynomial of this name, such as "f(x) = (1.5 ± 0.2)e-7 + (…)·u".
fn printed_coefficients(out: &str, name: &str) -> Vec<f64> {
    let line = out.lines().find_map(|line| line.trim().strip_prefix(name)).unwrap();
    let coefficient = |summand: &str| {
        let (inside, after) = summand.strip_prefix('(').unwrap().split_once(')').unwrap();
        let [value, power] = [inside.split(' ').next(), after.split('·').next()].map(Option::unwrap);
        format!("{value}{power}").parse().unwrap()
    };
    line.split(" + ").map(coefficient).collect()
}

/// The largest distance of the printed f or g from the fit, as a share of half its 95% band.
/// `spoil` is applied to each coefficient.
fn largest_miss(lab: &Lab, out: &str, estimator: &str, spoil: fn(f64) -> f64) -> f64 {
    let origin = out
        .split_once("with u = x - (")
        .map_or(0.0, |(_, rest)| rest.split(')').next().unwrap().parse().unwrap());
    let mut largest = 0.0_f64;
    for (term, name) in [("drift", "f(x) = "), ("diffusion", "g(x) = ")] {
        let coefficients = printed_coefficients(out, name);
        for row in lab.table("out", "curves").with("estimator", estimator).with("term", term).0 {
            let [x, estimate, upper] = ["x", "estimate", "upper"].map(|column| row[column].as_f64().unwrap());
            let printed = coefficients.iter().rev().fold(0.0, |sum, &own| sum * (x - origin) + spoil(own));
            largest = largest.max((printed - estimate).abs() / (upper - estimate));
        }
    }
    largest
}

/// Rounding may cost a tenth of a standard error, and half the band is 1.96 of them.
const ALLOWED_MISS: f64 = 0.1 / 1.96;

fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap()
}

#[test]
fn printed_polynomials_follow_the_fit_wherever_the_data_lie() {
    let lab = Lab::new();
    lab.run("simulate small.toml --set model.hurst=0.65 --set model.steps=5000 --out path.csv");
    for (transform, is_centred) in [("x + 3", false), ("x - 40", true), ("1e-9*(x + 1e4)", true)] {
        let flags =
            "--hurst 0.65 --drift 7 --diffusion 4 --lags 0 --ma1 0 --exposure 0 --measurement-sigma 0";
        let out =
            lab.run(&format!("fit path.csv {flags} --transform '{transform}' --out out --no-report")).out;
        assert_eq!(out.contains("·u^7"), is_centred, "{out}");
        assert!(largest_miss(&lab, &out, "best", |value| value) <= ALLOWED_MISS, "{out}");
        assert!(largest_miss(&lab, &out, "best", two_digits) > ALLOWED_MISS, "the control");
    }
}

#[test]
#[ignore = "needs third-party data: set FOMO_DATA"]
fn the_formulas_of_an_ice_core_hold_and_its_memory_is_unsettled() {
    let lab = Lab::new();
    let fit =
        format!("fit '{}/NGRIP_10yr.csv' --time Age_BP --value d18O --reverse --out out", data_folder());
    let out = lab.run(&fit).out;
    assert_mentions(&out, &["Long memory: unsettled"]);
    assert!(!out.contains("f(x) = "), "an unsettled verdict has no formulas: {out}");
    let out = lab.run(&format!("{fit} --drift 9 --diffusion 6 --hurst 0.4")).out;
    assert_mentions(&out, &["with u = x - ("]);
    assert!(largest_miss(&lab, &out, "best", |value| value) <= ALLOWED_MISS, "{out}");
    assert!(largest_miss(&lab, &out, "best", two_digits) > ALLOWED_MISS, "the control");
}
