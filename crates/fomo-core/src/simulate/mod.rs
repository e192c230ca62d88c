//! Exact draws of the noise, and Euler paths that it drives.

mod euler;
mod features;
mod innovations;
mod irregular;
mod normals;
mod sampler;
mod simulator;
mod system;
#[cfg(test)]
mod tests;
mod tracks;

pub use features::{CycleShape, ModelCycle, ModelFeatures};
pub use innovations::InnovationLaw;
pub use irregular::ModelTimes;
pub use normals::fill_with_normals;
pub(crate) use normals::normal;
pub use sampler::{FftScratch, MAX_SEQUENTIAL, Sampler};
pub use simulator::{Scratch, Simulation, Simulator, Start};
pub(crate) use system::{DrawnEquation, SystemSimulator};
pub use system::{ModelSystem, SystemPart, mixing};
pub use tracks::{ModelState, ModelTracks};
