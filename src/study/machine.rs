//! How many threads this machine, or this job, has room for.

use fomo_core::error::{Error, Result};
use fomo_core::number::{bytes, counted};
use sysinfo::System;

use super::cost::{BYTES_PER_STEP, process_bytes};

fn slurm_number(name: &str) -> Option<usize> {
    std::env::var(name).ok()?.parse().ok().filter(|&number| number > 0)
}

pub fn default_threads() -> usize {
    slurm_number("SLURM_CPUS_PER_TASK")
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// The least of what the system, the container, the job and `ulimit -v` allow.
pub fn available_bytes() -> f64 {
    let mut system = System::new();
    system.refresh_memory();
    let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let address_space = limits
        .lines()
        .find_map(|line| line.strip_prefix("Max address space")?.split_whitespace().next()?.parse().ok());
    let job = slurm_number("SLURM_MEM_PER_NODE").map(|megabytes| (megabytes as u64) << 20);
    let container = system.cgroup_limits().map(|limits| limits.total_memory);
    let known = [Some(system.available_memory()), container, job, address_space].into_iter().flatten();
    known.filter(|&bytes| bytes > 0).min().map_or(f64::INFINITY, |bytes| bytes as f64)
}

/// Refuses a path of this many Euler steps if there is no memory to draw it.
pub fn check_room_for_path(steps: usize) -> Result<()> {
    affordable_threads(1, BYTES_PER_STEP * steps as f64, available_bytes()).map(drop)
}

/// `wanted` threads, or as many as fit in `available` bytes and a line that says so.
pub fn affordable_threads(
    wanted: usize,
    thread_bytes: f64,
    available: f64,
) -> Result<(usize, Option<String>)> {
    let threads = (1..=wanted)
        .rev()
        .find(|&threads| process_bytes(thread_bytes, threads) <= available)
        .ok_or_else(|| {
            let needed = bytes(process_bytes(thread_bytes, 1));
            Error::input(format!(
                "one path needs about {needed} of memory, and {} is available",
                bytes(available)
            ))
            .help("lower model.steps, or use a machine with more memory")
        })?;
    let notice = (threads < wanted).then(|| {
        let (each, available) = (bytes(thread_bytes), bytes(available));
        format!(
            "using {} instead of {wanted}: each needs {each} of memory, and {available} is available",
            counted(threads, "thread")
        )
    });
    Ok((threads, notice))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_give_way_to_memory() {
        assert_eq!(affordable_threads(8, 1e9, 1e12).unwrap(), (8, None));
        let (threads, notice) = affordable_threads(8, 1e9, 3.5e9).unwrap();
        assert!(threads == 3 && notice.unwrap().starts_with("using 3 threads instead of 8"));
        assert!(affordable_threads(8, 1e9, 0.9e9).is_err());
    }
}
