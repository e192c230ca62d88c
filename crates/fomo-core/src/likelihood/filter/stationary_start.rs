//! The state of a linear process that has run for ever.
//!
//! With v for x and the last steps, a substep is v ← A·v + b·ξ. For a noise with the modes (w, λ),
//!
//! ```text
//! p[j] = w[j]·(1 − λ[j]·A)⁻¹·b,     C = Σ p[j],     P = A·P·Aᵀ + γ(0)·b·bᵀ + A·C·bᵀ + b·Cᵀ·Aᵀ
//! ```

use nalgebra::{DMatrix, DVector};
use pulp::Simd;

use crate::likelihood::lanes::Lanes;
use crate::model::lags_are_stable;
use crate::model::noise::Modes;

/// A linear process is stationary only while its relaxation per substep is below 2.
const FASTEST_RELAXATION: f64 = 1.9;

pub struct StationaryState {
    /// Per substep.
    relaxation: f64,
    /// P and p under each of the two noises, at a scale of 1. p has a column for each mode.
    covariances: [DMatrix<f64>; 2],
    with_noise: [DMatrix<f64>; 2],
}

impl StationaryState {
    /// None if the process has no stationary state.
    pub fn new(relaxation: f64, lag_weights: &[f64], modes: &[Modes; 2]) -> Option<Self> {
        let relaxation = relaxation.min(FASTEST_RELAXATION);
        let of_step = [&[-relaxation], lag_weights].concat();
        let size = of_step.len();
        // The weights of x, and of x one step earlier and so on, in the next x.
        let lag = |k: usize| lag_weights.get(k).copied().unwrap_or(0.0);
        let of_x = |k: usize| lag(k) + if k == 0 { 1.0 - relaxation } else { -lag(k - 1) };
        if !lags_are_stable(&(0..size).map(of_x).collect::<Vec<_>>()) {
            return None;
        }
        let transition = DMatrix::from_fn(size, size, |row, column| match row {
            0 => of_step[column] + f64::from(column == 0),
            1 => of_step[column],
            _ => f64::from(column + 1 == row),
        });
        let loading = DVector::from_fn(size, |row, _| f64::from(row < 2));
        let lyapunov = (DMatrix::identity(size * size, size * size) - transition.kronecker(&transition)).lu();
        let under = |modes: &Modes| {
            let mut with_noise = DMatrix::zeros(size, modes.decays.len());
            for (j, (&weight, &decay)) in modes.weights.iter().zip(&modes.decays).enumerate() {
                let response = (DMatrix::identity(size, size) - &transition * decay).lu().solve(&loading)?;
                with_noise.set_column(j, &(response * weight));
            }
            let mixed = &transition * with_noise.column_sum() * loading.transpose();
            let added = &loading * loading.transpose() * modes.variance + &mixed + mixed.transpose();
            let entries = lyapunov.solve(&DVector::from_column_slice(added.as_slice()))?;
            Some((DMatrix::from_column_slice(size, size, entries.as_slice()), with_noise))
        };
        let (first, second) = (under(&modes[0])?, under(&modes[1])?);
        Some(Self { relaxation, covariances: [first.0, second.0], with_noise: [first.1, second.1] })
    }
}

/// The states of several models, with the matrices by rows.
pub struct StationaryLanes<S: Simd> {
    pub relaxation: Lanes<S>,
    pub covariances: Vec<[Lanes<S>; 2]>,
    pub with_noise: Vec<Lanes<S>>,
}

impl<S: Simd> StationaryLanes<S> {
    /// Padded with zeros to `size` variables, and to so many `modes` of each noise.
    pub fn new(simd: S, states: &[&StationaryState], size: usize, modes: [usize; 2]) -> Self {
        let lanes = |matrix: &dyn Fn(&StationaryState) -> &DMatrix<f64>, entry: (usize, usize)| {
            Lanes::of(simd, states, |state| matrix(state).get(entry).copied().unwrap_or(0.0))
        };
        let mut covariances = Vec::new();
        let mut with_noise = Vec::new();
        for row in 0..size {
            covariances.extend(
                (0..size).map(|j| [0, 1].map(|noise| lanes(&|own| &own.covariances[noise], (row, j)))),
            );
            for (noise, count) in modes.into_iter().enumerate() {
                with_noise.extend((0..count).map(|j| lanes(&|own| &own.with_noise[noise], (row, j))));
            }
        }
        Self { relaxation: Lanes::of(simd, states, |state| state.relaxation), covariances, with_noise }
    }
}
