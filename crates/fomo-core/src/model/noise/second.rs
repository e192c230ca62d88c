//! A second noise, as in Kassel, Walter and Kantz: an independent term σ·Δt^H₂·ζ[n] in each step, with ζ unit fGn.

use super::fractional::HURST;
use crate::model::parameter::{Parameter, ParameterKey};

/// σ.
pub const EXTRA_SIGMA: ParameterKey = &Parameter {
    name: "extra_sigma",
    about: "The strength of a second, additive noise.",
    example: "0.1",
    neutral: 0.0,
    is_allowed: |sigma| sigma >= 0.0 && sigma.is_finite(),
    help: "choose 0 or more",
    // From 0 to a little more than the whole step. Linear in the variance, or the nll would be flat at 0.
    value_at: |position, scales, values| {
        scales.step_size * (1e-10 + 1.2 * position).sqrt() / scales.dt.powf(values.get(EXTRA_HURST))
    },
    // The second noise is seldom most of a step, and fits where it is are slow to converge.
    grid_position: |position| 0.7 * position * position,
};

/// H₂.
pub const EXTRA_HURST: ParameterKey = &Parameter {
    name: "extra_hurst",
    about: "The Hurst exponent of the second noise.",
    example: "0.5",
    help: "choose 0 < extra_hurst < 1; 0.5 gives ordinary Brownian motion",
    ..*HURST
};
