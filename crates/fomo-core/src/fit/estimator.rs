//! What to fit.

use crate::basis::Family;
use crate::dynamics::SegmentStart;
use crate::noise::{Convention, INSTRUMENT_KEYS, Noise, NoiseKey};

/// What to fit, and under which noise.
#[derive(Debug, Clone)]
pub struct Estimator {
    pub drift: Family,
    pub diffusion: Family,
    /// The diffusion's basis expands 1/g.
    pub inverse: bool,
    /// The values of the keys in `fitted` play no part.
    pub noise: Noise,
    pub fitted: Vec<NoiseKey>,
    pub solver: Solver,
    pub convention: Convention,
    /// How many lag weights to fit.
    pub lags: usize,
    pub substeps: Substeps,
    pub start: SegmentStart,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Substeps {
    Given(usize),
    /// As many as the drift's rate and an exposure need.
    Auto,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Solver {
    Modes,
    Toeplitz,
}

impl Estimator {
    /// Polynomials under plain fGn.
    pub fn polynomial(drift: usize, diffusion: usize, hurst: f64) -> Self {
        Self {
            drift: Family::Polynomial(drift),
            diffusion: Family::Polynomial(diffusion),
            inverse: false,
            noise: Noise::fractional(hurst),
            fitted: Vec::new(),
            solver: Solver::Modes,
            convention: Convention::Standard,
            lags: 0,
            substeps: Substeps::Given(1),
            start: SegmentStart::Free,
        }
    }

    pub fn unknowns(&self) -> usize {
        self.drift.size() + self.diffusion.size() + self.fitted.len() + self.lags
    }

    /// With fewer steps than this there are more unknowns than the series can settle.
    pub fn fewest_steps(&self) -> usize {
        2 * self.unknowns()
    }

    /// Whether the key has a value that does something, or is fitted.
    pub fn uses(&self, key: NoiseKey) -> bool {
        self.noise.has(key) || self.fitted.contains(&key)
    }

    /// The key that takes the fit from the fast kernel to the filter, if there is one.
    pub fn needs_filter(&self, has_gaps: bool) -> Option<&'static str> {
        let others = [
            ("substeps", self.substeps != Substeps::Given(1)),
            ("start", self.start == SegmentStart::Stationary),
            ("bridge", has_gaps),
            // The factor 1 − Σρ then scales the noise, and the lagged steps are no longer mere columns.
            ("lags", self.lags > 0 && matches!(self.diffusion, Family::Fixed(_))),
        ];
        let mut reasons = INSTRUMENT_KEYS.map(|key| (key.name, self.uses(key))).into_iter().chain(others);
        reasons.find(|(_, holds)| *holds).map(|(name, _)| name)
    }

    /// The same without its instrument, for the fast kernel to give the filter a start.
    #[must_use]
    pub fn without_instrument(&self) -> Self {
        let plain = INSTRUMENT_KEYS.iter().fold(self.clone(), |plain, key| plain.holding(key, key.neutral));
        Self { substeps: Substeps::Given(1), start: SegmentStart::Free, ..plain }
    }

    /// The same estimator with a key held at a value.
    #[must_use]
    pub fn holding(&self, key: NoiseKey, value: f64) -> Self {
        let mut held = self.clone();
        held.noise.set(key, value);
        held.fitted.retain(|&other| other != key);
        held
    }
}
