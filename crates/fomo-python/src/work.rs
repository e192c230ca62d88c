//! Runs the core away from the interpreter, so that other Python threads go on and Ctrl-C is heard.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use fomo_core::control::{Control, Workers};
use fomo_core::error::{Cause, Error, Result};
use indicatif::{ProgressBar, ProgressStyle};
use pyo3::exceptions::{PyException, PyRuntimeError};
use pyo3::prelude::*;

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(50);
/// Work that ends sooner shows no bar.
const QUIET_FOR: Duration = Duration::from_secs(1);

pyo3::create_exception!(fomo._native, CoreError, PyException);

pub fn to_python(error: Error) -> PyErr {
    CoreError::new_err((error.message, error.help, error.cause == Cause::Input))
}

/// Runs `work` with the GIL released. 0 `threads` means one for each core.
///
/// Each call has threads of its own, since a pool that outlived it would be dead in a forked child. After Ctrl-C
/// they are told to stop, and are not waited for.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(Control<'_>) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let cancel = Arc::new(AtomicBool::new(false));
    let no_threads =
        |error: &dyn std::fmt::Display| PyRuntimeError::new_err(format!("cannot start threads: {error}"));
    let workers = Workers::new(threads, cancel.clone()).map_err(|error| no_threads(&error))?;
    let (sender, receiver) = mpsc::channel();
    let job = move || {
        // indicatif draws it only on a terminal.
        let bar = ProgressBar::new(100).with_style(
            ProgressStyle::with_template("{bar:30} {percent:>3}%  {msg}").expect("a valid template"),
        );
        let progress = |stage: &str, share: f64| {
            if bar.elapsed() > QUIET_FOR {
                bar.set_position((100.0 * share) as u64);
                bar.set_message(stage.to_owned());
            }
        };
        let outcome = workers.run(&progress, work);
        bar.finish_and_clear();
        _ = sender.send(outcome);
    };
    std::thread::Builder::new().spawn(job).map_err(|error| no_threads(&error))?;
    py.detach(move || {
        loop {
            match receiver.recv_timeout(BETWEEN_SIGNAL_CHECKS) {
                Ok(Ok(outcome)) => return outcome.map_err(to_python),
                Err(RecvTimeoutError::Timeout) => {
                    Python::attach(|py| py.check_signals()).inspect_err(|_| cancel.store(true, Relaxed))?;
                }
                // Only a panic drops the sender unused.
                _ => {
                    return Err(PyRuntimeError::new_err(
                        "fomo has a fault; please report it, with the message above",
                    ));
                }
            }
        }
    })
}

/// A failed allocation would end the interpreter, so the system is asked first.
pub fn check_room(steps: usize) -> Result<()> {
    let bytes = steps.saturating_mul(fomo_core::limits::BYTES_PER_STEP);
    let mut probe = Vec::<u8>::new();
    let reserved = probe.try_reserve_exact(bytes);
    std::hint::black_box(&probe);
    reserved.map_err(|_| {
        let needed = fomo_core::number::bytes(bytes as f64);
        Error::input(format!("the path needs about {needed} of memory, which is not there"))
            .help("lower steps")
    })
}
