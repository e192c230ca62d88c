//! Runs a spec's estimator on a series, with H from DFA where the spec asks for that, and checks the fit.

use fomo_core::control::Control;
use fomo_core::data::Observations;
use fomo_core::diagnostics::dfa::DfaEstimate;
use fomo_core::diagnostics::residuals::{self, Check};
use fomo_core::fit::{
    Estimator, FeatureKeys, Fit, NoiseEstimate, ParticleKeys, Solver, Warning, WarningKind,
};
use fomo_core::likelihood::stationary::routes::SharedRoutes;
use fomo_core::model::noise::HURST;
use fomo_core::stats::sample::Z95;
use fomo_core::{Failure, wording};

use crate::spec::{EstimatorSpec, Spec};

/// On a shorter track the residual checks have little power, and would cost more than the fit.
const FEWEST_CHECKED_FREE_STEPS: usize = 1000;

impl EstimatorSpec {
    pub fn fit(
        &self,
        series: &Observations,
        shared: Option<&SharedRoutes>,
        control: Control<'_>,
    ) -> Result<(Fit, Option<DfaEstimate>), Failure> {
        let (series, shared) =
            if self.interpolates { (&series.interpolated(), None) } else { (series, shared) };
        let Some(dfa) = self.dfa else {
            return Ok((self.estimator.fit_under(series, shared, control)?, None));
        };
        let found = dfa.estimate(series).map_err(Failure::not_converged)?;
        let mut fit = self.estimator.fixing(HURST, found.hurst).fit_under(series, None, control)?;
        fit.count_as_estimated(HURST);
        Ok((fit, Some(found)))
    }

    /// Refits the model of `fit` to its [`Fit::process`] at other values of H. It uses the modes solver, which
    /// costs O(N) for each.
    pub fn frozen_at(&self, fit: &Fit) -> Estimator {
        Estimator { solver: Solver::Modes, features: FeatureKeys::default(), ..self.estimator.frozen_at(fit) }
    }

    /// For series that are drawn from its `fit`. An H from DFA is kept too, so that the coefficients compare.
    #[must_use]
    pub fn for_bootstrap(&self, fit: &Fit) -> Self {
        Self { estimator: self.estimator.frozen_at(fit), dfa: None, ..self.clone() }
    }

    /// For the training part. It drops the particle keys: trap centres and stage drift need the whole series.
    #[must_use]
    pub fn for_holdout(&self) -> Self {
        let mut own = self.clone();
        own.estimator.features.particles = ParticleKeys::default();
        own
    }

    /// The likelihood's own H, for a fit that took H from DFA. The fit gets a warning if the two disagree.
    pub fn cross_check(
        &self,
        dfa: &DfaEstimate,
        fit: &mut Fit,
        series: &Observations,
        control: Control<'_>,
    ) -> Option<NoiseEstimate> {
        let series = &*fit.process(series).ok()?;
        let mut estimator = self.frozen_at(fit);
        estimator.fitted.insert(0, HURST);
        let refit = estimator.fit_under(series, None, control).ok()?;
        let likelihood = refit.noise_estimates[0];
        fit.warnings.extend(disagreement(dfa, likelihood));
        Some(likelihood)
    }

    /// Warnings about its fit to measured data. Free particles have neither a drift nor an Euler scheme to be wary of.
    pub fn cautions(&self, fit: &Fit, series: &Observations) -> Vec<Warning> {
        if self.estimator.free { Vec::new() } else { fit.cautions(series) }
    }
}

impl Spec {
    /// What to try after a warning of one of its fits, if anything.
    pub fn advice(&self, kind: WarningKind) -> Option<&'static str> {
        match kind {
            // The advice is to fit in groups, which it does already.
            WarningKind::TracksDiffer if self.groups.is_some() => None,
            // Substeps would need a filter of all its variables, and thinning makes its steps coarser still.
            WarningKind::CoarseSampling | WarningKind::TooSmooth if self.system.is_some() => None,
            _ => wording::advice(kind),
        }
    }
}

/// The checks of the residuals of a fit to measured data.
pub fn checks(fit: &Fit, is_free: bool, series: &Observations) -> Vec<Check> {
    // The residuals know nothing of states, nor of the error of each trap's centre.
    let has_states = fit.features.states.as_ref().is_some_and(|own| own.states.len() > 1);
    if is_free
        && (series.steps() < FEWEST_CHECKED_FREE_STEPS || has_states || fit.features.confinement.is_some())
    {
        return Vec::new();
    }
    fit.residuals(series).map(|whitened| residuals::checks(fit, series, &whitened)).unwrap_or_default()
}

fn disagreement(dfa: &DfaEstimate, likelihood: NoiseEstimate) -> Option<Warning> {
    let half_width = Z95 * likelihood.std_error.unwrap_or(0.0);
    let (low, high) = dfa.interval;
    let warning = Warning::DfaDisagrees {
        hurst: dfa.hurst,
        interval: dfa.interval,
        likelihood_hurst: likelihood.estimate,
    };
    (!(low - half_width..=high + half_width).contains(&likelihood.estimate)).then_some(warning)
}
