//! `[holdout]`: forecasts of a series' end from a fit to its start.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::forecasts::{LINEAR, lab_with_path};
use crate::support::{Lab, assert_close, assert_mentions};

fn write_series(lab: &Lab, name: &str, values: &[f64]) {
    lab.write(name, format!("x\n{}", values.iter().map(|x| format!("{x}\n")).collect::<String>()));
}

#[test]
fn the_scores_are_those_of_a_fit_to_the_start_alone() {
    let (lab, path) = lab_with_path();
    let path = &path[..3000];
    write_series(&lab, "whole.csv", path);
    write_series(&lab, "start.csv", &path[..2400]);
    lab.run(&format!("fit start.csv --out start {LINEAR}"));
    let said = lab.run(
        "fit whole.csv --out out --drift 1 --diffusion 0 --short-memory false --holdout 0.2 --horizons 5,1",
    );
    assert_mentions(
        &said.out,
        &["Out of sample, 5 steps ahead, the RMSE of fomo", "times markov's", "persistence"],
    );
    assert_mentions(&lab.read("out/report.html"), &["Out of sample, 5 steps", "figures/skill.svg"]);
    let skill = lab.table("out", "skill");
    let names: Vec<_> = skill.with("horizon", 1).0.iter().map(|row| row["estimator"].clone()).collect();
    assert_eq!(names, ["fomo", "markov", "climatology", "persistence"]);
    assert_eq!(skill.numbers("origins"), [600.0, 596.0].repeat(4));

    let rmse = |estimator: &str| skill.with("estimator", estimator).with("horizon", 1).number("rmse");
    let rmse_of = |forecast: &dyn Fn(f64) -> f64| {
        (path[2399..].windows(2).map(|pair| (forecast(pair[0]) - pair[1]).powi(2)).sum::<f64>() / 600.0)
            .sqrt()
    };
    let autoregression = |folder: &str| {
        let found = lab.table(folder, "coefficients").with("estimator", "markov").numbers("estimate");
        rmse_of(&|x| x + found[0] + found[1] * x)
    };
    assert_close(rmse("persistence"), rmse_of(&|x| x), 1e-12, "persistence");
    assert_close(
        rmse("climatology"),
        rmse_of(&|_| path[..2400].iter().sum::<f64>() / 2400.0),
        1e-12,
        "climatology",
    );
    // The mean of 248 draws of the parameters adds a sixteenth of their error.
    assert_close(rmse("markov") / autoregression("start"), 1.0, 1e-3, "markov");
    assert!(rmse("fomo") < rmse("markov"));
}

#[test]
fn a_change_at_the_end_reaches_neither_the_cycle_nor_the_choice_of_model() {
    let (lab, mut path) = lab_with_path();
    path.truncate(1000);
    let mut scores = Vec::new();
    for folder in ["first", "second"] {
        // The last sample is the outcome of one forecast, and the origin of none.
        write_series(&lab, "series.csv", &path);
        lab.run(&format!(
            "fit series.csv --out {folder} --deseason 50 --holdout 0.3 --horizons 1 --no-report"
        ));
        scores.push(lab.table(folder, "skill"));
        path[999] += 1.5;
    }
    // So only its own error changes, and by less than the 1.5 that it moved.
    for (first, second) in scores[0].numbers("crps").into_iter().zip(scores[1].numbers("crps")) {
        assert!((0.5..=1.5 + 1e-9).contains(&(300.0 * (second - first))), "{first} and {second}");
    }
    assert_eq!(
        scores[0].clone().with("estimator", "best").number("outside"),
        scores[1].with("estimator", "best").number("outside")
    );
}

#[test]
fn its_fits_are_stored_and_its_scores_do_not_depend_on_the_threads() {
    let (lab, _) = lab_with_path();
    lab.run(&format!("fit path.csv --value x --out one --holdout 0.1 --threads 1 {LINEAR}"));
    for shard in 0..2 {
        lab.run(&format!("run one/spec.toml --out two --shard {shard}/2"));
    }
    std::fs::remove_file(lab.path("path.csv")).unwrap();
    lab.write("two/data.snapshot", std::fs::read(lab.path("one/data.snapshot")).unwrap());
    lab.run("report one/spec.toml --out two --no-report");
    lab.assert_same_tables("one", "two");
    // Other horizons need no new fit, and expectations can bound the scores.
    let expect = "'expect=[{ table = \"skill\", column = \"rmse\", max = 0.01 }]'";
    lab.expect(3, &format!("report one/spec.toml --out two --no-report --require-complete --set holdout.horizons=3 --set {expect}"));
    assert_eq!(lab.table("two", "skill").numbers("horizon"), [3.0; 4]);
    assert_eq!(lab.table("two", "expectations").0[0]["row"], "fomo steps=3000 horizon=3");
}

#[test]
fn a_holdout_that_cannot_be_scored_is_refused_before_any_fit() {
    let (lab, _) = lab_with_path();
    let cases = [
        ("--holdout 20", "--holdout: holdout.share = 20 is out of range"),
        ("--holdout 0.2 --horizons 1,0", "--horizons: holdout.horizons = 0"),
        ("--holdout 0.2 --horizons 5000", "the limit of 1000"),
        ("--holdout 0.01 --horizons 100", "no unbroken stretch for horizon = 100"),
        ("--holdout 0.999", "too few for the estimator"),
        ("--holdout 0.5 --deseason 2000", "does not cover one period"),
        ("--horizons 3", "--holdout"),
    ];
    for (flags, words) in cases {
        assert_mentions(&lab.expect(2, &format!("fit path.csv --value x --out out {flags}")).err, &[words]);
    }
    assert!(!lab.path("out").exists());
    assert_mentions(&lab.expect(2, "run small.toml --set holdout.share=0.2").err, &["needs [data]"]);
}

#[test]
#[ignore = "needs third-party data: set FOMO_DATA"]
fn memory_forecasts_potsdam_better_at_ten_days() {
    let lab = Lab::new();
    let folder = crate::oracle::data_folder();
    let flags = "--value TG --missing=-9999 --scale 0.1 --deseason 365.2425 --holdout 0.2 --horizons 1,10";
    lab.run(&format!("fit '{folder}/TG_STAID000054.txt' {flags} --out out --no-report"));
    let skill = lab.table("out", "skill").with("horizon", 10);
    let [best, markov] = ["best", "best_markov"].map(|label| skill.with("estimator", label));
    assert!(best.number("rmse") <= 0.98 * markov.number("rmse"));
    assert!((0.92..=0.97).contains(&best.number("coverage")));
}

fn normals(seed: u64, count: usize) -> Vec<f64> {
    rand::rngs::Xoshiro256PlusPlus::seed_from_u64(seed).sample_iter(StandardNormal).take(count).collect()
}

#[test]
fn an_input_helps_only_as_far_as_it_was_known_at_the_origin() {
    let lab = Lab::new();
    let [driver, noise] = [1, 2].map(|seed| normals(seed, 5001));
    // Both have the variance 1, of which the driver explains 0.64.
    let row = |n: usize| {
        format!(
            "{},{},{}\n",
            driver[n],
            0.8 * driver[n] + 0.6 * noise[n],
            0.8 * driver[n - 1] + 0.6 * noise[n]
        )
    };
    lab.write("days.csv", format!("driver,same_day,next_day\n{}", (1..5001).map(row).collect::<String>()));
    let flags = "--no-time --increments --inputs u=driver --drift 0 --diffusion 0 --hurst 0.5 --short-memory false --holdout 0.4";
    let assert_score = |column: &str, horizon: usize, expected: f64| {
        let found =
            lab.table("out", "skill").with("estimator", "markov").with("horizon", horizon).number(column);
        // Four errors of an RMSE over 2000 outcomes, which is also more than four of a share of 95%.
        assert_close(found, expected, 4.0 * expected / 4000_f64.sqrt(), column);
    };
    let said = lab.run(&format!("fit days.csv --value same_day --out out --horizons 1 {flags}"));
    assert_mentions(&said.out, &["Conditional on their true future, the RMSE is"]);
    assert_score("rmse", 1, 1.0);
    assert_score("coverage", 1, 0.95);
    assert_score("conditional_rmse", 1, 0.6);

    lab.run(&format!("fit days.csv --value next_day --input-lags u=1 --out out --horizons 1,2 {flags}"));
    assert_score("rmse", 1, 0.6);
    assert_score("rmse", 2, 1.0);
    assert_score("conditional_rmse", 2, 0.6);

    // The last day's driver acts on the first step ahead, and the file's first row on the second.
    lab.write("ahead.csv", "driver\n5\n");
    lab.run("forecast out --horizon 1");
    lab.expect(2, "forecast out --horizon 2");
    lab.run("forecast out --horizon 2 --inputs ahead.csv");
    for (mean, input) in lab.table("out", "forecast").numbers("mean").into_iter().zip([driver[5000], 5.0]) {
        assert_close(mean, 0.8 * input, 4.0 * 0.6 * input.hypot(1.0) / 5000_f64.sqrt(), "the forecast");
    }
}

#[test]
fn gaps_in_the_end_do_not_decide_how_the_start_is_fitted() {
    let (lab, path) = lab_with_path();
    let write = |name: &str, is_missing: &dyn Fn(usize) -> bool| {
        let row =
            |(n, x): (usize, &f64)| if is_missing(n) { format!("{n},\n") } else { format!("{n},{x}\n") };
        lab.write(name, format!("t,x\n{}", path[..3000].iter().enumerate().map(row).collect::<String>()));
    };
    let flags = "--drift 1 --diffusion 0 --short-memory false --holdout 0.2 --horizons 1 --no-report";
    // Whether the whole is bridged, and whether its start alone would be.
    let late_gaps = |n: usize| n == 1000 || (n > 2500 && n.is_multiple_of(10));
    let early_gaps = |n: usize| n > 0 && n < 2300 && n.is_multiple_of(170);
    for (is_missing, bridge) in [(&late_gaps as &dyn Fn(usize) -> bool, 0), (&early_gaps, 1)] {
        write("gaps.csv", is_missing);
        let said = lab.run(&format!("fit gaps.csv --out chosen {flags}"));
        assert_eq!(said.err.contains("are bridged"), bridge == 0);
        lab.run(&format!("fit gaps.csv --out given --bridge {bridge} {flags}"));
        // `steps` is of the whole series.
        assert_eq!(
            lab.table("chosen", "skill").without("steps"),
            lab.table("given", "skill").without("steps")
        );
    }
}

#[test]
fn late_tracks_do_not_decide_how_the_early_ones_start() {
    let lab = Lab::new();
    let noise = normals(3, 6000);
    let mut text = "track,t,x\n".to_owned();
    for (track, noise) in noise.chunks(30).enumerate() {
        // The last fifth fly off, so the tracks as a whole are not confined.
        let (pull, push) = if track < 160 { (0.7, 0.0) } else { (1.0, 1.0) };
        let mut x = 1.4 * noise[0];
        for (n, z) in noise.iter().enumerate().skip(1) {
            x = pull * x + push + z;
            text += &format!("{track},{},{x}\n", 30 * track + n);
        }
    }
    lab.write("tracks.csv", text);
    let fit =
        "fit tracks.csv --drift 1 --diffusion 0 --short-memory false --holdout 0.2 --horizons 1 --no-report";
    assert!(!lab.run(&format!("{fit} --out chosen")).err.contains("starts stationary"));
    lab.run(&format!("{fit} --out given --start stationary"));
    assert_eq!(lab.table("chosen", "skill"), lab.table("given", "skill"));
}
