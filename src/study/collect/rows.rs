//! The rows that one fit gives to `fits` and `coefficients`.

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::error::Result;
use fomo_core::fit::Warning;
use fomo_core::model::basis::Family;
use fomo_core::model::noise::Noise;

use super::sink::Sink;
use crate::record::{Estimate, Record};
use crate::spec::EstimatorSpec;
use crate::tables::{CoefficientGroup, CoefficientRow, FITTED, FitRow};

/// NaN stands for what is unknown.
pub struct Coefficient {
    pub group: CoefficientGroup,
    pub index: usize,
    pub name: String,
    pub estimate: f64,
    pub std_error: f64,
    pub truth: f64,
}

pub fn coefficients(
    chosen: &EstimatorSpec,
    estimate: &Estimate,
    true_noise: Option<&Noise>,
) -> Vec<Coefficient> {
    let mut all = Vec::new();
    for (term, stored) in Term::BOTH.into_iter().zip(&estimate.terms) {
        let curve = estimate.curve(&chosen.estimator, term);
        all.extend(curve.coefficients().into_iter().enumerate().map(|(index, estimate)| Coefficient {
            group: term.into(),
            index: curve.basis.number(index),
            name: curve.basis.name(index),
            estimate,
            std_error: stored.std_errors[index],
            truth: stored.truth.as_ref().map_or(f64::NAN, |truth| truth[index]),
        }));
    }
    all.extend(
        estimate.noise.iter().enumerate().map(|(index, found)| Coefficient {
            group: CoefficientGroup::Noise,
            index,
            name: found.key.name.into(),
            estimate: found.estimate,
            std_error: found.std_error.unwrap_or(f64::NAN),
            truth: true_noise
                .map(|noise| noise.get(found.key))
                .filter(|truth| truth.is_finite())
                .unwrap_or(f64::NAN),
        }),
    );
    all
}

/// A fit's warnings as its `message`. None without any.
pub fn joined(warnings: &[Warning]) -> Option<String> {
    warnings.iter().map(|warning| warning.to_string()).reduce(|all, next| format!("{all}; {next}"))
}

/// Which fit a row belongs to, and how many segments its series has.
#[derive(Clone, Copy)]
pub struct FitId<'a> {
    pub case: usize,
    pub chosen: &'a EstimatorSpec,
    /// None for the fit to the data.
    pub member: Option<u64>,
    pub segments: usize,
}

pub fn write(
    sink: &mut Sink<'_>,
    id: FitId<'_>,
    record: &Record,
    coefficients: &[Coefficient],
) -> Result<()> {
    let FitId { case, chosen, member, segments } = id;
    let estimator = chosen.label.as_str();
    let fit = record.outcome.as_ref().ok();
    let (status, message) = match &record.outcome {
        Ok(fit) => (FITTED, joined(&fit.warnings)),
        Err(failure) => (failure.kind.name(), Some(failure.message.clone())),
    };
    let [hurst_used, nll, aic, bic] = fit.map_or([f64::NAN; 4], |fit| [fit.hurst, fit.nll, fit.aic, fit.bic]);
    let rmse = |term: Term| fit.and_then(|fit| fit.terms[term as usize].rmse).unwrap_or(f64::NAN);
    let degree = |term: Term, family: &Family| {
        let is_polynomial = matches!(family.base(), Family::Polynomial(_) | Family::AutoPolynomial);
        fit.filter(|_| is_polynomial).map(|fit| family.base_size(fit.terms[term as usize].weights.len()) - 1)
    };
    let row = FitRow {
        member,
        estimator,
        status,
        message: message.as_deref(),
        hurst_used,
        rmse_drift: rmse(Term::Drift),
        rmse_diffusion: rmse(Term::Diffusion),
        nll,
        aic,
        bic,
        seconds: record.seconds,
        segments,
        drift_degree: degree(Term::Drift, &chosen.estimator.drift),
        diffusion_degree: degree(Term::Diffusion, &chosen.estimator.diffusion),
        substeps: fit.map(|fit| fit.substeps),
    };
    sink.push(case, row)?;
    for &Coefficient { group, index, ref name, estimate, std_error, truth } in coefficients {
        let row =
            CoefficientRow { member, estimator, term: group.name(), index, name, estimate, std_error, truth };
        sink.push(case, row)?;
    }
    Ok(())
}
