//! The path that a seed gives to one member of an ensemble.

use super::identity::path_key;
use crate::data::Observations;
use crate::error::{Error, Result};
use crate::simulate::{Scratch, Simulation};

/// The path that a study with this model and seed draws for `member`.
///
/// A noise that cannot be drawn is an error of the input, and a path that diverges is unfinished.
pub fn member_path(simulation: &Simulation, seed: i64, member: u64) -> Result<Observations> {
    let mut scratch = Scratch::default();
    let simulator = simulation.simulator(&mut scratch)?;
    let mut rng = path_key(seed, simulation).member_rng(member);
    let path =
        simulator.draw(&mut rng, &mut scratch).map_err(|failure| Error::unfinished(failure.message))?;
    Ok(simulation.features.samples(&path, &mut rng).unwrap_or(path))
}
