//! The rules of a spec, as far as the plan that follows from it.

use std::collections::HashSet;

use fomo_core::error::{Cause, Result};
use rand::RngExt;

use crate::spec::{Document, Search, Spec};
use crate::store::measured;
use crate::study::Plan;
use crate::testing::{rng, spec};

const BASE: &str = r#"seed = 1

[model]
drift = "-a*x"
diffusion = "1"
hurst = 0.7
dt = 0.1
steps = 1000

[model.parameters]
a = 1

[estimators.fomo]
method = "fomo"
drift = { polynomial = 1 }
diffusion = { polynomial = 0 }
"#;

fn with(assignments: &[&str]) -> Result<Spec> {
    let mut document = Document::parse("study.toml".as_ref(), BASE)?;
    assignments.iter().try_for_each(|assignment| document.assign(assignment))?;
    Spec::new(document, Search::default(), &measured::load)
}

fn column(spec: &Spec, index: usize) -> Vec<f64> {
    spec.cases.iter().map(|case| case.values[index]).collect()
}

#[test]
fn a_mistake_names_its_file_line_key_and_fix() {
    let cases = [
        ("hurst = 0.7", "hurts = 0.7", "study.toml:6: unknown key model.hurts", "did you mean `hurst`"),
        ("hurst = 0.7", "hurst = 1.2", "study.toml:6: model.hurst = 1.2 is out of range", "0 < hurst < 1"),
        ("hurst = 0.7", "hurst = nan", "study.toml:6: model.hurst = nan is not a number", "0 < hurst < 1"),
        ("hurst = 0.7", "hurst = []", "study.toml:6: model.hurst = [] is an empty list", "at least one"),
        ("hurst = 0.7", "hurst = [\n0.5,\n0]", "study.toml:8: model.hurst = 0 is out", "0 < hurst"),
        ("hurst = 0.7", "hurst = 0,7", "study.toml:6: ", "without commas"),
        ("hurst = 0.7\n", "", "study.toml:3: model lacks the key `hurst`", "hurst = 0.65"),
        ("dt = 0.1", "dt = 0", "study.toml:7: model.dt = 0 is out of range", "above 0"),
        ("dt = 0.1", "dt = 0.1\nseed = 3", "study.toml:8: unknown key model.seed", "at the top"),
        ("steps = 1000", "steps = 1e15", "study.toml:8: model.steps", "limit of 1000000000"),
        ("steps = 1000", "steps = 10.5", "study.toml:8: model.steps = 10.5", "whole number"),
        ("steps = 1000", "steps = 3", "study.toml:8: model.steps = 3 gives 3 steps, too few", "needs 6"),
        ("-a*x", "-b*x", "study.toml:4: model.drift = \"-b*x\": unknown name `b`", "[model.parameters]"),
        ("-a*x", "-a*(x", "study.toml:4: model.drift", "close the bracket"),
        (
            "a = 1",
            "a = 1\nma1 = 2",
            "study.toml:12: model.parameters.ma1 = 2 has the name of a key",
            "another",
        ),
        ("\"fomo\"", "“fomo”", "study.toml:14: ", "straight quotes"),
        (
            "polynomial = 1",
            "polynomial = 99",
            "study.toml:15: estimators.fomo.drift.polynomial",
            "limit of 15",
        ),
        (
            "{ polynomial = 1 }",
            "3",
            "study.toml:15: estimators.fomo.drift = 3 is not a table",
            "{ polynomial = 3 }",
        ),
    ];
    for (right, wrong, message, help) in cases {
        let error = spec(&BASE.replacen(right, wrong, 1)).err().unwrap();
        assert!(error.message.starts_with(message) && error.help.as_ref().unwrap().contains(help), "{error}");
        assert_eq!(error.cause, Cause::Input);
    }
}

#[test]
fn combinations_that_make_no_sense_are_refused_by_name() {
    let correlation = "estimators.fomo.correlation=exp(-k)";
    let cases: [(&[&str], &str); 14] = [
        (&["model.substeps=2", "model.ma1=0.1"], "cannot be combined with ma1"),
        (&["model.substeps=2", "model.correlation=exp(-k)"], "cannot be combined with correlation"),
        (&["estimators.fomo.method=markov", "estimators.fomo.hurst=0.6"], "no place in a markov estimator"),
        (&[correlation, "estimators.fomo.solver=modes"], "cannot hold a correlation"),
        (&[correlation, "estimators.fomo.hurst=fit"], "cannot estimate hurst"),
        (&[correlation, "model.extra_sigma=1"], "both correlation and extra_sigma"),
        (&["estimators.fomo.solver=toeplitz", "model.extra_sigma=1"], "cannot hold extra_sigma"),
        (&["estimators.fomo.solver=toeplitz", "model.steps=1e8"], "takes at most 2000000 steps"),
        (&["estimators.fomo.extra_hurst=fit"], "no second noise"),
        (&["estimators.fomo.drift.inverse=true"], "only to a fitted diffusion"),
        (&["estimators.fomo.drift.bins=4"], "exactly one basis"),
        (&["model.correlation=1 - k^2/9"], "fails at lag 2"),
        (
            &["model.hurst={from=0.1,to=0.9,step=1e-4}", "model.dt={from=1,to=100,step=1}"],
            "limit of 100000 cases",
        ),
        (&["expect=[{column='rmse_drfit',max=1}]"], "did you mean `rmse_drift`"),
    ];
    for (assignments, expected) in cases {
        let error = with(assignments).and_then(Plan::new).err().unwrap().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn ranges_give_the_decimals_that_a_person_would_type() {
    let typed: Vec<f64> = (2..=18).map(|k| format!("0.{:02}", 5 * k).parse().unwrap()).collect();
    assert_eq!(column(&with(&["model.hurst={from=0.1,to=0.9,step=0.05}"]).unwrap(), 0), typed);
    assert_eq!(
        column(&with(&["model.steps={from=1e2,to=1e3,log_points=3}"]).unwrap(), 2),
        [100.0, 316.0, 1000.0]
    );
    assert_eq!(
        column(&with(&["model.dt={from=1e-3,to=1,log_points=4}"]).unwrap(), 1),
        [0.001, 0.01, 0.1, 1.0]
    );
    let through_zero = column(&with(&["model.parameters.a={from=-0.3,to=0.1,step=0.1}"]).unwrap(), 3);
    assert_eq!(format!("{through_zero:?}"), "[-0.3, -0.2, -0.1, 0.0, 0.1]");
}

#[test]
fn lists_form_a_grid_of_cases_and_of_labelled_estimators() {
    let lists = [
        "model.hurst=[0.6,0.3]",
        "model.parameters.a=[1,2]",
        "model.cutoff=5",
        "estimators.fomo.ma1=[0,'fit']",
    ];
    let spec = with(&lists).unwrap();
    assert_eq!(
        spec.case_columns.iter().map(|(name, _)| name).collect::<Vec<_>>(),
        ["hurst", "dt", "steps", "a"]
    );
    assert_eq!((column(&spec, 0), column(&spec, 3)), (vec![0.6, 0.6, 0.3, 0.3], vec![1.0, 2.0, 1.0, 2.0]));
    let estimators = &spec.cases[3].estimators;
    assert_eq!([&estimators[0].label, &estimators[1].label], ["fomo[ma1=0]", "fomo[ma1=fit]"]);
    assert_eq!(
        (
            estimators[0].estimator.noise.hurst(),
            estimators[0].estimator.noise.get(fomo_core::model::noise::CUTOFF)
        ),
        (0.3, 5.0)
    );
}

#[test]
fn an_identity_follows_meaning_and_not_spelling() {
    let identity = |assignments: &[&str]| Plan::new(with(assignments).unwrap()).unwrap().identity();
    let same = [
        "model.steps=1e3",
        "model.hurst=[0.7]",
        "model.drift=( -1 ) * x",
        "model.ma1=0",
        "estimators.fomo.hurst=0.7",
        "slurm.time=5",
    ];
    same.iter().for_each(|assignment| assert_eq!(identity(&[assignment]), identity(&[]), "{assignment}"));
    let different = [
        "seed=2",
        "convention=paper",
        "model.parameters.a=2",
        "model.diffusion=2",
        "model.dt=0.2",
        "model.burn_in=1",
        "model.x0=1",
        "model.cutoff=9",
        "model.ma1=0.1",
        "model.extra_sigma=1",
        "model.substeps=2",
        "model.measurement_sigma=1",
        "model.correlation=exp(-k)",
        "estimators.fomo.hurst=0.6",
        "estimators.fomo.hurst=fit",
        "estimators.fomo.hurst=dfa",
        "estimators.fomo.solver=toeplitz",
        "estimators.fomo.drift.polynomial=2",
        "estimators.fomo.diffusion.inverse=true",
    ];
    let all: HashSet<_> =
        different.iter().map(|assignment| identity(&[assignment])).chain([identity(&[])]).collect();
    assert_eq!(all.len(), different.len() + 1);
}

#[test]
fn no_damage_to_a_spec_is_a_panic() {
    let pieces = [
        "nan",
        "-1",
        "0",
        "1e308",
        "[]",
        "{}",
        "[[1]]",
        "\"\"",
        "true",
        "inf",
        "é",
        "\n",
        "=",
        "\"",
        "1979-05-27",
        "[",
        ".",
    ];
    let (mut rng, mut refused) = (rng(1), 0);
    for _ in 0..3000 {
        let mut words: Vec<&str> = BASE.split_inclusive([' ', '\n']).collect();
        let at = rng.random_range(0..words.len());
        let piece = format!(
            "{}{}",
            pieces[rng.random_range(0..pieces.len())],
            if words[at].ends_with('\n') { "\n" } else { " " }
        );
        words[at] = &piece;
        if let Err(error) = spec(&words.concat()) {
            assert!(error.message.starts_with("study.toml:") && error.help.is_some(), "{error}");
            refused += 1;
        }
    }
    assert!(refused > 2000);
    assert!(spec(&format!("a = {}", "[".repeat(50_000))).is_err());
}
