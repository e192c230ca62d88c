//! The path that a seed gives to one member of an ensemble.

use super::identity::path_key;
use crate::data::Observations;
use crate::error::{Error, Result};
use crate::model::features::Segment;
use crate::model::system::input_names;
use crate::number::rounded;
use crate::simulate::{ModelTimes, Scratch, Simulation};

/// The path that a study with this model and seed draws for `member`.
///
/// A noise that cannot be drawn is an error of the input, and a path that diverges is unfinished.
pub fn member_path(simulation: &Simulation, seed: i64, member: u64) -> Result<Observations> {
    member_samples(simulation, seed, member).map(|(samples, _)| samples)
}

/// A member's samples, with the true segments if the model has states.
fn member_samples(simulation: &Simulation, seed: i64, member: u64) -> Result<(Observations, Vec<Segment>)> {
    let mut rng = path_key(seed, simulation).member_rng(member);
    if let Some(drawn) = simulation.draw_switching(&mut rng) {
        return Ok(drawn);
    }
    let mut scratch = Scratch::default();
    let simulator = simulation.simulator(&mut scratch)?;
    let path =
        simulator.draw(&mut rng, &mut scratch).map_err(|failure| Error::unfinished(failure.message))?;
    Ok((simulation.features.samples(&path, &mut rng).unwrap_or(path), Vec::new()))
}

/// A named column, and whether it holds whole numbers.
pub type TrackColumn = (String, Vec<f64>, bool);

/// The member of a system, of which `simulation` is any equation: a column for each of `names`.
pub fn member_of_system(
    simulation: &Simulation,
    names: &[String],
    seed: i64,
    member: u64,
) -> Result<Vec<TrackColumn>> {
    let path = member_path(simulation, seed, member)?;
    let own = simulation.features.system.as_ref().map_or(&names[0], |part| &part.system.names[part.variable]);
    let inputs = input_names(names, own);
    let column = |name: &String| {
        let values =
            inputs.iter().position(|input| input == name).map(|place| &path.inputs().columns()[place][..]);
        (name.clone(), values.unwrap_or(path.points()).to_vec(), false)
    };
    Ok(names.iter().map(column).collect())
}

/// The member of a model with `times`, with a row for each sample: `t` and `x`.
pub fn member_at_times(simulation: &Simulation, seed: i64, member: u64) -> Result<Vec<TrackColumn>> {
    let path = member_path(simulation, seed, member)?;
    let time = |point: usize| match &simulation.features.times {
        Some(ModelTimes::Given(times)) => times[point],
        _ => path.inputs().place(point) * path.dt,
    };
    Ok(vec![
        ("t".into(), (0..path.points().len()).map(time).collect(), false),
        ("x".into(), path.points().to_vec(), false),
    ])
}

/// The member of a model with `tracks`, with a row for each sample: `track`, `t`, the coordinates, and with states the
/// `state` of the step that leads to it.
pub fn member_tracks(simulation: &Simulation, seed: i64, member: u64) -> Result<Vec<TrackColumn>> {
    let (samples, segments) = member_samples(simulation, seed, member)?;
    let count = simulation.features.tracks.as_ref().map_or(1, |tracks| tracks.coordinates);
    let of_coordinate = |coordinate: usize| samples.segments().skip(coordinate).step_by(count);
    let tracks = of_coordinate(0).enumerate().flat_map(|(track, own)| vec![track as f64; own.len()]);
    let times =
        of_coordinate(0).flat_map(|own| (0..own.len()).map(|step| rounded(step as f64 * samples.dt, 15)));
    let mut columns = vec![("track".into(), tracks.collect(), true), ("t".into(), times.collect(), false)];
    for (coordinate, name) in ["x", "y", "z"].into_iter().enumerate().take(count) {
        columns.push((name.into(), of_coordinate(coordinate).flatten().copied().collect(), false));
    }
    let states =
        |own: &Segment| vec![own.state as f64; (own.end - own.start) as usize + usize::from(own.start == 0)];
    columns.extend(
        (!segments.is_empty()).then(|| ("state".into(), segments.iter().flat_map(states).collect(), true)),
    );
    Ok(columns)
}
