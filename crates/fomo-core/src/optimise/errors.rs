//! From a minimum to a fit in the user's units, whose errors of f and g include those of the keys.

use nalgebra::{DMatrix, DVector};

use super::problem::Problem;
use super::scoring::Minimum;
use crate::data::Spread;
use crate::failure::Failure;
use crate::fit::{Fit, NoiseEstimate, Warning};
use crate::model::basis::Curve;
use crate::model::features::Features;
use crate::model::noise::Noise;
use crate::model::{INSTRUMENT_KEYS, LAG_KEYS, MEASUREMENT_SIGMA, ParameterKey};
use crate::stats::sample::bisect;

/// A key this close to an end of its range, as a share of it, is taken to lie there.
const AT_BOUNDARY: f64 = 0.002;
/// A key whose standard error is more than this share of its range could be anywhere in it.
const UNDETERMINED: f64 = 0.5;
/// A second minimum within this much nll of the best cannot be ruled out at 95%.
const NEARLY_AS_GOOD: f64 = 3.0;
/// Two estimates that are correlated beyond this have five times the errors that each would have alone.
const CONFOUNDED: f64 = 0.98;

/// The fit at the first of these minima.
pub fn fit_at(problem: &Problem<'_>, minima: &[Minimum]) -> Result<Fit, Failure> {
    let (parameters, best) = (&problem.parameters, &minima[0]);
    let expansion = parameters.expansion;
    let size = expansion.size();
    let model = parameters.model(&best.vector)?;
    let of_vector = covariance(problem, best)?;
    let mut slopes = jacobian(problem, &best.vector);
    // At σ = 0 the derivative of σ by its position is infinite, so σ gets no error. That of σ² still widens the others.
    if let Some(axis) =
        parameters.keys.iter().position(|&key| key == MEASUREMENT_SIGMA && !model.noise.has(key))
    {
        slopes.row_mut(size + axis).fill(0.0);
    }
    let covariance = &slopes * &of_vector * slopes.transpose();
    let estimate = |(index, &key): (usize, &ParameterKey)| {
        let std_error = Some(covariance[(index, index)].sqrt()).filter(|&error| error > 0.0);
        NoiseEstimate { key, estimate: model.noise.get(key), std_error }
    };
    let mut estimates: Vec<NoiseEstimate> = (size..).zip(parameters.keys).map(estimate).collect();

    let mut warnings = Vec::new();
    if !best.is_settled && !estimates.is_empty() {
        warnings.push(Warning::NotQuadratic);
    }
    for (axis, &position) in parameters.positions(&best.vector).iter().enumerate() {
        warnings.extend(key_warning(
            &estimates,
            axis,
            position,
            of_vector[(size + axis, size + axis)].sqrt(),
        ));
        let pairs = (0..axis)
            .map(|other| ([estimates[other], estimates[axis]], covariance[(size + other, size + axis)]));
        warnings.extend(pairs.filter_map(|(pair, covariance)| confounding(pair, covariance)));
    }
    warnings.extend(minima.get(1).and_then(|second| second_minimum(problem, best, second)));
    warnings.extend(vanishing(&model.diffusion, problem.context.series.spread));

    // The lag weights move from θ to the end, among the estimates of the noise.
    let lags = expansion.drift.size()..expansion.linear_size();
    estimates.extend(lags.clone().zip(&LAG_KEYS).map(estimate));
    let order: Vec<usize> = (0..lags.start).chain(lags.end..covariance.nrows()).chain(lags).collect();
    Ok(Fit {
        features: Features::default(),
        model,
        covariance: covariance.select_rows(&order).select_columns(&order),
        noise_estimates: estimates,
        start: problem.estimator.start,
        nll: best.nll,
        steps: problem.steps(),
        memory: None,
        warnings,
    })
}

/// The inverse of the information. Keys that lie at a bound, or that the series does not determine, count as known.
fn covariance(problem: &Problem<'_>, minimum: &Minimum) -> Result<DMatrix<f64>, Failure> {
    let parameters = &problem.parameters;
    let (size, keys) = (parameters.expansion.size(), parameters.keys.len());
    let information = &minimum.information;
    let of_theta = parameters.expansion.invert(&information.view((0, 0), (size, size)).into_owned())?;
    // How the best vector moves with each key, and the information on the keys along those directions.
    let mut directions =
        (-&of_theta * information.view((0, size), (size, keys))).resize_vertically(size + keys, 0.0);
    directions.rows_mut(size, keys).fill_with_identity();
    let profiled = information.rows(size, keys) * &directions;
    // An instrument's key at the end of its range may truly be a little inside, so its uncertainty still counts.
    let counts = |&axis: &usize| {
        INSTRUMENT_KEYS.contains(&parameters.keys[axis])
            || (AT_BOUNDARY..1.0 - AT_BOUNDARY).contains(&minimum.vector[size + axis])
    };
    let mut covariance = of_theta.resize(size + keys, size + keys, 0.0);
    let mut kept: Vec<usize> = (0..keys).filter(counts).collect();
    // Each round drops the key with the largest share in the flattest direction, until the rest are determined.
    while !kept.is_empty() {
        let mut eigen = profiled.select_rows(&kept).select_columns(&kept).symmetric_eigen();
        let (weakest, curvature) = eigen.eigenvalues.argmin();
        if curvature > UNDETERMINED.powi(-2) {
            eigen.eigenvalues.apply(|value| *value = value.recip());
            let directions = directions.select_columns(&kept);
            covariance += &directions * eigen.recompose() * directions.transpose();
            break;
        }
        kept.remove(eigen.eigenvectors.column(weakest).iamax());
    }
    Ok(covariance)
}

/// The derivatives of the weights and of the keys' values by the vector. g's weights move with H through Δt^H.
fn jacobian(problem: &Problem<'_>, vector: &DVector<f64>) -> DMatrix<f64> {
    /// Near the square root of the rounding error, where a one-sided difference is best.
    const NUDGE: f64 = 1e-7;
    let parameters = &problem.parameters;
    let (theta, dt) = (parameters.theta(vector), parameters.scales.dt);
    let values = |noise: &Noise| {
        let weights = parameters.expansion.weights(&theta, dt, parameters.step_scale(noise));
        parameters.vector(&weights, &parameters.keys.iter().map(|key| noise.get(key)).collect::<Vec<_>>())
    };
    let noise = parameters.noise(parameters.positions(vector));
    let by_theta = parameters.expansion.weight_slopes(&theta, dt, parameters.step_scale(&noise));
    let mut slopes = by_theta.resize(vector.len(), vector.len(), 0.0);
    for index in theta.len()..vector.len() {
        let mut nudged = vector.clone();
        nudged[index] += NUDGE;
        slopes.set_column(
            index,
            &((values(&parameters.noise(parameters.positions(&nudged))) - values(&noise)) / NUDGE),
        );
    }
    slopes
}

/// Warns if the key on this axis is undetermined, or at or near a bound. `error` is that of its position from 0 to 1.
fn key_warning(estimates: &[NoiseEstimate], axis: usize, position: f64, error: f64) -> Option<Warning> {
    let found = estimates[axis];
    // No noise, no exposure and a full exposure are all ordinary results.
    if INSTRUMENT_KEYS.contains(&found.key) && (found.estimate == 0.0 || found.std_error.is_some()) {
        return None;
    }
    let NoiseEstimate { key, estimate: value, std_error } = found;
    let room = position.min(1.0 - position);
    if room < AT_BOUNDARY {
        Some(Warning::AtBoundary { key, value })
    } else if std_error.is_none() {
        let others = estimates.iter().map(|other| other.key).filter(|&other| other != key).collect();
        Some(Warning::Undetermined { key, others })
    } else {
        (room < error).then_some(Warning::NearBoundary { key, value })
    }
}

fn confounding([first, second]: [NoiseEstimate; 2], covariance: f64) -> Option<Warning> {
    let correlation = covariance / (first.std_error? * second.std_error?);
    (correlation.abs() > CONFOUNDED)
        .then_some(Warning::Correlated { keys: [first.key, second.key], correlation })
}

fn second_minimum(problem: &Problem<'_>, best: &Minimum, second: &Minimum) -> Option<Warning> {
    let parameters = &problem.parameters;
    let noise = parameters.noise(parameters.positions(&second.vector));
    let values = parameters.keys.iter().map(|&key| (key, noise.get(key))).collect();
    let excess = second.nll - best.nll;
    (excess < NEARLY_AS_GOOD).then_some(Warning::SecondMinimum { values, excess })
}

/// Looks a tenth of the visited range past each end, where a simulation from the fit would soon go.
fn vanishing(diffusion: &Curve, spread: Spread) -> Option<Warning> {
    let is_positive = |x: f64| diffusion.formula().is_some() || diffusion.value(x) > 0.0;
    let margin = |k: i32| (spread.max - spread.min) * f64::from(k) / 100.0;
    let mut brackets =
        (1..=10).flat_map(|k| [(spread.min, spread.min - margin(k)), (spread.max, spread.max + margin(k))]);
    let (inside, outside) =
        brackets.find(|&(inside, outside)| is_positive(inside) && !is_positive(outside))?;
    Some(Warning::VanishingDiffusion {
        x: bisect(inside, outside, is_positive),
        is_inverse: diffusion.inverse,
    })
}
