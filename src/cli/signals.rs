//! Stopping cleanly when asked to.

use fomo_core::error::{Error, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag::{register, register_conditional_shutdown};

use crate::study::Stop;

/// Makes Ctrl-C and SIGTERM ask for a stop. A second Ctrl-C ends the process at once.
pub fn catch() -> Result<Stop> {
    let stop = Stop::default();
    register_conditional_shutdown(SIGINT, 1, stop.0.clone())
        .and_then(|_| register(SIGINT, stop.0.clone()))
        .and_then(|_| register(SIGTERM, stop.0.clone()))
        .map_err(|error| Error::unfinished(format!("cannot handle signals: {error}")))?;
    Ok(stop)
}
