//! How closely a minimum is to be found.

use crate::model::noise::Resolution;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Effort {
    /// How many modes approximate the noise. `STANDARD` means the estimator's own solver.
    pub resolution: Resolution,
    /// The error that may be left in a parameter, in standard errors.
    pub parameter_error: f64,
    pub nll_error: f64,
    pub most_passes: usize,
}

impl Effort {
    pub const FULL: Self =
        Self { resolution: Resolution::STANDARD, parameter_error: 0.007, nll_error: 0.002, most_passes: 300 };
    /// Enough for an initial guess. The error is bounded cautiously, and is mostly far less.
    pub const START: Self =
        Self { resolution: Resolution::ROUGH, parameter_error: 1.5, nll_error: f64::INFINITY, ..Self::FULL };

    /// To tell the local minima over the keys apart.
    pub const SEARCH: Self =
        Self { resolution: Resolution::COARSE, parameter_error: 1.0, nll_error: 0.05, most_passes: 120 };
    /// To compare models, where a tenth in the nll does not matter.
    pub const COMPARE: Self =
        Self { resolution: Resolution::CLOSE, parameter_error: 1.0, nll_error: 0.1, most_passes: 40 };
    /// To tell which models are worth comparing.
    pub const SCREEN: Self =
        Self { resolution: Resolution::COARSE, parameter_error: 2.0, nll_error: 0.5, ..Self::COMPARE };

    pub fn is_fine(&self) -> bool {
        [Resolution::STANDARD, Resolution::CLOSE].contains(&self.resolution)
    }
}
