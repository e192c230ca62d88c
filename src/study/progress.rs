//! One piece of work on all the threads, with a progress bar if it turns out to be long.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use fomo_core::control::Control;
use fomo_core::error::{Error, Result};
use indicatif::{ProgressBar, ProgressStyle};

use super::stop::Stop;

/// Work that ends sooner shows no bar.
const QUIET_FOR: Duration = Duration::from_millis(500);
const BAR_LENGTH: f64 = 1000.0;

pub fn with_progress<T: Send>(stop: &Stop, work: impl FnOnce(Control<'_>) -> Result<T> + Send) -> Result<T> {
    let workers = stop.workers(rayon::current_num_threads())?;
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {msg}").expect("a valid template");
    let bar = ProgressBar::new(BAR_LENGTH as u64).with_style(style);
    let progress = |stage: &str, share: f64| {
        if bar.elapsed() > QUIET_FOR {
            bar.set_position((share * BAR_LENGTH) as u64);
            bar.set_message(stage.to_owned());
        }
    };
    let outcome = workers.run(&progress, work);
    bar.finish_and_clear();
    outcome.unwrap_or_else(|_| Err(Error::unfinished("interrupted").help("run the same command again")))
}

/// For work on this thread that cannot tell how far it is. A spinner shows its `stage` and its time so far.
pub fn with_spinner<T>(stage: &str, work: impl FnOnce() -> T) -> T {
    let style = ProgressStyle::with_template("{spinner} {msg}, {elapsed}").expect("a valid template");
    let spinner = ProgressBar::new_spinner().with_style(style);
    if spinner.is_hidden() {
        return work();
    }
    let (running, ended) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            while ended.recv_timeout(QUIET_FOR) == Err(RecvTimeoutError::Timeout) {
                spinner.set_message(stage.to_owned());
                spinner.tick();
            }
            spinner.finish_and_clear();
        });
        let _running = running;
        work()
    })
}
