//! What the runner costs beside the mathematics: its size, its start, and collecting.

use crate::machine::Target::{self, AtMost};
use crate::machine::{Harness, TRIES, best_of, show};
use crate::scale::SHORT;

pub fn overhead(harness: &Harness) {
    let binary = std::fs::metadata(env!("CARGO_BIN_EXE_runner")).expect("the binary is built");
    show("the binary", binary.len() as f64 / 1e6, "MB", AtMost(60.0));

    harness.run("simulate double_well.toml --set model.hurst=0.65 --set model.steps=200 --set model.dt=0.05 --out tiny.csv");
    for (what, flags, target) in [
        ("a fit of 200 steps, as a process", "--short-memory false", AtMost(25.0)),
        ("the same with the verdict on memory", "", Target::None),
    ] {
        let command = format!("fit tiny.csv --value x --out tiny --fresh --threads 1 {flags}");
        show(what, 1e3 * best_of(TRIES, || harness.run(&command).cpu), "CPU ms", target);
    }

    let study = format!("double_well.toml --out out --set model.hurst=0.65 --set ensemble.size=5e4 {SHORT}");
    let whole = best_of(3, || harness.run(&format!("run {study} --fresh --threads 1")).cpu);
    let collecting = best_of(3, || harness.run(&format!("run {study} --threads 1")).cpu);
    show("a member of 200 steps, in a study of 50,000", 1e6 * whole / 5e4, "µs", Target::None);
    show("collecting and the report, as a share of that", 100.0 * collecting / whole, "%", AtMost(15.0));
}
