//! Chooses among models: their degrees, their short memory, and the range of H that any of them allows.

mod degrees;
mod features;
mod fitting;
mod memory;
mod particles;
mod special_cases;
mod substeps;
mod tails;
mod terms;

pub use features::faulty_samples;
pub use particles::have_own_traps;
