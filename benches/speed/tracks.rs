//! Many free tracks, each fitted alone, and all of them together.

use std::fmt::Write;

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
    let tenth = fit(TRACKS / 10, "--by track");
    let all = fit(TRACKS, "--by track");
    show("10⁴ 2D tracks of 100 points, each alone, with the report", all.cpu, "CPU s", AtMost(20.0));
    show("their peak memory", all.peak_bytes / 1e6, "MB", AtMost(500.0));
    let page = std::fs::metadata(harness.path("out/report.html")).expect("a report");
    show("their report", page.len() as f64 / 1e6, "MB", Target::None);
    show("10⁴ tracks over 10³", all.cpu / tenth.cpu, "times", AtMost(12.0));
    show("10⁴ tracks together", fit(TRACKS, "--track track").cpu, "CPU s", Target::None);
}
