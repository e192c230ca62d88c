//! Waits for a submission's jobs to end, and then for their files to show.

use std::fs;
use std::thread::sleep;
use std::time::{Duration, Instant};

use fomo_core::error::Result;

use super::slurm::Task;
use super::submission::Submission;

/// How long `squeue` may keep failing, which allows for a controller that restarts.
const CONTROLLER_TIMEOUT: Duration = Duration::from_secs(300);
/// NFS remembers for up to a minute that a file was absent.
const FILE_TIMEOUT: Duration = Duration::from_secs(75);
/// The pause between polls is a tenth of the time waited so far, within these bounds.
const SHORTEST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// Returns the collecting job's exit status, if it left one. `on_poll` is called before each pause.
pub fn wait(submission: &mut Submission, mut on_poll: impl FnMut() -> Result<()>) -> Result<Option<u8>> {
    let started = Instant::now();
    let mut last_answer = started;
    loop {
        match Submission::refresh(std::slice::from_mut(submission)) {
            Ok(()) if has_ended(submission) => return Ok(await_files(submission)),
            Ok(()) => last_answer = Instant::now(),
            Err(_) if submission.exit_status().is_some() => return Ok(await_files(submission)),
            Err(error) if last_answer.elapsed() > CONTROLLER_TIMEOUT => return Err(error),
            Err(_) => {}
        }
        on_poll()?;
        sleep((started.elapsed() / 10).clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
    }
}

/// A node can take long to wind a job up, so its status file counts as the end, unless the job was requeued.
fn has_ended(submission: &Submission) -> bool {
    submission.active_jobs().is_empty()
        || (!submission.tasks.iter().any(Task::is_live) && submission.exit_status().is_some())
}

fn await_files(submission: &Submission) -> Option<u8> {
    let state = submission.collecting_task().map(|task| task.state.as_str());
    // In any other state, Slurm ended the job before its script could.
    let may_have_written = state.is_none_or(|state| ["COMPLETED", "COMPLETING", "FAILED"].contains(&state));
    let started = Instant::now();
    loop {
        // Opening a folder makes NFS ask the server about it again.
        for folder in [&submission.home, &submission.log_folder()] {
            fs::read_dir(folder).ok();
        }
        let status = submission.exit_status();
        let has_output = || submission.collector_logs().iter().any(|log| !log.is_empty());
        // A set-up line that fails leaves the status 1, and perhaps no output.
        let has_arrived = status.is_some_and(|status| status == 1 || has_output());
        if has_arrived || !may_have_written || started.elapsed() > FILE_TIMEOUT {
            return status.or((state == Some("COMPLETED")).then_some(0));
        }
        sleep(Duration::from_millis(500));
    }
}
