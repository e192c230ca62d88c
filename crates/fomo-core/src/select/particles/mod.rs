//! The fit of particle tracks: any drift of the stage, their states, and then one α for them all.

mod stage;
mod states;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use crate::control::Control;
use crate::data::Observations;
use crate::data::particles::Particle;
use crate::failure::Failure;
use crate::fit::{Estimator, Fit, StatesKey, Warning};
use crate::model::features::{Features, States};
use crate::model::noise::HURST;
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA};
use crate::optimise::posterior::{self, Trap};
use crate::optimise::states::Known;
use crate::stats::sample::{Interval, Z95};

pub fn fit(estimator: &Estimator, samples: &Observations, control: Control<'_>) -> Result<Fit, Failure> {
    let keys = &estimator.features.particles;
    let stage = keys.stage_drift.then(|| stage::find(&Particle::all_of(samples))).flatten();
    let series =
        &*stage.as_ref().map_or(Cow::Borrowed(samples), |stage| Cow::Owned(stage.taken_from(samples)));
    let mut trap = if keys.confinement { posterior::trap(estimator, series, control)? } else { None };
    let find = |count| states::find(Particle::all_of(series), series.dt, count, known(estimator), control);
    let mut found = match keys.states {
        StatesKey::None => None,
        StatesKey::Auto => find(None)?,
        StatesKey::Count(count) => find(Some(count))?,
    };
    // A mixture of fast and stuck particles looks confined, and traps can look like such a mixture.
    if let Some(gain) = found.as_ref().filter(|own| own.states.states.len() > 1).map(|own| own.gain) {
        trap = trap.filter(|trap: &Trap| keys.states == StatesKey::Auto && trap.gain > gain);
        found = if trap.is_some() { find(Some(1))? } else { found };
    }
    let mut states = found.map(|own| States { focal_depth: keys.focal_depth, ..own.states });
    let several = states.as_ref().filter(|own| own.states.len() > 1);
    let pooled = several.map_or(estimator.clone(), |own| estimator.fixing(EXPOSURE, own.exposure));
    let mut fit = posterior::fit(&pooled, series, trap, control)?;
    if let Some(states) = &mut states {
        // The states say how the tracks differ.
        fit.warnings.retain(|warning| !matches!(warning, Warning::TracksDiffer { .. }));
        match states.states.len() {
            1 => adopt_exact(states, &fit),
            _ => settle_on_states(states, &mut fit, estimator),
        }
    }
    fit.features = Features { stage, states, confinement: fit.features.confinement, ..Features::default() };
    // A forecast goes on from the last sample.
    let last = |series: &Observations| series.points()[series.points().len() - 1];
    fit.features.offset = last(samples) - last(&fit.features.process(samples));
    Ok(fit)
}

/// Whether scattered tracks are each in a trap of their own.
pub fn have_own_traps(series: &Observations) -> bool {
    let mut estimator = Estimator::free_particles();
    estimator.fitted.push(EXPOSURE);
    series.is_scattered()
        && posterior::trap(&estimator, series, Control::none()).is_ok_and(|trap| trap.is_some())
}

fn known(estimator: &Estimator) -> Known {
    let given = |key| (!estimator.fitted.contains(&key)).then(|| estimator.noise.get(key));
    Known {
        alpha: given(HURST).map(|hurst| 2.0 * hurst),
        noise_variance: given(MEASUREMENT_SIGMA).map(|sigma| sigma * sigma),
        exposure: given(EXPOSURE),
    }
}

/// One α for several states describes none of them.
fn settle_on_states(states: &States, fit: &mut Fit, estimator: &Estimator) {
    fit.memory.iter_mut().for_each(|range| range.is_ill_conditioned = true);
    if estimator.fitted.contains(&EXPOSURE) {
        fit.model.noise.set(EXPOSURE, states.exposure);
        fit.count_as_estimated(EXPOSURE);
    }
}

/// Where the particles are all alike, or confined, the one state takes its values from the `fit`, whose likelihood is
/// exact.
fn adopt_exact(states: &mut States, fit: &Fit) {
    let state = &mut states.states[0];
    let is_alike = state.alpha_spread == 0.0 && state.diffusion_spread == 0.0 && !state.is_immobile();

    let (size, hurst) = (fit.model.diffusion.value(0.0), fit.model.noise.hurst());
    if !is_alike && fit.features.confinement.is_none() {
        return;
    }
    let of_hurst = fit.memory.as_ref().map_or(Interval::exact(hurst), Interval::of_range);
    let estimate = (size * fit.model.convention.step_scale(1.0, hurst)).powi(2) / 2.0;
    // The first parameter is g, and D goes as its square.
    let factor = (Z95 * 2.0 * fit.covariance[(0, 0)].sqrt() / size).min(30.0).exp();
    (state.alpha, state.alpha_spread) = (of_hurst.scaled(2.0), 0.0);
    state.diffusion_constant = Interval { estimate, lower: estimate / factor, upper: estimate * factor };
    for segment in &mut states.segments {
        (segment.alpha, segment.diffusion_constant) = (state.alpha, estimate);
    }
    states.localisation_error = fit.model.noise.get(MEASUREMENT_SIGMA);
    states.exposure = fit.model.noise.get(EXPOSURE);
}
