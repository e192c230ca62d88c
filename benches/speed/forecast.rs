//! The cost of using a fit: a forecast, a passage time, and a holdout.

use crate::machine::Target::{self, AtMost};
use crate::machine::{Harness, best_of, show};
use crate::verdict::TEMPERATURES;

const TRIES: usize = 3;

pub fn forecast(harness: &Harness) {
    let cpu = |line: &str| best_of(TRIES, || harness.run(line).cpu);
    harness.run("simulate double_well.toml --set model.hurst=0.65 --set model.steps=1e6 --out path.parquet");
    harness
        .run("fit path.parquet --value x --drift 3 --diffusion 2 --short-memory false --no-report --out out");
    let paths = cpu("forecast out --estimator fomo --horizon 100 --paths 1e4");
    show("10⁴ paths of 100 steps after 10⁶", paths, "CPU s", AtMost(2.0));
    let passage = harness.run("passage out --estimator fomo --from -1.4 --to 1.4").cpu;
    show("the passage between the wells", passage, "CPU s", Target::None);

    std::fs::write(harness.path("temperatures.toml"), TEMPERATURES).expect("a writable folder");
    harness.run("simulate temperatures.toml --out path.csv");
    let fit = |flags: &str| cpu(&format!("fit path.csv --value x --out days --fresh {flags}"));
    let [plain, held_out] = ["", "--holdout 0.2 --horizons 1,10"].map(fit);
    show(
        "what a holdout adds to a fit of 47,420 steps, over the fit",
        held_out / plain - 1.0,
        "times",
        AtMost(2.0),
    );
}
