//! The flag that a signal sets, and threads that heed it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use fomo_core::control::Workers;
use fomo_core::error::{Error, Result};

/// Set by a signal: finish up and leave.
#[derive(Clone, Default)]
pub struct Stop(pub Arc<AtomicBool>);

impl Stop {
    pub fn check(&self) -> Result<()> {
        match self.0.load(Relaxed) {
            true => Err(Error::unfinished("interrupted; the finished members are saved")
                .help("run the same command again to go on")),
            false => Ok(()),
        }
    }

    pub(super) fn workers(&self, threads: usize) -> Result<Workers> {
        Workers::new(threads, self.0.clone()).map_err(|error| {
            Error::unfinished(format!("cannot start {threads} threads: {error}")).help("lower --threads")
        })
    }
}
