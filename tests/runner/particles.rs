//! Particle tracks as users meet them: states, a drift of the stage, traps and columns of errors.

use crate::support::{Lab, assert_mentions};

const SPEC: &str = r#"
seed = 1
[model]
drift = "0"
diffusion = "1"
hurst = 0.5
dt = 0.5
steps = 60
tracks = 60
coordinates = 2
measurement_sigma = 0.1
[estimators.best]
method = "fomo"
free = true
hurst = "fit"
exposure = "fit"
states = "auto"
"#;
const BINDING: &str = "--set 'model.states=[{ diffusion_constant = 0, dwell = 10 }, { dwell = 15 }]'";

fn lab_with_tracks(settings: &str) -> Lab {
    let lab = Lab::new();
    lab.write("tracks.toml", SPEC);
    lab.run(&format!("simulate tracks.toml --out tracks.csv {settings}"));
    lab
}

#[test]
fn states_open_the_answer_and_their_segments_tile_each_track() {
    let lab = lab_with_tracks(BINDING);
    let out = lab.run("fit tracks.csv --free --value x,y --out out --focal-depth 2").out;
    assert!(
        out.starts_with("The particles switch between 2 states") && !out.contains("Long memory"),
        "{out}"
    );
    assert_mentions(&out, &["immobile", "Allowing for fast molecules leaving the focus"]);

    let states = lab.table("out", "states");
    assert_eq!((states.numbers("state"), states.numbers("alpha")[0]), (vec![0.0, 1.0], 0.0));
    for (column, truth) in [("diffusion_constant", 0.5), ("dwell", 15.0), ("share", 0.6)] {
        let [lower, upper] = ["lower", "upper"].map(|end| states.numbers(&format!("{column}_{end}"))[1]);
        // Twice the half width is four errors.
        assert!((lower.midpoint(upper) - truth).abs() < upper - lower, "{column}: {lower} to {upper}");
    }
    assert!(states.numbers("molecule_share")[1] > states.numbers("share")[1]);

    let segments = lab.table("out", "segments");
    for track in ["0", "7", "59"] {
        let own = segments.with("track", track);
        assert_eq!(own.numbers("step_count").iter().sum::<f64>(), 60.0);
        let (starts, ends) = (own.numbers("start"), own.numbers("end"));
        assert_eq!((starts[0], &starts[1..], ends[ends.len() - 1]), (0.0, &ends[..ends.len() - 1], 30.0));
    }
    for figure in ["msd", "jump-lengths", "tracks", "diffusion-constants", "alphas"] {
        assert!(lab.path(&format!("out/figures/{figure}.svg")).exists(), "{figure}");
    }
    assert!(!lab.path("out/figures/histogram.svg").exists());
    // 3600 steps settle the first lag to about 2%.
    let first = lab.table("out", "displacements").with("estimator", "best").with("statistic", "msd");
    assert!((first.numbers("model")[0] / first.numbers("data")[0] - 1.0).abs() < 0.08);

    lab.run("report out/spec.toml --out out");
    assert_eq!(lab.table("out", "segments"), segments);
}

#[test]
fn a_drift_is_reported_and_forecasts_go_on_from_the_last_sample() {
    let lab = lab_with_tracks("--set model.drift=2");
    let out = lab.run("fit tracks.csv --free --value x,y --out out").out;
    assert_mentions(&out, &["Found and allowed for: a drift of the stage", "One state"]);
    let drift = lab.table("out", "features").with("estimator", "best").with("kind", "drift");
    assert!((drift.numbers("estimate")[0] - 2.0).abs() < 4.0 * drift.numbers("std_error")[0]);
    let control = lab.run("fit tracks.csv --free --value x,y --out control --stage-drift false").out;
    assert!(control.contains("superdiffusion") && !out.contains("superdiffusion"), "{out}\n{control}");

    lab.run("forecast out --horizon 1");
    let last: f64 =
        lab.read("tracks.csv").lines().last().unwrap().rsplit(',').next().unwrap().parse().unwrap();
    let forecast = lab.table("out", "forecast");
    assert!((forecast.numbers("mean")[0] - last).abs() < forecast.numbers("sd")[0]);
}

#[test]
fn tracks_in_traps_of_their_own_are_not_persistent_with_or_without_free() {
    let lab = lab_with_tracks("--set model.drift=-0.4*x --set model.substeps=16 --set model.burn_in=50");
    let moved = |line: &str| {
        let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        format!("{},{},{},{}\n", cells[0], cells[1], cells[2] + 20.0 * cells[0], cells[3] - 7.0 * cells[0])
    };
    let rows: String = lab.read("tracks.csv").lines().skip(1).map(moved).collect();
    lab.write("traps.csv", format!("track,t,x,y\n{rows}"));
    for flags in ["--free --bootstrap 2 --holdout 0.2", ""] {
        let out = lab.run(&format!("fit traps.csv --value x,y --out out --fresh {flags}")).out;
        assert!(out.contains("keeps within") && !out.contains("Long memory: yes"), "{out}");
        let time = lab.table("out", "features").with("estimator", "best").with("detail", "time");
        assert!((time.numbers("estimate")[0] - 2.5).abs() < 4.0 * time.numbers("std_error")[0], "{out}");
    }
}

#[test]
fn columns_of_errors_are_scaled_and_checked() {
    let lab = lab_with_tracks("");
    let rows: String =
        lab.read("tracks.csv").lines().skip(1).map(|line| format!("{line},0.1,-1\n")).collect();
    lab.write("errors.csv", format!("track,t,x,y,error,flag\n{rows}"));
    let fit = "fit errors.csv --value x,y --out out --fresh";
    lab.run(&format!("{fit} --free --errors error --scale 10"));
    assert!((lab.table("out", "states").numbers("localisation_error")[0] - 1.0).abs() < 1e-9);
    for (flags, words) in [
        ("--free --errors flag", "no standard deviation"),
        ("--free --errors error,error,error", "one for each coordinate"),
        ("--errors error", "is for particle tracks"),
        ("--states 2", "is for particle tracks"),
        ("--free --states 7", "from 1 to 6"),
    ] {
        assert_mentions(&lab.expect(2, &format!("{fit} {flags}")).err, &[words]);
    }
}

#[test]
fn a_study_measures_how_well_states_are_found() {
    let lab = lab_with_tracks(BINDING);
    let run = format!("run tracks.toml {BINDING} --set ensemble.size=4 --no-report");
    assert_mentions(&lab.run(&format!("{run} --out out")).out, &["count_right", "jaccard"]);
    let scores = lab.table("out", "switching");
    // A stay of under three steps is never reported, and a tenth of them are so short.
    assert!(scores.numbers("count_right")[0] == 1.0 && scores.numbers("jaccard")[0] > 0.7);
    lab.run(&format!("{run} --set estimators.best.states=1 --out control"));
    assert!(lab.table("control", "switching").numbers("jaccard")[0] < 0.2, "the control must miss");
}
