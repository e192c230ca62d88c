//! Runs a study as Slurm job arrays. Slurm schedules, and the shared file system holds the results.

mod batch;
mod needs;
mod options;
mod script;
mod slurm;
mod submission;
mod submit;
mod waiting;

pub use batch::joined;
pub use script::shell_word;
pub use slurm::Task;
pub use submission::Submission;
pub use submit::{Outcome, Request, submit};
pub use waiting::wait;
