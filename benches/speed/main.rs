//! Measures the `runner` binary, as ratios within one run wherever it can. docs/benchmarks.md has the results.
//!
//!     cargo bench -- [SECTION...]
//!
//! `benches/with-baseline` does the same, and adds the ratios to the SciPy baseline.

mod baseline;
mod columns;
mod estimates;
mod forecast;
mod instrument;
mod machine;
mod numerics;
mod overhead;
mod sampling;
mod scale;
mod tracks;
mod verdict;

use std::process::Command;

type Section = fn(&machine::Harness);

fn main() {
    let sections: &[(&str, Section)] = &[
        ("headline", baseline::headline),
        ("member", numerics::member),
        ("size", numerics::size),
        ("threads", numerics::threads),
        ("variants", numerics::variants),
        ("instrument", instrument::instrument),
        ("verdict", verdict::verdict),
        ("long", verdict::long),
        ("irregular", sampling::irregular),
        ("field", sampling::field),
        ("tracks", tracks::tracks),
        ("states", tracks::states),
        ("forecast", forecast::forecast),
        ("overhead", overhead::overhead),
        ("estimates", estimates::estimates),
        ("storage", scale::storage),
        ("cluster", scale::cluster),
        ("reading", scale::reading),
        ("columns", columns::columns),
    ];
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let chosen: Vec<_> = sections
        .iter()
        .filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|word| word == name))
        .collect();
    if let [(name, section)] = chosen[..] {
        println!("\n{name}");
        return section(&machine::Harness::new());
    }
    // A child's peak memory starts from its parent's, so each section has a fresh process.
    let benchmark = std::env::current_exe().expect("the benchmark's own path");
    let passes =
        |name: &str| Command::new(&benchmark).arg(name).status().is_ok_and(|status| status.success());
    let failed: Vec<&str> = chosen.iter().map(|(name, _)| *name).filter(|name| !passes(name)).collect();
    assert!(failed.is_empty(), "these sections did not finish: {failed:?}");
}
