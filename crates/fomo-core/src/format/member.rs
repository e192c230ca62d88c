//! The path that a seed gives to one member of an ensemble.

use super::identity::path_key;
use crate::data::Series;
use crate::error::{Error, Result};
use crate::simulate::{Model, Scratch};

/// The path that a study with this model and seed draws for `member`.
///
/// A noise that cannot be drawn is an error of the input, and a path that diverges is unfinished.
pub fn member_path(model: &Model, seed: i64, member: u64) -> Result<Series> {
    let mut scratch = Scratch::default();
    let simulator = model.simulator(&mut scratch).map_err(Error::input)?;
    let mut rng = path_key(seed, model).member_rng(member);
    simulator.draw(&mut rng, &mut scratch).map_err(|failure| Error::unfinished(failure.message))
}
