//! The memory that this process has taken, and how many threads this machine or job has room for.

use fomo_core::error::{Error, Result};
use fomo_core::number::{bytes, counted};
use procfs_core::FromRead;
use procfs_core::process::{LimitValue, Limits, Status};
use sysinfo::{Process, ProcessRefreshKind, ProcessesToUpdate, System};

use super::cost::BYTES_PER_STEP;

/// Code that is yet to be paged in, stacks and buffers.
const BASE_BYTES: f64 = 50e6;
/// Loading the same file twice does not peak at quite the same height.
const PEAK_MARGIN: f64 = 1.1;

/// This process's memory. Once it has loaded a plan, that is what the plan's data and cases take in any process.
#[derive(Debug, Clone, Copy, Default)]
pub struct Footprint {
    resident: f64,
    peak: f64,
}

impl Footprint {
    pub fn now() -> Self {
        let status = Status::from_file("/proc/self/status").ok();
        let [resident, peak] = status
            .map_or([None; 2], |status| [status.vmrss, status.vmhwm])
            .map(|kibibytes| Some(1024.0 * kibibytes? as f64));
        let resident =
            resident.or_else(|| ask_process(|process| Some(process.memory() as f64))).unwrap_or(0.0);
        Self { resident, peak: peak.unwrap_or(resident) }
    }

    /// The peak, if the process goes on to take `bytes` more.
    pub fn peak_with(self, bytes: f64) -> f64 {
        BASE_BYTES + (self.resident + bytes).max(PEAK_MARGIN * self.peak)
    }
}

/// `ulimit -v`.
fn address_space_bytes() -> Option<f64> {
    match Limits::from_file("/proc/self/limits").ok()?.max_address_space.soft_limit {
        LimitValue::Value(bytes) => Some(bytes as f64),
        LimitValue::Unlimited => None,
    }
}

fn ask_process<T>(question: impl FnOnce(&Process) -> Option<T>) -> Option<T> {
    let id = sysinfo::get_current_pid().ok()?;
    let mut system = System::new();
    let wanted = ProcessRefreshKind::nothing().with_memory().with_user(sysinfo::UpdateKind::Always);
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[id]), false, wanted);
    question(system.process(id)?)
}

/// The number of the user that this process runs as.
pub fn user_id() -> Option<String> {
    ask_process(|process| Some(process.user_id()?.to_string()))
}

fn slurm_number(name: &str) -> Option<usize> {
    std::env::var(name).ok()?.parse().ok().filter(|&number| number > 0)
}

/// A job sets one of two variables, and may inherit the other from the job that submitted it. Nothing tells which is
/// which, so the larger counts: where Slurm enforces the smaller, the cgroup says so.
fn job_bytes(variable: impl Fn(&str) -> Option<usize>) -> Option<f64> {
    let cpus = variable("SLURM_CPUS_ON_NODE").or_else(|| variable("SLURM_CPUS_PER_TASK")).unwrap_or(1);
    let per_cpu = variable("SLURM_MEM_PER_CPU").map(|mebibytes| mebibytes.saturating_mul(cpus));
    per_cpu.max(variable("SLURM_MEM_PER_NODE")).map(|mebibytes| mebibytes as f64 * 1_048_576.0)
}

pub fn default_threads() -> usize {
    slurm_number("SLURM_CPUS_PER_TASK")
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// Holds the work outside the members, such as reading data and collecting, to this many threads.
pub fn limit_threads(threads: usize) {
    if std::thread::available_parallelism().is_ok_and(|cores| threads < cores.get()) {
        // The pool may exist already, if the runner is called twice in one process.
        rayon::ThreadPoolBuilder::new().num_threads(threads).build_global().ok();
    }
}

/// What this process may take beyond what it has: the least that the system, its cgroup, its job and `ulimit -v` allow.
pub fn available_bytes() -> f64 {
    let mut system = System::new();
    system.refresh_memory();
    // A container may see its own cgroup as the root, and a job's lies below that.
    let cgroups = [ask_process(Process::cgroup_limits), system.cgroup_limits()];
    let cgroups = cgroups.map(|limits| Some(limits?.total_memory as f64));
    let ceilings = [job_bytes(slurm_number), address_space_bytes()];
    let taken = Footprint::now().resident;
    let ceilings = cgroups.into_iter().chain(ceilings).flatten().filter(|&bytes| bytes > 0.0);
    let free = Some(system.available_memory() as f64).filter(|&bytes| bytes > 0.0);
    ceilings.map(|ceiling| (ceiling - taken).max(0.0)).chain(free).fold(f64::INFINITY, f64::min)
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
        .find(|&threads| BASE_BYTES + thread_bytes * threads as f64 <= available)
        .ok_or_else(|| {
            let needed = bytes(BASE_BYTES + thread_bytes);
            Error::input(format!(
                "one path needs about {needed} of memory, and {} is available",
                bytes(available)
            ))
            .help("lower model.steps, or use a machine with more memory")
        })?;
    let notice = (threads < wanted).then(|| {
        let each = bytes(thread_bytes);
        let available = bytes(available);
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
    fn a_job_has_memory_by_the_node_or_by_the_cpu() {
        let mebibytes = |set: &[(&str, usize)]| {
            let variable =
                |name: &str| set.iter().find(|(own, _)| name.ends_with(own)).map(|(_, value)| *value);
            job_bytes(variable).map(|bytes| bytes / 1_048_576.0)
        };
        assert_eq!(mebibytes(&[]), None);
        assert_eq!(mebibytes(&[("MEM_PER_NODE", 300), ("CPUS_ON_NODE", 4)]), Some(300.0));
        assert_eq!(mebibytes(&[("MEM_PER_CPU", 300), ("CPUS_ON_NODE", 4)]), Some(1200.0));
        assert_eq!(
            mebibytes(&[("MEM_PER_CPU", 300), ("CPUS_PER_TASK", 2), ("MEM_PER_NODE", 10)]),
            Some(600.0)
        );
    }

    #[test]
    fn threads_give_way_to_memory() {
        assert_eq!(affordable_threads(8, 1e9, 1e12).unwrap(), (8, None));
        let (threads, notice) = affordable_threads(8, 1e9, 3.5e9).unwrap();
        assert!(threads == 3 && notice.unwrap().starts_with("using 3 threads instead of 8"));
        assert!(affordable_threads(8, 1e9, 0.9e9).is_err());
    }
}
