//! The cost of `runner fit` as it comes, which chooses among the models of short memory.

use crate::baseline::baseline;
use crate::machine::Target::{self, AtLeast, AtMost};
use crate::machine::{Harness, Usage, show};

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

pub fn verdict(harness: &Harness) {
    std::fs::write(harness.path("temperatures.toml"), TEMPERATURES).expect("a writable folder");
    let simulate = |extra: &str| harness.run(&format!("simulate temperatures.toml --out path.csv {extra}"));
    let fit =
        |flags: &str| -> Usage { harness.run(&format!("fit path.csv --value x --out out --fresh {flags}")) };

    simulate("");
    let clean = fit("--threads 2");
    show("the default fit of 47,420 steps", clean.cpu, "CPU s", Target::None);
    if let Some(stages) = baseline(0.65) {
        show("over a member of the baseline", clean.cpu / stages.member, "times", AtMost(5.0));
    }
    show("threads at work, of two", clean.cpu / clean.wall, "", AtLeast(1.5));
    show("with --ma1 fit", fit("--ma1 fit").cpu, "CPU s", Target::None);
    add_spike(harness, 50.0 * KICK);
    let spiked = fit("--threads 2 --allow-outliers");
    show("with one spike of 50σ, over the clean series", spiked.cpu / clean.cpu, "times", AtMost(3.0));

    let [tenth, whole] = ["1e5", "1e6"].map(|steps| {
        simulate(&format!("--set model.steps={steps}"));
        fit("").cpu
    });
    show("N = 10⁵", tenth, "CPU s", Target::None);
    show("N = 10⁶ over 10⁵", whole / tenth, "times", AtMost(10.0));
}

/// To the middle sample of `path.csv`.
fn add_spike(harness: &Harness, height: f64) {
    let text = std::fs::read_to_string(harness.path("path.csv")).expect("a simulated path");
    let mut lines: Vec<String> = text.lines().map(String::from).collect();
    let middle = lines.len() / 2;
    let (time, x) = lines[middle].split_once(',').expect("two columns");
    lines[middle] = format!("{time},{}", x.parse::<f64>().expect("a number") + height);
    std::fs::write(harness.path("path.csv"), lines.join("\n")).expect("a writable folder");
}
