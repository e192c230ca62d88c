//! What a fit of particle tracks found, as `fit.json` and records hold it.

use serde::{Deserialize, Serialize};

use super::read::require;
use crate::error::{Error, Result};
use crate::model::features::{Confinement, Segment, StageDrift, State, States};
use crate::stats::sample::Interval;

/// The estimate, and the ends of its 95% interval.
type IntervalJson = [f64; 3];

#[derive(Serialize, Deserialize)]
pub struct StageJson {
    first_step: i64,
    spacing: usize,
    places: Vec<Vec<f64>>,
    velocities: Vec<[f64; 2]>,
    wobble: f64,
}

#[derive(Serialize, Deserialize)]
pub struct ConfinementJson {
    size: [f64; 2],
    time: [f64; 2],
}

#[derive(Serialize, Deserialize)]
pub struct StatesJson {
    states: Vec<StateJson>,
    /// Each has its track, its start and end, its state, its α and its D.
    segments: Vec<(u32, i64, i64, usize, IntervalJson, f64)>,
    localisation_error: f64,
    exposure: f64,
    focal_depth: Option<f64>,
}

#[derive(Serialize, Deserialize)]
struct StateJson {
    share: IntervalJson,
    alpha: IntervalJson,
    alpha_spread: f64,
    diffusion_constant: IntervalJson,
    apparent_diffusion_constant: f64,
    diffusion_spread: f64,
    dwell: Option<IntervalJson>,
}

impl From<StageDrift> for StageJson {
    fn from(StageDrift { first_step, spacing, places, velocities, wobble }: StageDrift) -> Self {
        Self { first_step, spacing, places, velocities, wobble }
    }
}

impl TryFrom<StageJson> for StageDrift {
    type Error = Error;

    fn try_from(StageJson { first_step, spacing, places, velocities, wobble }: StageJson) -> Result<Self> {
        require(spacing > 0 && places.iter().all(|own| own.len() > 1), "`stage` has too few places")?;
        Ok(Self { first_step, spacing, places, velocities, wobble })
    }
}

impl From<Confinement> for ConfinementJson {
    fn from(Confinement { size, time }: Confinement) -> Self {
        Self { size, time }
    }
}

impl TryFrom<ConfinementJson> for Confinement {
    type Error = Error;

    fn try_from(ConfinementJson { size, time }: ConfinementJson) -> Result<Self> {
        require(time[0].is_normal() && time[0] > 0.0, "the time of `confinement` is not above 0")?;
        Ok(Self { size, time })
    }
}

impl From<States> for StatesJson {
    fn from(States { states, segments, localisation_error, exposure, focal_depth }: States) -> Self {
        let state = |state: State| {
            let State {
                share,
                alpha,
                alpha_spread,
                diffusion_constant,
                apparent_diffusion_constant,
                diffusion_spread,
                dwell,
            } = state;
            StateJson {
                share: share.into(),
                alpha: alpha.into(),
                alpha_spread,
                diffusion_constant: diffusion_constant.into(),
                apparent_diffusion_constant,
                diffusion_spread,
                dwell: dwell.map(Interval::into),
            }
        };
        let segment = |Segment { track, start, end, state, alpha, diffusion_constant }| {
            (track, start, end, state, Interval::into(alpha), diffusion_constant)
        };
        Self {
            states: states.into_iter().map(state).collect(),
            segments: segments.into_iter().map(segment).collect(),
            localisation_error,
            exposure,
            focal_depth,
        }
    }
}

impl TryFrom<StatesJson> for States {
    type Error = Error;

    fn try_from(
        StatesJson { states, segments, localisation_error, exposure, focal_depth }: StatesJson,
    ) -> Result<Self> {
        require(
            segments.iter().all(|own| own.1 < own.2 && own.3 < states.len()),
            "a segment is empty, or has no state",
        )?;
        let state = |state: StateJson| State {
            share: state.share.into(),
            alpha: state.alpha.into(),
            alpha_spread: state.alpha_spread,
            diffusion_constant: state.diffusion_constant.into(),
            apparent_diffusion_constant: state.apparent_diffusion_constant,
            diffusion_spread: state.diffusion_spread,
            dwell: state.dwell.map(Interval::from),
        };
        let segment = |(track, start, end, state, alpha, diffusion_constant)| Segment {
            track,
            start,
            end,
            state,
            alpha: Interval::from(alpha),
            diffusion_constant,
        };
        Ok(Self {
            states: states.into_iter().map(state).collect(),
            segments: segments.into_iter().map(segment).collect(),
            localisation_error,
            exposure,
            focal_depth,
        })
    }
}
