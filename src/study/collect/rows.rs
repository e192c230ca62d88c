//! The rows that one fit gives to `fits` and `coefficients`.

use fomo_core::analysis::accuracy::Term;
use fomo_core::basis::Family;
use fomo_core::error::Result;
use fomo_core::noise::Noise;

use super::sink::{Sink, row};
use crate::spec::Recipe;
use crate::study::record::{Estimate, Record};
use crate::tables;

/// NaN stands for what is unknown.
pub struct Coefficient {
    /// 0 for the drift, 1 for the diffusion, 2 for the noise.
    pub group: usize,
    pub index: usize,
    pub name: String,
    pub estimate: f64,
    pub std_error: f64,
    pub truth: f64,
}

pub const GROUPS: [&str; 3] = ["drift", "diffusion", "noise"];

pub fn coefficients(recipe: &Recipe, estimate: &Estimate, true_noise: Option<&Noise>) -> Vec<Coefficient> {
    let mut all = Vec::new();
    for (term, stored) in Term::BOTH.into_iter().zip(&estimate.terms) {
        let curve = estimate.curve(&recipe.estimator, term);
        all.extend(curve.coefficients().into_iter().enumerate().map(|(index, estimate)| Coefficient {
            group: term as usize,
            index,
            name: curve.basis.name(index),
            estimate,
            std_error: stored.std_errors[index],
            truth: stored.truth.as_ref().map_or(f64::NAN, |truth| truth[index]),
        }));
    }
    all.extend(
        estimate.noise.iter().enumerate().map(|(index, found)| Coefficient {
            group: 2,
            index,
            name: found.key.name().into(),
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

/// Where a fit's rows go.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub case: usize,
    pub recipe: &'a Recipe,
    /// None for the fit to the data.
    pub member: Option<u64>,
    pub segments: usize,
}

pub fn write(
    sink: &mut Sink<'_>,
    place: Place<'_>,
    record: &Record,
    coefficients: &[Coefficient],
) -> Result<()> {
    let (Place { case, recipe, member, segments }, fit) = (place, record.outcome.as_ref().ok());
    let (status, message) = match &record.outcome {
        Ok(fit) => {
            ("ok", fit.warnings.iter().map(|warning| warning.message.as_str()).collect::<Vec<_>>().join("; "))
        }
        Err(failure) => (failure.kind.name(), failure.message.clone()),
    };
    let [hurst, nll, aic, bic] = fit.map_or([f64::NAN; 4], |fit| [fit.hurst, fit.nll, fit.aic, fit.bic]);
    let [rmse_drift, rmse_diffusion] = [0, 1].map(|term| fit.and_then(|fit| fit.terms[term].rmse));
    let [drift_degree, diffusion_degree] = [(0, &recipe.estimator.drift), (1, &recipe.estimator.diffusion)]
        .map(|(term, family)| {
            let is_polynomial = matches!(family, Family::Polynomial(_) | Family::AutoPolynomial);
            fit.filter(|_| is_polynomial).map(|fit| fit.terms[term].weights.len() - 1)
        });
    let (label, message, seconds) =
        (recipe.label.as_str(), Some(message.as_str()).filter(|text| !text.is_empty()), record.seconds);
    let cells = row![
        member,
        label,
        status,
        message,
        hurst,
        rmse_drift,
        rmse_diffusion,
        nll,
        aic,
        bic,
        seconds,
        segments,
        drift_degree,
        diffusion_degree
    ];
    sink.push(&tables::FITS, case, cells)?;
    coefficients.iter().try_for_each(|Coefficient { group, index, name, estimate, std_error, truth }| {
        sink.push(
            &tables::COEFFICIENTS,
            case,
            row![member, label, GROUPS[*group], *index, name.as_str(), *estimate, *std_error, *truth],
        )
    })
}
