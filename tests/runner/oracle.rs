//! Fits against the answers of a dense oracle.

use serde_json::Value;

use crate::support::{Lab, assert_close, assert_mentions, project};

/// Runs each spec that `folder`/expected.json names, and returns how many fits agreed.
fn check_folder(folder: &str) -> usize {
    let expected: Value =
        serde_json::from_slice(&std::fs::read(format!("{folder}/expected.json")).unwrap()).unwrap();
    let (lab, mut checked) = (Lab::new(), 0);
    for (spec, estimators) in expected.as_object().unwrap() {
        lab.run(&format!("run '{folder}/{spec}.toml' --out {spec}"));
        for (label, answer) in estimators.as_object().unwrap() {
            check_fit(&lab, spec, label, answer);
            checked += 1;
        }
    }
    checked
}

fn check_fit(lab: &Lab, spec: &str, label: &str, answer: &Value) {
    let what = format!("{spec} {label}");
    let [fit, coefficients] = ["fits", "coefficients"]
        .map(|name| lab.table(spec, name).with("estimator", label).with("member", Value::Null));
    assert_close(fit.number("nll"), answer["nll"].as_f64().unwrap(), 0.01, &what);
    for count in ["steps", "segments"].into_iter().filter(|count| !answer[count].is_null()) {
        assert_eq!(fit.0[0][count], answer[count], "{what}");
    }
    let list = |key: &str| {
        answer[key].as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect::<Vec<_>>()
    };
    let mut expected: Vec<_> =
        [list("drift"), list("diffusion")].concat().into_iter().zip(list("std_error")).collect();
    for row in coefficients.with("term", "noise").0 {
        let noise = &answer["noise"][row["name"].as_str().unwrap()];
        expected.push((noise["estimate"].as_f64().unwrap(), noise["std_error"].as_f64().unwrap()));
    }
    assert_eq!(
        coefficients.len(),
        list("std_error").len() + answer["noise"].as_object().map_or(0, |noise| noise.len()),
        "{what}"
    );
    let share = if answer["profiled"] == true { 0.3 } else { 0.1 };
    let found = coefficients.numbers("estimate").into_iter().zip(coefficients.numbers("std_error"));
    for ((estimate, error), (expected, expected_error)) in found.zip(expected) {
        assert_close(estimate, expected, 0.1 * expected_error, &what);
        assert_close(error, expected_error, share * expected_error, &what);
    }
    assert_close(fit.number("aic"), 2.0 * fit.number("nll") + 2.0 * coefficients.len() as f64, 1e-6, &what);
    assert_close(
        fit.number("bic"),
        2.0 * fit.number("nll") + fit.number("steps").ln() * coefficients.len() as f64,
        1e-6,
        &what,
    );
}

#[test]
fn every_fixture_agrees_with_the_oracle() {
    assert_eq!(check_folder(&project("tests/fixtures")), 40);
}

pub fn data_folder() -> String {
    std::env::var("FOMO_DATA").expect("FOMO_DATA is the absolute path of the folder of measured series")
}

#[test]
#[ignore = "needs third-party data: set FOMO_DATA"]
fn every_measured_series_agrees_with_the_reference() {
    assert_eq!(check_folder(&data_folder()), 15);
}

#[test]
#[ignore = "needs third-party data: set FOMO_DATA"]
fn the_potsdam_analysis_is_reproduced() {
    let (lab, run) = (
        Lab::new(),
        format!(
            "run '{}' --set 'data.path={}/TG_STAID000054.txt'",
            project("experiments/potsdam.toml"),
            data_folder()
        ),
    );
    let said = lab.run(&format!("{run} --out paper"));
    assert_mentions(
        &said.out,
        &["from DFA over 100 to 5000 steps; the likelihood gives 0.77", "at hurst = "],
    );
    assert_mentions(&said.err, &["the likelihood prefers"]);
    assert!((0.62..=0.69).contains(&lab.table("paper", "dfa").number("estimate")));
    let parameters = lab.table("paper", "parameters").with("members", 100);
    assert_eq!(parameters.len(), 14);
    for (bias, spread) in parameters.numbers("bias").into_iter().zip(parameters.numbers("spread")) {
        assert!(bias.abs() < 4.0 * spread / 10.0, "the mean of 100 refits is {bias} from the fit");
    }
    // The reference model at H = 0.65 is 0.034 off at worst.
    let follows = |label: &str| {
        let acf = lab.table("paper", "statistics").with("estimator", label).with("statistic", "acf");
        [1.0, 2.0, 5.0, 10.0, 30.0].iter().all(|&lag| {
            (acf.with("at", lag).number("model") - acf.with("at", lag).number("data")).abs() < 0.04
        })
    };
    assert!(follows("fomo") && !follows("markov"));

    lab.run(&format!("{run} --out given --set estimators.fomo.hurst=0.65 --set bootstrap.size=0"));
    let linear = lab.table("given", "parameters").with("term", "drift").with("name", "x").numbers("estimate");
    assert_close(linear[1] / linear[0], 0.56, 0.005, "Markov's share of the linear drift");
    lab.run(&format!("{run} --out found --set 'dfa={{}}' --set bootstrap.size=0"));
    assert!((0.62..=0.69).contains(&lab.table("found", "dfa").number("estimate")));
}
