//! The filter's slow twins, which use no modes and share no code with it.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use crate::likelihood::dense;
use crate::model::basis::Curve;
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA, Model};

/// The weights of a step's points in the mean of their interpolant over the exposure, by the midpoint rule.
/// That is exact for an exposure that is a multiple of 0.05.
fn window(model: &Model) -> Vec<f64> {
    let substeps = model.substeps;
    let exposure = model.noise.get(EXPOSURE);
    let nodes = ((20.0 * exposure).round() as usize * substeps).max(1);
    let place = |node: usize| substeps as f64 * (1.0 - exposure * (node as f64 + 0.5) / nodes as f64);
    let weight = |point: usize| {
        (0..nodes).map(|node| (1.0 - (place(node) - point as f64).abs()).max(0.0)).sum::<f64>()
    };
    (0..=substeps).map(|point| weight(point) / nodes as f64).collect()
}

/// Of the second noise in so many substeps, with the factor of the lags.
fn second_covariance(model: &Model, factor: f64, steps: usize) -> DMatrix<f64> {
    let (noise, substep) = (&model.noise, model.substep());
    dense::correlation(&noise.second().unwrap_or_default(), substep, steps)
        * (factor * noise.extra_step(substep)).powi(2)
}

/// −ln p(y[1..] | y[0]) for f = slope·x and a constant g, with every sample written out as a sum of the noises.
/// With `past` substeps before the first sample the start is stationary, and with none it is diffuse.
pub fn linear_nll(model: &Model, y: &[f64], past: usize) -> f64 {
    let k = model.substeps;
    let substep = model.substep();
    let noise = &model.noise;
    let lags = noise.lag_weights();
    let factor = 1.0 - lags.iter().sum::<f64>();
    let slope = factor * model.drift.value(1.0) * substep;
    let scale = factor * model.diffusion.value(0.0) * substep.powf(noise.hurst());
    let steps = past + k * y.len();
    // How each point responds to the first one (column 0), to each substep's noise, and to each sample's error.
    let mut points = DMatrix::zeros(steps + 1, 1 + steps + y.len());
    points[(0, 0)] = 1.0;
    for i in 0..steps {
        let is_diffuse_start = past == 0 && i < k;
        let mut next = points.row(i) * if is_diffuse_start { 1.0 } else { 1.0 + slope };
        for (lag, weight) in (1..).zip(&lags).filter(|(lag, _)| i >= lag + k) {
            next += (points.row(i + 1 - lag) - points.row(i - lag)) * *weight;
        }
        next[1 + i] = 1.0;
        points.set_row(i + 1, &next);
    }
    let window = DVector::from_vec(window(model));
    let mut samples = DMatrix::zeros(y.len(), points.ncols());
    for n in 0..y.len() {
        samples.set_row(n, &window.tr_mul(&points.rows(past + n * k, k + 1)));
        samples[(n, 1 + steps + n)] = noise.get(MEASUREMENT_SIGMA);
    }
    let mut sources = DMatrix::identity(points.ncols(), points.ncols());
    sources[(0, 0)] = 0.0;
    let of_noise =
        dense::correlation(noise, substep, steps) * scale * scale + second_covariance(model, factor, steps);
    sources.view_mut((1, 1), (steps, steps)).copy_from(&of_noise);
    let covariance = &samples * sources * samples.transpose();
    // What is left of each later sample once the first is known.
    let weight = |n: usize| if past > 0 { covariance[(n, 0)] / covariance[(0, 0)] } else { samples[(n, 0)] };
    let scored: Vec<usize> = (1..y.len()).filter(|&n| !y[n].is_nan()).collect();
    let contrasts = DMatrix::from_fn(scored.len(), y.len(), |row, n| {
        if n == 0 { -weight(scored[row]) } else { f64::from(n == scored[row]) }
    });
    let errors = DMatrix::from_fn(scored.len(), 1, |row, _| y[scored[row]] - weight(scored[row]) * y[0]);
    let (gram, log_det) = dense::gram(&contrasts * &covariance * contrasts.transpose(), &errors);
    (gram[0] + log_det + scored.len() as f64 * TAU.ln()) / 2.0
}

/// The same Gaussian filter for any f and g and a diffuse start, on one long state: every point, ξ and σ·ζ.
pub fn nonlinear_nll(model: &Model, y: &[f64]) -> f64 {
    let k = model.substeps;
    let substep = model.substep();
    let noise = &model.noise;
    let lags = noise.lag_weights();
    let factor = 1.0 - lags.iter().sum::<f64>();
    let drift_factor = factor * substep;
    let noise_factor = factor * substep.powf(noise.hurst());
    let steps = k * y.len();
    let size = 3 * steps + 1;
    let xi = |i: usize| steps + 1 + i;
    let mut mean = DVector::<f64>::zeros(size);
    let mut covariance = DMatrix::<f64>::zeros(size, size);
    covariance.view_mut((xi(0), xi(0)), (steps, steps)).copy_from(&dense::correlation(noise, substep, steps));
    covariance
        .view_mut((xi(steps), xi(steps)), (steps, steps))
        .copy_from(&second_covariance(model, factor, steps));
    let mut nll = 0.0;
    for (n, &sample) in y.iter().enumerate() {
        for i in n * k..(n + 1) * k {
            let variance = covariance[(i, i)];
            let with_noise = covariance[(i, xi(i))];
            let averages = |curve: &Curve, factor: f64| {
                let reach = (3.0 * variance).max(1e-10).sqrt();
                let [low, middle, high] =
                    [-reach, 0.0, reach].map(|offset| factor * curve.value(mean[i] + offset));
                [
                    (low + 4.0 * middle + high) / 6.0,
                    (high - low) / (2.0 * reach),
                    (high + low - 2.0 * middle) / reach.powi(2),
                ]
            };
            let ([f0, f1, f2], [s0, s1, s2]) = match n {
                0 => ([0.0; 3], [noise_factor * model.diffusion.value(sample), 0.0, 0.0]),
                _ => (averages(&model.drift, drift_factor), averages(&model.diffusion, noise_factor)),
            };
            let mut loading = DVector::zeros(size);
            loading[i] = 1.0;
            loading[xi(steps + i)] = 1.0;
            for (lag, weight) in (1..).zip(&lags).filter(|(lag, _)| i >= lag + k) {
                loading[i + 1 - lag] += weight;
                loading[i - lag] -= weight;
            }
            mean[i + 1] = loading.dot(&mean) + f0 + s0 * mean[xi(i)] + s1 * with_noise;
            loading[i] += f1 + s1 * mean[xi(i)] + s2 * with_noise;
            loading[xi(i)] = s0;
            let with_all = &covariance * &loading;
            covariance.set_column(i + 1, &with_all);
            covariance.set_row(i + 1, &with_all.transpose());
            let rest = s1 * s1 * (variance * covariance[(xi(i), xi(i))] + with_noise.powi(2))
                + (f2 * variance).powi(2) / 2.0;
            covariance[(i + 1, i + 1)] = loading.dot(&with_all) + rest;
        }
        let mut seen = DVector::zeros(size);
        seen.rows_mut(n * k, k + 1).copy_from_slice(&window(model));
        let with_sample = &covariance * &seen;
        let variance = seen.dot(&with_sample) + noise.get(MEASUREMENT_SIGMA).powi(2);
        let error = sample - seen.dot(&mean);
        if n == 0 {
            // Every point so far moves by the first sample's whole error.
            let gain = DVector::from_fn(size, |i, _| f64::from(i <= k));
            mean += &gain * error;
            covariance += &gain * gain.transpose() * variance
                - &gain * with_sample.transpose()
                - &with_sample * gain.transpose();
        } else if !sample.is_nan() {
            mean += &with_sample * (error / variance);
            covariance -= &with_sample * with_sample.transpose() / variance;
            nll += (error * error / variance + (TAU * variance).ln()) / 2.0;
        }
    }
    nll
}
