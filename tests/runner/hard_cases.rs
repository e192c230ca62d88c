//! Series on which a plain search or a plain fit goes wrong.

use crate::support::{Lab, Rows, Said, assert_close, assert_mentions, project};

/// Leaves out `best` and `best_markov`, where they are not the subject.
const PLAIN: &str = "--short-memory false";

fn fit(lab: &Lab, file: &str, flags: &str) -> Said {
    lab.run(&format!("fit '{}' --out out --no-report {flags}", project(&format!("tests/fixtures/{file}"))))
}

fn row(lab: &Lab, table: &str, estimator: &str) -> Rows {
    lab.table("out", table).with("estimator", estimator)
}

#[test]
fn chosen_degrees_are_no_worse_than_linear_ones() {
    let lab = Lab::new();
    for (file, estimator) in [("auto_degree_stuck.csv", "markov"), ("fgn_values_080.csv", "fomo")] {
        let [linear, chosen] = ["--drift 1 --diffusion 0", ""].map(|flags| {
            fit(&lab, file, &format!("{flags} {PLAIN}"));
            row(&lab, "fits", estimator).number("bic")
        });
        // Each nll is within 0.01 of its minimum.
        assert!(chosen <= linear + 0.04, "{file}: {chosen} against {linear}");
    }
    assert_close(row(&lab, "fits", "fomo").number("hurst_used"), 0.82, 0.005, "H");
}

#[test]
fn a_rich_diffusion_fails_or_is_no_worse_than_one_nested_in_it() {
    let lab = Lab::new();
    fit(&lab, "rich_diffusion.csv", &format!("--drift 3 --diffusion 2 {PLAIN}"));
    let nested = row(&lab, "fits", "fomo").number("nll");
    // Its exit status is 1 if every fit fails.
    let file = project("tests/fixtures/rich_diffusion.csv");
    lab.command(&format!("fit '{file}' --out out --drift 3 --diffusion 6")).output().unwrap();
    let rich = &row(&lab, "fits", "fomo").0[0];
    match rich["nll"].as_f64() {
        Some(nll) => assert!(rich["diffusion_degree"] == 6 && nll <= nested + 0.02, "{nll}"),
        None => assert_mentions(rich["message"].as_str().unwrap(), &["hurst"]),
    }
}

#[test]
fn white_noise_is_unsettled_and_no_precise_h_is_offered() {
    let lab = Lab::new();
    let said = fit(&lab, "white_noise_low_h.csv", "");
    assert_eq!(row(&lab, "memory", "best").0[0]["verdict"], "unsettled");
    let (answer, rest) = said.out.split_once("\n\n").unwrap();
    assert!(answer.starts_with("Long memory: unsettled.") && !answer.contains("H = "), "{answer}");
    assert!(!rest.contains("hurst = ") && !rest.contains('α'), "{rest}");
}

#[test]
fn a_smooth_series_is_unsettled_and_every_thins_it() {
    let lab = Lab::new();
    let said = fit(&lab, "smooth_clock.csv", "");
    let memory = row(&lab, "memory", "best");
    assert_eq!(memory.0[0]["verdict"], "unsettled");
    assert_mentions(memory.0[0]["message"].as_str().unwrap(), &["too smooth for the model", "--every"]);
    assert_mentions(&said.out, &["too smooth for the model", "--every"]);

    let lab = Lab::new();
    fit(&lab, "smooth_clock.csv", "--every 10");
    let thinned = row(&lab, "fits", "best");
    assert_eq!(thinned.number("steps"), (memory.number("steps") / 10.0).floor());
    assert_close(thinned.number("dt") / memory.number("dt"), 10.0, 1e-12, "the step");
    lab.run("run out/spec.toml --out again");
    lab.assert_same_tables("out", "again");
    assert_mentions(
        &lab.expect(2, "run out/spec.toml --set data.increments=true").err,
        &["every", "increments"],
    );
}

#[test]
fn a_vanishing_diffusion_is_placed_at_its_root() {
    let lab = Lab::new();
    fit(&lab, "g_zero_location.csv", "--transform x");
    let fit = row(&lab, "fits", "markov");
    let (_, rest) = fit.0[0]["message"].as_str().unwrap().split_once("g reaches zero near x = ").unwrap();
    let root: String = rest.chars().take_while(|letter| "-.0123456789".contains(*letter)).collect();
    assert_close(root.parse().unwrap(), -5.3, 0.05, "the root");
}

#[test]
fn the_solvers_agree_under_a_strongly_negative_ma1() {
    let lab = Lab::new();
    lab.run(&format!("run '{}' --out out --no-report", project("tests/fixtures/modes_ma1.toml")));
    let [modes, toeplitz] = ["modes", "toeplitz"].map(|solver| row(&lab, "fits", solver).numbers("nll"));
    assert_eq!(modes.len(), 4);
    modes.into_iter().zip(toeplitz).for_each(|(ours, exact)| assert_close(ours, exact, 0.01, "the nll"));
}

#[test]
fn a_fit_that_ends_far_from_its_start_is_not_tried_for_ever() {
    let lab = Lab::new();
    assert_mentions(&fit(&lab, "never_ends.csv", "").out, &["Long memory:"]);
    assert!(row(&lab, "fits", "best").number("aic") <= row(&lab, "fits", "markov").number("aic") + 10.0);
}
