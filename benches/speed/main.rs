//! Measures the `runner` binary, as ratios within one run wherever it can. docs/benchmarks.md has the results.
//!
//!     cargo bench -- [member] [size] [threads] [variants] [instrument] [verdict] [storage] [cluster] [reading]
//!
//! FOMO_BASELINE is a shell command that runs the SciPy baseline. Without it those ratios are left out.

mod instrument;
mod machine;
mod numerics;
mod scale;
mod verdict;

type Section = fn(&machine::Harness);

fn main() {
    let sections: [(&str, Section); 9] = [
        ("member", numerics::member),
        ("size", numerics::size),
        ("threads", numerics::threads),
        ("variants", numerics::variants),
        ("instrument", instrument::instrument),
        ("verdict", verdict::verdict),
        ("storage", scale::storage),
        ("cluster", scale::cluster),
        ("reading", scale::reading),
    ];
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, section) in
        sections.into_iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|word| word == name))
    {
        println!("\n{name}");
        section(&machine::Harness::new());
    }
}
