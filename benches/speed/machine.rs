//! Runs the binary, and takes its time and memory from the operating system.

use std::hint::black_box;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use polars::prelude::{ParquetReader, SerReader};
use pulp::{Simd, WithSimd};

/// Enough that one try is likely to have had a shared machine to itself.
pub const TRIES: usize = 7;

/// The members that time one member have about this many steps in all.
const TIMED_STEPS: f64 = 1e7;

/// A scratch folder with the examples in it, in which the binary is run.
pub struct Harness(tempfile::TempDir);

#[derive(Clone, Copy)]
pub struct Usage {
    pub cpu: f64,
    pub wall: f64,
    pub peak_bytes: f64,
}

/// What `--dry-run` estimates.
pub struct Planned {
    pub cpu: f64,
    pub peak_bytes: f64,
}

pub enum Target {
    Between(f64, f64),
    AtLeast(f64),
    AtMost(f64),
    None,
}

pub fn show(what: &str, value: f64, unit: &str, target: Target) {
    let outcome = |is_met: bool| if is_met { "met" } else { "MISSED" };
    let target = match target {
        Target::AtLeast(least) => format!("at least {least}: {}", outcome(value >= least)),
        Target::AtMost(most) => format!("at most {most}: {}", outcome(value <= most)),
        Target::Between(least, most) => {
            format!("{least:.2} to {most}: {}", outcome((least..=most).contains(&value)))
        }
        Target::None => String::new(),
    };
    println!("{}", format!("  {what:<58} {value:>9.2} {unit:<8} {target}").trim_end());
}

/// The least of several timings counts, since other work on the machine only ever adds time.
pub fn least(timings: impl IntoIterator<Item = f64>) -> f64 {
    timings.into_iter().fold(f64::INFINITY, f64::min)
}

pub fn best_of(tries: usize, mut measure: impl FnMut() -> f64) -> f64 {
    least((0..tries).map(|_| measure()))
}

/// Lowers each of `best` to the timing in its place.
pub fn keep_least(best: &mut [f64], timings: impl IntoIterator<Item = f64>) {
    best.iter_mut().zip(timings).for_each(|(best, timing)| *best = best.min(timing));
}

impl Harness {
    pub fn new() -> Self {
        let harness = Self(tempfile::tempdir().expect("a scratch folder"));
        harness.run("new double_well");
        harness.run("new cluster_sweep");
        harness
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// `line` is split as a shell would.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_runner"));
        command.args(shlex::split(line).expect("balanced quotes")).current_dir(self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Usage {
        let start = Instant::now();
        let child = self.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        let (cpu, peak_bytes) = resources(child.expect("the runner starts"), line);
        Usage { cpu, wall: start.elapsed().as_secs_f64(), peak_bytes }
    }

    /// Reading a file, and no more. The dry run of a finished fit has no member to time.
    pub fn load(&self, file_and_flags: &str) -> Usage {
        let fit = format!("fit {file_and_flags} --drift 1 --diffusion 0 --hurst 0.5 --short-memory false");
        self.run(&format!("{fit} --no-report"));
        self.run(&format!("{fit} --dry-run"))
    }

    pub fn plan(&self, line: &str) -> Planned {
        let output = self.command(&format!("{line} --dry-run")).output().expect("the runner starts");
        let text = String::from_utf8_lossy(&output.stdout);
        let read = || {
            let cpu = text.split_once(" CPU seconds")?.0.rsplit('(').next()?.parse().ok()?;
            let (amount, unit) = text.split_once("estimated memory: ")?.1.split_once(' ')?;
            let unit = if unit.starts_with("GB") { 1e9 } else { 1e6 };
            Some(Planned { cpu, peak_bytes: amount.parse::<f64>().ok()? * unit })
        };
        read().unwrap_or_else(|| panic!("runner {line}: {}", String::from_utf8_lossy(&output.stderr)))
    }

    /// The double well at one H, from nothing, into `out`.
    pub fn study(&self, hurst: f64, steps: f64, size: usize, extra: &str) -> Usage {
        let sets = format!("--set model.hurst={hurst} --set model.steps={steps} --set ensemble.size={size}");
        self.run(&format!("run double_well.toml --out out --fresh --no-report {sets} {extra}"))
    }

    /// The CPU seconds of one more member on one thread, storing and tables included.
    pub fn member(&self, hurst: f64, steps: f64, tries: usize, extra: &str) -> f64 {
        let more = (TIMED_STEPS / steps).max(2.0) as usize;
        let extra = format!("--threads 1 {extra}");
        let cpu = |size: usize| self.study(hurst, steps, size, &extra).cpu;
        // A study of one member is subtracted, so a slow timing of it would flatter the result.
        // It is timed both before and after.
        let before = best_of(tries, || cpu(1));
        let whole = best_of(tries, || cpu(1 + more));
        (whole - before.min(best_of(tries, || cpu(1)))) / more as f64
    }

    /// The seconds of each fit of one estimator in the last study. `row` counts the estimators from 0.
    pub fn fit_seconds(&self, row: usize, estimators: usize) -> Vec<f64> {
        let file = std::fs::File::open(self.path("out/fits.parquet")).expect("a table of fits");
        let fits = ParquetReader::new(file).finish().expect("a readable table");
        let own = fits
            .column("seconds")
            .and_then(|seconds| seconds.gather_every(estimators, row))
            .expect("a column of seconds");
        own.f64().expect("numbers").into_no_null_iter().collect()
    }

    /// The mean seconds of a fit by fOMo and by Markov. Each member counts, with the least of its tries.
    pub fn fits(&self, hurst: f64, steps: f64, size: usize, tries: usize, extra: &str) -> [f64; 2] {
        let mut best = [(); 2].map(|()| vec![f64::INFINITY; size]);
        for _ in 0..tries {
            self.study(hurst, steps, size, &format!("--threads 1 {extra}"));
            for (row, best) in best.iter_mut().enumerate() {
                keep_least(best, self.fit_seconds(row, 2));
            }
        }
        best.map(|seconds| seconds.iter().sum::<f64>() / size as f64)
    }
}

/// Waits for the child to succeed, and returns its CPU seconds and its peak memory in bytes.
#[cfg(unix)]
fn resources(child: Child, line: &str) -> (f64, f64) {
    let mut status = 0;
    // SAFETY: rusage is plain data, and both pointers are valid for the call.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::wait4(child.id() as i32, &mut status, 0, &mut usage);
        usage
    };
    assert_eq!(status, 0, "runner {line}");
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    let unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    (seconds(usage.ru_utime) + seconds(usage.ru_stime), usage.ru_maxrss as f64 * unit)
}

#[cfg(not(unix))]
fn resources(_: Child, _: &str) -> (f64, f64) {
    panic!("the benchmark takes its times from wait4, which only Unix has")
}

/// The most multiply-adds of doubles that one core does in a second.
pub fn peak_rate() -> f64 {
    struct Spin;

    impl WithSimd for Spin {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            const ROUNDS: usize = 50_000_000;
            /// Enough independent sums to keep every multiply-add unit busy.
            const SUMS: usize = 12;
            let start = Instant::now();
            let factor = simd.splat_f64s(black_box(0.5));
            let mut sums = black_box([factor; SUMS]);
            for _ in 0..ROUNDS {
                for sum in &mut sums {
                    *sum = simd.mul_add_e_f64s(*sum, factor, factor);
                }
            }
            black_box(sums);
            start.elapsed().as_secs_f64() / (SUMS * ROUNDS * S::F64_LANES) as f64
        }
    }

    1.0 / best_of(3, || pulp::Arch::new().dispatch(Spin))
}
