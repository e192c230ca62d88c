//! What is known of x and of the noise to come, after some sample.

use nalgebra::DMatrix;

use crate::model::noise::Modes;

/// At a sample, given all samples of its segment up to it.
#[derive(Debug, Clone, PartialEq)]
pub struct EndState {
    /// The mean of x, which is the sample itself unless there is an instrument.
    pub x: f64,
    /// The means of the steps that the lags weigh, the latest first.
    pub last_steps: Vec<f64>,
    /// None if those are known exactly.
    pub uncertainty: Option<StateUncertainty>,
    pub memory: NoiseMemory,
    /// For each parameter, in the order of the fit's covariance. Empty in a state that is itself part of a slope.
    ///
    /// Other parameters give other past residuals, and a long memory then cancels most of their effect:
    /// a higher level of f leaves lower residuals, which persist. A forecast that left this out would be too wide.
    pub slopes: Vec<StateSlope>,
}

/// With a row for x and for each of the last steps.
#[derive(Debug, Clone, PartialEq)]
pub struct StateUncertainty {
    pub covariance: DMatrix<f64>,
    /// The covariance with the noise l substeps on is Σ with_noise[row, j]·λ[j]^l.
    pub with_noise: DMatrix<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum NoiseMemory {
    /// l substeps on, the noise has the mean Σ mean[j]·λ[j]^l. The covariance of its values l and l′ steps on is
    /// γ(l − l′) − Σ explained[j, j′]·λ[j]^l·λ[j′]^l′. The second noise's modes come after the first's.
    Modes { first: Modes, second: Option<Modes>, mean: Vec<f64>, explained: DMatrix<f64> },
    /// A `correlation` has no modes, so the segment's noise values are kept.
    Values(Vec<f64>),
}

/// How a state depends on one parameter.
#[derive(Debug, Clone, PartialEq)]
pub enum StateSlope {
    /// The derivatives of [`EndState::means`] and of [`NoiseMemory::means`]. Of noise values, only the last ones.
    Means { state: Vec<f64>, noise: Vec<f64> },
    /// For a parameter that changes the modes or the covariances too: the whole state after a small change.
    Nudged { by: f64, state: Box<EndState> },
}

impl EndState {
    /// Of x, then of the last steps.
    pub fn means(&self) -> Vec<f64> {
        [&[self.x], &self.last_steps[..]].concat()
    }
}

impl NoiseMemory {
    /// What the mean of the noise to come is linear in.
    pub fn means(&self) -> &[f64] {
        match self {
            Self::Modes { mean, .. } => mean,
            Self::Values(values) => values,
        }
    }
}
