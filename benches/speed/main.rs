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
mod scale;
mod tracks;
mod verdict;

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
        ("tracks", tracks::tracks),
        ("forecast", forecast::forecast),
        ("overhead", overhead::overhead),
        ("estimates", estimates::estimates),
        ("storage", scale::storage),
        ("cluster", scale::cluster),
        ("reading", scale::reading),
        ("columns", columns::columns),
    ];
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, section) in
        sections.iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|word| word == name))
    {
        println!("\n{name}");
        section(&machine::Harness::new());
    }
}
