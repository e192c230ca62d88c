//! What is kept of one fit. `format/` has the types in which it is stored.

use fomo_core::Failure;
use fomo_core::data::Observations;
use fomo_core::diagnostics::accuracy::Term;
use fomo_core::diagnostics::density::Histogram;
use fomo_core::diagnostics::dfa::DfaEstimate;
use fomo_core::diagnostics::residuals::Check;
use fomo_core::diagnostics::segmentation::SegmentScores;
use fomo_core::diagnostics::statistics::Statistics;
use fomo_core::fit::{Estimator, Fit, MemoryRange, NoiseEstimate, Warning};
use fomo_core::model::basis::Curve;
use fomo_core::model::features::Features;
use fomo_core::model::{Model, SegmentStart};
use nalgebra::DMatrix;

#[derive(Debug)]
pub struct Record {
    pub seconds: f64,
    pub outcome: Result<Estimate, Failure>,
    /// Of the path, if there was one.
    pub histogram: Option<Histogram>,
    /// Of a bootstrap member's path.
    pub statistics: Option<Box<Statistics>>,
    /// Of a fit to measured data.
    pub diagnosis: Option<Box<Diagnosis>>,
}

#[derive(Debug)]
pub struct Estimate {
    /// The drift, then the diffusion.
    pub terms: [TermEstimate; 2],
    pub hurst: f64,
    pub noise: Vec<NoiseEstimate>,
    pub dfa: Option<DfaEstimate>,
    pub nll: f64,
    pub aic: f64,
    pub bic: f64,
    pub warnings: Vec<Warning>,
    pub substeps: usize,
    pub start: SegmentStart,
    pub memory: Option<MemoryRange>,
    pub features: Features,
    /// Of a fit with states to a model with states.
    pub segment_scores: Option<SegmentScores>,
}

#[derive(Debug)]
pub struct TermEstimate {
    pub anchors: Vec<f64>,
    pub weights: Vec<f64>,
    /// This and `truth` are of the named coefficients, not of the weights.
    pub std_errors: Vec<f64>,
    pub truth: Option<Vec<f64>>,
    pub rmse: Option<f64>,
}

#[derive(Debug)]
pub struct Diagnosis {
    /// As in [`Fit::covariance`].
    pub covariance: DMatrix<f64>,
    pub checks: Vec<Check>,
    /// H and the least nll there.
    pub profile: Vec<(f64, f64)>,
    /// Where H came from DFA: the likelihood's H, and the fits at both ends of DFA's interval.
    pub likelihood_hurst: Option<NoiseEstimate>,
    pub ends: Vec<Estimate>,
}

impl Record {
    pub fn of(outcome: Result<Estimate, Failure>, seconds: f64) -> Self {
        Self { seconds, outcome, histogram: None, statistics: None, diagnosis: None }
    }

    /// Rebuilds the fit to the data. None if it failed, or is of a simulated path.
    pub fn data_fit(&self, estimator: &Estimator, series: &Observations) -> Option<Fit> {
        let (estimate, diagnosis) = self.outcome.as_ref().ok().zip(self.diagnosis.as_ref())?;
        let mut noise = estimator.noise.clone();
        estimate.noise.iter().for_each(|found| noise.set(found.key, found.estimate));
        let model = Model {
            drift: estimate
                .features
                .confinement
                .map_or_else(|| estimate.curve(estimator, Term::Drift), |own| own.drift()),
            diffusion: estimate.curve(estimator, Term::Diffusion),
            noise,
            convention: estimator.convention,
            dt: series.dt,
            substeps: estimate.substeps,
            is_continuous: series.is_irregular(),
        };
        Some(Fit {
            model,
            covariance: diagnosis.covariance.clone(),
            noise_estimates: estimate.noise.clone(),
            start: estimate.start,
            memory: estimate.memory.clone(),
            features: estimate.features.clone(),
            nll: estimate.nll,
            steps: series.steps(),
            warnings: estimate.warnings.clone(),
        })
    }
}

impl Estimate {
    pub fn of(fit: &Fit, dfa: Option<DfaEstimate>) -> Self {
        let term = |curve: &Curve, std_errors: Vec<f64>| TermEstimate {
            anchors: curve.basis.anchors(),
            weights: curve.weights.clone(),
            std_errors,
            truth: None,
            rmse: None,
        };
        let [drift_errors, diffusion_errors] = fit.std_errors();
        Self {
            terms: [term(&fit.model.drift, drift_errors), term(&fit.model.diffusion, diffusion_errors)],
            hurst: fit.model.noise.hurst(),
            noise: fit.noise_estimates.clone(),
            dfa,
            nll: fit.nll,
            aic: fit.aic(),
            bic: fit.bic(),
            warnings: fit.warnings.clone(),
            substeps: fit.model.substeps,
            start: fit.start,
            memory: fit.memory.clone(),
            features: fit.features.clone(),
            segment_scores: None,
        }
    }

    pub fn curve(&self, estimator: &Estimator, term: Term) -> Curve {
        let stored = &self.terms[term as usize];
        restore(estimator, term, &stored.anchors, &stored.weights)
    }
}

/// A curve from its stored numbers. The estimator supplies the family of its basis.
pub fn restore(estimator: &Estimator, term: Term, anchors: &[f64], weights: &[f64]) -> Curve {
    let family = [&estimator.drift, &estimator.diffusion][term as usize];
    let inverse = estimator.inverse && term == Term::Diffusion;
    Curve { basis: family.restore(anchors, weights.len()), weights: weights.to_vec(), inverse }
}
