//! Records as they come: what `runner fit` finds with no flag, and what then carries it.

use crate::oracle::data_folder;
use crate::support::{Lab, Rows, assert_close, assert_mentions, project};

const RECORD: &str = r#"seed = 3

[model]
drift = "-0.2*x"
diffusion = "0.6"
hurst = 0.5
dt = 1
steps = 4000
burn_in = 200
cycles = [{ period = 50, amplitude = 4 }]
level = "20 + t/1000"
outliers = { share = 0.003, size = 15 }
"#;

fn found(lab: &Lab, kind: &str) -> Rows {
    lab.table("out", "features").with("estimator", "best").with("kind", kind)
}

fn values(lab: &Lab, file: &str) -> Vec<f64> {
    lab.read(file).lines().skip(1).map(|line| line.split(',').nth(1).unwrap().parse().unwrap()).collect()
}

fn write_values(lab: &Lab, file: &str, values: impl Iterator<Item = f64>) {
    lab.write(file, values.fold("x\n".to_owned(), |text, value| text + &format!("{value}\n")));
}

#[test]
fn the_answer_names_the_features_and_everything_carries_them() {
    let lab = Lab::new();
    lab.write("record.toml", RECORD);
    lab.run("simulate record.toml --out record.csv");
    let said = lab.run("fit record.csv --out out --holdout 0.2 --horizons 25 --bootstrap 4");
    let lines: Vec<&str> = said.out.lines().collect();
    assert!(lines[0].starts_with("Long memory: ") && !lines[0].contains("yes"), "{}", said.out);
    assert_mentions(lines[1], &["Found and allowed for: a cycle, a trend and ", " outliers."]);
    assert_mentions(&lab.read("out/report.html"), &lines[1..4]);
    assert_eq!(found(&lab, "cycle").number("at"), 50.0);
    let trend = found(&lab, "trend");
    assert_close(trend.number("estimate"), 0.001, 4.0 * trend.number("std_error"), "the slope");

    // The process has the standard deviation 1, and the cycle that of 2.8.
    let skill = |estimator: &str| lab.table("out", "skill").with("estimator", estimator).number("crps");
    assert!(skill("best") < skill("markov") / 2.0 && skill("best") < skill("climatology"));
    let bias = lab
        .table("out", "parameters")
        .with("estimator", "best_markov")
        .with("term", "drift")
        .with("name", "x");
    assert_close(bias.number("bias"), 0.0, 4.0 * bias.number("std_error") / 2.0, "the bias of four refits");

    let swing = |values: &[f64]| {
        values.iter().copied().fold(f64::MIN, f64::max) - values.iter().copied().fold(f64::MAX, f64::min)
    };
    lab.run("forecast out --horizon 100 --quantiles 0.01,0.5");
    let forecast = lab.table("out", "forecast");
    assert_close(swing(&forecast.numbers("mean")[50..]), 8.0, 0.5, "the swing of the forecast");
    assert_close(forecast.numbers("mean")[50..].iter().sum::<f64>() / 50.0, 24.1, 0.5, "its level");
    assert_eq!(forecast.numbers("q0.5"), forecast.numbers("median"));
    lab.run("forecast out --horizon 100 --sum");
    let sum = lab.table("out", "forecast").numbers("mean")[99];
    assert_close(sum, forecast.numbers("mean").iter().sum(), 1e-6, "the sum");
    lab.run("forecast out --horizon 100 --anomaly");
    assert!(swing(&lab.table("out", "forecast").numbers("mean")[50..]) < 0.5);
    assert_mentions(&lab.expect(2, "forecast out --horizon 5 --quantiles 5").err, &["between 0 and 1"]);

    // From the trough to the crest is at most half a period, while the process alone hardly ever goes so far.
    lab.run("passage out --from 21 --to 27");
    assert!(lab.table("out", "passage").with("estimator", "best").number("median") < 30.0);
    lab.run("simulate out --out drawn.csv");
    lab.run("fit drawn.csv --out out --fresh --no-report");
    assert_eq!(found(&lab, "cycle").number("at"), 50.0);
    assert_eq!(found(&lab, "trend").len(), 1);
}

#[test]
fn faults_of_a_file_are_mended_and_outlast_it() {
    let lab = Lab::new();
    lab.write("record.toml", RECORD.split("cycles").next().unwrap());
    lab.run("simulate record.toml --out clean.csv");
    let clean = values(&lab, "clean.csv");
    let faulty = |(row, &x): (usize, &f64)| match row {
        500 | 900..=905 => -9999.0,
        2000..2100 => 1.5,
        _ => (40.0 * x).rem_euclid(360.0),
    };
    write_values(&lab, "faulty.csv", clean.iter().enumerate().map(faulty));
    assert_mentions(&lab.expect(2, "fit faulty.csv --no-mend").err, &["--missing=-9999"]);
    let said = lab.run("fit faulty.csv --out out --no-report");
    assert_mentions(
        said.out.lines().nth(1).unwrap(),
        &["a missing code", "a stuck run", "an angle that wraps"],
    );
    assert_mentions(&said.err, &["--missing=-9999", "--flat", "--unwrap 360"]);
    assert_eq!(found(&lab, "outlier").with("detail", "code").number("count"), 7.0);
    assert_eq!([found(&lab, "stuck").number("at"), found(&lab, "stuck").number("count")], [2000.0, 100.0]);
    assert_eq!(found(&lab, "wrap").number("estimate"), 360.0);
    let before = lab.table("out", "features");
    std::fs::remove_file(lab.path("faulty.csv")).unwrap();
    lab.run("report out/spec.toml --out out");
    assert_eq!(lab.table("out", "features"), before);

    write_values(&lab, "grown.csv", clean.iter().map(|x| (1.5 * x).exp()));
    write_values(&lab, "logs.csv", clean.iter().map(|x| (1.5 * x).exp().ln()));
    let nll = |file: &str| {
        lab.run(&format!("fit {file} --out out --fresh --no-report"));
        lab.table("out", "fits").with("estimator", "best").number("nll")
    };
    assert_close(nll("logs.csv"), nll("grown.csv"), 0.01, "the nll of the logarithm");
    assert_eq!(found(&lab, "decades").len(), 1);

    write_values(&lab, "rounded.csv", clean.iter().map(|x| x.round()));
    let said = lab.run("fit rounded.csv --out out --fresh --no-report");
    assert!(found(&lab, "rounding").number("estimate") == 1.0 && !said.err.contains("rounded to"));
}

#[test]
fn keys_that_cannot_hold_are_refused() {
    let lab = Lab::new();
    lab.write("record.toml", RECORD);
    lab.run("simulate record.toml --out record.csv");
    for (flags, words) in [
        ("--cycles 1.5", "two steps or more"),
        ("--cycles yearly", "a list of periods"),
        ("--tails 2", "above 2"),
        ("--level rising", "\"wandering\""),
        ("--volatility 3", "\"auto\", or false"),
        ("--value t,x --no-time --level trend", "needs one record"),
    ] {
        assert_mentions(&lab.expect(2, &format!("fit record.csv {flags}")).err, &[words]);
    }
    for (key, words) in [
        ("'jumps={ count = 2 }'", "lacks the key `size`"),
        ("'variants=[{}, { hurst = [0.3, 0.4], ma1 = [0, 0.1] }]'", "sweeps other keys"),
        ("'variants=[{ tail = 3 }]'", "did you mean `tails`"),
    ] {
        let key = key.replacen('\'', "'model.", 1);
        assert_mentions(
            &lab.expect(2, &format!("simulate record.toml --set {key} --out p.csv")).err,
            &[words],
        );
    }
    // Parameters had these names before the keys did.
    lab.run("simulate record.toml --set 'model.parameters={ level = 2, volatility = 1 }' --out p.csv");
}

/// The study has 40 members for each case. Here they are two, of another seed, and are counted together.
#[test]
fn the_verdict_sees_through_impostors_of_memory() {
    let lab = Lab::new();
    let study = format!(
        "run '{}' --no-report --set seed=1 --set ensemble.size=2 --set 'expect=[]'",
        project("experiments/impostors.toml")
    );
    let share = |rows: &Rows, holds: &dyn Fn(f64, f64, f64, &str) -> bool| {
        let count = rows.0.iter().filter(|row| {
            let [hurst, lower, upper] =
                ["hurst", "lower", "upper"].map(|column| row[column].as_f64().unwrap());
            holds(hurst, lower, upper, row["verdict"].as_str().unwrap())
        });
        count.count() as f64 / rows.len() as f64
    };
    // Three binomial errors short of the goal.
    let reaches = |found: f64, goal: f64, count: usize| {
        found > goal - 3.0 * (goal * (1.0 - goal) / count as f64).sqrt()
    };
    let covers = |rows: &Rows| {
        reaches(share(rows, &|hurst, lower, upper, _| (lower..=upper).contains(&hurst)), 0.92, rows.len())
    };
    lab.run(&format!("{study} --out out"));
    let memory = lab.table("out", "memory");
    assert_eq!(memory.len(), 23 * 3 * 2);
    assert!(covers(&memory));
    let [none, persistent] = [0.5, 0.7].map(|hurst| memory.with("hurst", hurst));
    assert!(reaches(share(&none, &|_, _, _, verdict| !verdict.ends_with("persistent")), 0.93, none.len()));
    assert!(reaches(share(&persistent, &|_, _, _, verdict| verdict == "persistent"), 0.65, persistent.len()));

    let blind = "{ method = \"fomo\", hurst = \"fit\", short_memory = \"auto\", drift = { polynomial = 1 }, diffusion = { polynomial = 0 } }";
    lab.run(&format!("{study} --out control --set model.hurst=0.5 --set 'estimators.best={blind}'"));
    assert!(!covers(&lab.table("control", "memory")), "the control, which looks for no features, must miss");
}

#[test]
#[ignore = "needs third-party data: set FOMO_DATA"]
fn potsdam_as_it_was_measured_has_its_seasons_and_its_warming() {
    let lab = Lab::new();
    lab.run(&format!(
        "fit '{}/TG_STAID000054.txt' --value TG --scale 0.1 --out out --no-report",
        data_folder()
    ));
    let memory = lab.table("out", "memory");
    assert_eq!(memory.0[0]["verdict"], "persistent");
    // The paper's DFA, and the reference's trend with its error.
    assert!((memory.number("lower")..memory.number("upper")).contains(&0.65));
    assert_close(found(&lab, "trend").number("estimate") * 36_524.25, 1.49, 0.31, "the warming in a century");
    assert_close(found(&lab, "cycle").number("at"), 365.2425, 0.01, "the period");
    lab.run("forecast out --horizon 365");
    let means = lab.table("out", "forecast").numbers("mean");
    assert!(means[75] < 3.0 && means[255] > 17.0, "mid-January and mid-July");
}

#[test]
fn the_figures_show_what_was_found_and_the_spectrum_that_is_left() {
    let lab = Lab::new();
    lab.write("record.toml", RECORD);
    lab.run("simulate record.toml --out record.csv");
    lab.run("fit record.csv --out out");
    let component =
        |name: &str| lab.table("out", "components").with("estimator", "best").with("component", name);
    assert_eq!(component("outlier").numbers("time"), found(&lab, "outlier").numbers("at"));
    // The mean of the process over 4000 steps has the error 0.05, and a line's ends twice that.
    let level = component("level");
    for (time, x) in level.numbers("time").into_iter().zip(level.numbers("x")) {
        assert_close(x, 20.0 + time / 1000.0, 0.4, "the level");
    }
    assert_mentions(
        &lab.read("out/figures/series.svg"),
        &[">level<", ">level with its cycles<", ">outliers<"],
    );

    // Each band is the mean of at least 7 ordinates. The cycle, if it were left in, would be 100 times its neighbours.
    let spectrum = lab.table("out", "spectra").with("estimator", "best");
    for (data, model) in spectrum.numbers("data").into_iter().zip(spectrum.numbers("model")) {
        assert_close((data / model).ln(), 0.0, 4.0 / 7_f64.sqrt(), "the spectrum");
    }
    assert_mentions(&lab.read("out/figures/spectrum.svg"), &[">with long memory<", ">without long memory<"]);
    lab.run("figures out drift-1 --estimator markov --format svg");
    let chosen = lab.read("out/paper/drift-1.svg");
    assert!(chosen.contains("markov<") && !chosen.contains("with long memory"));
}

#[test]
fn units_in_the_names_of_columns_reach_the_answer_and_the_axes() {
    let lab = Lab::new();
    lab.write("trap.toml", "[model]\ndrift = '-x'\ndiffusion = '1'\nhurst = 0.5\ndt = 0.05\nsteps = 4000\n");
    lab.run("simulate trap.toml --out plain.csv");
    lab.write("named.csv", lab.read("plain.csv").replacen("t,x", "t (ms),x (µm)", 1));
    let said = lab.run("fit named.csv --hurst 0.5 --drift 1 --diffusion 0 --out out").out;
    assert_mentions(&said, &[" per ms", " µm²/ms"]);
    assert_mentions(&lab.read("out/figures/series.svg"), &["(ms)<", ">x (µm)<"]);
    // Scaled values and another step are in units that nobody named.
    let said = lab.run("fit named.csv --hurst 0.5 --drift 1 --diffusion 0 --scale 1000 --out scaled").out;
    assert!(said.contains(" per ms") && !said.contains("µm²"), "{said}");
    let said = lab
        .run("fit named.csv --hurst 0.5 --drift 1 --diffusion 0 --no-time --value x --dt 2 --out rows")
        .out;
    assert!(!said.contains("per ms"), "{said}");
}
