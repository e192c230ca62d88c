//! Many free tracks, each fitted alone, and all of them together.

use std::fmt::Write;

use crate::baseline::baseline;
use crate::machine::Target::{self, AtMost};
use crate::machine::{Harness, show};

const POINTS: usize = 100;
const TRACKS: usize = 10_000;
/// One long path is cut into the coordinates of all tracks.
const PATH: &str = r#"
[model]
drift = "0"
diffusion = "1"
hurst = 0.4
measurement_sigma = 0.5
dt = 1
steps = 2_000_000
"#;

pub fn tracks(harness: &Harness) {
    std::fs::write(harness.path("path.toml"), PATH).expect("a writable folder");
    harness.run("simulate path.toml --out path.csv");
    let path = std::fs::read_to_string(harness.path("path.csv")).expect("a simulated path");
    let values: Vec<&str> = path.lines().skip(1).filter_map(|line| line.split(',').nth(1)).collect();
    let fit = |count: usize, flags: &str| {
        let mut table = String::from("track,frame,x,y\n");
        for (track, both) in values.chunks(2 * POINTS).take(count).enumerate() {
            for frame in 0..POINTS {
                writeln!(table, "{track},{frame},{},{}", both[frame], both[POINTS + frame])
                    .expect("a string grows");
            }
        }
        std::fs::write(harness.path("tracks.csv"), table).expect("a writable folder");
        harness.run(&format!("fit tracks.csv --free --value x,y --time frame --out out --fresh {flags}"))
    };
    let plain = "--by track --exposure 0 --states false --confinement false";
    let tenth = fit(TRACKS / 10, plain);
    let all = fit(TRACKS, plain);
    show("10⁴ 2D tracks of 100 points, each alone as one free motion", all.cpu, "CPU s", AtMost(20.0));
    show("their peak memory", all.peak_bytes / 1e6, "MB", AtMost(500.0));
    let page = std::fs::metadata(harness.path("out/report.html")).expect("a report");
    show("their report", page.len() as f64 / 1e6, "MB", Target::None);
    show("10⁴ tracks over 10³", all.cpu / tenth.cpu, "times", AtMost(12.0));
    let usual = fit(TRACKS / 10, "--by track").cpu;
    show("10³ tracks with any blur, states and traps, over that", usual / tenth.cpu, "times", Target::None);
    show("10³ tracks together", fit(TRACKS / 10, "--track track").cpu, "CPU s", Target::None);
}

/// The three states of the second AnDi challenge, which overlap and so take longest.
const SWITCHING: &str = r#"
[model]
drift = "0"
diffusion = "1"
hurst = 0.5
measurement_sigma = 0.12
dt = 1
steps = 199
tracks = 130
coordinates = 2
states = [
    { diffusion_constant = 0.15, diffusion_spread = 0.5, dwell = 18, lifetime = 280 },
    { diffusion_constant = 0.33, dwell = 12, lifetime = 280 },
    { diffusion_constant = 0.95, dwell = 6, lifetime = 280 },
]
"#;

pub fn states(harness: &Harness) {
    std::fs::write(harness.path("switching.toml"), SWITCHING).expect("a writable folder");
    let fit = |settings: &str| {
        harness.run(&format!("simulate switching.toml --out tracks.csv --overwrite {settings}"));
        harness.run("fit tracks.csv --free --value x,y --out out --fresh --threads 1").cpu
    };
    let usual = fit("");
    show("130 tracks of up to 200 frames in three states, with the report", usual, "CPU s", Target::None);
    if let Some(baseline) = baseline(0.65) {
        show("that over the baseline's member", usual / baseline.member, "times", AtMost(1.0));
    }
    show("ten times the tracks", fit("--set model.tracks=1300") / usual, "times", AtMost(12.0));
    let one = |steps: usize| {
        let states = "[{diffusion_constant=0.05,dwell=30},{dwell=20}]";
        fit(&format!("--set model.tracks=1 --set model.steps={steps} --set model.states={states}"))
    };
    show("one track of 2·10⁵ steps over one of 2·10⁴", one(200_000) / one(20_000), "times", AtMost(12.0));
}
