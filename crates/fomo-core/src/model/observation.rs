//! What an instrument does to a path: it averages over its exposure, and adds white noise.
//!
//! On a grid, the filter, `stationary/steps.rs` and the simulator take an instrument's weights from `exposure_window`.
//! For another shape of shutter, add its `Parameter` here and to `INSTRUMENT_KEYS`, and use it in the weights.
//! `filter/irregular/` and `tracks/blur.rs` average evenly by formulas of their own. A response that outlasts a step
//! is a lag.

use super::noise::EXTRA_SIGMA;
use super::parameter::{Parameter, ParameterKey, ParameterValues};

/// σ, in the unit of x.
pub const MEASUREMENT_SIGMA: ParameterKey = &Parameter {
    name: "measurement_sigma",
    about: "The standard deviation of the white noise that the instrument adds to each sample.",
    example: "0.01",
    // Noise alone makes steps of √2·σ, so the range ends a little past that. It is linear in the variance, or
    // the nll would be flat at 0.
    value_at: |position, scales, _| scales.step_size * (0.75 * position).sqrt(),
    ..*EXTRA_SIGMA
};

pub const EXPOSURE: ParameterKey = &Parameter {
    name: "exposure",
    about: "The share of each step, at its end, over which the instrument averages.",
    example: "1",
    neutral: 0.0,
    is_allowed: |share| (0.0..=1.0).contains(&share),
    help: "choose a share of the step from 0 to 1",
    value_at: |position, _, _| position,
    grid_position: |position| position,
};

pub const INSTRUMENT_KEYS: [ParameterKey; 2] = [MEASUREMENT_SIGMA, EXPOSURE];

/// Whether a sample is more than the path's value at the end of its step.
pub fn is_averaged(values: &ParameterValues) -> bool {
    values.is_active(EXPOSURE)
}

/// The weights of a step's `substeps` + 1 points in the mean of their linear interpolant over the exposure.
pub fn exposure_window(values: &ParameterValues, substeps: usize) -> Vec<f64> {
    let exposure = values.get(EXPOSURE);
    let mut weights = vec![0.0; substeps + 1];
    if exposure == 0.0 {
        weights[substeps] = 1.0;
        return weights;
    }
    let exposed = exposure * substeps as f64;
    for substep in 0..substeps {
        let covered = (exposed - (substeps - 1 - substep) as f64).clamp(0.0, 1.0);
        weights[substep] += covered * covered / 2.0 / exposed;
        weights[substep + 1] += (covered - covered * covered / 2.0) / exposed;
    }
    weights
}
