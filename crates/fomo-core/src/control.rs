//! How a caller runs, follows and stops long work.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use crate::failure::Failure;

/// The threads to work on, and a flag that any thread or signal handler may set to stop them.
pub struct Workers {
    pub pool: ThreadPool,
    cancel: Arc<AtomicBool>,
}

/// The work was stopped, and what it returned has been dropped.
#[derive(Debug, PartialEq, Eq)]
pub struct Cancelled;

/// What the work itself sees of its caller.
#[derive(Clone, Copy)]
pub struct Control<'a> {
    cancel: &'a AtomicBool,
    /// Called with the stage that is under way, and the share of it that is done.
    pub progress: &'a (dyn Fn(&str, f64) + Sync),
}

impl Workers {
    pub fn new(threads: usize, cancel: Arc<AtomicBool>) -> Result<Self, ThreadPoolBuildError> {
        Ok(Self { pool: ThreadPoolBuilder::new().num_threads(threads).build()?, cancel })
    }

    /// Drops the result if the work was cancelled: a cancelled fit may fall back on a worse answer, and
    /// nothing else tells that from a real one.
    pub fn run<T: Send>(
        &self,
        progress: &(dyn Fn(&str, f64) + Sync),
        work: impl FnOnce(Control<'_>) -> T + Send,
    ) -> Result<T, Cancelled> {
        let result = self.pool.install(|| work(Control { cancel: &self.cancel, progress }));
        if self.cancel.load(Relaxed) { Err(Cancelled) } else { Ok(result) }
    }
}

static NEVER: AtomicBool = AtomicBool::new(false);

impl Control<'_> {
    /// For work that nobody follows or stops.
    pub fn none() -> Control<'static> {
        Control { cancel: &NEVER, progress: &|_, _| () }
    }

    /// For a part of the work whose own progress would only confuse.
    pub fn quiet(self) -> Self {
        Self { progress: &|_, _| (), ..self }
    }

    /// An error once the work is cancelled. Call it before each pass over a series.
    pub fn check(&self) -> Result<(), Failure> {
        if self.cancel.load(Relaxed) { Err(Failure::not_converged("the fit was cancelled")) } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::Estimator;
    use crate::testing::{double_well, path};

    #[test]
    fn work_runs_on_the_given_threads_and_a_cancelled_fit_is_no_result() {
        let cancel = Arc::new(AtomicBool::new(false));
        let workers = Workers::new(3, cancel.clone()).unwrap();
        assert_eq!(workers.run(&|_, _| (), |_| rayon::current_num_threads()), Ok(3));

        let series = path(&double_well(0.6, 2000), 1);
        let fit = |control: Control<'_>| Estimator::polynomial(3, 2, 0.6).fit_under(&series, None, control);
        assert!(workers.run(&|_, _| (), fit).unwrap().is_ok());
        cancel.store(true, Relaxed);
        let stopped = workers.run(&|_, _| (), |control| assert!(fit(control).is_err()));
        assert_eq!(stopped, Err(Cancelled));
    }
}
