//! What `--dry-run` foresees, over what the run then takes. Slurm's default limits follow from the same estimates.

use std::path::Path;

use crate::machine::Target::{AtLeast, Between};
use crate::machine::{Harness, Planned, show};

/// An ensemble is cut down until its study is estimated at about this many CPU seconds.
const STUDY_SECONDS: f64 = 4.0;
const TIME_FACTOR: f64 = 3.0;

const MANY_CASES: &str = r#"
[model]
drift = "-a*x"
diffusion = "1"
hurst = 0.6
dt = 0.1
steps = 50
parameters = { a = { from = 0.1, to = 2, log_points = 10_000 } }

[estimators.fomo]
method = "fomo"
drift = { polynomial = 1 }
diffusion = { polynomial = 0 }
"#;

/// Changes to the double well that take routes which no shipped spec takes.
const OTHER_ROUTES: [(&str, &str); 3] = [
    (
        "the O(N²) sampler",
        "--set 'model.correlation=0.5*cos(0.3*k) + 0.5*exp(-k)' --set model.hurst=0.5 --set model.steps=4e4 \
         --set model.drift=-x --set model.diffusion=1 --set estimators.fomo.correlation=false",
    ),
    ("the Toeplitz solver", "--set model.steps=5e4 --set estimators.fomo.solver=toeplitz"),
    (
        "short members",
        "--set model.steps=200 --set model.dt=0.05 --set model.burn_in=0 --set ensemble.size=1e5",
    ),
];

pub fn estimates(harness: &Harness) {
    let experiments = Path::new(env!("CARGO_MANIFEST_DIR")).join("experiments");
    let files = std::fs::read_dir(experiments).expect("the shipped specs").flatten();
    let mut specs: Vec<_> = files.map(|entry| entry.path()).collect();
    specs.sort();
    for spec in specs {
        let name = spec.file_stem().expect("a file's name").to_string_lossy();
        let text = std::fs::read_to_string(&spec).expect("a readable spec");
        let table: toml::Table = text.parse().expect("a spec is TOML");
        let data_file = table.get("data").and_then(|data| data.get("path")?.as_str());
        std::fs::write(harness.path("spec.toml"), text).expect("a writable folder");
        let command = "run spec.toml --set expect=[]";
        let Some(data_file) = data_file else {
            compare(harness, &name, &shortened(harness, command));
            continue;
        };
        let data = Path::new(&std::env::var("FOMO_DATA").unwrap_or_default()).join(data_file);
        match data.canonicalize() {
            Ok(data) => compare(harness, &name, &format!("{command} --set 'data.path={}'", data.display())),
            Err(_) => println!("  {name} is left out: FOMO_DATA names no folder with {data_file}"),
        }
    }
    for (name, settings) in OTHER_ROUTES {
        compare(harness, name, &shortened(harness, &format!("run double_well.toml {settings}")));
    }
    std::fs::write(harness.path("spec.toml"), MANY_CASES).expect("a writable folder");
    compare(harness, "10⁴ cases", "run spec.toml");
    for (name, steps, flags) in [
        ("the default fit", 2e4, ""),
        ("the default fit of a long series", 3e5, ""),
        ("a fit with a bootstrap", 1e5, "--short-memory false --set bootstrap.size=20"),
        ("a long file", 3e6, "--short-memory false --hurst 0.65 --drift 3 --diffusion 2"),
    ] {
        harness.run(&format!(
            "simulate double_well.toml --set model.hurst=0.65 --set model.steps={steps} --out path.csv"
        ));
        compare(harness, name, &format!("fit path.csv --value x {flags}"));
    }
}

fn shortened(harness: &Harness, command: &str) -> String {
    let with_size = |size: f64| format!("{command} --set ensemble.size={size}");
    let per_member = harness.plan(&with_size(1000.0)).cpu / 1000.0;
    with_size((STUDY_SECONDS / per_member).ceil())
}

fn compare(harness: &Harness, name: &str, command: &str) {
    let command = format!("{command} --threads 2 --out estimated --fresh");
    let Planned { cpu, peak_bytes } = harness.plan(&command);
    let used = harness.run(&command);
    show(&format!("{name}: time"), cpu / used.cpu, "times", Between(1.0 / TIME_FACTOR, TIME_FACTOR));
    show(&format!("{name}: memory"), peak_bytes / used.peak_bytes, "times", AtLeast(1.0));
}
