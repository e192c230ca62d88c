//! The cost of many members, many shards and large files.

use std::io::{BufWriter, Write};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::machine::Target::{self, AtMost};
use crate::machine::{Harness, show};

pub const SHORT: &str = "--set model.steps=200 --set model.dt=0.05 --set model.burn_in=0";

pub fn storage(harness: &Harness) {
    let study = |size: usize| {
        format!("double_well.toml --out out --set model.hurst=0.65 --set ensemble.size={size} {SHORT}")
    };
    let [few, many] = [10_000, 100_000].map(|size| harness.run(&format!("run {} --fresh", study(size))));
    show("10⁵ short members", many.wall, "s", Target::None);
    show("10⁵ short members over 10⁴", many.cpu / few.cpu, "times", AtMost(13.0));
    show("their peak memory", many.peak_bytes / 1e6, "MB", Target::None);
    show(
        "their files",
        std::fs::read_dir(harness.path("out/parts")).map_or(0, Iterator::count) as f64,
        "parts",
        Target::None,
    );
    show(
        "their report",
        std::fs::metadata(harness.path("out/report.html")).map_or(f64::NAN, |file| file.len() as f64 / 1e6),
        "MB",
        AtMost(5.0),
    );
    show(
        "running the complete study again",
        harness.run(&format!("run {}", study(100_000))).wall,
        "s",
        Target::None,
    );
}

pub fn cluster(harness: &Harness) {
    let study =
        format!("cluster_sweep.toml --out out {SHORT} --set model.steps=[200,210,220,230,240,250,260]");
    (0..999).for_each(|shard| _ = harness.run(&format!("run {study} --shard {shard}/1000")));
    let [last, again] = [(); 2].map(|()| harness.run(&format!("run {study} --shard 999/1000")).wall);
    show("the last shard of short members, start to end", last, "s", Target::None);
    show("a shard's start, among the parts of 1000 others", again, "s", AtMost(2.0));
    let collecting = harness.run(&format!("report {study}"));
    show("collecting 997,500 members", collecting.wall, "s", AtMost(120.0));
    show("its peak memory", collecting.peak_bytes / 1e9, "GB", AtMost(4.0));
}

pub fn reading(harness: &Harness) {
    let load = |steps: f64, file: &str| {
        harness.run(&format!(
            "simulate double_well.toml --set model.hurst=0.65 --set model.steps={steps} --out {file}"
        ));
        harness.load(file)
    };
    let tenth = load(1e6, "path.csv");
    let text = load(1e7, "path.csv");
    let parquet = load(1e7, "path.parquet");
    show("10⁷ rows of text over 10⁶", text.cpu / tenth.cpu, "times", AtMost(13.0));
    for (format, usage) in [("text", text), ("Parquet", parquet)] {
        show(&format!("loading 10⁷ rows of {format}"), usage.wall, "s", AtMost(10.0));
        show("its peak memory", usage.peak_bytes / 1e9, "GB", AtMost(1.0));
    }
    write_tracks(harness).expect("room for the file");
    show(
        "runner fit on 10⁵ tracks of 10 steps",
        harness.run("fit tracks.csv --value x --out out").wall,
        "s",
        Target::None,
    );
}

fn write_tracks(harness: &Harness) -> std::io::Result<()> {
    let mut file = BufWriter::new(std::fs::File::create(harness.path("tracks.csv"))?);
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut positions = vec![0.0; 100_000];
    writeln!(file, "track,frame,x")?;
    for frame in 0..=10 {
        for (track, x) in positions.iter_mut().enumerate() {
            *x += rng.sample::<f64, _>(rand_distr::StandardNormal);
            writeln!(file, "{track},{frame},{x:.5}")?;
        }
    }
    file.flush()
}
