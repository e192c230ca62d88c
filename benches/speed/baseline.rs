//! Our member of the double well beside that of `benches/baseline.py`.

use std::process::Command;

use crate::machine::Target::{self, AtLeast};
use crate::machine::{Harness, show};

/// A shared machine has slow spells, so the two sides take turns and each keeps its best.
const ROUNDS: usize = 3;

/// CPU seconds at N = 10⁶.
pub struct Stages {
    pub member: f64,
    pub fomo: f64,
    pub simulate: f64,
}

/// None unless FOMO_BASELINE is the shell command that runs it.
pub fn baseline(hurst: f64) -> Option<Stages> {
    // It reports the best of its members, and the first runs on cold memory.
    let command = format!("{} 1e6 3 {hurst}", std::env::var("FOMO_BASELINE").ok()?);
    let output = Command::new("sh").args(["-c", &command]).output().expect("a shell");
    let times: serde_json::Value = serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{command} printed no JSON: {}", String::from_utf8_lossy(&output.stderr)));
    let seconds = |stage: &str| times[stage].as_f64().expect("a time for each stage");
    Some(Stages { member: seconds("member"), fomo: seconds("fomo"), simulate: seconds("simulate") })
}

pub fn headline(harness: &Harness) {
    for hurst in [0.35, 0.65] {
        let mut ours = f64::INFINITY;
        let mut theirs = f64::INFINITY;
        for _ in 0..ROUNDS {
            let Some(stages) = baseline(hurst) else {
                return println!("  left out: benches/with-baseline runs this section");
            };
            theirs = theirs.min(stages.member);
            ours = ours.min(harness.member(hurst, 1e6, 2, ""));
        }
        show(&format!("H = {hurst}: the baseline's member"), 1e3 * theirs, "ms", Target::None);
        show(&format!("H = {hurst}: ours"), 1e3 * ours, "ms", Target::None);
        show(&format!("H = {hurst}: the baseline's over ours"), theirs / ours, "times", AtLeast(65.0));
    }
}
