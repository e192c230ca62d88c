//! The cost of `runner fit` as it comes, which chooses among the models of short memory.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::baseline::baseline;
use crate::machine::Target::{self, AtLeast, AtMost};
use crate::machine::{Harness, best_of, show};

/// Near the fit to the Potsdam temperatures, and as long.
pub const TEMPERATURES: &str = r#"
[model]
drift = "-0.3*x - 0.003*x^2"
diffusion = "2.1 - 0.02*x"
hurst = 0.66
lag_weights = [0.03, -0.08]
dt = 1
steps = 47_420
burn_in = 1000
"#;
/// The standard deviation of the noise in a step of that model.
const KICK: f64 = 2.2;

const RELAXING: &str = "[model]\ndrift = '-0.2*x'\ndiffusion = '1'\nhurst = 0.7\ndt = 1\nsteps = 8000\n";
const DOUBLE_WELL: &str = "double_well.toml --set model.hurst=0.65";
/// The time depends on which models come near, and so on the path.
const PATHS: usize = 5;
const GROUPS: usize = 120;
const FIT: &str = "fit path.csv --value x --out out --fresh";

/// Times are on one thread, and in members of the baseline where that is at hand.
pub fn verdict(harness: &Harness) {
    std::fs::write(harness.path("temperatures.toml"), TEMPERATURES).expect("a writable folder");
    std::fs::write(harness.path("relaxing.toml"), RELAXING).expect("a writable folder");
    let member = baseline(0.65).map(|stages| stages.member);
    member.inspect(|seconds| show("a member of the baseline", *seconds, "CPU s", Target::None));
    let report = |what: &str, seconds: f64, most: f64| match member {
        Some(member) => {
            show(&format!("{what}: {seconds:.2} s"), 100.0 * seconds / member, "%", AtMost(100.0 * most))
        }
        None => show(what, seconds, "CPU s", Target::None),
    };
    let simulate = |spec: &str, path: usize| {
        harness.run(&format!("simulate {spec} --out path.csv --overwrite --set seed={path}"))
    };
    let cpu = |line: &str| best_of(2, || harness.run(&format!("{line} --threads 1")).cpu);
    let over_paths = |what: &str, most: f64, of_path: &dyn Fn(usize) -> f64| {
        let mut seconds: Vec<f64> = (0..PATHS).map(of_path).collect();
        seconds.sort_by(f64::total_cmp);
        report(&format!("{what}, the median"), seconds[PATHS / 2], most);
        show("    the slowest path", seconds[PATHS - 1], "CPU s", Target::None);
    };
    let fit_of = |spec: &str, path: usize| {
        simulate(spec, path);
        cpu(FIT)
    };

    if let Ok(folder) = std::env::var("FOMO_DATA") {
        let flags = "--value TG --scale 0.1 --missing -9999 --out potsdam --fresh";
        report("Potsdam", cpu(&format!("fit '{folder}/TG_STAID000054.txt' {flags}")), 0.25);
    }
    over_paths("47,420 days like Potsdam's", 0.25, &|path| fit_of("temperatures.toml", path));
    let double_well = format!("{DOUBLE_WELL} --set model.steps=1e5");
    over_paths("the double well, 10⁵ steps", 0.25, &|path| fit_of(&double_well, path));
    over_paths("50,000 steps with 2% missing", 0.5, &|path| {
        simulate(&format!("{DOUBLE_WELL} --set model.steps=5e4"), path);
        remove_samples(harness, 0.02);
        cpu(FIT)
    });
    over_paths("a passage from 270 points", 0.25, &|path| {
        fit_of("relaxing.toml --set model.steps=269", path);
        cpu("passage out --from -1 --to 2")
    });

    let mut table = "id,t,x\n".to_owned();
    for group in 0..GROUPS {
        simulate(&format!("relaxing.toml --set model.hurst={}", [0.3, 0.5, 0.7][group % 3]), group);
        table.extend(lines(harness)[1..].iter().map(|line| format!("s{group},{line}\n")));
    }
    std::fs::write(harness.path("path.csv"), table).expect("a writable folder");
    let of_groups = harness.run(&format!("{FIT} --by id --threads 1")).cpu;
    report("each of 120 series of 8000 points", of_groups / GROUPS as f64, 0.02);

    for (what, spec) in [("the double well", &double_well[..]), ("the days", "temperatures.toml")] {
        simulate(spec, 0);
        let shared = harness.run(&format!("{FIT} --threads 2"));
        show(&format!("{what}: threads at work, of two"), shared.cpu / shared.wall, "", AtLeast(1.8));
    }
    let clean = cpu(FIT);
    add_spike(harness, 50.0 * KICK);
    let spiked = cpu(&format!("{FIT} --allow-outliers"));
    show("with one spike of 50σ, over the clean series", spiked / clean, "times", AtMost(3.0));
}

/// The default fit of the double well, as it grows.
pub fn long(harness: &Harness) {
    for steps in ["1e5", "1e6", "1e7"] {
        harness
            .run(&format!("simulate {DOUBLE_WELL} --set model.steps={steps} --out path.parquet --overwrite"));
        let usage = harness.run("fit path.parquet --value x --out out --fresh --threads 2");
        show(&format!("N = {steps}"), usage.cpu, "CPU s", Target::None);
        show("    threads at work, of two", usage.cpu / usage.wall, "", AtLeast(1.8));
        show("    peak memory", usage.peak_bytes / 1e6, "MB", Target::None);
    }
}

/// Of `path.csv`.
fn lines(harness: &Harness) -> Vec<String> {
    let text = std::fs::read_to_string(harness.path("path.csv")).expect("a simulated path");
    text.lines().map(String::from).collect()
}

fn remove_samples(harness: &Harness, share: f64) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut lines = lines(harness);
    for line in lines.iter_mut().skip(1).filter(|_| rng.random_bool(share)) {
        line.truncate(line.find(',').expect("two columns") + 1);
    }
    std::fs::write(harness.path("path.csv"), lines.join("\n")).expect("a writable folder");
}

/// To the middle sample of `path.csv`.
fn add_spike(harness: &Harness, height: f64) {
    let mut lines = lines(harness);
    let middle = lines.len() / 2;
    let (time, x) = lines[middle].split_once(',').expect("two columns");
    lines[middle] = format!("{time},{}", x.parse::<f64>().expect("a number") + height);
    std::fs::write(harness.path("path.csv"), lines.join("\n")).expect("a writable folder");
}
