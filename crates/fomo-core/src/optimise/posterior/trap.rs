//! Whether the tracks are confined. The steps do not depend on where a trap lies, so each track may have its own
//! centre.

use super::grid::{HURSTS, Posterior};
use super::layers::{Layer, Layers, RATES};
use crate::control::Control;
use crate::data::Observations;
use crate::failure::Failure;
use crate::fit::Estimator;
use crate::likelihood::tracks::bundles::BundledTracks;
use crate::model::noise::HURST;
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA};
use crate::stats::search::maximum;

/// Fewer steps cannot tell a trap from subdiffusion.
const FEWEST_STEPS: usize = 200;
/// A trap must gain ln N and this much in deviance, since its rate is searched for.
const PENALTY: f64 = 4.0;
/// Normal diffusion in a trap has as many parameters as free motion, and must beat it by this much.
const LEAD: f64 = 2.0;
/// The slowest trap that is looked for relaxes this often over the longest track.
const FEWEST_RELAXATIONS: f64 = 0.3;

#[derive(Debug, Clone, Copy)]
pub struct Trap {
    /// A first guess, for one step.
    pub rate: f64,
    /// In deviance, over free motion.
    pub gain: f64,
}

pub fn trap(
    estimator: &Estimator,
    series: &Observations,
    control: Control<'_>,
) -> Result<Option<Trap>, Failure> {
    let tracks = BundledTracks::new(series);
    if tracks.scored < FEWEST_STEPS {
        return Ok(None);
    }
    let posterior = Posterior::new(estimator, &tracks, None, control);
    // Under the longest exposure, a fitted noise can make up any shorter one.
    let exposures = match estimator.fitted.contains(&EXPOSURE) {
        true if !estimator.fitted.contains(&MEASUREMENT_SIGMA) => vec![0.0, 0.5, 1.0],
        true => vec![1.0],
        false => vec![estimator.noise.get(EXPOSURE)],
    };
    let score = |hurst: f64, rate: f64| {
        let at = |&exposure: &f64| {
            let own = Posterior { layers: Layers::only(Layer { exposure, rate }), ..posterior.clone() };
            own.rows(&[hurst], own.all_angles()).map_or(f64::MIN, |rows| 2.0 * rows[0].log_profile())
        };
        exposures.iter().map(at).fold(f64::MIN, f64::max)
    };
    let in_trap = |hurst: f64| {
        let slowest = (FEWEST_RELAXATIONS / tracks.longest as f64).max(*RATES.start());
        let rate = maximum(slowest.ln(), RATES.end().ln(), 0.05, |log| score(hurst, log.exp())).exp();
        (rate, score(hurst, rate))
    };
    let penalty = (tracks.scored as f64).ln() + PENALTY;
    let fits_hurst = estimator.fitted.contains(&HURST);
    let hurst = match fits_hurst {
        true => {
            maximum(HURSTS.start, HURSTS.end, 0.1 / (tracks.scored as f64).sqrt(), |hurst| score(hurst, 0.0))
        }
        false => estimator.noise.hurst(),
    };
    let free = score(hurst, 0.0);
    let mut found = vec![in_trap(hurst)];
    found.retain(|(_, score)| *score > free + penalty);
    if fits_hurst {
        found.extend(
            Some(in_trap(0.5)).filter(|(_, own)| *own > free + LEAD && *own > score(0.5, 0.0) + penalty),
        );
    }
    control.check()?;
    Ok(found
        .into_iter()
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map(|(rate, score)| Trap { rate, gain: score - free }))
}
