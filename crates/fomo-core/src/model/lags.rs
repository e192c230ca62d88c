//! Inertia, or a sensor's response time: Δx[n] = Σ ρ[j]·Δx[n−j] + (1 − Σρ)·(f·Δt + g·Δξ).
//! The factor keeps the long-time meaning of f and g. Steps before a segment's start count as 0.

use super::parameter::{Parameter, ParameterKey};
use crate::limits;

/// ρ[1], ρ[2], …. They are coefficients of the fit, so their range is never searched.
pub const LAG_KEYS: [ParameterKey; limits::LAGS] = [
    &lag("lag1"),
    &lag("lag2"),
    &lag("lag3"),
    &lag("lag4"),
    &lag("lag5"),
    &lag("lag6"),
    &lag("lag7"),
    &lag("lag8"),
];

const fn lag(name: &'static str) -> Parameter {
    Parameter {
        name,
        about: "The weight of an earlier step in the next one.",
        example: "0.5",
        neutral: 0.0,
        is_allowed: f64::is_finite,
        help: "choose a finite number",
        value_at: |position, _, _| 2.0 * position - 1.0,
        grid_position: |position| position,
    }
}

/// 1 − Σρ.
pub fn lag_factor(weights: &[f64]) -> f64 {
    1.0 - weights.iter().sum::<f64>()
}

/// Whether a step's effect on later steps dies out: every reflection coefficient is between −1 and 1.
pub fn lags_are_stable(weights: &[f64]) -> bool {
    let Some((&last, rest)) = weights.split_last() else { return true };
    let lower = |(weight, mirrored): (&f64, &f64)| (weight + last * mirrored) / (1.0 - last * last);
    last.abs() < 1.0 && lags_are_stable(&rest.iter().zip(rest.iter().rev()).map(lower).collect::<Vec<_>>())
}
