//! What to fit.

use super::FeatureKeys;
use crate::data::inputs::TIME;
use crate::data::{Observations, Sampling};
use crate::expression::Expression;
use crate::failure::Failure;
use crate::likelihood::expansion::Expansion;
use crate::likelihood::stationary::routes::Solver;
use crate::model::basis::Family;
use crate::model::noise::{Convention, EXTRA_SIGMA, HURST, Noise, RESPONSE_TIME};
use crate::model::{INSTRUMENT_KEYS, MEASUREMENT_SIGMA, ParameterKey, SegmentStart};

/// Free particles need a track of this many steps.
pub(crate) const FREE_STEPS: usize = 4;

/// What to fit, and under which noise.
#[derive(Debug, Clone)]
pub struct Estimator {
    pub drift: Family,
    pub diffusion: Family,
    /// The diffusion's basis expands 1/g.
    pub inverse: bool,
    /// Its values for the keys in `fitted` are ignored.
    pub noise: Noise,
    pub fitted: Vec<ParameterKey>,
    pub solver: Solver,
    pub convention: Convention,
    /// How many lag weights to fit.
    pub lags: usize,
    pub substeps: Substeps,
    pub start: SegmentStart,
    pub open: OpenKeys,
    /// The series are tracks of free particles. H and the measurement noise are then posterior medians, which suit
    /// short tracks too.
    pub free: bool,
    pub features: FeatureKeys,
}

/// The keys of short memory that the fit is to choose among. Those that a user has given are not open.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct OpenKeys {
    pub lags: bool,
    pub ma1: bool,
    pub exposure: bool,
    pub measurement_sigma: bool,
    /// An exposure that is chosen may bring substeps.
    pub substeps: bool,
    /// `short_memory = "auto"`, which also asks for the range of H. Without it only `lags` can be open.
    pub short_memory: bool,
    /// At irregular times, a level that wanders is one more candidate.
    pub wandering: bool,
}

impl OpenKeys {
    /// `short_memory = "auto"` with no other key given.
    pub const ALL: Self = Self {
        lags: true,
        ma1: true,
        exposure: true,
        measurement_sigma: true,
        substeps: true,
        short_memory: true,
        wandering: false,
    };

    pub fn any(self) -> bool {
        self.lags || self.short_memory || self.wandering
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Substeps {
    Given(usize),
    /// As many as the drift's rate and an exposure need.
    Auto,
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
            start: SegmentStart::Diffuse,
            open: OpenKeys::default(),
            free: false,
            features: FeatureKeys::default(),
        }
    }

    /// With H and the measurement noise fitted.
    pub fn free_particles() -> Self {
        let drift = Family::Fixed(Self::no_drift());
        Self { drift, fitted: vec![HURST, MEASUREMENT_SIGMA], free: true, ..Self::polynomial(0, 0, 0.5) }
    }

    pub(crate) fn no_drift() -> Expression {
        Expression::parse("0", "x", &[]).expect("0 is a formula")
    }

    pub(crate) fn expansion(&self, series: &Observations) -> Result<Expansion, Failure> {
        Expansion::new([&self.drift, &self.diffusion], self.lags, self.inverse, series)
    }

    /// Whether the fit selects among the terms of the drift.
    pub fn selects(&self) -> bool {
        matches!(self.drift, Family::Selected { .. })
    }

    pub fn unknowns(&self) -> usize {
        self.drift.size() + self.diffusion.size() + self.fitted.len() + self.lags
    }

    /// Whether f or g depends on the time, so that it matters when each segment starts.
    pub fn uses_time(&self) -> bool {
        let formulas = [self.drift.formulas(), self.diffusion.formulas()].concat();
        formulas.iter().any(|formula| formula.used_inputs().any(|input| input == TIME))
    }

    /// The shortest series that can be fitted: two steps for each unknown.
    pub fn fewest_steps(&self) -> usize {
        if self.free { FREE_STEPS } else { 2 * self.unknowns() }
    }

    /// Whether the key has a value that does something, or is fitted.
    pub fn uses(&self, key: ParameterKey) -> bool {
        self.noise.has(key) || self.fitted.contains(&key)
    }

    /// The setting that rules out the stationary kernel and calls for the filter, if there is one.
    pub fn needs_filter(&self, sampling: Sampling) -> Option<&'static str> {
        let others = [
            ("substeps", self.substeps != Substeps::Given(1)),
            ("start", self.start == SegmentStart::Stationary),
            ("bridge", sampling == Sampling::Bridged),
            ("irregular times", sampling == Sampling::Irregular),
            // The factor 1 − Σρ then scales the noise, and the lagged steps are no longer mere columns.
            ("lags", self.lags > 0 && matches!(self.diffusion, Family::Fixed(_))),
        ];
        let mut reasons = INSTRUMENT_KEYS.map(|key| (key.name, self.uses(key))).into_iter().chain(others);
        reasons.find(|(_, holds)| *holds).map(|(name, _)| name)
    }

    /// Whether the gradient must come from finite differences, with a nudged copy of the model running beside the fit's
    /// for each parameter. That is so where f or g changes the covariance of the steps by more than a scale.
    pub fn runs_side_by_side(&self, sampling: Sampling) -> bool {
        self.uses(EXTRA_SIGMA) || self.needs_filter(sampling).is_some()
    }

    /// The same without its instrument, so that the stationary kernel can give the filter an initial guess.
    #[must_use]
    pub fn without_instrument(&self) -> Self {
        let plain = INSTRUMENT_KEYS.iter().fold(self.clone(), |plain, key| plain.fixing(key, key.neutral));
        Self {
            substeps: Substeps::Given(1),
            start: SegmentStart::Diffuse,
            open: OpenKeys::default(),
            ..plain
        }
    }

    /// Whether the drift's and the diffusion's degree are to be chosen.
    pub fn automatic_degrees(&self) -> [bool; 2] {
        [&self.drift, &self.diffusion].map(|family| matches!(family.base(), Family::AutoPolynomial))
    }

    pub(crate) fn has_automatic_degree(&self) -> bool {
        self.automatic_degrees().contains(&true)
    }

    /// With these degrees for those that were to be chosen.
    #[must_use]
    pub fn with_degrees(&self, degrees: [usize; 2]) -> Self {
        let mut chosen = self.clone();
        for (family, degree) in [&mut chosen.drift, &mut chosen.diffusion].into_iter().zip(degrees) {
            if matches!(family.base(), Family::AutoPolynomial) {
                *family = family.with_base(Family::Polynomial(degree));
            }
        }
        chosen
    }

    /// The equivalent estimator for irregular times, where there are no whole steps.
    #[must_use]
    pub(crate) fn in_continuous_time(&self) -> Self {
        let mut own = Self { lags: 0, free: false, ..self.clone() };
        if self.lags > 0 && !self.uses(RESPONSE_TIME) {
            own.fitted.push(RESPONSE_TIME);
        }
        if self.substeps == Substeps::Given(1) {
            own.substeps = Substeps::Auto;
        }
        // The grid of free particles needs equal steps, so their instrument is chosen as short memory is.
        if self.free {
            let [measurement_sigma, exposure] = INSTRUMENT_KEYS.map(|key| self.fitted.contains(&key));
            own.fitted.retain(|key| !INSTRUMENT_KEYS.contains(key));
            own.open = OpenKeys { exposure, measurement_sigma, short_memory: true, ..OpenKeys::default() };
            own.features = FeatureKeys::default();
        }
        own
    }

    /// The same estimator with a key fixed at a value.
    #[must_use]
    pub fn fixing(&self, key: ParameterKey, value: f64) -> Self {
        let mut fixed = self.clone();
        fixed.noise.set(key, value);
        fixed.fitted.retain(|&other| other != key);
        fixed
    }
}
