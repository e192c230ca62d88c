//! What the past says of the state and of the noise to come: their means, and how those move with the parameters.

use super::{EndState, NoiseMemory, StateSlope};
use crate::error::Result;
use crate::fit::Fit;
use crate::model::noise::{Noise, levinson};
use crate::simd::{dot, flush_tiny};

/// Each row holds a mean, and then its slope in each parameter unless they are taken as exact.
pub struct Outlook<'a> {
    /// A row for x and for each of the last steps.
    pub start: Vec<Vec<f64>>,
    /// 1, or 2 with a second noise.
    pub noises: usize,
    /// A row for each substep and noise.
    noise: Vec<f64>,
    width: usize,
    /// At the estimates.
    pub scatter: Scatter<'a>,
    /// For each parameter that changes it: its index, a small change, and the scatter after that.
    pub nudged: Vec<(usize, f64, Scatter<'a>)>,
}

/// All that decides how the state and the noise scatter about their means.
pub struct Scatter<'a> {
    pub state: &'a EndState,
    /// For a noise without modes, at each step: the weights of the steps since the origin, then the standard
    /// deviation of the prediction error.
    pub predictors: Vec<Vec<f64>>,
}

impl<'a> Outlook<'a> {
    pub fn new(fit: &Fit, state: &'a EndState, steps: usize, is_exact: bool) -> Result<Self> {
        let slopes = if is_exact { &[][..] } else { &state.slopes };
        let substeps = steps * fit.model.substeps;
        let mut carried = vec![state.memory.means()];
        carried.extend(slopes.iter().map(|slope| match slope {
            StateSlope::Means { noise, .. } => &noise[..],
            StateSlope::Nudged { .. } => &[],
        }));
        let (mut noise, scatter) = project(state, &fit.model.noise, fit.model.dt, &carried, substeps)?;
        let mut start = vec![state.means()];
        let mut nudged = Vec::new();
        for (parameter, slope) in slopes.iter().enumerate() {
            match slope {
                StateSlope::Means { state, .. } => start.push(state.clone()),
                StateSlope::Nudged { by, state: own } => {
                    let slope = |own: &[f64], fitted: &[f64]| -> Vec<f64> {
                        own.iter().zip(fitted).map(|(own, fitted)| (own - fitted) / by).collect()
                    };
                    let own_noise = fit.nudged(parameter, *by).model.noise;
                    let (means, scatter) =
                        project(own, &own_noise, fit.model.dt, &[own.memory.means()], substeps)?;
                    noise[1 + parameter] = slope(&means[0], &noise[0]);
                    start.push(slope(&own.means(), &start[0]));
                    nudged.push((parameter, *by, scatter));
                }
            }
        }
        let row = |columns: &[Vec<f64>], row: usize| columns.iter().map(|column| column[row]).collect();
        Ok(Self {
            start: (0..start[0].len()).map(|variable| row(&start, variable)).collect(),
            noises: noise[0].len() / substeps,
            width: noise.len(),
            noise: (0..noise[0].len()).flat_map(|row| noise.iter().map(move |column| column[row])).collect(),
            scatter,
            nudged,
        })
    }

    pub fn noise_row(&self, substep: usize, noise: usize) -> &[f64] {
        &self.noise[(substep * self.noises + noise) * self.width..][..self.width]
    }
}

/// Predicts the mean of each noise at each substep, from each of `carried`. Those are [`NoiseMemory::means`]
/// or their derivatives, which the same linear map carries forward.
fn project<'a>(
    state: &'a EndState,
    noise: &Noise,
    dt: f64,
    carried: &[&[f64]],
    substeps: usize,
) -> Result<(Vec<Vec<f64>>, Scatter<'a>)> {
    let mut predictors = Vec::new();
    let means = match &state.memory {
        NoiseMemory::Modes { first, second, .. } => {
            let decays: Vec<f64> =
                [first].into_iter().chain(second).flat_map(|own| own.decays.clone()).collect();
            let decayed = |amounts: &&[f64]| {
                let mut amounts = amounts.to_vec();
                amounts.resize(decays.len(), 0.0);
                let mut means = Vec::with_capacity(substeps);
                for _ in 0..substeps {
                    let (of_first, of_second) = amounts.split_at(first.decays.len());
                    means.push(of_first.iter().sum());
                    means.extend(second.is_some().then(|| of_second.iter().sum::<f64>()));
                    amounts.iter_mut().zip(&decays).for_each(|(amount, decay)| *amount *= decay);
                    flush_tiny(&mut amounts);
                }
                means
            };
            carried.iter().map(decayed).collect()
        }
        NoiseMemory::Values(values) => {
            let mut series: Vec<Vec<f64>> = carried.iter().map(|known| known.to_vec()).collect();
            let gamma = noise.autocovariance(dt, values.len() + substeps);
            levinson::recurse(&gamma, |predictor| {
                let Some(since_origin) = predictor.weights.get(values.len()..) else { return };
                for own in &mut series {
                    own.push(dot(&predictor.weights[predictor.weights.len() - own.len()..], own));
                }
                predictors.push([since_origin, &[predictor.variance.sqrt()]].concat());
            })
            .map_err(levinson::NotPositiveDefinite::refusal)?;
            series.iter().map(|own| own[own.len() - substeps..].to_vec()).collect()
        }
    };
    Ok((means, Scatter { state, predictors }))
}
