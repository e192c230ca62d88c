//! Free particles that switch between states, as a hidden Markov model fitted by EM.
//!
//! In each state a particle has its own α and D, as *random effects*: normal about the state's in the *coordinates*
//! −2·ln(1 − α/2) and the logarithm of a step's variance, in which the likelihood is nearly quadratic, and are
//! integrated out under a normal approximation. Lengths count in a typical step, and times in frames.

mod ascent;
mod cohorts;
mod errors;
mod evidence;
mod population;
mod segments;
mod summary;
mod update;

pub use ascent::Iterate;
pub use cohorts::Cohorts;
pub use errors::Information;
pub use population::{ALPHA, Known, Population, SIZE, StateLaw, alpha_coordinate};
pub use summary::summary;
