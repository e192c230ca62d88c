//! The score by finite differences: a model runs beside one nudged copy for each parameter.
//!
//! With the errors e and variances v, the slopes of e over √v and of ln v over √2 are columns whose Gram matrix is
//! the information. That needs a v which is known before the sample. At irregular times it holds g at the sample, and
//! the columns are then the slopes of z = e/√v and of ln √v, as Stein's identity gives for any map from x to z.

use std::f64::consts::SQRT_2;

use nalgebra::{DMatrix, DVector};

use super::filter::{Filter, FilterModel};
use super::gram::Gram;
use super::innovations::Innovations;
use super::parameters::Parameters;
use super::score::Score;
use super::stationary::steps::{self, StationarySteps};
use crate::control::Control;
use crate::data::{Observations, Sampling};
use crate::failure::Failure;
use crate::simd::{BLOCK, Column, vectorised};

/// The step of the differences, as a share of a parameter's scale. It weighs rounding against curvature.
const NUDGE: f64 = 1e-6;

/// `model` prepares the model of a vector for the kernels.
pub fn score(
    parameters: &Parameters<'_>,
    vector: &DVector<f64>,
    series: &Observations,
    control: Control<'_>,
    model: impl Fn(&DVector<f64>) -> Result<FilterModel, Failure>,
) -> Result<Score, Failure> {
    let expansion = parameters.expansion;
    let nudge = |k: usize| match k {
        _ if k < expansion.drift.size() => NUDGE * series.spread.step,
        _ if k < expansion.linear_size() => NUDGE,
        _ if k < expansion.size() => {
            NUDGE * vector.rows(expansion.linear_size(), expansion.diffusion.size()).amax()
        }
        // Inward, for a key at a bound.
        _ => NUDGE.copysign(0.5 - vector[k]),
    };
    let count = vector.len();
    let nudges: Vec<f64> = (0..count).map(nudge).collect();
    let mut models = vec![model(vector)?];
    for (k, by) in nudges.iter().enumerate() {
        let mut nudged = vector.clone();
        nudged[k] += by;
        models.push(model(&nudged)?);
    }
    let has_jacobian = models[0].continuous.as_ref().is_some_and(|own| !own.is_additive);
    let mut gram = Gram::new(count + 1);
    let (mut nll, mut quadratic) = (0.0, 0.0);
    sweep(&models, series, |batch| {
        control.check()?;
        nll += batch[0].nll();
        quadratic += batch[0].squares();
        add_slopes(batch, &nudges, has_jacobian, &mut gram);
        if nll.is_finite() { Ok(()) } else { Err(broken_down()) }
    })?;
    let gram = gram.finish();
    if !gram.iter().all(|entry| entry.is_finite()) {
        return Err(broken_down());
    }
    Ok(Score {
        nll,
        descent: -gram.column(count).rows(0, count),
        information: gram.view((0, 0), (count, count)).into_owned(),
        excess: DMatrix::zeros(count, count),
        quadratic,
    })
}

fn broken_down() -> Failure {
    Failure::not_converged(
        "the filter broke down, often since f or g is too steep for the step; try a simpler basis",
    )
}

/// Shows `visit` the innovations of all models: from the stationary kernel where it serves them, else from the filter.
pub fn sweep(
    models: &[FilterModel],
    series: &Observations,
    visit: impl FnMut(&[Innovations]) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let stationary =
        || models.iter().map(|model| StationarySteps::of(model, series.spread)).collect::<Option<Vec<_>>>();
    let may_be_stationary = series.sampling() == Sampling::Regular && series.inputs().volatility().is_empty();
    if let Some(models) = may_be_stationary.then(stationary).flatten() {
        return steps::side_by_side(&models, series.spread).sweep(series, visit);
    }
    let mut filter = Filter::of(models, series.spread);
    filter.sweep(series, visit)?;
    match filter.lane(0).0.diffusion_is_positive() {
        true => Ok(()),
        false => Err(Failure::singular("the diffusion is not positive everywhere that the series goes")),
    }
}

/// The last column of each kind is the derivative of the nll by that quantity, and so gives the gradient.
fn add_slopes(batch: &[Innovations], nudges: &[f64], has_jacobian: bool, gram: &mut Gram) {
    let own = &batch[0];
    let count = nudges.len();
    let mut of_errors = vec![Column::ZERO; count + 1];
    let mut of_variances = of_errors.clone();
    for first in (0..own.errors.len()).step_by(BLOCK) {
        let rows = first..own.errors.len().min(first + BLOCK);
        let load = |values: &[f64]| Column::padded(&values[rows.clone()]);
        let errors = load(&own.errors);
        let variances = load(&own.variances);
        vectorised!({
            let mut weights = variances;
            weights.apply(|variance| 1.0 / variance.sqrt());
            weights[rows.len()..].fill(0.0);
            for (k, (nudged, nudge)) in batch[1..].iter().zip(nudges).enumerate() {
                let inverse = 1.0 / nudge;
                of_errors[k].set(&load(&nudged.errors), &errors, |moved, own| (moved - own) * inverse);
                of_errors[k].update(&weights, |slope, weight| slope * weight);
                of_variances[k].set(&load(&nudged.variances), &variances, |moved, own| moved - own);
                of_variances[k]
                    .update(&weights, |change, weight| change * weight * weight * (inverse / SQRT_2));
            }
            of_errors[count].set(&errors, &weights, |error, weight| error * weight);
            of_variances[count].update(&of_errors[count], |_, z| (1.0 - z * z) * (1.0 / SQRT_2));
        });
        if has_jacobian {
            let z = of_errors[count];
            for (of_z, of_scale) in of_errors.iter_mut().zip(&mut of_variances).take(count) {
                of_scale.apply(|slope| slope / SQRT_2);
                (0..BLOCK).for_each(|row| of_z[row] -= z[row] * of_scale[row]);
            }
            of_variances[count] = Column::ONE;
        }
        gram.add(&of_errors);
        gram.add(&of_variances);
    }
}
